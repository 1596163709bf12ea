"""What the replications of a case came to."""

from dataclasses import dataclass, field

from stockpact.analysis.records.encoding import OPTIONAL, spread
from stockpact.analysis.records.estimate import NOTHING, Estimate
from stockpact.analysis.records.money import Money, TotalsAndRates


@dataclass(frozen=True, kw_only=True)
class Books(TotalsAndRates[Estimate]):
    """The figures of an agent, or of one of its products."""

    cost: Estimate
    cost_rate: Estimate
    profit: Estimate
    profit_rate: Estimate
    revenue: Estimate
    components: dict[str, Estimate]
    counters: dict[str, Estimate] = field(default_factory=dict, metadata=spread())
    """Totals that only some sites keep, such as `stock_over_limit`."""
    order_count: Estimate
    demand: Estimate
    units_short: Estimate
    units_wasted: Estimate = NOTHING
    mean_stock: Estimate
    mean_backlog: Estimate
    means: dict[str, Estimate] = field(default_factory=dict, metadata=spread("mean_"))
    """Averages over time that only some sites keep."""
    fill_rate: Estimate | None
    """None where there was no demand."""
    service_level: Estimate | None = None
    """The share of order cycles without a shortage. None where no cycle ended."""
    in_stock_rate: Estimate
    bullwhip: Estimate | None
    """None where demand did not vary."""


@dataclass(frozen=True, kw_only=True)
class Supply:
    """What came from one of several sources."""

    units: Estimate


@dataclass(frozen=True, kw_only=True)
class Band:
    """The hours booked with a supplier for one period, and those ordered."""

    period: int
    lower: Estimate
    upper: Estimate
    ordered: Estimate


@dataclass(frozen=True, kw_only=True)
class SimulatedAgent(Books):
    products: dict[str, Books] | None = field(default=None, metadata=OPTIONAL)
    sources: dict[str, Supply] | None = field(default=None, metadata=OPTIONAL)
    bookings: dict[str, list[Band]] | None = field(default=None, metadata=OPTIONAL)
    cost_quantiles: dict[str, Estimate]
    worst_cost: Estimate
    worst_profit: Estimate
    margins: dict[str, Estimate] = field(default_factory=dict, metadata=spread("value_of_"))
    """Profit against the policy's yardsticks."""

    def worst(self, key: Money) -> Estimate:
        return self.worst_cost if key == "cost" else self.worst_profit


@dataclass(frozen=True, kw_only=True)
class Simulated(TotalsAndRates[Estimate]):
    cost: Estimate
    profit: Estimate
    cost_rate: Estimate
    profit_rate: Estimate
    cost_quantiles: dict[str, Estimate]
    worst_cost: Estimate
    worst_profit: Estimate
    net_cost: Estimate | None = None
    net_cost_rate: Estimate | None = None
    worst_net_cost: Estimate | None = None
    agents: dict[str, SimulatedAgent]

    def worst(self, key: Money) -> Estimate:
        if key == "profit":
            return self.worst_profit
        return self.worst_net_cost or self.worst_cost
