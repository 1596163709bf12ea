"""A chain's stock points under the `periods` clock."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import Any

from stockpact.arrays import nonzero
from stockpact.sim.chain.chain import Chain
from stockpact.sim.chain.site import Site
from stockpact.sim.likeness import blocks
from stockpact.sim.network import Network
from stockpact.sim.periods.bookings import Bookings
from stockpact.sim.periods.points import PeriodicPoint
from stockpact.sim.periods.supplying import SupplyingPoint
from stockpact.sim.periods.terms.assembly import Plant
from stockpact.sim.periods.terms.joint_orders import JointOrders
from stockpact.sim.periods.workshop import Workshop
from stockpact.sim.stock import World
from stockpact.sim.streams import Lanes


class PeriodicNetwork(Network[PeriodicPoint]):
    def __init__(
        self, chain: Chain, lanes: Lanes, variants: Sequence[Chain] = (), in_blocks: bool = False
    ) -> None:
        self.shared: dict[Any, Any] = {}
        """Memory for policies that decide together."""
        self.bookings: dict[tuple[str, str], Bookings] = {}
        """By buyer and supplier."""
        super().__init__(chain, lanes, variants, in_blocks)
        for name in chain.agents:
            self._share_among_products(self.points_of(name))

    def _share_among_products(self, points: list[PeriodicPoint]) -> None:
        first = points[0].site
        if len(points) > 1 and first.production_rate is not None:
            workshop = Workshop(first.production_rate, points[0].size)
            for point in points:
                point.purchasing.workshop = workshop
        if nonzero(first.joint_order_cost):
            points[0].before_closing.append(JointOrders(points))
        if any(point.parts for point in points):
            points[0].before_closing.append(Plant(points))

    def _blocks(self, world: World) -> list[list[Site]]:
        # A policy that looks at other sites expects each to have a point of its own.
        if any(isinstance(site.policy, Coordinated) for site in self.chain.sites):
            return super()._blocks(world)
        return blocks(self.chain)

    def _point(self, sites: list[Site], world: World) -> PeriodicPoint:
        if self.chain.customers(sites[0]) or self.chain.users(sites[0]):
            return SupplyingPoint(sites, world)
        return PeriodicPoint(sites, world)

    def _start(self, point: PeriodicPoint) -> None:
        if isinstance(point.policy, Coordinated):
            point.policy.join(self, point)
        super()._start(point)

    def decide(self, period: int) -> None:
        """The first half of a period, for a rehearsal without the agents."""
        for point in self.stepped:
            point.decide(period)

    def close(self, period: int) -> None:
        for point in self._closing_order:
            point.close(period)

    @cached_property
    def _closing_order(self) -> list[PeriodicPoint]:
        """Sources first, and each agent's products in their own order."""
        places = {name: place for place, name in enumerate(self.chain.agents)}
        return sorted(self.stepped, key=lambda point: -places[point.site.name])

    def reserve(self, buyer: str, supplier: str) -> Bookings:
        """Open a buyer's bookings with one of its sources."""
        links = [p.inbound[p.site.sources.index(supplier)] for p in self.points_of(buyer)]
        self.bookings[buyer, supplier] = Bookings(links)
        return self.bookings[buyer, supplier]

    def release(self) -> None:
        super().release()
        vars(self).pop("_closing_order", None)
        self.shared.clear()
        self.bookings.clear()


class Coordinated(ABC):
    """A policy that decides together with other sites, and so needs more than its own `State`."""

    @abstractmethod
    def join(self, network: PeriodicNetwork, point: PeriodicPoint) -> None:
        """Called once before the first period."""
