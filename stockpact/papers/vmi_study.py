"""The computational study of Erdoğdu (2009), chapter 5, on newly drawn demand.

The thesis does not list its demand series, so its figures can be matched only in kind.
"""

import itertools
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from stockpact.analysis.records.analytic import Analytic
from stockpact.analysis.records.encoding import Json
from stockpact.analysis.records.papers import VmiInstance, VmiParameters, VmiSummary
from stockpact.api import solve
from stockpact.papers.reading import analytic_of, present

HORIZONS = (12, 40, 50, 60)
_SETUPS = [(50, k) for k in (150, 500, 1000, 2500)] + [(150, k) for k in (150, 500, 1000)]


@dataclass(frozen=True)
class Instance(VmiParameters):
    def scenario(self, control: str = "vmi", **policy: Any) -> Json:
        generator = np.random.default_rng([self.periods, self.sd, self.sample])
        demand = np.maximum(generator.normal(100, self.sd, self.periods), 0).round()
        shop = {
            "role": "retailer",
            "source": "plant",
            "demand": {"type": "series", "values": demand.tolist()},
            "order_cost": self.dispatch,
            "holding_cost": 3,
            "backorder_cost": self.backorder,
            "policy": {"type": "lot_sizing"},
        }
        plant = {
            "role": "manufacturer",
            "order_cost": self.setup,
            "holding_cost": self.holding,
            "policy": {"type": "lot_sizing", **policy},
        }
        return {"control": control, "agents": {"shop": shop, "plant": plant}}

    def solve(self, control: str = "vmi", **policy: Any) -> Analytic:
        return analytic_of(solve(self.scenario(control, **policy)))


def instances(periods: int, samples: int | None = None) -> list[Instance]:
    """42 parameter sets by 2 variances, on 10 series each at 12 periods and on 1 beyond."""
    count = samples or (10 if periods == 12 else 1)
    grid = itertools.product((10, 70), range(count), _SETUPS, (1, 3), (1, 6, 15))
    return [Instance(periods, sd, sample, *setups, h, b) for sd, sample, setups, h, b in grid]


def _cost(solved: Analytic, agent: str | None = None) -> float:
    return present(solved.cost if agent is None else solved.agents[agent].cost)


def _dispatches(solved: Analytic) -> int:
    return sum(order > 1e-6 for order in solved.agents["shop"].decisions["orders"])


def measure(instance: Instance) -> VmiInstance:
    """One row of the study."""
    apart, managed, together = map(instance.solve, ("independent", "vmi", "centralized"))
    fast = instance.solve(method="lagrangian")
    slow = instance.solve(method="lagrangian", search="subgradient")
    best = _cost(managed, "plant")
    # Heuristics are measured against the bound, so that an unproven optimum cannot flatter them.
    bound = present(managed.bound)
    limits = managed.agents["plant"].extras["vmi"]["limits"]["shop"]
    plan = managed.agents["shop"].decisions
    return VmiInstance(
        **asdict(instance),
        proven=managed.status == "optimal",
        retailer_apart=_cost(apart, "shop"),
        retailer=_cost(managed, "shop"),
        manufacturer_apart=_cost(apart, "plant"),
        manufacturer=best,
        retailer_saving=1 - _cost(managed, "shop") / _cost(apart, "shop"),
        manufacturer_saving=1 - best / _cost(apart, "plant"),
        independent_gap=_cost(apart) / _cost(together) - 1,
        vmi_gap=_cost(managed) / _cost(together) - 1,
        binding=all(sum(plan[key]) > limit - 1e-6 for key, limit in limits.items()),
        lower_gap=1 - present(fast.bound) / best,
        upper_gap=_cost(fast, "plant") / bound - 1,
        subgradient_lower_gap=1 - present(slow.bound) / best,
        subgradient_upper_gap=_cost(slow, "plant") / bound - 1,
        dispatches_apart=_dispatches(apart),
        dispatches=_dispatches(managed),
    )


def _mean(values: list[float]) -> float:
    return float(np.mean(values))


def summary(rows: list[VmiInstance]) -> list[VmiSummary]:
    """Means, and the worst of each bound, by horizon."""
    horizons = sorted({row.periods for row in rows})
    return [_summed([row for row in rows if row.periods == periods]) for periods in horizons]


def _summed(rows: list[VmiInstance]) -> VmiSummary:
    lower = [row.lower_gap for row in rows]
    upper = [row.upper_gap for row in rows]
    subgradient_lower = [row.subgradient_lower_gap for row in rows]
    subgradient_upper = [row.subgradient_upper_gap for row in rows]
    return VmiSummary(
        periods=rows[0].periods,
        instances=len(rows),
        proven=sum(row.proven for row in rows),
        retailer_saving=_mean([row.retailer_saving for row in rows]),
        manufacturer_saving=_mean([row.manufacturer_saving for row in rows]),
        independent_gap=_mean([row.independent_gap for row in rows]),
        vmi_gap=_mean([row.vmi_gap for row in rows]),
        lower_gap=_mean(lower),
        upper_gap=_mean(upper),
        subgradient_lower_gap=_mean(subgradient_lower),
        subgradient_upper_gap=_mean(subgradient_upper),
        worst_lower_gap=max(lower),
        worst_upper_gap=max(upper),
        worst_subgradient_lower_gap=max(subgradient_lower),
        worst_subgradient_upper_gap=max(subgradient_upper),
    )
