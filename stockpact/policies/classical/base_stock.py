"""Base stock: every period, order what lifts the position to a level."""

from typing import ClassVar, Self

import numpy as np
from pydantic import Field

from stockpact.arrays import Array
from stockpact.policies import requirements
from stockpact.policies import steady_state as steady
from stockpact.policies.classical import levels, lost_sales, newsvendor, serial
from stockpact.policies.classical.reordering import Reordering
from stockpact.policies.classical.rota import rota_of
from stockpact.policies.planning import Problem, Solution, parameters
from stockpact.policies.protocols import (
    Checked,
    LosingSales,
    Optimiser,
    PassesDemandOn,
    SeesEchelon,
)
from stockpact.policies.stakes import cost_of_a_miss, cost_of_waiting, loss_on_a_leftover
from stockpact.policies.targets import Targets, targets_of
from stockpact.sim.chain.chain import Chain
from stockpact.sim.chain.site import Site
from stockpact.sim.likeness import Stackable
from stockpact.sim.policy import Policy
from stockpact.sim.state import State
from stockpact.sim.timing import Timed
from stockpact.spec import Number


class BaseStock(Timed, Stackable, Targets, Checked, Optimiser, LosingSales, PassesDemandOn):
    """Order up to `level` every period. The best level solves a newsvendor problem."""

    by_lane: ClassVar[tuple[str, ...]] = ("level",)

    level: Number | None = Field(None, description="The position to order up to (S).")

    def order(self, state: State) -> Array:
        assert self.level is not None
        return self.level - state.position

    def check(self, chain: Chain, site: Site) -> None:
        if self.level is not None:
            return
        shortage_is_priced = cost_of_a_miss(chain, site) or cost_of_waiting(chain, site)
        if shortage_is_priced or chain.clock != "periods":
            requirements.require_holding_cost(chain, site, "level")
        else:
            requirements.require_loss_on_waste(chain, site, "level")
        one_period = newsvendor.demand_law(chain, site) is not None
        if one_period and shortage_is_priced and loss_on_a_leftover(chain, site) <= 0:
            raise requirements.waste_pays(chain, site, "level")

    def solve(self, problem: Problem) -> Solution:
        chain, site = problem.chain, problem.site
        if chain.clock == "continuous":
            rule, level = Reordering(problem, lots=False), self.level
            if level is None:
                rule.whole = True
                level = rule.best(None, None, 1.0)[1]
            return rule.solution(self._at(level), level - 1, level, self.level is None)
        if line := _central_line(chain, site):
            echelon = serial.best_echelon_levels(chain, line, [None] * len(line))
            local = np.diff(echelon, prepend=0).tolist()
            return _line_solution(chain, line, [self._at(level) for level in local], chosen=True)
        if (solution := self._under_terms(problem)) is not None:
            return solution
        if not levels.formula_holds(chain, site) or site.order_calendar:
            if self.level is not None:
                return problem.unpriced(self)
            notes = steady.free_shortage_note(chain, site)
            return problem.unpriced(self._at(levels.first_guess(problem)), *notes)
        shortfall, markets = levels.shortfall(problem), levels.markets_of(chain, site) or []
        policy = self._at(levels.best_level(chain, site, shortfall)) if self.level is None else self
        plan = levels.level_plan(chain, site, policy, policy.opening_stock(), shortfall, markets)
        solution = steady.long_run_answer(problem, plan, self.level is None)
        line = serial.line_through(chain, site)
        if line and site is line[-1] and len(line) > 1:
            # The last stage settles the whole line, with what each source's shortages cause.
            given = [parameters(stage.policy).get("level") for stage in line]
            policies: list[Policy] = [
                self._at(x) for x in serial.best_responses(chain, line, given)
            ]
            solution.plans = _line_solution(chain, line, policies, chosen=False).plans
        return solution

    def level_for_lost_sales(self, chain: Chain, site: Site, for_backorders: float) -> float:
        return lost_sales.best_level(chain, site, for_backorders)

    def _under_terms(self, problem: Problem) -> Solution | None:
        """For goods that last one period, and for order days or a season."""
        chain, site, level = problem.chain, problem.site, self.level
        if (law := newsvendor.demand_law(chain, site)) is not None:
            level = newsvendor.best_level(problem, law) if level is None else level
            plan = newsvendor.plan(chain, site, self._at(level), max(level, 0.0), law)
        elif (rota := rota_of(chain, site)) is not None:
            level = levels.best_level(chain, site, rota.shortfall) if level is None else level
            if target := targets_of(site).get("service_level"):
                level = max(level, *(law.quantile(target) for law in rota.shortfall.after))
            policy = self._at(level)
            if target or not rota.exact:
                return problem.unpriced(policy)
            plan = rota.plan(policy, level)
        else:
            return None
        return steady.long_run_answer(problem, plan, self.level is None)

    def _at(self, level: float) -> Self:
        return self.model_copy(update={"level": level})


