"""Why an order may hold units that nobody needs, and how many at most."""

import math
from fractions import Fraction

import numpy as np

from stockpact.arrays import Array
from stockpact.policies.lot_sizing.lots import Lots

_LONGEST_CYCLE = 100
"""Multiples that first meet beyond this many lots are taken to meet there."""


def excess(lots: Lots, breaks: Array) -> tuple[Array, Array]:
    """What sizes and prices can add to one order of each stage, and to how many of its orders.

    An order beyond its minimum and its last break can lose a multiple that is never used. If its
    source would rather not keep that, their orders can lose a common multiple together.
    `breaks` is the last one that counts at each stage.
    """
    count = len(lots.stages)
    own, passed, cycles, orders = np.zeros(count), np.zeros(count), np.zeros(count), np.ones(count)
    if not lots.terms:
        return own, orders
    for index in reversed(lots.sequence):
        stage, steps = lots.stages[index], [1.0] * lots.whole
        steps.append(stage.multiple)
        for source, share in lots.suppliers(index):
            sheds = gains_by_shedding(lots, source)
            passed[index] += (passed[source] + (own[source] if sheds else 0.0)) / share
            if sheds or passed[source]:
                steps.append(cycles[source] / share)
        for route in lots.routes(index):
            share = lots.stages[route].split or 1.0
            own[index] += own[route] / share
            steps.append(cycles[route] / share)
        cycles[index] = _common_multiple([step for step in steps if step])
        own[index] += max(stage.min_order, breaks[index]) + cycles[index] + np.max(stage.kept)
        if stage.shelf_life or stage.routed or passed[index]:
            orders[index] = lots.periods
    return own + passed, orders


def _common_multiple(steps: list[float]) -> float:
    if len(steps) < 2:
        return sum(steps)
    largest = max(steps)
    ratios = [Fraction(largest / step).limit_denominator(1000) for step in steps]
    return largest * min(math.lcm(*(ratio.denominator for ratio in ratios)), _LONGEST_CYCLE)


def pushed(lots: Lots) -> Array:
    """What each stage may take over of its sources' opening stock, with no demand for it."""
    stages, taken = lots.stages, np.zeros(len(lots.stages))
    for index in reversed(lots.sequence):
        stage = stages[index]
        if stage.host is not None:
            continue
        for source, share in lots.suppliers(index):
            own = max(stages[source].free, 0) if gains_by_shedding(lots, source) else 0.0
            taken[index] += (own + taken[source]) / share
        if not (lots.takers(index) or stage.shelf_life or stage.routed):
            taken[index] = min(taken[index], max(stage.max_stock[-1], 0), stage.stock_limit)
        if lots.whole:
            taken[index] = math.ceil(taken[index] - 1e-9)
        taken[lots.routes(index)] = taken[index]
    return taken


def gains_by_shedding(lots: Lots, index: int) -> bool:
    """Whether a source might be better off without stock that nobody needs."""
    stage = lots.stages[index]
    if stage.owes or stage.free > stage.max_stock.min() or stage.shelf_life or lots.users(index):
        return True
    if lots.terms and np.isfinite(stage.max_stock).any():
        return True
    below = [lots.stages[other] for other in lots.sequence[: lots.sequence.index(index)]]
    return any(
        other.cheapest.min() < 0
        or other.shelf_life
        or any(stage.holding > (0 if other.lead else other.holding))
        for other in below
    )


def surplus_pays(lots: Lots) -> bool:
    """Whether a unit that is bought and never sold can earn more than it costs to keep."""
    if all(stage.cheapest.min() >= 0 and np.min(stage.waste) >= 0 for stage in lots.stages):
        return False
    periods = lots.periods
    arriving, cheapest = np.full((2, len(lots.stages), periods), math.inf)
    for index in reversed(lots.sequence):
        stage = lots.stages[index]
        if not stage.routed:
            inputs = sum(share * cheapest[i] for i, share in stage.draws if share > 0)
            bought = np.where(stage.limit > 0, stage.cheapest + inputs, math.inf)
            row = arriving[index if stage.host is None else stage.host, stage.lead :]
            np.minimum(row, bought[: len(row)], out=row)
        held, waste = np.zeros(0), stage.by_period(stage.waste)
        for t in range(periods):
            held = np.append(held if stage.shelf_life else held.min(initial=math.inf), 0.0)
            held[-1] = arriving[index, t]
            cheapest[index, t] = held.min()
            if len(held) == stage.shelf_life:
                if held[0] + waste[t] < 0:
                    return True
                held = held[1:]
            held += stage.holding[t]
        if held.min(initial=0.0) < 0:
            return True
    return False
