"""Lifting the position to one level on fixed days, under demand that may follow a season.

The order of day d is the last to have arrived from d + L until the next one does. In those
periods, stock is the level less all the demand since d. That is exact for each period of the cycle.
"""

import math
from dataclasses import dataclass

import numpy as np

from stockpact.arrays import Array, floats
from stockpact.policies import steady_state as steady
from stockpact.policies.assumptions import measured_as_dated
from stockpact.policies.planning import Plan
from stockpact.policies.rhythms import order_days
from stockpact.policies.stakes import typical
from stockpact.policies.steady_state import Shortfall
from stockpact.sim.chain.chain import Chain
from stockpact.sim.chain.site import Site
from stockpact.sim.policy import Policy

_HONOURED = frozenset({"order_calendar", "season", "initial_orders"})
_LONGEST_CYCLE, _MOST_SUMS = 2600, 30_000


@dataclass(frozen=True)
class Rota:
    """Arrays and laws have an entry for each period of the cycle."""

    chain: Chain
    site: Site
    shortfall: Shortfall
    ordering: Array
    """The chance of an order."""
    bought: Array

    @property
    def exact(self) -> bool:
        """If not, it still gives a level for a search to start from."""
        site = self.site
        assert site.demand is not None
        plain = site.shortage == "backorder" and not site.lead_time.random
        known = _HONOURED.issuperset(site.terms_used) and not site.demand.has_returns
        return plain and known and steady.stationary(site)

    def long_run_cost(self, policy: Policy, level: float) -> float:
        plan = self._priced(policy, level, np.ones(len(self.bought)))
        return sum((plan.costs or {}).values())

    def plan(self, policy: Policy, level: float) -> Plan:
        """Every replication has the same calendar, so a part of a cycle counts as it falls."""
        cycle, measured = len(self.bought), self.chain.measured
        weights = np.bincount(np.arange(measured.start, measured.stop) % cycle, minlength=cycle)
        plan = self._priced(policy, level, floats(weights))
        plan.honours |= _HONOURED
        plan.assumes += (measured_as_dated,)
        return plan

    def _priced(self, policy: Policy, level: float, weights: Array) -> Plan:
        site, shares = self.site, weights / weights.sum()
        laws = self.shortfall
        backlog = floats([law.loss(level) for law in laws.after])
        earlier = floats([law.loss(level) for law in laws.before])
        gone = floats([law.mean for law in laws.after])
        demand = gone - floats([law.mean for law in laws.before])
        plan = steady.long_run_plan(
            self.chain,
            site,
            policy,
            orders=shares @ self.ordering,
            bought=shares @ self.bought,
            sold=float(shares @ (demand + np.roll(backlog, 1) - backlog)),
            stock=shares @ np.maximum(level - gone + backlog, 0.0),
            backlog=shares @ backlog,
            short=shares @ (backlog - earlier),
        )
        if plan.costs and "transit" in plan.costs:
            on_the_way = sum(
                shares @ np.roll(self.bought, age) for age in range(site.lead_time.periods)
            )
            plan.costs["transit"] = float(
                typical(site.transit_cost) * on_the_way * self.chain.horizon
            )
        return plan


def rota_of(chain: Chain, site: Site, review: int = 1) -> Rota | None:
    """For a site that has order days or a season, and sells only to the market, if affordable."""
    demand, lead = site.demand, site.lead_time.periods
    dated = site.order_calendar is not None or "season" in site.terms_used
    if demand is None or not dated or chain.takers(site):
        return None
    first, length = order_days(site, review)
    cycle = math.lcm(length, demand.cycle)
    if cycle > _LONGEST_CYCLE or demand.totals_from(0, range(1)) is None:
        return None
    days = (first + np.arange(0, cycle, length)[:, None]).ravel().tolist()
    if demand.cycle > 1 and len(days) * lead > _MOST_SUMS:
        return None
    before, after = {}, {}
    ordering, bought = np.zeros(cycle), np.zeros(cycle)
    for day, following in zip(days, [*days[1:], days[0] + cycle], strict=True):
        gap = following - day
        laws = demand.totals_from(day, range(lead, lead + gap + 1))
        replaced = demand.totals_from(day, range(gap, gap + 1))
        assert laws is not None and replaced is not None
        for step in range(gap):
            period = (day + lead + step) % cycle
            before[period], after[period] = laws[step], laws[step + 1]
        idle = math.prod(map(demand.chance_of_none_in, range(day, following)))
        ordering[following % cycle], bought[following % cycle] = 1 - idle, replaced[0].mean
    shortfall = Shortfall([before[p] for p in range(cycle)], [after[p] for p in range(cycle)])
    return Rota(chain, site, shortfall, ordering, bought)
