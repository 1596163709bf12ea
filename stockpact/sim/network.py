"""The stock points of a chain, wired together."""

from typing import Any

from stockpact.sim.chain import Chain, Site
from stockpact.sim.periodic import PeriodicPoint, SupplyingPoint
from stockpact.sim.stock import StockPoint
from stockpact.sim.streams import Lanes


class Network:
    """Every site's stock in a set of lanes. It keeps no time; the agents drive it."""

    def __init__(self, chain: Chain, lanes: Lanes) -> None:
        self.chain = chain
        self.lanes = lanes
        self.shared: dict[Any, Any] = {}
        """Memory for policies that decide together."""
        self.points = {site.id: self._point(site) for site in chain.sites}
        for point in self.points.values():
            site = point.site
            for source, share in zip(site.sources, site.split, strict=True):
                point.buy_from(self.points[source, site.product], share)
            if not site.sources:
                point.buy_from(None, 1.0)
        for point in reversed(self.points.values()):
            point.open()
        for point in self.points.values():
            point.policy.start(point.state)

    def _point(self, site: Site) -> StockPoint:
        kind = SupplyingPoint if self.chain.customers(site) else PeriodicPoint
        return kind(site, self)

    def reset_ledgers(self) -> None:
        for point in self.points.values():
            point.ledger.reset()

    def release(self) -> None:
        """Free the arrays now: reference cycles would keep them until the collector comes by."""
        for point in self.points.values():
            vars(point.state).clear()
            vars(point).clear()
        self.points.clear()
        self.shared.clear()
