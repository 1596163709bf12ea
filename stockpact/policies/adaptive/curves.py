"""The expected cost of an order by its size, and the best size that the terms allow.

A *curve* is convex and straight between its knots. Its rows are the knots in order, the cost at
each, and the slope after each; its first column lies before all knots.
"""

import math

import numpy as np

from stockpact.arrays import Array, compiled

_MOST_SAMPLES = 8
"""The most points of a lot's life at which its cost is read."""
_MOST_WINDOWS = 2000
_CRUMB = 1e-9


@compiled
def curve_of(needs: Array, over: Array, under: Array, weights: Array) -> Array:
    """Row j of `needs` costs `over[j]` for each unit ordered above it, and `under[j]` below."""
    paths, knots = needs.shape[1], needs.reshape(-1)
    order = np.argsort(knots)
    curve = np.empty((3, len(knots) + 1))
    start, cost, slope = knots[order[0]] - 1, 0.0, -under.sum()
    for place in range(len(knots)):
        cost += under[place // paths] * weights[place % paths] * (knots[place] - start)
    curve[0, 0], curve[1, 0], curve[2, 0] = start, cost, slope
    for column in range(1, len(knots) + 1):
        place = order[column - 1]
        cost += slope * (knots[place] - curve[0, column - 1])
        slope += (over[place // paths] + under[place // paths]) * weights[place % paths]
        curve[0, column], curve[1, column], curve[2, column] = knots[place], cost, slope
    return curve


@compiled
def _piece(curve: Array, size: float) -> int:
    return max(int(np.searchsorted(curve[0], size, side="right")) - 1, 0)


@compiled
def cost_at(curve: Array, size: float) -> float:
    piece = _piece(curve, size)
    return float(curve[1, piece] + curve[2, piece] * (size - curve[0, piece]))


@compiled
def lowest(curve: Array) -> float:
    """The least size at which the cost stops falling. Minus infinity if it never falls."""
    piece = int(np.searchsorted(curve[2], curve[2, 0] * _CRUMB))
    return float(curve[0, min(piece, curve.shape[1] - 1)]) if piece else -math.inf


@compiled
def allowed(size: float, least: float, step: float, up: bool) -> float:
    """The nearest order above 0 that the terms allow, on one side of `size` if there is one."""
    if not step:
        return max(size, least)
    steps = np.ceil(size / step - _CRUMB) if up else np.floor(size / step + _CRUMB)
    return float(max(steps, np.ceil(least / step - _CRUMB), 1.0) * step)


@compiled
def _used(sales: Array, windows: float) -> float:
    """The demand in this many windows after the first. `sales` holds its running sums."""
    known = min(int(windows), len(sales) - 2)
    return float(sales[known] + (windows - known) * (sales[known + 1] - sales[known]))


@compiled
def _over_life(curve: Array, sales: Array, size: float, windows: int) -> tuple[float, float]:
    """The mean cost and slope, while a lot runs down for this many windows."""
    samples = min(windows, _MOST_SAMPLES)
    stride, cost, slope = (windows - 1) / max(samples - 1, 1), 0.0, 0.0
    for sample in range(samples):
        share = (stride + 1) / 2 if samples > 1 and sample in (0, samples - 1) else max(stride, 1)
        left = size - _used(sales, sample * stride)
        piece = _piece(curve, left)
        cost += share * (curve[1, piece] + curve[2, piece] * (left - curve[0, piece]))
        slope += share * curve[2, piece]
    return cost / windows, slope / windows


@compiled
def _best_for(curve: Array, sales: Array, windows: int) -> float:
    low = lowest(curve)
    high = low + _used(sales, windows - 1)
    for _ in range(12 if high > low else 0):
        middle = (low + high) / 2
        if _over_life(curve, sales, middle, windows)[1] < 0:
            low = middle
        else:
            high = middle
    return high


@compiled
def _unit_price(prices: Array, size: float) -> float:
    row = len(prices) - 1
    while row and size < prices[row, 0] * (1 - _CRUMB):
        row -= 1
    return float(prices[row, 1] / size + prices[row, 2])


@compiled
def best_lot(
    curve: Array,
    sales: Array,
    order_cost: float,
    prices: Array,
    least: float,
    step: float,
    room: float,
    longest: int,
) -> tuple[float, float]:
    """The lot with the least mean cost a window, and that cost without the goods themselves.

    A *window* runs from one order day's delivery to the next one's. Lots last up to `longest`
    windows. As in Silver and Meal (1973), longer lives are tried until they stop paying.
    """
    lot, running, best = 0.0, math.inf, math.inf
    largest = max(prices[-1, 0], least, step)
    windows, rises = 1, 0
    while windows <= min(longest, _MOST_WINDOWS) and rises < 2:
        ideal, before = _best_for(curve, sales, windows), best
        pace = _used(sales, windows) / windows
        for option in range(len(prices) + 1):
            wanted = min(ideal if option < 2 else max(ideal, prices[option - 1, 0]), room)
            size = allowed(wanted, least, step, option > 0)
            if 0 < size <= room * (1 + _CRUMB):
                cost = order_cost / windows + _over_life(curve, sales, size, windows)[0]
                total = cost + pace * _unit_price(prices, size)
                if total < best:
                    lot, running, best = size, cost, total
        if best < before:
            rises = 0
        elif ideal >= min(largest, room):
            rises += 1
        windows = max(windows + 1, int(windows * 1.25))
    return lot, running
