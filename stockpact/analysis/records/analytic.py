"""What the formulas say of a case. A figure is None where there is no formula."""

from dataclasses import dataclass, field
from typing import Literal

from stockpact.analysis.records.encoding import OPTIONAL, Json, spread
from stockpact.analysis.records.money import TotalsAndRates


@dataclass(frozen=True, kw_only=True)
class _Planned(TotalsAndRates[float | None]):
    cost: float | None
    profit: float | None
    cost_rate: float | None
    profit_rate: float | None
    revenue: float | None
    components: dict[str, float]


@dataclass(frozen=True, kw_only=True)
class AnalyticProduct(_Planned):
    decisions: Json | None = field(default=None, metadata=OPTIONAL)
    """None where one policy decides for all of the agent's products."""
    extras: Json = field(default_factory=dict, metadata=spread())


@dataclass(frozen=True, kw_only=True)
class AnalyticAgent(_Planned):
    decisions: Json
    extras: Json = field(default_factory=dict, metadata=spread())
    """The policy family's own keys, such as `solver`."""
    products: dict[str, AnalyticProduct] | None = field(default=None, metadata=OPTIONAL)

    @property
    def shadow_prices(self) -> list[float | None] | None:
        prices: list[float | None] | None = self.extras.get("shadow_prices")
        return prices


@dataclass(frozen=True, kw_only=True)
class Analytic(TotalsAndRates[float | None]):
    status: str
    found_by: Literal["formula", "simulation"] = "formula"
    formula_holds: bool = True
    """False if there is none, or if the chain is not as it assumes."""
    bound: float | None
    cost: float | None
    profit: float | None
    cost_rate: float | None
    profit_rate: float | None
    net_cost: float | None = None
    net_cost_rate: float | None = None
    agents: dict[str, AnalyticAgent]
    notes: list[str]

    @property
    def infeasible(self) -> bool:
        return self.status == "infeasible"
