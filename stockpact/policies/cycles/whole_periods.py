"""The best (R,S) rule under the `periods` clock, where R is a whole number."""

import math
from collections.abc import Callable
from functools import cache

from stockpact.errors import InputError
from stockpact.policies import steady_state as steady
from stockpact.policies.classical import levels
from stockpact.policies.cycles.keys import BuyerKeys
from stockpact.policies.lot_limits import lot_for_the_terms
from stockpact.policies.planning import Plan, Problem, Solution
from stockpact.policies.requirements import dearer_shortage
from stockpact.policies.rhythms import mean_flow
from stockpact.policies.stakes import (
    cost_of_a_miss,
    cost_of_an_order,
    cost_of_keeping,
    cost_of_waiting,
    typical,
)
from stockpact.policies.steady_state import Shortfall
from stockpact.sim.chain.chain import Chain
from stockpact.sim.chain.site import Site
from stockpact.sim.demand.laws import Law

LONGEST = 400


def settle(problem: Problem, keys: BuyerKeys) -> Solution:
    chain, site = problem.chain, problem.site
    markets = levels.markets_of(chain, site)

    longest = levels.shortfall(problem, int(keys.review or 12))

    @cache
    def planned(review: int) -> tuple[float, Plan]:
        nonlocal longest
        if site.lead_time.random:
            shortfall = levels.shortfall(problem, review)
        else:
            if review > len(longest.after):
                longest = levels.shortfall(problem, min(2 * review, LONGEST))
            shortfall = Shortfall(longest.before[:review], longest.after[:review])
        overtaking = levels.overtaking(problem, review)
        last = overtaking.before_arrival() if overtaking else shortfall.after[-1]
        bare = unpriced(problem, keys, review, shortfall, last)
        level = bare.decisions["level"]
        plan = levels.level_plan(chain, site, bare.policy, level, shortfall, markets or [])
        plan.decisions = bare.decisions
        return sum((plan.costs or {}).values()) - (1 - site.revenue_share) * plan.sales, plan

    review = int(keys.review or 0)
    if not review:
        priced = (site.shortage == "backorder" and cost_of_waiting(chain, site)) or keys.targets()
        if keys.level is None and not (priced or cost_of_a_miss(chain, site)):
            raise _no_minimum(chain, site)
        flow = cost_of_keeping(chain, site) * float(chain.throughput(site).mean())
        guess = math.sqrt(2 * typical(site.order_cost) / flow) if flow else 1
        review = _best_review(lambda length: planned(length)[0], guess)
        if site.terms_used:
            review = _review_for_the_terms(problem, review)
    plan = planned(review)[1]
    if keys.review is None and (review == LONGEST or plan.decisions["level"] <= 0):
        raise _no_minimum(chain, site)
    chosen = None in (keys.review, keys.level)
    if levels.formula_holds(chain, site, review):
        return steady.long_run_answer(problem, plan, chosen)
    plan.costs, plan.assumes = None, ()
    return problem.answer(plan, "none")


def unpriced(
    problem: Problem, keys: BuyerKeys, review: int, shortfall: Shortfall, worst: Law
) -> Plan:
    """The rule for one review period. `worst` is the shortfall that a service level is about."""
    level = keys.level
    if level is None:
        level = levels.best_level(problem.chain, problem.site, shortfall)
        level = max(level, worst.quantile(keys.target)) if keys.target else level
    factor = (level - worst.mean) / worst.sd if worst.sd else 0.0
    policy = problem.site.policy.model_copy(update={"review": review, "level": level})
    return Plan(policy, {"review": review, "safety_factor": factor, "level": level})


def _review_for_the_terms(problem: Problem, review: int) -> int:
    """Where a search should start: at a cycle whose mean order suits the terms."""
    chain, site = problem.chain, problem.site
    flow = mean_flow(chain, site)
    if flow <= 0 or site.terms_used == ["initial_orders"]:
        return review
    economic = math.sqrt(2 * cost_of_an_order(site) * flow / cost_of_keeping(chain, site))
    lot = lot_for_the_terms(chain, site, max(review * flow, economic))
    return min(math.ceil(lot / flow - 1e-9), LONGEST - 1) or 1


def _best_review(cost: Callable[[int], float], guess: float) -> int:
    """Every length up to 12, then a widening ladder, then ever shorter steps from its best rung."""
    best = last = 1
    for rung in (*range(2, 12), *(round(12 * 1.25**i) for i in range(16)), LONGEST):
        if rung > 4 * guess + 12 and best != last:
            break
        best, last = min(best, rung, key=cost), rung
    step = max(best // 8, 1)
    while step and best < LONGEST:
        around = (length for length in (best - step, best + step) if 1 <= length <= LONGEST)
        better = min(best, *around, key=cost)
        if better == best:
            step //= 2
        best = better
    return best


def _no_minimum(chain: Chain, site: Site) -> InputError:
    return InputError(
        f"the cost has no sensible minimum within {LONGEST} periods: shortage is too cheap, or "
        f"orders too dear. {dearer_shortage(chain, site)}, or give the policy's review.",
        f"{site.key}.policy",
    )
