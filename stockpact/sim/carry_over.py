"""What a run leaves behind, over what it was given.

A rule that opens with free stock, or ends with empty shelves, looks cheaper than it is. So
comparisons and searches add the worth of the change in stock: at what it would cost to buy, and
backlog at the price that it will fetch. The books themselves are not changed.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np

from stockpact.arrays import Array, Rate
from stockpact.sim import ledger as rows
from stockpact.sim.chain.site import SiteId
from stockpact.sim.stock import Link, StockPoint

_Point = StockPoint[Any, Any]


class CarryOver:
    """Made when measuring starts, for points that come customers first."""

    def __init__(self, points: Iterable[_Point]) -> None:
        self._points = list(points)
        self._opening_echelons = self._echelons()
        self._opening_worth = self._worth(self._opening_echelons)

    def by_agent(self, lots_count: bool) -> dict[str, Array]:
        """With `lots_count`, stock also stands for its share of an order's fixed cost."""
        echelons = self._echelons()
        worth = self._worth(echelons)
        gains = {name: worth[name] - self._opening_worth[name] for name in worth}
        for point in self._points if lots_count else ():
            change = echelons[point.site.id] - self._opening_echelons[point.site.id]
            gains[point.site.name] += _typical(point.site.order_cost) * _in_orders(point, change)
        return gains

    def _echelons(self) -> dict[SiteId, Array]:
        """The goods at, on their way to, and downstream of each site, less the market's backlog."""
        found: dict[SiteId, Array] = {}
        for point in self._points:
            downstream = (link.share * found[link.customer.site.id] for link in point.outbound)
            found[point.site.id] = sum(downstream, point.position.copy())
        return found

    def _worth(self, echelons: dict[SiteId, Array]) -> dict[str, Array]:
        """Goods are as if handed back up the chain, so that no markup counts as a gain."""
        worth = {point.site.name: np.zeros(point.lanes.count) for point in self._points}
        for point in self._points:
            site = point.site
            worth[site.name] += _typical(site.price) * point.market_backlog()
            for link in point.inbound:
                paid = _paid_for(link, echelons[site.id])
                worth[site.name] += paid
                if link.source is not None:
                    worth[link.source.site.name] -= paid
        return worth


def _paid_for(link: Link[Any, Any], echelon: Array) -> Array:
    price = _typical(link.customer.site.unit_cost)
    if link.source is None:
        return price * echelon
    shipped: Array = link.share * echelon - link.source.owed_to(link)
    return float(price * link.source.site.cost_factor) * shipped


def _in_orders(point: _Point, units: Array) -> Array:
    """As a share of the site's mean order, and at most one."""
    sums = point.ledger.sums
    lot = np.maximum(sums[rows.ORDERED] / np.maximum(sums[rows.ORDERS], 1), np.abs(units))
    return np.asarray(np.divide(units, lot, out=np.zeros_like(units), where=lot > 1e-9))


def _typical(rate: Rate) -> float:
    return float(rate.mean()) if isinstance(rate, np.ndarray) else rate
