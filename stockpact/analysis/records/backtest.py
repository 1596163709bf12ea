"""The results of `backtest`."""

from dataclasses import dataclass, field

from stockpact.analysis.records.catalogue import FailedItem
from stockpact.analysis.records.encoding import INLINE, OPTIONAL, Json
from stockpact.analysis.records.estimate import Estimate
from stockpact.analysis.records.header import Header

MOVING_PERIODS = 13
"""The periods in the mean of the moving cover."""


@dataclass(frozen=True, kw_only=True)
class Performance:
    """How a policy did in the held-out periods."""

    cost: Estimate
    profit: Estimate
    fill_rate: Estimate | None
    net_cost: Estimate | None = field(default=None, metadata=OPTIONAL)
    """`cost` without what the firms pay each other. None in results saved without it."""
    service_level: Estimate | None = field(default=None, metadata=OPTIONAL)
    """Over several items, their mean."""

    def outcome(self, priced: bool) -> Estimate:
        """The chain's profit. Where the market does not pay, that is minus its net cost."""
        return self.profit if priced else self.profit.negated()


@dataclass(frozen=True, kw_only=True)
class ItemPerformance(Performance):
    mean_stock: Estimate
    units_short: Estimate


@dataclass(frozen=True, kw_only=True)
class CoverRule:
    level: float
    performance: ItemPerformance = field(metadata=INLINE)


@dataclass(frozen=True, kw_only=True)
class Opening:
    """An item's stock under the policy at the start of its first held-out period."""

    period: str
    on_hand: float
    due: list[float]


@dataclass(frozen=True, kw_only=True)
class BacktestItem:
    """The optional fields are None in results saved without them."""

    item: str
    periods: int
    holdout: int
    demand: float
    pattern: str
    model: Json
    caveats: dict[str, str]
    decisions: Json
    optimised: ItemPerformance = field(metadata=INLINE)
    cover_rule: CoverRule
    saving: Estimate
    moving_cover: ItemPerformance | None = field(default=None, metadata=OPTIONAL)
    moving_saving: Estimate | None = field(default=None, metadata=OPTIONAL)
    opening: Opening | None = field(default=None, metadata=OPTIONAL)
    orders: list[float] | None = field(default=None, metadata=OPTIONAL)
    """The policy's in each held-out period. With `opening`, of the first replication."""


@dataclass(frozen=True, kw_only=True)
class Lead:
    """How far the policy is ahead of a rule."""

    saving_per_item: Estimate
    better: int
    worse: int


@dataclass(frozen=True, kw_only=True)
class MovingLead(Lead):
    cover: float


@dataclass(frozen=True, kw_only=True)
class BacktestSummary:
    optimised: Performance = field(metadata=INLINE)
    cover_rule: Performance
    lead: Lead = field(metadata=INLINE)
    moving_cover: Performance | None = field(default=None, metadata=OPTIONAL)
    against_moving_cover: MovingLead | None = field(default=None, metadata=OPTIONAL)


@dataclass(frozen=True, kw_only=True)
class BacktestResults(Header):
    file: str
    period: str
    agent: str
    policy: str | None = field(default=None, metadata=OPTIONAL)
    learner: str | None = field(default=None, metadata=OPTIONAL)
    """The policy's name, if it forecasts for itself and so was not fitted."""
    cover: float
    cover_varies: bool = False
    """Whether it follows each item's lead time. `cover` is then the commonest."""
    summary: BacktestSummary
    items: list[BacktestItem]
    failed: list[FailedItem]
    unlisted: list[str] = field(default_factory=list)
    """The items of the history that the items file lacks."""
    free_shortages: bool = False
    """Whether the agent loses nothing by running short."""
    targets: dict[str, float] = field(default_factory=dict)
    """The policy's `fill_rate` and `service_level`."""
    conclusion: str = ""
