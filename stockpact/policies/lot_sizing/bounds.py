"""The most that is worth ordering, which keeps a program's numbers near the size of demand."""

import math
from typing import NamedTuple

import numpy as np

from stockpact.arrays import Array
from stockpact.policies.lot_sizing import reach, surplus
from stockpact.policies.lot_sizing.lots import Lots
from stockpact.policies.lot_sizing.stage import Stage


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
    plain = _bounds(lots, late, open_end, spare, np.zeros(len(lots.stages)))
    if not any(stage.breaks for stage in lots.stages):
        return plain
    given = [max(stage.opening, 0) + stage.receipts.sum() for stage in lots.stages]
    handled = np.maximum(plain.totals + given, plain.asked)
    hosts = [index if s.host is None else s.host for index, s in enumerate(lots.stages)]
    return _bounds(lots, late, open_end, spare, reach.farthest(lots, handled[hosts]))


def _bounds(lots: Lots, late: bool, open_end: bool, spare: float, breaks: Array) -> Bounds:
    periods, count = lots.periods, len(lots.stages)
    pushed, (excess, times) = surplus.pushed(lots), surplus.excess(lots, breaks)
    # Where an unsold unit earns money, nothing is made for the sake of moving a surplus.
    passed_on = excess * times + (0.0 if surplus.surplus_pays(lots) else pushed)
    unneeded = excess * times + pushed
    onward, most, lefts = np.zeros((3, count, periods))
    needs, asked = np.zeros((2, count))
    for index in lots.sequence:
        stage, left = lots.stages[index], lefts[index]
        left[:] = np.cumsum(stage.demand[::-1])[::-1] + max(-stage.opening, 0) + spare
        need, asked[index] = stage.demand.sum() - _dependable(stage), left[0]
        for taker, share in lots.takers(index):
            left += share * (onward[taker] + passed_on[taker])
            need += share * (needs[taker] + passed_on[taker])
            asked[index] += share * (needs[taker] + unneeded[taker] + spare)
        if stage.owes or late:
            left[:] = left[0]
        last = max(periods - stage.lead, 0)
        onward[index, :last] = left[stage.lead :]
        if stage.host is not None:
            # Under a split, a whole need may have to be met by the smallest share.
            shares = [lots.stages[route].split for route in lots.routes(stage.host)]
            scale = stage.split / min(shares) if stage.split else 1.0
            if stage.split:
                last = max(periods - min(lots.stages[r].lead for r in lots.routes(stage.host)), 0)
            onward[index], need = scale * lefts[stage.host], scale * needs[stage.host]
            for table in (excess, passed_on, unneeded):
                table[index] = table[stage.host]
        needs[index] = max(need, 0)
        if lots.in_units(index):
            onward[index], needs[index] = np.ceil(onward[index]), math.ceil(needs[index] - 1e-9)
        most[index] = onward[index]
        if stage.shelf_life and not (stage.owes or late or lots.takers(index)):
            expired = left[stage.lead + stage.shelf_life :] - spare
            most[index, : len(expired)] -= expired
        most[index] += pushed[index] + excess[index]
        if not open_end:
            most[index, last:] = 0
        elif stage.follows:
            most[index] = math.inf
    totals = needs + unneeded
    for index in reversed(lots.sequence):
        stage, row = lots.stages[index], most[index]
        if routes := lots.routes(index):
            row[:], totals[index] = most[routes].sum(axis=0), totals[routes].sum()
        row[np.isinf(row)] = asked.max()
        np.minimum(row, stage.limit, out=row)
        if lots.in_units(index):
            row[:] = np.floor(row + 1e-9)
    return Bounds(most, totals, asked)


def _dependable(stage: Stage) -> float:
    """The free goods that take the place of orders: they come early enough, and they keep."""
    if stage.shelf_life:
        return min(stage.opening, 0.0)
    if stage.routed:
        return stage.opening
    return stage.opening + float(stage.receipts[: stage.lead + 1].sum())


def without_idle_stock(lots: Lots) -> Lots:
    """The problem less opening stock that no plan touches, and whose size would drown demand.

    Every plan's cost falls by the same amount.
    """
    if not any(stage.opening > 0 for stage in lots.stages):
        return lots
    for index, asked in enumerate(order_bounds(lots).asked):
        stage = lots.stages[index]
        idle = stage.opening - 2 * math.ceil(asked)
        fits = stage.free <= stage.max_stock.min() and stage.stock_limit == math.inf
        if idle > 0 and fits and not stage.shelf_life:
            lots = lots.with_stage(
                index, opening=2.0 * math.ceil(asked), max_stock=stage.max_stock - idle
            )
    return lots
