"""Demand that waits: the market's, and the orders of other stages, whose goods then come late.

Where a stage owes several, the program shares out its stock as it likes and the simulator by
rule. The program's optimum is then a bound, which the plan may or may not reach when played.
"""

import math
from typing import Any

import numpy as np

from stockpact.policies.lot_sizing.formulation import Formulation, Terms, negated, summed
from stockpact.policies.lot_sizing.stage import rise


def add(program: Formulation, index: int) -> None:
    lots, stage = program.lots, program.lots.stages[index]
    if not stage.owes:
        return
    span, supplies = lots.periods - (not program.open_end), lots.supplies(index)
    claimants = [_owed(program, index, *customer, span) for customer in lots.customers(index)]
    if stage.market.any() or stage.opening < 0:
        claimants.append(_waiting(program, index, span))
    ceiling = np.cumsum(stage.demand) + max(-stage.opening, 0)
    if lots.customers(index):
        ceiling[:] = program.bounds.asked[index]
    # Holding and owing the same unit pays where its price rises by more than that costs.
    tempting = stage.holding + stage.waiting < 0
    committed = stage.by_period(stage.committed)
    for t, owed in enumerate(zip(*claimants, strict=True)):
        backlog = summed(owed)
        if supplies or tempting[t] or stage.shelf_life:
            program.only_when_empty(f"owing_{index}_{t}", index, t, backlog, ceiling[t])
        if committed[t] > 0:
            # Old backlog is served before new orders, so it must be gone if they are to be met.
            program.at_most(backlog, stage.market[t])
        if stage.shortage[t] > 0:
            _charge_late_units(program, index, t, backlog, float(ceiling[t]))
    if claimants and span and stage.backlog_limit < math.inf:
        program.at_most(summed(owed for row in claimants for owed in row), stage.backlog_limit)


def _waiting(program: Formulation, index: int, span: int) -> list[Any]:
    stage = program.lots.stages[index]
    costs, market = stage.waiting, stage.market
    waiting = [program.quantity(f"b_{index}_{t}", costs[t]) for t in range(span)]
    for t in range(span):
        program.defer(index, t, waiting[t])
        if program.lots.supplies(index):
            program.at_most(_growth(waiting, t), market[t] + (0 if t else max(-stage.opening, 0)))
    return waiting


def _owed(program: Formulation, index: int, customer: int, share: float, span: int) -> list[Any]:
    stage, buyer = program.lots.stages[index], program.lots.stages[customer]
    costs = stage.backorder + rise(buyer.by_period(buyer.transit))
    owed = [program.quantity(f"owed_{index}_{customer}_{t}", costs[t]) for t in range(span)]
    for t in range(span):
        program.defer(index, t, owed[t])
        program.arrive(customer, t, owed[t], -1.0)
        program.arrive(customer, t + 1, owed[t])
        program.at_most([*_growth(owed, t), (program.orders[customer][t], -share)], 0)
    return owed


def _growth(variables: list[Any], t: int) -> Terms:
    return [(variables[t], 1.0), (variables[t - 1], -1.0)] if t else [(variables[0], 1.0)]


def _charge_late_units(
    program: Formulation, index: int, t: int, backlog: Terms, most: float
) -> None:
    """The units late in a period are min(backlog, demand), which takes a binary."""
    stage, asked, name = program.lots.stages[index], program.asked(index, t), f"{index}_{t}"
    if not asked and stage.demand[t] <= 0:
        return
    late = [(program.quantity(f"late_{name}", stage.shortage[t]), 1.0)]
    all_late = program.switch(f"all_late_{name}", stage.shortage[t] * stage.demand[t])
    program.only_if([*backlog, *negated(late)], 2 * most, all_late)
    if asked:
        program.unless([*asked, *negated(late)], most, all_late)
