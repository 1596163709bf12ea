"""A line of base-stock stages: its exact costs, and Clark and Scarf's (1960) best levels."""

import itertools
import math
from dataclasses import replace

import numpy as np

from stockpact.policies import steady_state as steady
from stockpact.policies.assumptions import long_run
from stockpact.policies.classical import levels
from stockpact.policies.planning import Plan, parameters
from stockpact.policies.stakes import typical
from stockpact.policies.steady_state import Shortfall
from stockpact.sim.chain.chain import Chain
from stockpact.sim.chain.site import Site
from stockpact.sim.demand.laws import Lattice
from stockpact.sim.policy import Policy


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
        and set(stage.terms_used) <= {"initial_orders"}
        and not chain.users(stage)
        and stage.shortage == "backorder"
        and not (stage.lead_time.random and stage.sources)
        and len(chain.customers(stage)) == (stage is not site)
        and (stage.demand is None or stage is site)
        and (stage is site or not np.any(stage.shortage_cost))
        for stage in line
    )
    return line if fits else None


def line_plans(chain: Chain, line: list[Site], policies: list[Policy]) -> list[Plan]:
    """Each policy opens at its local level."""
    plans = _priced(chain, line, [policy.opening_stock() for policy in policies])
    return [
        replace(plan, policy=policy, decisions=parameters(policy), assumes=(long_run,))
        for plan, policy in zip(plans, policies, strict=True)
    ]


def _shortfall(line: list[Site], site: Site, owed: Lattice | None) -> Shortfall:
    """What a stage's level must cover, if its source owes it `owed`."""
    assert line[0].demand is not None
    one = line[0].demand.marginal()
    before = (owed or one.zero()) + steady.over_lead_time(one, site.lead_time)
    return Shortfall([before], [before + one if site is line[0] else before])


def _owed(shortfall: Shortfall, level: float) -> Lattice:
    (law,) = shortfall.after
    assert isinstance(law, Lattice)
    return law.excess(level)


def _priced(chain: Chain, line: list[Site], local: list[float]) -> list[Plan]:
    """A stage's backlog adds to the next one's shortfall."""
    demand = line[0].demand
    assert demand is not None
    owed, plans = None, []
    for site, level in reversed(list(zip(line, local, strict=True))):
        shortfall = _shortfall(line, site, owed)
        plans.append(levels.level_plan(chain, site, site.policy, level, shortfall, [demand]))
        owed = _owed(shortfall, level)
    return plans[::-1]


def best_responses(chain: Chain, line: list[Site], given: list[float | None]) -> list[float]:
    """Each stage's own best level, given how late its source really delivers.

    No level changes the orders that go upstream, so one pass from the top is an equilibrium.
    """
    owed, found = None, []
    for site, level in reversed(list(zip(line, given, strict=True))):
        shortfall = _shortfall(line, site, owed)
        if level is None:
            level = levels.best_level(chain, site, shortfall)
        found.append(level)
        owed = _owed(shortfall, level)
    return found[::-1]


def is_classical(line: list[Site]) -> bool:
    """Whether the chain pays only what Clark and Scarf's recursion counts."""
    upstream = any(np.any(site.backorder_cost) for site in line[1:])
    return not (upstream or np.any(line[0].shortage_cost))


def best_echelon_levels(chain: Chain, line: list[Site], given: list[float | None]) -> list[float]:
    """The levels that are reached: optimal for a classical line, else a local minimum."""
    found = _by_recursion(line, given)
    if is_classical(line) or None not in given:
        return found
    # Starting also from each stage's own choice keeps one planner from doing worse than many.
    own = np.cumsum(best_responses(chain, line, [None] * len(line)))
    free = [stage for stage, level in enumerate(given) if level is None]
    starts = [
        [float(start[stage]) if level is None else level for stage, level in enumerate(given)]
        for start in (np.array(found), own)
    ]
    return _reached(min(_descend(chain, line, start, free) for start in starts)[1])


def _reached(echelon: list[float]) -> list[float]:
    """No stage can reach a level above that of the stage that feeds it."""
    return [float(level) for level in np.minimum.accumulate(echelon[::-1])[::-1]]


def _descend(
    chain: Chain, line: list[Site], echelon: list[float], free: list[int]
) -> tuple[float, list[float]]:
    """Move one level, or all from one stage up, in ever smaller steps while the cost falls."""

    def cost(levels: list[float]) -> float:
        plans = _priced(chain, line, np.diff(_reached(levels), prepend=0).tolist())
        return sum(sum((plan.costs or {}).values()) for plan in plans)

    assert line[0].demand is not None
    one = line[0].demand.marginal()
    moves = [[stage] for stage in free] + [free[first:] for first in range(len(free) - 1)]
    least, steps = cost(echelon), 2 ** math.ceil(math.log2(max(one.sd / one.step, 1)))
    while steps:
        before = least
        for stages, shift in itertools.product(moves, (steps * one.step, -steps * one.step)):
            moved = [level + shift * (stage in stages) for stage, level in enumerate(echelon)]
            if min(moved[stage] for stage in stages) < 0:
                continue
            tried = cost(moved)
            if tried < least - 1e-10 * abs(least):
                least, echelon = tried, moved
        if least == before:
            steps //= 2
    return least, echelon


def _by_recursion(line: list[Site], given: list[float | None]) -> list[float]:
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
    return _reached(found)


def _expected(cost: np.ndarray, law: Lattice) -> np.ndarray:
    """E cost(y − X) on the same grid, for a cost that goes on in a straight line at each end."""
    left, right = max(law.start + len(law.mass) - 1, 0), max(-law.start, 0)
    padded = np.pad(cost, (left, right), "reflect", reflect_type="odd")
    size = len(padded) + len(law.mass)
    summed = np.fft.irfft(np.fft.rfft(padded, size) * np.fft.rfft(law.mass, size), size)
    return summed[left - law.start :][: len(cost)]
