"""The most that is worth ordering, which keeps a program's numbers near the size of demand."""

import math
from typing import NamedTuple

import numpy as np

from stockpact.arrays import Array
from stockpact.policies.lot_sizing.lots import Lots


class Bounds(NamedTuple):
    most: Array
    """By stage and period."""
    totals: Array
    """By stage, over all periods."""
    asked: Array
    """The most that can be asked of each stage, over all periods."""


def order_bounds(
    lots: Lots, late: bool = False, open_end: bool = False, spare: float = 0.0
) -> Bounds:
    """`late` lets any stage serve demand after its period. `spare` is room for more demand."""
    periods, count = lots.periods, len(lots.stages)
    pushed = _pushed(lots)
    # Where an unsold unit earns money, nothing is made for the sake of moving a surplus.
    passed_on = np.zeros(count) if surplus_pays(lots) else pushed
    onward, needs, asked = np.zeros((count, periods)), np.zeros(count), np.zeros(count)
    for index, stage in enumerate(lots.stages):
        left = np.cumsum(stage.demand[::-1])[::-1] + max(-stage.opening, 0) + spare
        need, asked[index] = stage.demand.sum() - stage.free, left[0]
        for customer, share in lots.customers(index):
            left += share * (onward[customer] + passed_on[customer])
            need += share * (needs[customer] + passed_on[customer])
            asked[index] += share * (needs[customer] + pushed[customer] + spare)
        if stage.owes or late:
            left[:] = left[0]
        onward[index, : max(periods - stage.lead, 0)] = left[stage.lead :]
        needs[index] = max(need, 0)
        if lots.whole and not stage.follows:
            onward[index], needs[index] = np.ceil(onward[index]), math.ceil(needs[index] - 1e-9)
    most = onward + pushed[:, None]
    for row, stage in zip(most, lots.stages, strict=True):
        if not open_end:
            row[max(periods - stage.lead, 0) :] = 0
        elif stage.follows:
            row[:] = asked.max()
        np.minimum(row, stage.max_order, out=row)
        if lots.whole and not stage.follows:
            row[:] = np.floor(row + 1e-9)
    return Bounds(most, needs + pushed, asked)


def _pushed(lots: Lots) -> Array:
    """What each stage may take over of its sources' opening stock, with no demand for it."""
    stages, pushed = lots.stages, np.zeros(len(lots.stages))
    for index, stage in reversed(list(enumerate(stages))):
        for source, share in stage.sources:
            if share > 0:
                own = max(stages[source].free, 0) if _gains_by_shedding(lots, source) else 0.0
                pushed[index] += (own + pushed[source]) / share
        if not lots.customers(index):
            pushed[index] = min(pushed[index], max(stage.max_stock[-1], 0), stage.stock_limit)
        if lots.whole:
            pushed[index] = math.ceil(pushed[index] - 1e-9)
    return pushed


def _gains_by_shedding(lots: Lots, index: int) -> bool:
    """Whether a source might be better off without stock that nobody needs."""
    stage = lots.stages[index]
    if stage.owes or stage.free > stage.max_stock.min():
        return True
    return any(
        other.unit.min() < 0 or any(stage.holding > (0 if other.lead else other.holding))
        for other in lots.stages[:index]
    )


def surplus_pays(lots: Lots) -> bool:
    """Whether a unit that is bought and never sold can earn more than it costs to keep."""
    if all(stage.unit.min() >= 0 for stage in lots.stages):
        return False
    cheapest = np.full((len(lots.stages), lots.periods), math.inf)
    for index, stage in reversed(list(enumerate(lots.stages))):
        bought = stage.unit + sum(share * cheapest[i] for i, share in stage.sources if share > 0)
        bought = np.where(stage.max_order > 0, bought, math.inf)
        held = math.inf
        for t in range(stage.lead, lots.periods):
            cheapest[index, t] = min(held, bought[t - stage.lead])
            held = cheapest[index, t] + stage.holding[t]
        if held < 0:
            return True
    return False


def without_idle_stock(lots: Lots) -> Lots:
    """The problem less opening stock that no plan touches, and whose size would drown demand.

    Every plan's cost falls by the same amount.
    """
    if not any(stage.opening > 0 for stage in lots.stages):
        return lots
    for index, asked in enumerate(order_bounds(lots).asked):
        stage = lots.stages[index]
        idle = stage.opening - 2 * math.ceil(asked)
        if idle > 0 and stage.free <= stage.max_stock.min() and stage.stock_limit == math.inf:
            lots = lots.with_stage(
                index, opening=2.0 * math.ceil(asked), max_stock=stage.max_stock - idle
            )
    return lots
