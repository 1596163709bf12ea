"""Demand that is given up: sales lost, and orders or sales met from outside."""

import math

import numpy as np

from stockpact.policies.lot_sizing.formulation import Formulation, negated


def add(program: Formulation, index: int) -> None:
    lots, stage = program.lots, program.lots.stages[index]
    if not stage.may_miss:
        return
    costs, outsources = stage.by_period(stage.missing), stage.unmet == "outsource"
    # An order that is lost is cancelled, so only the market's demand may be.
    demand = stage.demand if outsources else stage.market
    kept_for_others = lots.supplies(index) and not outsources
    kept_for_later = np.isinf(costs).any() or (costs[1:] > (costs + stage.holding)[:-1]).any()
    for t in np.flatnonzero(np.isfinite(costs)).tolist():
        asked = program.asked(index, t) + program.used(index, t) if outsources else []
        most = program.bounds.asked[index] if asked else demand[t]
        if most <= 0:
            continue
        missed = [(program.quantity(f"missed_{index}_{t}", costs[t], most), 1.0)]
        program.gains[index][t] += missed
        program.missed[index][t] += missed
        if asked:
            program.at_most([*missed, *negated(asked)], demand[t])
        if kept_for_others or kept_for_later or stage.follows or stage.shelf_life:
            program.only_when_empty(f"missing_{index}_{t}", index, t, missed, most)
    every = [term for terms in program.missed[index] for term in terms]
    if every and stage.missed_limit < math.inf:
        program.at_most(every, stage.missed_limit)
