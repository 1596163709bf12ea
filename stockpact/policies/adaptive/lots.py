"""The best size of an order that has a fixed cost, a minimum, a multiple or price breaks.

A lot is judged by its mean cost a window while it runs down. As in Silver and Meal (1973), longer
lives are tried until they stop paying.
"""

import math
from typing import NamedTuple

import numpy as np

from stockpact.arrays import TINY, Array, compiled, inner
from stockpact.policies.adaptive.curves import Curves, cost_and_slope

_MOST_SAMPLES = 8
"""The most points of a lot's life at which its cost is read."""
_MOST_WINDOWS = 5000


class Limits(NamedTuple):
    """By lane."""

    order_costs: Array
    least: Array
    steps: Array
    room: Array


def best_lots(
    curves: Curves, ideal: Array, sales: Array, prices: Array, limits: Limits, longest: int | None
) -> tuple[Array, Array]:
    """The lots, and their costs a window without the goods. 0 and infinity where none is due.

    `ideal` is the best size for one window, and `sales` the running sums of the later ones' demand.
    """
    found = np.array([np.zeros(len(ideal)), np.full(len(ideal), np.inf)])
    table = np.column_stack([ideal, *limits])
    _best_lots(curves, table, sales, prices, min(longest or _MOST_WINDOWS, _MOST_WINDOWS), found)
    return found[0], found[1]


@compiled
def _best_lots(
    curves: Curves, table: Array, sales: Array, prices: Array, longest: int, found: Array
) -> None:
    for lane in range(len(table)):
        ideal, order_cost, least = table[lane, 0], table[lane, 1], table[lane, 2]
        step, room = table[lane, 3], table[lane, 4]
        largest = min(max(prices[-1, 0], max(least, step)), room)
        windows, rises, best = 1, 0, math.inf
        while ideal > TINY and windows <= longest and rises < 2:
            wish, before = _best_for(curves, lane, sales[lane], ideal, windows), best
            pace = _used(sales[lane], float(windows)) / windows
            # Rounded down, rounded up, and raised to each price break.
            for option in range(len(prices) + 1):
                wanted = wish if option < 2 else max(wish, prices[option - 1, 0])
                size = _allowed(min(wanted, room), least, step, option > 0)
                if 0 < size <= room * (1 + TINY):
                    cost = (
                        order_cost / windows
                        + _over_life(curves, lane, sales[lane], size, windows)[0]
                    )
                    total = cost + pace * _unit_price(prices, size)
                    if total < best:
                        found[0, lane], found[1, lane], best = size, cost, total
            if best < before:
                rises = 0
            elif wish >= largest:
                rises += 1
            windows = _next_life(windows, ideal, pace, max(least, step), prices)


@inner
def _next_life(windows: int, ideal: float, pace: float, least: float, prices: Array) -> int:
    """In growing strides, but never past the life of the least lot or of one at a price break."""
    life = windows + (1 if windows < 8 else windows // 4)
    for row in range(len(prices) if pace > 0 else 0):
        lasts = ((prices[row, 0] if row else least) - ideal) / pace + 1.5
        if windows + 1 <= lasts < life:
            life = int(lasts)
    return life


@inner
def _allowed(size: float, least: float, step: float, up: bool) -> float:
    """The nearest order above 0 that the terms allow, on one side of `size` if there is one."""
    if not step:
        return max(size, least)
    steps = np.ceil(size / step - TINY) if up else np.floor(size / step + TINY)
    return float(max(max(steps, np.ceil(least / step - TINY)), 1.0) * step)


@inner
def _used(sales: Array, windows: float) -> float:
    known = int(min(windows, len(sales) - 2.0))
    return float(sales[known] + (windows - known) * (sales[known + 1] - sales[known]))


@inner
def _over_life(
    curves: Curves, lane: int, sales: Array, size: float, windows: int
) -> tuple[float, float]:
    """The mean cost and slope, while a lot runs down for this many windows."""
    samples = windows if windows < _MOST_SAMPLES else _MOST_SAMPLES
    stride, cost, slope = (windows - 1) / (samples - 1) if samples > 1 else 1.0, 0.0, 0.0
    for sample in range(samples):
        share = (stride + 1) / 2 if sample == 0 or sample == samples - 1 else stride
        here = cost_and_slope(curves, lane, size - _used(sales, sample * stride))
        cost, slope = cost + share * here[0], slope + share * here[1]
    return cost / windows, slope / windows


@inner
def _best_for(curves: Curves, lane: int, sales: Array, ideal: float, windows: int) -> float:
    low, high = ideal, ideal + _used(sales, windows - 1.0)
    for _ in range(10 if high > low else 0):
        middle = (low + high) / 2
        if _over_life(curves, lane, sales, middle, windows)[1] < 0:
            low = middle
        else:
            high = middle
    return high


@inner
def _unit_price(prices: Array, size: float) -> float:
    row = len(prices) - 1
    while row and size < prices[row, 0] * (1 - TINY):
        row -= 1
    return float(prices[row, 1] / size + prices[row, 2])
