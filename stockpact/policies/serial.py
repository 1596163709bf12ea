"""A line of base-stock stages: its exact costs, and Clark and Scarf's (1960) best levels."""

import math

import numpy as np

from stockpact.policies import levels
from stockpact.policies import steady_state as steady
from stockpact.policies.steady_state import Shortfall, typical
from stockpact.sim.chain import Chain, Site
from stockpact.sim.laws import Lattice
from stockpact.sim.planning import Plan
from stockpact.sim.policy import Policy

NEEDS = (
    "a single line of agents with this policy, independent demand at one end, backorders, "
    "fixed lead times and no limits"
)


def line_through(chain: Chain, site: Site) -> list[Site] | None:
    """The line through `site`, market first, if all its stages are alike and exactly known."""
    if chain.clock != "periods":
        return None
    while len(chain.customers(site)) == 1:
        site = chain.customers(site)[0]
    line = [site]
    while len(line[-1].sources) == 1:
        line += chain.sources(line[-1])
    demand = site.demand
    if demand is None or not demand.independent or demand.has_returns or line[-1].sources:
        return None
    fits = all(
        type(stage.policy) is type(site.policy)
        and steady.stationary(stage)
        and stage.shortage == "backorder"
        and not (stage.lead_time.random and stage.sources)
        and len(chain.customers(stage)) == (stage is not site)
        and (stage.demand is None or stage is site)
        and (stage is site or not np.any(stage.shortage_cost))
        for stage in line
    )
    return line if fits else None


def line_plans(chain: Chain, line: list[Site], policies: list[Policy]) -> list[Plan]:
    """Each policy opens at its local level. A stage's backlog adds to the next one's shortfall."""
    demand = line[0].demand
    assert demand is not None
    one = demand.marginal()
    owed, plans = one.zero(), []
    for site, policy in reversed(list(zip(line, policies, strict=True))):
        before, level = owed + steady.over_lead_time(one, site.lead_time), policy.opening_stock()
        after = before + one if site is line[0] else before
        plans.append(
            levels.level_plan(chain, site, policy, level, Shortfall([before], [after]), [demand])
        )
        owed = after.excess(level)
    return plans[::-1]


def is_classical(line: list[Site]) -> bool:
    """Whether the chain pays only what Clark and Scarf's recursion counts."""
    upstream = any(np.any(site.backorder_cost) for site in line[1:])
    return not (upstream or np.any(line[0].shortage_cost))


def best_echelon_levels(line: list[Site], given: list[float | None]) -> list[float]:
    """Stage by stage from the market, in the form of Chen and Zheng (1994)."""
    assert line[0].demand is not None
    one = line[0].demand.marginal()
    exposures = [steady.over_lead_time(one, site.lead_time) for site in line]
    exposures[0] += one
    step = max(law.step for law in exposures)
    step *= math.ceil(sum(law.values[-1] for law in exposures) / step / 200_000) or 1
    laws = [law.on(step) for law in exposures]
    reach = sum(abs(law.start) + len(law.mass) for law in laws) + 1
    grid = step * np.arange(-reach, reach + 1)
    holding = [*(typical(site.holding_cost) for site in line), 0.0]
    late = typical(line[0].backorder_cost) + typical(line[0].shortage_cost)
    cost, found = (late + holding[0]) * np.maximum(-grid, 0), []
    for stage, (law, level) in enumerate(zip(laws, given, strict=True)):
        cost = _expected(cost + (holding[stage] - holding[stage + 1]) * grid, law)
        if level is None:
            level = float(grid[reach + np.argmin(cost[reach:])])
        cost = np.where(grid < level, cost, np.interp(level, grid, cost))
        found.append(level)
    # No stage can reach a level above that of the stage that feeds it.
    return [float(level) for level in np.minimum.accumulate(found[::-1])[::-1]]


def _expected(cost: np.ndarray, law: Lattice) -> np.ndarray:
    """E cost(y − X) on the same grid, for a cost that goes on in a straight line at each end."""
    left, right = max(law.start + len(law.mass) - 1, 0), max(-law.start, 0)
    padded = np.pad(cost, (left, right), "reflect", reflect_type="odd")
    size = len(padded) + len(law.mass)
    summed = np.fft.irfft(np.fft.rfft(padded, size) * np.fft.rfft(law.mass, size), size)
    return summed[left - law.start :][: len(cost)]
