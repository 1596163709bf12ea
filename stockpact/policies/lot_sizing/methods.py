"""Choosing the method that solves a lot-sizing problem."""

from dataclasses import replace

from stockpact.arrays import Array
from stockpact.policies.lot_sizing import diagnosis, dp
from stockpact.policies.lot_sizing.lots import Answer, Lots
from stockpact.policies.lot_sizing.milp import Program

_FEW_PERIODS = 8
"""Up to here the MILP takes milliseconds, and compiling the dynamic program takes seconds."""


def exact(lots: Lots, method: str, time_limit: float) -> Answer:
    """The optimum. A dynamic program's plan that happens to keep every limit needs no MILP."""
    worth_trying = method != "milp" and not (lots.capacitated and lots.periods <= _FEW_PERIODS)
    if worth_trying and dp.obstacle(lots) is None and lots.admits(orders := dp.solve(lots)):
        return Answer(orders, method="dp")
    return by_milp(lots, time_limit)


def by_milp(lots: Lots, time_limit: float, start: Array | None = None) -> Answer:
    answer = Program(lots).solve(time_limit, start)
    if answer is None:
        raise diagnosis.explain(lots)
    return answer


def improved(lots: Lots, bounded: Answer, time_limit: float) -> Answer:
    """The MILP's answer from a plan whose gap is known; that bound holds if time runs out."""
    answer = by_milp(lots, time_limit, bounded.orders)
    gained = lots.objective(bounded.orders) - lots.objective(answer.orders)
    return replace(answer, gap=min(answer.gap, max(bounded.gap - gained, 0.0)))
