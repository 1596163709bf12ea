"""What the results of every command on a scenario start with."""

from dataclasses import dataclass, field

from stockpact.analysis.records.encoding import OPTIONAL

FORMAT = 1
"""The version of the results' JSON."""


@dataclass(frozen=True, kw_only=True)
class Header:
    format: int = FORMAT
    command: str
    name: str
    seed: int
    replications: int
    """The most that any case had; 0 if nothing was simulated."""
    clock: str
    horizon: float
    warmup: float | None = field(default=None, metadata=OPTIONAL)
    """None in a backtest, where each item has its own."""
    priced: bool
    """Whether the market pays. If not, costs tell the whole story."""
    markets: list[str]
    notes: list[str]
    warnings: list[str]