class EchelonBaseStock(Stackable, Targets, Checked, Optimiser, PassesDemandOn, SeesEchelon):
    """Keep the stock at this agent and downstream of it, all told, at `level`."""

    by_lane: ClassVar[tuple[str, ...]] = ("level",)

    level: Number | None = Field(None, description="The echelon position to order up to.")

    _local: float | None = None

    def order(self, state: State) -> Array:
        assert self.level is not None
        return self.level - state.echelon_position

    def open_with(self, local_level: float) -> None:
        """Start with this agent's own part of the echelon level."""
        self._local = local_level

    def opening_stock(self) -> float:
        return super().opening_stock() if self._local is None else self._local

    def check(self, chain: Chain, site: Site) -> None:
        if self.level is None:
            line = serial.line_through(chain, site) or [site]
            requirements.require_holding_cost(chain, line[-1], "level")

    def solve(self, problem: Problem) -> Solution:
        chain, site = problem.chain, problem.site
        line = serial.line_through(chain, site)
        if line is None or any(map(targets_of, line)):
            below = _held_downstream(problem, site)
            own = below + levels.first_guess(problem) if self.level is None else self.level
            policy = self.model_copy(update={"level": own})
            policy.open_with(max(own - below, 0.0))
            return problem.unpriced(policy)
        given = [parameters(stage.policy).get("level") for stage in line]
        reached = serial.best_echelon_levels(chain, line, given)
        policies: list[Policy] = []
        for level, best, local in zip(given, reached, np.diff(reached, prepend=0), strict=True):
            policy = self.model_copy(update={"level": best if level is None else level})
            policy.open_with(float(local))
            policies.append(policy)
        solution = _line_solution(chain, line, policies, chosen=None in given)
        if None in given and chain.control != "centralized" and len(line) > 1:
            solution.notes.append(
                "Echelon levels are the best for the whole chain, not for each agent."
            )
        return solution


def _held_downstream(problem: Problem, site: Site) -> float:
    return sum(
        _held_downstream(problem, customer) + problem.plans[customer.id].policy.opening_stock()
        for customer in problem.chain.customers(site)
        if customer.id in problem.plans
    )


def _central_line(chain: Chain, site: Site) -> list[Site] | None:
    """The line whose levels one planner is to choose, if there is one."""
    line = serial.line_through(chain, site) if chain.control == "centralized" else None
    free = line and len(line) > 1 and not any(parameters(s.policy) or targets_of(s) for s in line)
    return line if free else None


def _line_solution(
    chain: Chain, line: list[Site], policies: list[Policy], chosen: bool
) -> Solution:
    plans = serial.line_plans(chain, line, policies)
    status = "evaluated"
    for plan in plans:
        plan.for_all = chosen
    if chosen:
        status = "optimal" if serial.is_classical(line) else "feasible"
    return Solution({site.id: plan for site, plan in zip(line, plans, strict=True)}, status)
