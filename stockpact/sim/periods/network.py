"""A chain's stock points under the `periods` clock."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

from stockpact.sim.chain.chain import Chain
from stockpact.sim.chain.site import Site
from stockpact.sim.likeness import blocks
from stockpact.sim.network import Network
from stockpact.sim.periods.bookings import Bookings
from stockpact.sim.periods.points import PeriodicPoint, SupplyingPoint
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
        for name, (first, *others) in chain.agents.items():
            if others and first.production_rate is not None:
                workshop = Workshop(first.production_rate, self.points[first.id].size)
                for point in self.points_of(name):
                    point.workshop = workshop

    def _blocks(self, world: World) -> list[list[Site]]:
        # A policy that looks at other sites expects each to have a point of its own.
        if any(isinstance(site.policy, Coordinated) for site in self.chain.sites):
            return super()._blocks(world)
        return blocks(self.chain)

    def _point(self, sites: list[Site], world: World) -> PeriodicPoint:
        if self.chain.customers(sites[0]):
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
        for point in reversed(self.stepped):
            point.close(period)

    def reserve(self, buyer: str, supplier: str) -> Bookings:
        """Open a buyer's bookings with one of its sources."""
        links = [p.inbound[p.site.sources.index(supplier)] for p in self.points_of(buyer)]
        self.bookings[buyer, supplier] = Bookings(links)
        return self.bookings[buyer, supplier]

    def release(self) -> None:
        super().release()
        self.shared.clear()
        self.bookings.clear()


class Coordinated(ABC):
    """A policy that decides together with other sites, and so needs more than its own `State`."""

    @abstractmethod
    def join(self, network: PeriodicNetwork, point: PeriodicPoint) -> None:
        """Called once before the first period."""
