"""The `dynamic_program` policy."""

from functools import partial
from typing import Any, ClassVar

import numpy as np
from pydantic import Field

from stockpact.arrays import Array
from stockpact.policies.assumptions import long_run
from stockpact.policies.deadlines import Deadline
from stockpact.policies.dynamic import fitting, pricing
from stockpact.policies.dynamic.iteration import Optimum, optimum_of
from stockpact.policies.dynamic.listing import listing_of
from stockpact.policies.dynamic.model import Model, deciders_model, model_of
from stockpact.policies.dynamic.rule import Rule
from stockpact.policies.planning import Doubt, Flaw, Plan, Problem, Solution
from stockpact.policies.protocols import (
    Checked,
    ChoosesSources,
    CountsUnits,
    Idling,
    Listing,
    Optimiser,
    Remembering,
    Tabulated,
    Tunable,
)
from stockpact.sim.chain.chain import Chain
from stockpact.sim.chain.site import Site
from stockpact.sim.state import State
from stockpact.sim.timing import Cue, Timed, Timing
from stockpact.spec import Positive, identity

_HONOURED = {"min_order", "order_multiple", "order_calendar", "initial_orders", "shelf_life"}
_HONOURED |= {"price_breaks", "terms", "joint_order_cost", "season"}


class DynamicProgram(
    Timed, Checked, Optimiser, Remembering, Idling, Tunable, Tabulated, CountsUnits, ChoosesSources
):
    """The best order for every state of one site with whole-unit demand, in the long run."""

    # `Timed` only so that a run-in spreads its order cycles.
    clocks: ClassVar[tuple[str, ...]] = ("periods",)
    cue: ClassVar[Cue] = Cue.TRIGGER

    time_limit: Positive = Field(120, description="Seconds for finding one site's rule.")

    _rule: Rule | None = None

    def opening_stock(self) -> float:
        return self._rule.opening if self._rule else 0.0

    def memory(self) -> float:
        return self._rule.memory if self._rule else 0.0

    def timing(self) -> Timing:
        rule = self._rule
        return Timing(trigger=rule.opening - rule.lot, lot=rule.lot) if rule else Timing()

    def tunable(self) -> list[str]:
        return []

    def listing(self, site: Site, most_rows: int) -> Listing:
        assert self._rule is not None
        return listing_of(self._rule, site.sources, most_rows)

    def order(self, state: State) -> Array:
        rule = self._rule
        assert rule is not None
        # With the position, the tail settles the head.
        lead = rule.space.model.lead if rule.space.length > 1 else 0
        orders = rule.orders(state, state.due(lead))
        return orders if len(orders) > 1 else np.asarray(orders[0])

    def idle_keys(self, chain: Chain, site: Site) -> dict[str, str]:
        return {"split": "another policy. This one chooses what each source supplies"}

    def check(self, chain: Chain, site: Site) -> None:
        fitting.check(chain, site)

    def solve(self, problem: Problem) -> Solution:
        chain, site = problem.chain, problem.site
        model = deciders_model(chain, site)
        best = self._optimum(problem, model)
        fitting.check_worth_serving(site, model, best.lower)
        found, policy = best.long_run, self.model_copy()
        policy._rule = _rule_of(best)  # noqa: SLF001 (its own copy)
        plan = Plan(policy, _summary(best), honours=frozenset(_HONOURED), for_all=True)
        if found.settled and not found.pressure.floor:
            pricing.price(plan, chain, site, model_of(chain, site), found)
        plan.assumes = (
            pricing.sources_deliver,
            long_run,
            pricing.whole_cycles,
            partial(pricing.opens_on_the_grain, grain=found.space.model.grain),
        )
        if best.stalled:
            text = f"{site.label}'s long-run cost depends on the stock with which it starts."
            plan.assumes += (lambda chain, site: Doubt(Flaw.ROUGH, text),)
        notes, bounded = self._caveats(site, best)
        solution = problem.answer(plan, "feasible" if notes or best.stalled else "optimal", *notes)
        # The program counts lost revenue and salvage too, which `cost` does not.
        bounded = bounded and not (site.salvage_value or (site.price and site.shortage == "lost"))
        solution.bound = best.lower * chain.horizon if bounded else None
        return solution

    def _optimum(self, problem: Problem, model: Model) -> Optimum:
        """Like sites, and later solves of the same case, share one."""
        known, key = problem.memory.setdefault(DynamicProgram, {}), identity(model)
        if key not in known:
            what = f"{problem.site.label}'s dynamic program"
            known[key] = optimum_of(model, Deadline(self.time_limit, what))
        best: Optimum = known[key]
        return best

    def _caveats(self, site: Site, best: Optimum) -> tuple[list[str], bool]:
        """Why the rule is not proven best, and whether the lower bound holds all the same."""
        notes, found = [], best.long_run
        if not ((best.converged and found.settled) or best.stalled):
            notes.append(
                f"{site.label}'s dynamic program stopped at its time_limit of "
                f"{self.time_limit:g} s."
            )
        elif found.pressure:
            notes.append(
                f"{site.label}'s rule reaches the edge of the largest table that fits, so a "
                f"better one may lie outside. Compare it with {fitting.simple_rule(site)}."
            )
        elif not best.confirmed:
            notes.append(
                f"{site.label}'s rule is the best within its table. A wider one, with larger "
                "lots, was too large or too slow to try."
            )
        if term := pricing.fractional_term(found):
            notes.append(
                f"{site.label}'s rule is the best that orders whole units. Its {term} is not "
                "whole, so parts of a unit might do better."
            )
        cut_short = found.pressure.from_above or (found.pressure and best.converged)
        return notes, best.confirmed and not (term or cut_short)


def _rule_of(best: Optimum) -> Rule:
    found = best.long_run
    grain, often = found.space.model.grain, found.mean(found.actions > 0)
    lot = found.mean(found.orders.sum(axis=0)) / often if often > 1e-9 else 0.0
    opening = max(round(found.mean(found.positions)), 0)
    return Rule(
        found.space,
        best.actions,
        opening=float(opening * grain),
        lot=lot * grain,
        memory=found.memory,
        visited=found.phases * best.actions.shape[1] + found.states,
        shares=found.shares,
    )


def _summary(best: Optimum) -> dict[str, Any]:
    found = best.long_run
    grain, usual = found.space.model.grain, found.shares > 1e-12
    return {
        "lower_bound": best.lower,
        "upper_bound": best.upper,
        "states": found.space.states,
        "largest_order": int(found.orders.sum(axis=0)[usual].max(initial=0)) * grain,
        "highest_position": int(found.positions[usual].max(initial=0)) * grain,
    }
