"""The results of `plan`."""

from dataclasses import dataclass, field

from stockpact.analysis.records.catalogue import FailedItem
from stockpact.analysis.records.encoding import OPTIONAL, Json
from stockpact.analysis.records.header import Header


@dataclass(frozen=True, kw_only=True)
class PlannedItem:
    """Lists by period start with the one being planned."""

    item: str
    order: float
    forecast: float
    """The expected demand of the period being planned."""
    arrives: str
    value: float | None
    """None without a unit cost."""
    by_source: dict[str, float] | None = field(default=None, metadata=OPTIONAL)
    on_hand: float
    due: list[float]
    lead_time: int
    forecasts: list[float]
    forecasts_low: list[float]
    forecasts_high: list[float]
    """Demand is expected between these in eight periods of ten."""
    projected_stock: list[float]
    """At the end of each period, with this order and no later one, if demand is as forecast."""
    reason: str
    decisions: Json
    caveats: dict[str, str] | None = field(default=None, metadata=OPTIONAL)
    """What a fitted model leaves out, and how sure its parameters are."""
    key: list[str]
    """Its cells in the history's item columns."""


@dataclass(frozen=True, kw_only=True)
class PlanSummary:
    items: int
    ordered: int
    """How many of them have an order."""
    units: float
    value: float | None


@dataclass(frozen=True, kw_only=True)
class RecentSales:
    """What the report draws. As text, since millions of numbers would swell the document."""

    periods: list[str]
    totals: list[float]
    sales: list[str]
    """For each item, its figures joined by commas. An empty one is unknown; `*` is out of stock."""


@dataclass(frozen=True, kw_only=True)
class PlanResults(Header):
    file: str
    period: str
    agent: str
    policy: str
    periods: list[str]
    """The names of the period being planned, and of those after it."""
    item_columns: list[str]
    stock_known: bool
    summary: PlanSummary
    items: list[PlannedItem]
    failed: list[FailedItem]
    unlisted: list[str]
    """The items of the history that the items file lacks."""
    history: RecentSales
    conclusion: str = ""
