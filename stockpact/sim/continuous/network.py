"""A chain's stock points under the `continuous` clock."""

from stockpact.sim.chain.site import Site
from stockpact.sim.continuous.points import ContinuousPoint, StockingPoint
from stockpact.sim.continuous.selling import SellingPoint
from stockpact.sim.continuous.shop_floor import DisplayPoint
from stockpact.sim.network import Network
from stockpact.sim.stock import World


class ContinuousNetwork(Network[ContinuousPoint]):
    def _point(self, site: Site, world: World) -> ContinuousPoint:
        if self.chain.customers(site):
            return StockingPoint(site, world)
        if site.display is None:
            return SellingPoint(site, world)
        return DisplayPoint(site, world)
