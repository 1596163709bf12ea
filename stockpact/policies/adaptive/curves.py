"""The expected cost of an order by its size: convex, and straight between the paths' needs."""

from typing import NamedTuple

import numpy as np

from stockpact.arrays import TINY, Array, compiled, inner, summing

_COST, _SIZE_BY_SLOPE, _SIZE_BY_COST = range(3)


class Curves(NamedTuple):
    """Each unit ordered above a need costs `over`, and each one below it `under`."""

    needs: Array
    """By lane, kind of need, and path."""
    over: Array
    under: Array
    """By lane and kind."""
    weights: Array

    def at(self, sizes: Array) -> Array:
        return self._read(sizes, _COST)

    def lowest(self) -> Array:
        """The least size at which the cost stops falling. 0 where it never falls."""
        steepest = self.under.sum(axis=1)
        return np.where(steepest > 0, self.where_slope_reaches(-TINY * steepest), 0.0)

    def where_slope_reaches(self, slopes: Array) -> Array:
        return self._read(slopes, _SIZE_BY_SLOPE)

    def where_cost_falls_to(self, costs: Array) -> Array:
        """For curves that only fall. Never below 0."""
        return self._read(costs, _SIZE_BY_COST)

    def _read(self, given: Array, what: int) -> Array:
        found = given.copy()
        _read(self, what, found)
        return found


def curves_of(needs: Array, over: list[Array], under: list[Array], weights: Array) -> Curves:
    """The rates are given kind by kind."""
    return Curves(np.ascontiguousarray(needs), np.stack(over, 1), np.stack(under, 1), weights)


@compiled
def _read(curves: Curves, what: int, values: Array) -> None:
    for lane in range(len(values)):
        if what == _COST:
            values[lane] = cost_and_slope(curves, lane, values[lane])[0]
        elif what == _SIZE_BY_SLOPE:
            values[lane] = _size_by_slope(curves, lane, values[lane])
        else:
            values[lane] = _size_by_cost(curves, lane, values[lane])


@summing
def cost_and_slope(curves: Curves, lane: int, size: float) -> tuple[float, float]:
    """The slope is that just above `size`."""
    cost = slope = 0.0
    for kind in range(curves.needs.shape[1]):
        needs = curves.needs[lane, kind]
        over, under = curves.over[lane, kind], curves.under[lane, kind]
        for path in range(len(needs)):
            rate = curves.weights[path] * (over if needs[path] <= size else -under)
            cost += rate * (size - needs[path])
            slope += rate
    return cost, slope


@inner
def _greatest(needs: Array, limit: float) -> float:
    """The greatest need up to `limit`, or 0."""
    greatest = 0.0
    for kind in range(len(needs)):
        for path in range(needs.shape[1]):
            if greatest < needs[kind, path] <= limit:
                greatest = needs[kind, path]
    return greatest


@inner
def _size_by_slope(curves: Curves, lane: int, slope: float) -> float:
    """Bisection down to the need itself. It looks no lower than 0, as no order is smaller."""
    if cost_and_slope(curves, lane, 0.0)[1] >= slope:
        return 0.0
    low, high = 0.0, _greatest(curves.needs[lane], np.inf)
    for _ in range(3):
        for _ in range(8):
            middle = (low + high) / 2
            if cost_and_slope(curves, lane, middle)[1] < slope:
                low = middle
            else:
                high = middle
        high = _greatest(curves.needs[lane], high)
        if cost_and_slope(curves, lane, high * (1 - TINY))[1] < slope:
            break
    return high


@inner
def _size_by_cost(curves: Curves, lane: int, wanted: float) -> float:
    """Newton's method, which is exact after a few steps on a curve of straight pieces."""
    size = 0.0
    for _ in range(curves.needs.shape[2]):
        cost, slope = cost_and_slope(curves, lane, size)
        if cost <= wanted * (1 + TINY) + TINY or slope >= 0:
            break
        size += (wanted - cost) / slope
    return size
