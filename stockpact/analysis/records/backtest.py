"""The results of `backtest`."""

from dataclasses import dataclass, field

from stockpact.analysis.records.catalogue import FailedItem
from stockpact.analysis.records.encoding import INLINE, OPTIONAL, Json
from stockpact.analysis.records.estimate import Estimate
from stockpact.analysis.records.header import Header


@dataclass(frozen=True, kw_only=True)
class Performance:
    """How a policy did in the held-out periods."""

    cost: Estimate
    profit: Estimate
    fill_rate: Estimate | None
    net_cost: Estimate | None = field(default=None, metadata=OPTIONAL)
    """`cost` without what the firms pay each other. None in results saved without it."""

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
class BacktestItem:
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


@dataclass(frozen=True, kw_only=True)
class BacktestSummary:
    optimised: Performance = field(metadata=INLINE)
    cover_rule: Performance
    saving_per_item: Estimate
    better: int
    worse: int


@dataclass(frozen=True, kw_only=True)
class BacktestResults(Header):
    file: str
    period: str
    agent: str
    cover: float
    summary: BacktestSummary
    items: list[BacktestItem]
    failed: list[FailedItem]
    free_shortages: bool = False
    """Whether the agent loses nothing by running short."""
    conclusion: str = ""
