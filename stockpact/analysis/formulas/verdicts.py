"""An equivalence test: whether a term is shown to be within its tolerance, or beyond it."""

import math
from dataclasses import dataclass, replace

import numpy as np

from stockpact.analysis.formulas.claims import SHARES
from stockpact.analysis.montecarlo.batches import Outcome
from stockpact.analysis.montecarlo.estimates import critical
from stockpact.analysis.records.cases import Verdict
from stockpact.analysis.records.estimate import NOTHING, Estimate
from stockpact.sim.chain.chain import Chain

FEWEST = 30
"""With fewer random replications, a mean is too far from normal for any verdict."""
_ENOUGH_ALIKE = 1000
"""The replications after which a figure that never varied is taken at its value."""
_SMALL = 0.01
"""A term below this share of its yardstick gets the tolerance of a term of that size."""
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Evidence:
    """What the replications so far say of one term."""

    estimate: Estimate
    below: float = 0.0
    above: float = 0.0
    """How far the truth may lie from the mean."""
    unmet: float = 0.0
    """What events that no replication met might add to either."""
    yardstick: float = 1.0

    @property
    def interval(self) -> tuple[float, float]:
        mean = self.estimate.mean
        return mean - self.below - self.unmet, mean + self.above + self.unmet

    def negated(self) -> "Evidence":
        return replace(self, estimate=self.estimate.negated(), below=self.above, above=self.below)

    def allowed(self, tolerance: float, truth: float) -> float:
        size = max(abs(truth), _SMALL * self.yardstick)
        return tolerance * size + _ROUNDING * max(size, self.yardstick)

    def verdict(self, value: float, tolerance: float, count: int, exact: bool) -> Verdict:
        def fits(truth: float) -> bool:
            return abs(value - truth) <= self.allowed(tolerance, truth)

        if count < FEWEST and not exact:
            return "inconclusive"
        low, high = self.interval
        if not fits(min(max(value, low), high)):
            return "differs"
        if count >= _ENOUGH_ALIKE:
            low, high = low + self.unmet, high - self.unmet
        return "agrees" if fits(low) and fits(high) else "inconclusive"

    def shortfall(self, value: float, tolerance: float) -> float:
        """About how many times the replications would settle it, if the mean stays put."""
        mean = self.estimate.mean
        room = abs(self.allowed(tolerance, mean) - abs(value - mean))
        noise = max(self.below, self.above) or self.unmet
        return min(noise / room, 1e6) ** 2 if room else math.inf


@dataclass(frozen=True)
class Look:
    """One look at a case's replications. Each interval may miss with the chance `risk`."""

    chain: Chain
    outcome: Outcome
    count: int
    risk: float

    def evidence(self, agent: str, term: str) -> Evidence | None:
        """None for a share that no replication defines."""
        if term in SHARES:
            if term not in self.outcome.names_under(agent):
                return None
            share = self.outcome.estimate(agent, term)
            if share is None:
                return None
            # Whichever is rarer, the misses or the hits, is the skewed one.
            rare = share.mean if share.mean < 0.5 else share.mean - 1
            return self._around(share, rare, 1.0, 1.0)
        if term == "mean_stock":
            stock = self.outcome.figure(agent, term)
            return self._around(stock, stock.mean, self._units(agent), 1.0)
        names = self.outcome.names_under(agent, "components")
        costs = {name: self._rate(agent, "components", name) for name in names}
        size = sum(abs(cost.mean) for name, cost in costs.items() if name != "purchase")
        parts = {
            name: self._around(cost, cost.mean, self._dearest(agent, name, size), size)
            for name, cost in costs.items()
        }
        if term == "total":
            return self._sum(self._rate(agent, "cost"), list(parts.values()), size)
        if term in ("revenue", "profit"):
            sales = self._rate(agent, "revenue")
            revenue = self._around(sales, sales.mean, 0.0, size)
            if term == "revenue":
                return revenue
            outlays = [part.negated() for part in parts.values()]
            return self._sum(self._rate(agent, "profit"), [revenue, *outlays], size)
        return parts.get(term) or Evidence(NOTHING, yardstick=size)

    def _sum(self, total: Estimate, parts: list[Evidence], yardstick: float) -> Evidence:
        """A rare, dear part skews the total, however large the rest is."""
        noise = self._noise(total)
        return Evidence(
            total,
            noise + sum(part.below - self._noise(part.estimate) for part in parts),
            noise + sum(part.above - self._noise(part.estimate) for part in parts),
            sum(part.unmet for part in parts),
            yardstick,
        )

    def _rate(self, *path: str) -> Estimate:
        return self.outcome.figure(*path).scaled(1 / self.chain.horizon)

    def _noise(self, estimate: Estimate) -> float:
        return critical(self.count, self.risk) * estimate.se if estimate.se else 0.0

    def _around(self, estimate: Estimate, rare: float, event: float, yardstick: float) -> Evidence:
        """`rare` is the signed part that comes from events, and `event` the most that one adds.

        A sample with too few rare events also has too small a standard error, so the limit on
        that side is taken on a log scale. With none at all, only their chance can be bounded.
        """
        if self.outcome.exact:
            return Evidence(estimate, yardstick=yardstick)
        noise, size = self._noise(estimate), abs(rare)
        if (estimate.se or 0.0) <= 1e-13 * abs(estimate.mean):
            chance = min(math.log(2 / self.risk) / self.count, 1.0)
            return Evidence(estimate, noise, noise, chance * max(event, size), yardstick)
        far = max(size * math.expm1(min(noise / size, 50)), noise) if size else noise
        below, above = (noise, far) if rare >= 0 else (far, noise)
        return Evidence(estimate, below, above, 0.0, yardstick)

    def _units(self, agent: str) -> float:
        """The demand of a time unit, and at least one unit in a run."""
        demand = 0.0
        if "demand" in self.outcome.names_under(agent):
            demand = self.outcome.mean(agent, "demand")
        return max(demand, 1.0) / self.chain.horizon

    def _dearest(self, agent: str, component: str, otherwise: float) -> float:
        """The component in a replication in which every unit demanded incurs it."""
        key = "unit_cost" if component == "purchase" else f"{component}_cost"
        sites = self.chain.agents[agent]
        if not hasattr(sites[0], key):
            return otherwise
        rate = max(float(np.max(np.abs(getattr(site, key)))) for site in sites)
        return rate * self._units(agent)
