"""The results of `fit`, and the items that any work on a catalogue leaves out."""

from dataclasses import dataclass

from stockpact.analysis.records.encoding import Json
from stockpact.analysis.records.header import FORMAT


@dataclass(frozen=True, kw_only=True)
class FailedItem:
    item: str
    reason: str


@dataclass(frozen=True, kw_only=True)
class FittedItem:
    periods: int
    total: float
    mean: float
    sd: float
    pattern: str
    model: Json
    """A scenario's `demand` table."""
    caveats: dict[str, str]


@dataclass(frozen=True, kw_only=True)
class FitResults:
    format: int = FORMAT
    command: str = "fit"
    name: str
    period: str
    notes: list[str]
    warnings: list[str]
    series: dict[str, FittedItem]
    failed: list[FailedItem]
    conclusion: str = ""
