"""Price breaks: an order lies in one range of sizes, and in each the bill is a straight line."""

import math

import numpy as np

from stockpact.policies.lot_sizing.formulation import Formulation, negated, summed


def add(program: Formulation, index: int) -> None:
    stage = program.lots.stages[index]
    if not stage.breaks:
        return
    starts = [0.0, *stage.breaks]
    for t, order in enumerate(program.orders[index]):
        most, rates = program.bounds.most[index, t], [0.0, *np.asarray(stage.markups)[t]]
        amounts, choices, fixed = [], [], 0.0
        for k, start in enumerate(starts):
            if start > most * (1 + 1e-9):
                break
            if k and stage.incremental:
                fixed -= (rates[k] - rates[k - 1]) * start
            end = starts[k + 1] if k + 1 < len(starts) else math.inf
            if end < math.inf and not stage.incremental and rates[k + 1] > rates[k]:
                end = program.just_below(index, end)
            amount = program.quantity(f"range_{index}_{t}_{k}", rates[k])
            chosen = program.switch(f"in_range_{index}_{t}_{k}", fixed)
            program.at_most([(amount, 1.0), (chosen, -min(end, max(most, start)))], 0)
            program.at_most([(chosen, start), (amount, -1.0)], 0)
            amounts.append(amount)
            choices.append((chosen, program.unit))
        program.equal([(order, 1.0), *negated(summed(amounts))], 0)
        program.at_most([*choices, (program.setups[index][t], -program.unit)], 0)
