"""The (R,S) rule beside order days or a season. A review on a closed day is skipped."""

import math

from stockpact.policies import steady_state as steady
from stockpact.policies.classical import levels
from stockpact.policies.classical.rota import rota_of
from stockpact.policies.cycles.keys import BuyerKeys
from stockpact.policies.cycles.whole_periods import LONGEST, unpriced
from stockpact.policies.planning import Plan, Problem, Solution
from stockpact.policies.rhythms import longest_gap, mean_flow, order_days
from stockpact.policies.stakes import cost_of_an_order, cost_of_keeping
from stockpact.policies.steady_state import Shortfall


def settle(problem: Problem, keys: BuyerKeys) -> Solution | None:
    """None where the plain formula gives as good a start for a search."""
    chain, site = problem.chain, problem.site
    if keys.review is None and site.order_calendar is None:
        return None
    reviews = [int(keys.review)] if keys.review else _reviews(problem)
    rotas = {review: rota for review in reviews if (rota := rota_of(chain, site, review))}
    if not rotas:
        if site.order_calendar is None:
            return None
        gap = min(longest_gap(site, reviews[0]), LONGEST)
        plan = _unpriced(problem, keys, reviews[0], levels.shortfall(problem, gap))
        return problem.answer(plan, "none")

    plans = {r: _unpriced(problem, keys, r, rota.shortfall) for r, rota in rotas.items()}

    def cost(review: int) -> float:
        plan = plans[review]
        # Rounded, since several reviews may leave the same order days.
        return float(f"{rotas[review].long_run_cost(plan.policy, plan.decisions['level']):.10g}")

    best = min(rotas, key=cost)
    plan = plans[best]
    if not rotas[best].exact or (keys.target and keys.level is None):
        return problem.answer(plan, "none")
    priced = rotas[best].plan(plan.policy, plan.decisions["level"])
    priced.decisions = plan.decisions
    solution = steady.long_run_answer(problem, priced, None in (keys.review, keys.level))
    if len(rotas) < len(reviews):
        solution.status = "feasible"
    return solution


def _reviews(problem: Problem) -> list[int]:
    """Those that meet an open day often enough to be of use, most often first."""
    chain, site = problem.chain, problem.site
    keeping = cost_of_keeping(chain, site) * mean_flow(chain, site)
    economic = math.sqrt(2 * cost_of_an_order(site) / keeping) if keeping else 1
    longest = 4 * economic + 2 * longest_gap(site) + 12
    spacing = {}
    for review in range(1, int(min(longest, LONGEST)) + 1):
        days, cycle = order_days(site, review)
        if len(days) and cycle / len(days) <= longest:
            spacing[review] = cycle / len(days)
    # Of those that order equally often, the longest says best what happens.
    return sorted(spacing, key=lambda review: (spacing[review], -review))


def _unpriced(problem: Problem, keys: BuyerKeys, review: int, shortfall: Shortfall) -> Plan:
    worst = max(shortfall.after, key=lambda law: law.mean)
    return unpriced(problem, keys, review, shortfall, worst)
