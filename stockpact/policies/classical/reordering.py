"""Exact long-run costs, and the best parameters, of rules with a reorder point.

After ordering, the position takes values on a grid between the reorder point and a top. Under
(s,S) it visits them as a renewal process does (Veinott and Wagner, 1965); under (r,Q) it visits
them evenly (Hadley and Whitin, 1963). Every pair of ends in a wide range is tried.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from stockpact.arrays import Array, compiled, floats
from stockpact.errors import InputError
from stockpact.policies import steady_state as steady
from stockpact.policies.classical import levels
from stockpact.policies.footprint import lanes_that_fit
from stockpact.policies.planning import Doubt, Flaw, Problem, Solution
from stockpact.policies.rehearsal import sampled_orders
from stockpact.policies.requirements import dearer_shortage
from stockpact.policies.rhythms import longest_gap
from stockpact.policies.stakes import (
    cost_of_a_miss,
    cost_of_an_order,
    cost_of_keeping,
    cost_of_waiting,
)
from stockpact.policies.steady_state import Shortfall
from stockpact.policies.targets import left_to_simulation, targets_of
from stockpact.sim.chain.chain import Chain
from stockpact.sim.chain.site import Site
from stockpact.sim.demand.distributions import Distribution, Poisson
from stockpact.sim.demand.empirical import Empirical
from stockpact.sim.demand.laws import Lattice, Law, NormalLaw
from stockpact.sim.demand.seasons import Seasonal
from stockpact.sim.policy import Policy

_POINTS = 6000
_LONGEST_GAP = 60


@dataclass
class Reordering:
    """One site's problem. With `lots`, orders are multiples of a quantity; else up to a level."""

    problem: Problem
    lots: bool

    def __post_init__(self) -> None:
        chain, site = self.problem.chain, self.problem.site
        self.continuous = chain.clock == "continuous"
        self.rate = float(chain.throughput(site).mean())
        demand, plain = site.demand, site.shortage == "backorder" and not site.lead_time.random
        self.whole = (
            isinstance(demand, Distribution | Seasonal)
            and demand.whole
            and demand.variance < 500**2
        )
        if self.continuous:
            self.exact = plain and demand is not None and not chain.customers(site)
        else:
            known = demand is not None and demand.independent and demand.random
            self.exact = plain and known and levels.formula_holds(chain, site)
        self.exact &= self.rate > 0
        self.proven = True
        self.targets = targets_of(site)
        self.unmet = "service_level" if "service_level" in self.targets else None
        """A target that the parameters chosen are not known to meet."""

    @cached_property
    def shortfall(self) -> Shortfall:
        if not self.continuous:
            return levels.shortfall(self.problem, min(longest_gap(self.problem.site), _LONGEST_GAP))
        site = self.problem.site
        mean = self.rate * site.lead_time.mean
        steady_flow = site.demand is not None and not site.demand.random
        law: Law = NormalLaw(mean, 0.0) if steady_flow else Poisson(mean=mean).marginal()
        return Shortfall([law], [law])

    @cached_property
    def one_period(self) -> Lattice:
        site = self.problem.site
        if self.problem.chain.takers(site):
            lanes = lanes_that_fit(self.problem.chain, 64)
            return Lattice.from_sample(sampled_orders(self.problem, lanes, 400).ravel())
        assert site.demand is not None
        return site.demand.marginal()

    @cached_property
    def pack(self) -> int:
        """The largest number that divides every demand: lots of such packs skip other positions."""
        if not (self.lots and self.whole) or self.continuous:
            return 1
        law = self.one_period
        return int(np.gcd.reduce(law.values[law.mass > 0].round().astype(np.int64))) or 1

    def _quantities(self, positions: Array, step: float) -> dict[str, Any]:
        shortfall = self.shortfall
        short = shortfall.short(positions)
        if self.continuous:
            # A customer finds no stock with the chance that the lead time's demand reached it.
            above = positions + (0 if self.whole else step / 2)
            short = self.rate * (shortfall.backlog(above - step) - shortfall.backlog(above)) / step
        return {
            "stock": shortfall.stock(positions),
            "backlog": shortfall.backlog(positions),
            "short": short,
        }

    def _visits(self, step: float, count: int) -> tuple[Array, Array]:
        """The time spent at each point below the top, and the orders in that time, by span."""
        spans = np.arange(1.0, count + 1)
        if self.continuous:
            return np.ones(count), np.full(count, self.rate / step)
        # All demand beyond the span acts alike, and a fine grid over it would not fit in memory.
        within = np.clip(self.one_period.values, 0, (count + 1) * step)
        law = Lattice.from_points(within, step, self.one_period.mass)
        if self.lots:
            return np.ones(count), floats((law.loss(0.0) - law.loss(spans * step)) / step)
        mass = np.bincount(
            np.clip(law.start + np.arange(len(law.mass)), 0, count), law.mass, count + 1
        )
        return _renewals(floats(mass), count), np.ones(count)

    def _inset(self) -> float:
        """How many steps the lowest point lies above the reorder point."""
        return 1.0 if self.whole else 0.5

    def best(
        self, point: float | None, top: float | None, size: float | None
    ) -> tuple[float, float]:
        """The best reorder point and top, keeping those given; `size` is their distance."""
        chain, site = self.problem.chain, self.problem.site
        holding, waits = cost_of_keeping(chain, site), site.shortage == "backorder"
        backorder, miss = cost_of_waiting(chain, site) * waits, cost_of_a_miss(chain, site)
        fixed, law = cost_of_an_order(site), self.shortfall.after[-1]
        centre = next((given for given in (point, top) if given is not None), law.mean)
        lot = size or math.sqrt(2 * fixed * self.rate / holding)
        reach = (
            2 * lot + 7 * law.sd + abs(centre - law.mean) + (2 if self.whole else self.rate / 100)
        )
        if self.rate == 0 or not (backorder or miss or self.targets):
            return self._without_a_minimum(point, top, lot)
        # As a place to start, a service level is taken for a fill rate.
        most_short = (1 - max(self.targets.values())) * self.rate if self.targets else math.inf
        free = (point, top, size) == (None, None, None)
        unit = self.pack if free and _given_stock(site) % self.pack == 0 else 1
        self.proven = unit == self.pack
        for _ in range(4):
            whole = self.whole = self.whole and reach <= 4 * _POINTS
            step = float(unit) if whole else 2 * reach / _POINTS
            if size and not whole:
                step = size / max(round(size / step), 1)
            # The top of (s,S) is a point; that of a continuous (r,Q) is half a step above one.
            crown = step / 2 if not whole and (self.lots or self.continuous) else 0.0
            origin = math.floor(centre / unit) * unit if whole and top is None else centre
            if not whole:
                origin += -crown if point is None else step / 2
            half = math.ceil(reach / step)
            positions = origin + step * np.arange(-half, half + 1.0)
            found = self._quantities(positions, step)
            cost = holding * found["stock"] + backorder * found["backlog"] + miss * found["short"]
            visits, orders = self._visits(step, len(positions))
            low, high, met = _cheapest(
                cost,
                floats(found["short"]) - most_short * (1 + 1e-9) if self.targets else 0 * cost,
                visits,
                fixed * orders,
                -1 if point is None else half + whole,
                -1 if top is None else half,
                max(round(size / step), 1) if size else -1,
            )
            if not met:
                self.unmet = self.unmet or "fill_rate"
            if not met or (low > 0 and high < 2 * half):
                lowest = float(positions[low]) - self._inset() * step
                return lowest if point is None else point, float(positions[high]) + crown
            reach *= 3
        return self._without_a_minimum(point, top, lot)

    def _without_a_minimum(
        self, point: float | None, top: float | None, lot: float
    ) -> tuple[float, float]:
        """Terms that the formula does not see may make ordering pay, so a search starts here."""
        site = self.problem.site
        if self.rate == 0 or not (site.terms_used or isinstance(site.demand, Seasonal)):
            raise _no_minimum(self.problem.chain, site)
        self.exact = False
        lot = max(lot, self.rate)
        if point is None:
            point = self.shortfall.after[-1].mean if top is None else top - lot
        return point, point + lot if top is None else top

    def solution(self, policy: Policy, point: float, top: float, chosen: bool) -> Solution:
        problem, site, size = self.problem, self.problem.site, top - point
        even = self.lots or self.continuous
        off_grid = self.whole and self.lots and (size % 1 or _given_stock(site) % 1)
        if not self.exact or off_grid or (self.whole and size > 20 * _POINTS):
            return problem.unpriced(policy)
        if self.whole:
            step, count = 1.0, max(math.ceil(size - 1e-9), 1)
            top = math.floor(top) if self.lots else top
        else:
            count = _POINTS // 2 if size > 0 else 1
            step = size / (count - (0 if even else 0.5)) or 1e-6 * self.rate
            if even:
                top -= step / 2
        if not even and not self.whole and step < self.one_period.step:
            # A grid finer than the law's own would only see its steps.
            count = max(round(size / self.one_period.step), 1)
            step = size / (count - 0.5) or self.one_period.step
        visits, orders = self._visits(step, count)
        positions, weights = top - step * np.arange(float(count)), visits
        if (stride := math.gcd(self.pack, count)) > 1:
            opening = site.opening_stock(policy) + sum(site.initial_orders)
            weights = visits * ((positions - math.floor(opening)) % stride == 0)
        found = self._quantities(positions, step)
        means = {name: float(weights @ value / weights.sum()) for name, value in found.items()}
        demand = self.rate if self.continuous else self.one_period.mean
        plan = steady.long_run_plan(
            problem.chain,
            site,
            policy,
            orders=orders[-1] / visits.sum(),
            bought=demand,
            sold=demand,
            **means,
        )
        if not (self.whole or even):
            plan.assumes += (_smooth_demand,)
        if self.unmet:
            plan.assumes += (left_to_simulation(self.unmet),)
        solution = steady.long_run_answer(problem, plan, chosen)
        if not self.proven:
            solution.status = "feasible"
        return solution


