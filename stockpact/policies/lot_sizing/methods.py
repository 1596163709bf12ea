"""Choosing the method that solves a lot-sizing problem, and checking what it returns."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from stockpact.arrays import Array
from stockpact.errors import InfeasibleError
from stockpact.policies.deadlines import Deadline
from stockpact.policies.lot_sizing import diagnosis, dp
from stockpact.policies.lot_sizing.bounds import without_idle_stock
from stockpact.policies.lot_sizing.folding import fold
from stockpact.policies.lot_sizing.lots import Answer, Lots
from stockpact.policies.lot_sizing.milp import Program

_FEW_PERIODS = 8
"""Up to here the MILP takes milliseconds, and compiling the dynamic program takes seconds."""


def exact(lots: Lots, method: str, deadline: Deadline) -> Answer:
    """The optimum. A dynamic program's plan that happens to keep every limit needs no MILP."""
    worth_trying = method != "milp" and not (lots.capacitated and lots.periods <= _FEW_PERIODS)
    if worth_trying and (answer := _by_dp(without_idle_stock(lots))):
        return answer
    if not _may_ration(lots):
        answer = by_milp(lots, deadline)
        if answer.gap and method != "milp" and not worth_trying:
            return _by_dp(without_idle_stock(lots)) or answer
        return answer
    safe = None
    with suppress(InfeasibleError):
        safe = exact(lots.on_time(), method, deadline.part(0.5)).orders
    answer = by_milp(lots, deadline, safe)
    if safe is None or not lots.admits(safe):
        return answer
    saved = lots.objective(answer.orders) - lots.objective(safe)
    if lots.admits(answer.orders) and saved < 0:
        return answer
    gap = answer.gap - saved
    return Answer(safe, gap if gap > 1e-7 * lots.cost_range()[0] else 0.0)


def _may_ration(lots: Lots) -> bool:
    """Whether a source may be short, so that a plan may not be played as the program has it."""
    return not lots.cautious and any(
        lots.supplies(index) and (stage.owes or (stage.follows and stage.may_miss))
        for index, stage in enumerate(lots.stages)
    )


def _by_dp(lots: Lots) -> Answer | None:
    """Its plan, if that keeps the limits and costs, when played, what the program says."""
    folded = fold(lots)
    # Among huge costs, stock held back from a sale could not be told from rounding error.
    unsure = any(stage.may_miss for stage in lots.stages) and lots.wide
    if unsure or dp.obstacle(folded.lots):
        return None
    found, claimed = dp.solve_and_value(folded.lots)
    orders = found[folded.rows]
    if not lots.admits(orders):
        return None
    tolerance = 1e-9 * (abs(claimed) + lots.cost_range()[0])
    return Answer(orders, 0.0, "dp") if abs(lots.objective(orders) - claimed) <= tolerance else None


def by_milp(lots: Lots, deadline: Deadline, start: Array | None = None) -> Answer:
    if lots.whole and lots.periods > _FEW_PERIODS and (rough := _rounded(lots, deadline, start)):
        return _improved(lots, rough, _searched(lots, deadline, rough.orders))
    return _searched(lots, deadline, start)


def _rounded(lots: Lots, deadline: Deadline, start: Array | None) -> Answer | None:
    """The plan in any amounts, rounded up. HiGHS is slow to find whole ones by itself."""
    if any(stage.follows or stage.routed or stage.multiple for stage in lots.stages):
        return None
    loose = replace(without_idle_stock(lots), whole=False)
    answer = Program(loose).solve(deadline.part(0.7), start)
    if answer is None:
        return None
    orders = np.diff(np.ceil(np.cumsum(answer.orders, axis=1) - 1e-6), prepend=0)
    if not lots.admits(orders):
        return None
    dearer = lots.objective(orders) - lots.objective(answer.orders)
    return Answer(orders, answer.gap + dearer) if dearer >= 0 else None


def _searched(lots: Lots, deadline: Deadline, start: Array | None) -> Answer:
    answer = Program(without_idle_stock(lots)).solve(deadline, start)
    if answer is None:
        raise diagnosis.explain(without_idle_stock(lots))
    return answer


def improved(lots: Lots, bounded: Answer, deadline: Deadline) -> Answer:
    """The MILP's answer from a plan whose gap is known; that bound holds if time runs out."""
    return _improved(lots, bounded, by_milp(lots, deadline, bounded.orders))


def _improved(lots: Lots, bounded: Answer, answer: Answer) -> Answer:
    gained = lots.objective(bounded.orders) - lots.objective(answer.orders)
    if gained < 0 < answer.gap:
        return replace(bounded, gap=min(bounded.gap, max(answer.gap + gained, 0.0)))
    return replace(answer, gap=min(answer.gap, max(bounded.gap - gained, 0.0)))
