"""The results of `fit`, and the items that any work on a catalogue leaves out."""

from dataclasses import dataclass, field

from stockpact.analysis.records.encoding import OPTIONAL, Json
from stockpact.analysis.records.header import FORMAT


@dataclass(frozen=True, kw_only=True)
class FailedItem:
    item: str
    reason: str


@dataclass(frozen=True, kw_only=True)
class FittedTrend:
    """The line through an item's last `periods` figures, without the season."""

    periods: int
    slope: float
    """The change in the mean each period."""
    low: float
    high: float
    """The slope's 95% interval."""
    model: Json
    """A `demand` table in which the line goes on."""


@dataclass(frozen=True, kw_only=True)
class FittedItem:
    periods: int
    total: float
    mean: float
    sd: float
    pattern: str
    model: Json
    """A scenario's `demand` table: with any season, and at the level where any trend ends."""
    caveats: dict[str, str]
    trend: FittedTrend | None = field(default=None, metadata=OPTIONAL)
    steady_model: Json | None = field(default=None, metadata=OPTIONAL)
    """Beside a season or a trend, the model that ignores them."""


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
