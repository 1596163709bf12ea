"""Cost rates of a review cycle under normal demand: (7) and (23) of Kim and Jeong.

Every function takes one cycle length R or an array of them. NaN marks a cycle at which the formula
makes no sense, because it would fall without end as the safety factor does.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from stockpact.policies.steady_state import lowest
from stockpact.sim.demand.laws import normal_loss

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(24)


@dataclass(frozen=True)
class Party:
    """A buyer, or with `production_rate` a supplier."""

    mean: float
    sd: float
    order_cost: float
    holding_cost: float
    shortage_cost: float
    backorder_cost: float = 0.0
    lead_time: float = 0.0
    production_rate: float | None = None
    least_factor: float = -np.inf
    level: float | None = None

    def spread(self, cycle: Any) -> Any:
        return self.sd * np.sqrt(cycle + self.lead_time)

    def level_at(self, cycle: Any, factor: Any) -> Any:
        if self.level is not None:
            return self.level
        return self.mean * (cycle + self.lead_time) + factor * self.spread(cycle)

    def cheapest_factor(self, cycle: Any) -> Any:
        """The safety factor of (10) and (26); minus infinity if shortage is too cheap for one."""
        holding, cycle = self.holding_cost, np.asarray(cycle, dtype=float)
        if not self.backorder_cost:
            chance = holding * cycle / self.shortage_cost if self.shortage_cost else cycle * np.inf
            return -ndtri(np.clip(chance, 1e-15, 1))
        # The cost is convex in the level, so halve the range in which its slope changes sign.
        low, high = -self.level_at(cycle, 0) / self.spread(cycle) - 8, np.full_like(cycle, 9.0)
        for _ in range(45):
            factor = (low + high) / 2
            levels, _, weights = self._within(cycle, factor)
            late = (ndtr(-levels) * weights).sum(axis=-1)
            saved = (holding + self.backorder_cost) * late
            saved += self.shortage_cost / cycle * ndtr(-factor)
            low = np.where(saved > holding, factor, low)
            high = np.where(saved > holding, high, factor)
        return high

    def factor(self, cycle: Any) -> Any:
        if self.level is not None:
            return (self.level - self.mean * (cycle + self.lead_time)) / self.spread(cycle)
        factor = np.maximum(self.cheapest_factor(cycle), self.least_factor)
        return np.where(np.isfinite(factor), factor, np.nan)

    def _within(self, cycle: Any, factor: Any) -> tuple[Any, Any, Any]:
        """Through the cycle: the level in standard deviations, those deviations, and weights.

        The cycle is split where mean demand uses up the level, since backlog has a kink there.
        """
        level, cycle = np.expand_dims(self.level_at(cycle, factor), -1), np.expand_dims(cycle, -1)
        kink = np.clip((level / max(self.mean, 1e-12) - self.lead_time) / cycle, 1e-9, 1)
        early = (_NODES + 1) / 2
        shares = np.concatenate([kink * early, kink + (1 - kink) * early], axis=-1)
        weights = np.concatenate([kink * _WEIGHTS, (1 - kink) * _WEIGHTS], axis=-1) / 2
        time = self.lead_time + cycle * shares
        spread = self.sd * np.sqrt(time)
        return (level - self.mean * time) / spread, spread, weights

    def quantities(self, cycle: Any) -> dict[str, Any]:
        """Mean stock, mean backlog and units short per time unit."""
        factor, spread = self.factor(cycle), self.spread(cycle)
        share = 1.0 if self.production_rate is None else self.mean / self.production_rate
        stock = share * self.mean * cycle / 2 + factor * spread
        backlog = 0.0 * stock
        if self.backorder_cost:
            levels, spreads, weights = self._within(cycle, factor)
            backlog = (spreads * normal_loss(levels) * weights).sum(axis=-1)
        short = spread * normal_loss(factor) / cycle
        return {"stock": stock + backlog, "backlog": backlog, "short": short}

    def netted_off(self, cycle: float) -> float:
        """The mean stock that the formula leaves out, by counting shortages as negative stock."""
        factor = self.factor(cycle)
        if self.production_rate is not None:
            return float(self.spread(cycle) * normal_loss(factor))
        if self.backorder_cost:
            return 0.0
        levels, spreads, weights = self._within(cycle, factor)
        return float((spreads * normal_loss(levels) * weights).sum())

    def cost(self, cycle: Any) -> Any:
        found = self.quantities(cycle)
        cost = self.order_cost / cycle + self.holding_cost * found["stock"]
        cost = cost + self.backorder_cost * found["backlog"] + self.shortage_cost * found["short"]
        return np.where(found["stock"] >= 0, cost, np.nan)


def best_cycle(parties: list[Party], bystanders: list[Party]) -> tuple[float | None, bool]:
    """The best interior minimum of the parties' cost, and whether nothing at an edge is lower.

    Only cycles at which the bystanders' formulas hold count. The cost is not convex, so a wide
    grid finds every valley before the deepest is searched.
    """

    def cost(cycle: Any) -> Any:
        total = sum(party.cost(cycle) for party in parties)
        senseless = np.isnan(sum(party.cost(cycle) for party in bystanders))
        return np.where(senseless, np.nan, total)

    everyone = parties + bystanders
    fixed = sum(party.order_cost for party in everyone)
    flow = sum(party.holding_cost * party.mean for party in everyone)
    grid = (np.sqrt(2 * fixed / flow) if fixed and flow else 1.0) * np.logspace(-5, 3, 641)
    costs = cost(grid)
    valleys = 1 + np.flatnonzero((costs[1:-1] < costs[:-2]) & (costs[1:-1] <= costs[2:]))
    if not len(valleys):
        return None, False
    found = [lowest(cost, grid[i - 1], grid[i + 1], 33) for i in valleys]
    best = min(found, key=lambda cycle: float(cost(cycle)))
    return best, bool(cost(best) <= np.nanmin(costs) * (1 + 1e-9))