def _given_stock(site: Site) -> float:
    return (site.initial_stock or 0) + sum(site.initial_orders)


def _smooth_demand(chain: Chain, site: Site) -> Doubt | None:
    """Otherwise the position lands on the reorder point exactly, which a fine grid blurs."""
    if not isinstance(site.demand, Empirical) or site.demand.marginal().mass.max() < 0.02:
        return None
    return Doubt(Flaw.MODEL, f"{site.name}'s formula assumes whole units or smooth demand.")


def _no_minimum(chain: Chain, site: Site) -> InputError:
    return InputError(
        "the cost has no sensible minimum: with no demand, or shortage this cheap, it is best "
        f"never to order. {dearer_shortage(chain, site)}, or give the policy a fill_rate or its "
        "parameters.",
        f"{site.key}.policy",
    )


@compiled
def _renewals(mass: Array, count: int) -> Array:
    """The expected number of periods in which demand so far is exactly j steps."""
    visits = np.zeros(count)
    for j in range(count):
        total = 1.0 if j == 0 else 0.0
        for k in range(1, j + 1):
            total += mass[k] * visits[j - k]
        visits[j] = total / max(1 - mass[0], 1e-12)
    return visits


@compiled
def _cheapest(
    cost: Array, excess: Array, visits: Array, fixed: Array, low: int, high: int, count: int
) -> tuple[int, int, bool]:
    """The first and last point of the best span whose mean `excess` is at most 0, if there is one.

    Otherwise the span that comes nearest. An argument that is not −1 is kept.
    """
    least, nearest, best = np.inf, np.inf, (0, 0)
    for top in range(len(cost)) if high < 0 else range(high, high + 1):
        total = time = over = 0.0
        for j in range(top + 1):
            total += visits[j] * cost[top - j]
            over += visits[j] * excess[top - j]
            time += visits[j]
            if (low >= 0 and top - j != low) or (count >= 0 and j + 1 != count):
                continue
            if over <= 0 and fixed[j] + total < least * time * (1 - 1e-12):
                least, nearest, best = (fixed[j] + total) / time, 0.0, (top - j, top)
            elif 0 < over < nearest * time:
                nearest, best = over / time, (top - j, top)
    return best[0], best[1], nearest == 0
