"""What a run leaves behind, over what it was given.

A rule that opens with free stock, or ends with empty shelves, looks cheaper than it is. So
comparisons and searches add the worth of the change in stock: at what it would cost to buy, and
backlog at the price that it will fetch. The books themselves are not changed.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np

from stockpact.arrays import Array, Rate, folded
from stockpact.sim import ledger as rows
from stockpact.sim.ledger import ByLane
from stockpact.sim.stock import StockPoint

_Point = StockPoint[Any, Any]


class CarryOver:
    """Made when measuring starts, for points that come customers first."""

    def __init__(self, points: Iterable[_Point]) -> None:
        self._points = list(points)
        self._opening_echelons = self._echelons()
        self._opening_worth = self._worth(self._opening_echelons)

    def by_point(self, lots_count: bool) -> dict[_Point, Array]:
        """With `lots_count`, stock also stands for its share of an order's fixed cost."""
        echelons = self._echelons()
        worth = self._worth(echelons)
        gains = {point: worth[point] - self._opening_worth[point] for point in self._points}
        for point in self._points if lots_count else ():
            change = echelons[point] - self._opening_echelons[point]
            order_cost = point.segments.rate(lambda _, site: site.order_cost)
            gains[point] += _typical(order_cost) * _in_orders(point, change)
        return gains

    def _echelons(self) -> dict[_Point, Array]:
        """The goods at, on their way to, and downstream of each site, less the market's backlog."""
        found: dict[_Point, Array] = {}
        for point in self._points:
            found[point] = point.position.copy()
            for link in point.outbound:
                found[point] += link.share * folded(found[link.customer], point.size)
        return found

    def _worth(self, echelons: dict[_Point, Array]) -> dict[_Point, Array]:
        """Goods are as if handed back up the chain, so that no markup counts as a gain."""
        worth = {point: np.zeros(point.size) for point in self._points}
        for point in self._points:
            price = point.segments.rate(lambda _, site: site.price)
            worth[point] += _typical(price) * point.market_backlog()
            for link in point.inbound:
                source, bought = link.source, link.share * echelons[point]
                if source is not None:
                    bought -= source.owed_to(link)
                paid = _typical(point.unit_price(source)) * bought
                worth[point] += paid
                if source is not None:
                    worth[source] -= folded(paid, source.size)
        return worth


def _in_orders(point: _Point, units: Array) -> Array:
    """As a share of the site's mean order, and at most one."""
    sums = point.ledger.sums
    lot = np.maximum(sums[rows.ORDERED] / np.maximum(sums[rows.ORDERS], 1), np.abs(units))
    return np.asarray(np.divide(units, lot, out=np.zeros_like(units), where=lot > 1e-9))


def _typical(rate: Rate | ByLane) -> float | Array:
    if isinstance(rate, ByLane):
        return rate.values
    return float(rate.mean()) if isinstance(rate, np.ndarray) else rate
