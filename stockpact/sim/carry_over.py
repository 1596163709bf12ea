"""What a run leaves behind, over what it was given.

A rule that opens with free stock, or ends with empty shelves, looks cheaper than it is. So
comparisons and searches add the worth of the change in stock: at what it would cost to buy, and
backlog at the price that it will fetch. The books themselves are not changed.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np

from stockpact.arrays import TINY, Array, Rate, folded
from stockpact.sim import ledger as rows
from stockpact.sim.ledger import ByLane
from stockpact.sim.stock import Link, StockPoint

_Point = StockPoint[Any, Any]
_Link = Link[Any, Any]


class CarryOver:
    """Made when measuring starts, for points that come customers first."""

    def __init__(self, points: Iterable[_Point]) -> None:
        self._points = list(points)
        self._opening_echelons = self._echelons()
        self._opening_goods = self._goods(self._opening_echelons)
        self._opening_backlogs = {point: point.market_backlog() for point in self._points}

    def by_point(self, lots_count: bool) -> dict[_Point, Array]:
        """With `lots_count`, stock also stands for its share of an order's fixed cost."""
        echelons = self._echelons()
        gains = self._gains(echelons)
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
            for user, units in point.users:
                found[point] += units * found[user]
        return found

    def _goods(self, echelons: dict[_Point, Array]) -> dict[_Link, Array]:
        """What has come along each route, and has not yet been sold to the market."""
        goods = {}
        for point in self._points:
            for link in point.inbound:
                goods[link] = link.share * echelons[point] - point.unsent(link)
        return goods

    def _gains(self, echelons: dict[_Point, Array]) -> dict[_Point, Array]:
        """Goods are as if handed back up the chain, so that no markup counts as a gain."""
        gains = {point: np.zeros(point.size) for point in self._points}
        for point in self._points:
            price = _typical(point.segments.rate(lambda _, site: site.price))
            sales = price * (point.market_backlog() - self._opening_backlogs[point])
            gains[point] += sales
            if point.site.revenue_share:
                shared = sales * point.segments.each(lambda _, site: site.revenue_share)
                gains[point] -= shared
                for link in point.inbound:
                    assert link.source is not None
                    gains[link.source] += link.share * folded(shared, link.source.size)
        for link, goods in self._goods(echelons).items():
            worth = _mean_price(link) * (goods - self._opening_goods[link])
            gains[link.customer] += worth
            if link.source is not None:
                gains[link.source] -= folded(worth, link.source.size)
        return gains


def _mean_price(link: _Link) -> float | Array:
    listed = _typical(link.customer.unit_price(link))
    if link.paid is None:
        return listed
    unused = np.full_like(link.paid, listed)
    return np.asarray(np.divide(link.paid, link.shipped, out=unused, where=link.shipped > TINY))


def _in_orders(point: _Point, units: Array) -> Array:
    """As a share of the site's mean order, and at most one."""
    sums = point.ledger.sums
    lot = np.maximum(sums[rows.ORDERED] / np.maximum(sums[rows.ORDERS], 1), np.abs(units))
    return np.asarray(np.divide(units, lot, out=np.zeros_like(units), where=lot > 1e-9))


def _typical(rate: Rate | ByLane) -> float | Array:
    if isinstance(rate, ByLane):
        return rate.values
    return float(rate.mean()) if isinstance(rate, np.ndarray) else rate
