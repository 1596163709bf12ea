"""Long-run costs of a site that lifts its position to a level, under the `periods` clock.

After a review the position is `level`. Stock at the end of a later period is the level minus the
*shortfall*: all that was demanded and has not yet been replaced.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from stockpact.arrays import Array, is_limited, nonzero, varies
from stockpact.policies.assumptions import ample_source, long_run, no_limits
from stockpact.policies.planning import Plan, Problem, Solution, parameters
from stockpact.policies.requirements import dearer_shortage
from stockpact.policies.stakes import cost_of_a_miss, cost_of_waiting, deciders_cost, typical
from stockpact.policies.targets import targets_of
from stockpact.sim.chain.chain import Chain
from stockpact.sim.chain.lead_time import LeadTime
from stockpact.sim.chain.site import Site
from stockpact.sim.demand.base import Demand
from stockpact.sim.demand.compound import compound
from stockpact.sim.demand.laws import Lattice, Law
from stockpact.sim.policy import Policy


def stationary(site: Site) -> bool:
    """Whether nothing in the site's terms is outside what long-run formulas cover."""
    limited = is_limited(site.order_limit) or is_limited(site.max_stock)
    return not (limited or varies(*site.rates))


def over_lead_time(one_period: Lattice, lead_time: LeadTime) -> Lattice:
    """The law of what is on order, if each period's order is that period's demand."""
    return compound(one_period, lead_time.orders_out)


def demand_over(demand: Demand, periods: int) -> Law:
    """The law of `periods` of demand; where it is not known, as if they were independent."""
    return demand.total(periods) or demand.marginal().times(periods)


@dataclass(frozen=True)
class Shortfall:
    """The shortfall's laws before and after a period's demand, in each period of a cycle."""

    before: list[Law]
    after: list[Law]

    @property
    def review(self) -> int:
        return len(self.after)

    def at(self, step: int) -> Law:
        """After the demand of one period of the cycle: 0 is its first, and −1 its last."""
        return self.after[step]

    def backlog(self, level: Any) -> Any:
        return np.mean([law.loss(level) for law in self.after], axis=0)

    def stock(self, level: Any) -> Any:
        mean = np.mean([law.mean for law in self.after])
        return np.maximum(level - mean + self.backlog(level), 0.0)

    def short(self, level: Any) -> Any:
        """Units a period that are not served on time."""
        return self.backlog(level) - np.mean([law.loss(level) for law in self.before], axis=0)

    def least_for(self, fill_rate: float) -> float:
        """The lowest level that serves this share on time. It is whole if the demand is."""
        from scipy.optimize import brentq  # slow to import

        demand = np.mean([law.mean for law in self.after]) - np.mean([x.mean for x in self.before])
        most_short = (1 - fill_rate) * demand * (1 + 1e-9)
        highest = max(0.0, *(law.quantile(1 - 1e-13) for law in self.after))
        if self.short(0.0) <= most_short or self.short(highest) > most_short:
            return 0.0 if self.short(0.0) <= most_short else highest
        level = float(brentq(lambda x: self.short(x) - most_short, 0.0, highest, xtol=1e-10))
        last = self.after[-1]
        whole = isinstance(last, Lattice) and last.step % 1 == 0
        return float(np.ceil(level - 1e-7)) if whole else level

    def cheapest(self, holding: float, backorder: float, shortage: float) -> float:
        """The level, at least 0, with the least cost."""
        if self.review == 1 and shortage == 0:
            share = backorder / (holding + backorder) if backorder else 0.0
            return max(self.after[0].quantile(share), 0.0) if share else 0.0

        def cost(level: Array) -> Any:
            late = backorder * self.backlog(level) + shortage * self.short(level)
            return holding * self.stock(level) + late

        last = self.after[-1]
        level = lowest(cost, 0.0, max(0.0, *(law.quantile(1 - 1e-11) for law in self.after)))
        if isinstance(last, Lattice):
            # The cost is linear between points, so the least is at one.
            points = last.step * np.array([np.floor(level / last.step), np.ceil(level / last.step)])
            return float(points[np.argmin(cost(points))])
        return level


def lowest(cost: Callable[[Array], Any], low: float, high: float, points: int = 2001) -> float:
    """Where a vectorised function is least: a grid against local minima, then closer grids."""
    best = low
    for _ in range(7):
        grid = np.linspace(low, high, points)
        index = int(np.argmin(cost(grid)))
        best, low, high = grid[index], grid[max(index - 1, 0)], grid[min(index + 1, points - 1)]
        points = 33
    return float(best)


def long_run_plan(
    chain: Chain,
    site: Site,
    policy: Policy,
    *,
    orders: float,
    bought: float,
    sold: float,
    stock: float,
    backlog: float,
    short: float,
) -> Plan:
    """Price quantities that are given per time unit."""
    rates = {
        "order": typical(site.order_cost) * orders * site.orders_per_purchase,
        "purchase": typical(chain.unit_cost(site)) * bought,
        "holding": typical(site.holding_cost) * stock,
        "backorder": typical(site.backorder_cost) * backlog,
        "shortage": typical(site.shortage_cost) * short,
    }
    if nonzero(site.transit_cost):
        chances = site.lead_time.chances if chain.clock == "periods" else None
        lead = site.lead_time.mean if chances is None else chances @ np.arange(len(chances))
        rates["transit"] = typical(site.transit_cost) * bought * float(lead)
    costs = {name: float(rate) * chain.horizon for name, rate in rates.items()}
    sales = typical(site.price) * sold * chain.horizon
    plan = Plan(policy, parameters(policy), costs, sales, bought=float(bought) * chain.horizon)
    plan.assumes = (ample_source, long_run, no_limits)
    # They only change the start, which `long_run` judges.
    plan.honours = frozenset({"initial_orders"})
    return plan


def free_shortage_note(chain: Chain, site: Site) -> list[str]:
    """For a site that chooses its own stock. Loading warns of a market with no such cost at all."""
    if cost_of_waiting(chain, site) or cost_of_a_miss(chain, site) or targets_of(site):
        return []
    if not site.demand:
        return [
            f"Running short costs {site.label} nothing, so left to itself it keeps its customers "
            f"waiting. Give {site.key} a backorder_cost or shortage_cost."
        ]
    if site.shortage == "backorder" or deciders_cost(chain, site) <= 0:
        return []
    return [f"{site.label} gains nothing by holding stock. {dearer_shortage(chain, site)}."]


def long_run_answer(problem: Problem, plan: Plan, chosen: bool) -> Solution:
    if not chosen:
        return problem.answer(plan, "evaluated")
    return problem.answer(plan, "optimal", *free_shortage_note(problem.chain, problem.site))
