"""Base stock: every period, order what lifts the position to a level."""

from typing import ClassVar

import numpy as np
from pydantic import Field

from stockpact.policies import levels
from stockpact.policies import steady_state as steady
from stockpact.policies.steady_state import Shortfall
from stockpact.sim.arrays import Array
from stockpact.sim.chain import Chain, Site
from stockpact.sim.planning import Plan, Problem, Solution
from stockpact.sim.policy import Policy
from stockpact.sim.spec import Number
from stockpact.sim.state import State


class BaseStock(Policy):
    """Order up to `level` every period. The best level solves a newsvendor problem."""

    clocks: ClassVar[tuple[str, ...]] = ("periods", "continuous")
    passes_demand_on: ClassVar[bool] = True

    level: Number | None = Field(None, description="The position to order up to (S).")

    def order(self, state: State) -> Array:
        assert self.level is not None
        return self.level - state.position

    def check(self, chain: Chain, site: Site) -> None:
        if self.level is None:
            steady.refuse_joint_control(chain, site, "base_stock", "level")
            if steady.cost_of_a_miss(chain, site) or np.any(site.backorder_cost):
                steady.require_holding_cost(site, "level")

    def solve(self, problem: Problem) -> Solution:
        chain, site = problem.chain, problem.site
        if chain.clock == "continuous":
            return super().solve(problem)
        exact, policy = levels.formula_holds(chain, site), self
        if exact or self.level is None:
            shortfall = levels.shortfall(problem)
        if self.level is None:
            policy = self.model_copy(update={"level": levels.best_level(chain, site, shortfall)})
        if not exact:
            notes = [levels.approximate_note(site)] * (self.level is None)
            return problem.answer(Plan(policy, policy.decisions()), "none", *notes)
        markets = levels.markets_of(chain, site) or []
        plan = levels.level_plan(chain, site, policy, policy.opening_stock(), shortfall, markets)
        status = "optimal" if self.level is None else "evaluated"
        solution = problem.answer(plan, status)
        if line := serial_line(chain, site):
            if not site.sources and len(line) > 1:
                policies = [problem.plans[s.id].policy for s in line[:-1]] + [policy]
                plans = line_plans(chain, line, policies, [p.opening_stock() for p in policies])
                solution.plans = {s.id: p for s, p in zip(line, plans, strict=True)}
        else:
            solution.notes += steady.ample_source_note(site)
        return solution


def serial_line(chain: Chain, site: Site) -> list[Site] | None:
    """The line through `site`, market first, if all its stages are alike and exactly known."""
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


def line_plans(
    chain: Chain, line: list[Site], policies: list[Policy], local: list[float]
) -> list[Plan]:
    """Exact costs of a line with `local` levels: a stage's backlog adds to the next shortfall."""
    demand = line[0].demand
    assert demand is not None
    one = demand.marginal()
    owed, plans = one.zero(), []
    for site, policy, level in reversed(list(zip(line, policies, local, strict=True))):
        before = owed + steady.over_lead_time(one, site.lead_time)
        after = before + one if site is line[0] else before
        plans.append(
            levels.level_plan(chain, site, policy, level, Shortfall([before], [after]), [demand])
        )
        owed = after.excess(level)
    return plans[::-1]
