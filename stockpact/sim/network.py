"""The stock points of a chain, wired together."""

from typing import Any

from stockpact.sim.chain.chain import Chain, Site
from stockpact.sim.clock import Clock
from stockpact.sim.continuous.points import SellingPoint, StockingPoint
from stockpact.sim.continuous.shop_floor import DisplayPoint
from stockpact.sim.periods.bookings import Bookings
from stockpact.sim.periods.points import PeriodicPoint, SupplyingPoint
from stockpact.sim.stock import StockPoint
from stockpact.sim.streams import Lanes


class Network:
    """Every site's stock in a set of lanes. The agents drive it."""

    def __init__(self, chain: Chain, lanes: Lanes) -> None:
        self.clock = Clock()
        self.chain = chain
        self.lanes = lanes
        self.shared: dict[Any, Any] = {}
        """Memory for policies that decide together."""
        self.bookings: dict[tuple[str, str], Bookings] = {}
        """By buyer and supplier."""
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
        supplies = self.chain.customers(site)
        if self.chain.clock == "periods":
            return (SupplyingPoint if supplies else PeriodicPoint)(site, self)
        selling = SellingPoint if site.display is None else DisplayPoint
        return (StockingPoint if supplies else selling)(site, self)

    def reserve(self, buyer: str, supplier: str) -> Bookings:
        """Open a buyer's bookings with one of its sources."""
        points = [self.points[site.id] for site in self.chain.agents[buyer]]
        links = [point.inbound[point.site.sources.index(supplier)] for point in points]
        self.bookings[buyer, supplier] = Bookings(links)
        return self.bookings[buyer, supplier]

    def advance(self, time: float) -> None:
        for point in self.points.values():
            point.advance(time)

    def reset_ledgers(self) -> None:
        for point in self.points.values():
            point.reset()

    def release(self) -> None:
        """Free the arrays now: reference cycles would keep them until the collector comes by."""
        for point in self.points.values():
            vars(point.state).clear()
            vars(point).clear()
        self.points.clear()
        self.shared.clear()
        self.bookings.clear()
