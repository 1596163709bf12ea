"""A chain's stock points under the `periods` clock."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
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

Step = Callable[[int], None]
"""A piece of the work of a period, which it is told."""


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

    def _blocks(self) -> list[list[Site]]:
        # A policy that looks at other sites expects each to have a point of its own.
        if any(isinstance(site.policy, Coordinated) for site in self.chain.sites):
            return super()._blocks()
        return blocks(self.chain)

    def _point(self, sites: list[Site], world: World) -> PeriodicPoint:
        if self.chain.customers(sites[0]) or self.chain.users(sites[0]):
            return SupplyingPoint(sites, world)
        return PeriodicPoint(sites, world)

    def _start(self, point: PeriodicPoint) -> None:
        if isinstance(point.policy, Coordinated):
            point.policy.join(self, point)
        super()._start(point)

    def _stepped_by(self, agent: str) -> list[PeriodicPoint]:
        """A block is stepped by the agent of its first site."""
        sites = self.chain.agents[agent]
        return [self.points[site.id] for site in sites if self.points[site.id].site is site]

    def enforcing(self, agent: str) -> list[Step]:
        """It holds its customers' orders to the bands that it granted."""
        return [book.enforce for book in self.bookings.values() if book.supplier.name == agent]

    def ordering(self, *agents: str) -> list[Step]:
        """The first half of these agents' period, which follows that of their customers."""
        steps: list[Step] = []
        for agent in agents:
            steps += self.enforcing(agent)
            steps += [point.decide for point in self._stepped_by(agent)]
        return steps

    def closing(self, *agents: str) -> list[Step]:
        """The second half, which follows that of their sources."""
        return [point.close for agent in agents for point in self._stepped_by(agent)]

    @cached_property
    def _halves(self) -> tuple[list[Step], list[Step]]:
        return self.ordering(*self.chain.agents), self.closing(*reversed(self.chain.agents))

    def decide(self, period: int) -> None:
        """Everyone's first half of a period, for a run without the Mesa agents."""
        for step in self._halves[0]:
            step(period)

    def close(self, period: int) -> None:
        for step in self._halves[1]:
            step(period)

    def reserve(self, buyer: str, supplier: str) -> Bookings:
        """Open a buyer's bookings with one of its sources."""
        links = [p.inbound[p.site.sources.index(supplier)] for p in self.points_of(buyer)]
        self.bookings[buyer, supplier] = Bookings(links)
        return self.bookings[buyer, supplier]

    def release(self) -> None:
        super().release()
        vars(self).pop("_halves", None)
        self.shared.clear()
        self.bookings.clear()


class Coordinated(ABC):
    """A policy that decides together with other sites, and so needs more than its own `State`."""

    @abstractmethod
    def join(self, network: PeriodicNetwork, point: PeriodicPoint) -> None:
        """Called once before the first period."""
