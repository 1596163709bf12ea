"""The best (R,S) rule under the `periods` clock, where R is a whole number."""

import math
from functools import cache

from scipy.special import ndtr

from stockpact.errors import InputError
from stockpact.policies import levels
from stockpact.policies import steady_state as steady
from stockpact.policies.cycles.keys import BuyerKeys
from stockpact.policies.steady_state import typical
from stockpact.sim.planning import Plan, Problem, Solution

LONGEST = 400
_MANY_CYCLES = 200


def settle(problem: Problem, keys: BuyerKeys) -> Solution:
    chain, site = problem.chain, problem.site
    target = keys.service_level
    if keys.min_safety_factor is not None:
        target = float(ndtr(keys.min_safety_factor))
    markets = levels.markets_of(chain, site)

    @cache
    def planned(review: int) -> tuple[float, Plan]:
        shortfall, level = levels.shortfall(problem, review), keys.level
        last = shortfall.after[-1]
        if level is None:
            level = levels.best_level(chain, site, shortfall)
            level = max(level, last.quantile(target)) if target else level
        policy = site.policy.model_copy(update={"review": review, "level": level})
        plan = levels.level_plan(chain, site, policy, level, shortfall, markets or [])
        factor = (level - last.mean) / last.sd if last.sd else 0.0
        plan.decisions = {"review": review, "safety_factor": factor, "level": level}
        return sum((plan.costs or {}).values()) - plan.sales, plan

    review = int(keys.review or 0)
    if not review:
        flow = typical(site.holding_cost) * float(chain.throughput(site).mean())
        guess = math.sqrt(2 * typical(site.order_cost) / flow) if flow else 1
        # Every length up to 12, then a widening ladder, then single steps from its best rung.
        rungs = {*range(1, 13), *(round(12 * 1.25**i) for i in range(16))}
        review = min(sorted(r for r in rungs if r <= 4 * guess + 12), key=lambda r: planned(r)[0])
        for step in (1, -1):
            while 1 <= review + step <= LONGEST and planned(review + step)[0] < planned(review)[0]:
                review += step
    plan = planned(review)[1]
    if keys.review is None and (review == LONGEST or plan.decisions["level"] <= 0):
        raise InputError(
            f"the cost has no sensible minimum within {LONGEST} periods: shortage is too cheap, or "
            "orders too dear. Raise backorder_cost or shortage_cost, or give the policy's review.",
            f"{site.key}.policy",
        )
    chosen = None in (keys.review, keys.level)
    if levels.formula_holds(chain, site, review):
        solution = steady.long_run_answer(problem, plan, chosen)
        if chain.horizon % review and chain.horizon < _MANY_CYCLES * review:
            solution.notes.append(
                f"The formula is for whole cycles. The horizon is no multiple of {review}, "
                "so the simulated costs may differ a little."
            )
        return solution
    plan.costs = None
    return problem.answer(plan, "none", *[levels.approximate_note(site)] * chosen)
