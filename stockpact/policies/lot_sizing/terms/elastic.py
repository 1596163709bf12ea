"""Slack for a rolling plan that can no longer keep its limits: demand short, and stock over."""

import numpy as np

from stockpact.policies.lot_sizing.formulation import Formulation


def add(program: Formulation, index: int) -> None:
    if not program.elastic:
        return
    stage = program.lots.stages[index]
    ceiling = np.cumsum(stage.demand) + max(-stage.opening, 0)
    for t in range(program.lots.periods):
        short = program.quantity(f"short_{index}_{t}", 0, ceiling[t])
        over = program.quantity(f"over_{index}_{t}", stage.holding[t])
        program.defer(index, t, short)
        program.defer(index, t, over, -1.0)
        program.held[index][t].append((over, 1.0))
        program.slacks += [short, over]
