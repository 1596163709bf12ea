"""The price breaks that an order may be enlarged to reach.

One far above demand would set the size of the program's numbers, and drown all the others.
"""

import numpy as np

from stockpact.arrays import TINY, Array
from stockpact.policies.lot_sizing.lots import Lots
from stockpact.policies.lot_sizing.stage import Stage, rise
from stockpact.policies.lot_sizing.surplus import surplus_pays

_FAR = 100
"""A break within this many times what a stage handles does no harm, so it is not examined."""


def farthest(lots: Lots, handled: Array) -> Array:
    """The last break of each stage that a best plan may reach, or 0.

    `handled` is the most that passes through each stage if no order is enlarged for a break.
    """
    found = np.zeros(len(lots.stages))
    for index, stage in enumerate(lots.stages):
        for step, start in enumerate(stage.breaks):
            if start <= _FAR * handled[index] or _may_pay(lots, index, step, handled):
                found[index] = start
    return found


def _may_pay(lots: Lots, index: int, step: int, handled: Array) -> bool:
    stage = lots.stages[index]
    start, room = stage.breaks[step], stage.limit.max()
    if not (stage.shelf_life or lots.takers(index)):
        room = min(room, handled[index] + min(stage.max_stock.max(), stage.stock_limit))
    # An incremental break cheapens no unit below it. Where a surplus pays, no plan is called best.
    if start * (1 - TINY) > room or stage.incremental or surplus_pays(lots):
        return False
    # It cannot pay if the unsold units alone cost more than any two plans without them differ.
    spread = 2 * sum(map(_most_at_stake, lots.stages, handled))
    price = stage.unit + np.asarray(stage.markups)[:, step]
    lowered = price - spread / (start - handled[index])
    return surplus_pays(lots.with_stage(index, unit=lowered, breaks=()))


def _most_at_stake(stage: Stage, units: float) -> float:
    """A bound on all that a stage pays or earns in handling this many units."""
    missing = stage.by_period(stage.missing)
    once = [stage.unit, stage.markups, stage.waste, stage.shortage, missing[np.isfinite(missing)]]
    each_period = [stage.holding, stage.waiting, stage.backorder]
    each_period.append(rise(stage.by_period(stage.transit)))
    rate = sum(np.abs(cost).max(initial=0.0) for cost in once) + np.abs(each_period).sum()
    return float((stage.setup + stage.joint).sum() + units * rate)
