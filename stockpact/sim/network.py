"""The stock points of a chain, wired together."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from typing import Generic

from stockpact.blame import blaming
from stockpact.sim.chain.chain import Chain
from stockpact.sim.chain.site import Site, SiteId
from stockpact.sim.clock import Clock
from stockpact.sim.stock import Point, World
from stockpact.sim.streams import Lanes


class Network(ABC, Generic[Point]):
    """Every site's stock in a set of lanes. Each clock has a subclass, and the agents drive it."""

    def __init__(
        self, chain: Chain, lanes: Lanes, variants: Sequence[Chain] = (), in_blocks: bool = False
    ) -> None:
        """`variants` are further chains to run beside `chain`, on the same random numbers."""
        self.clock = Clock(initial_time=-chain.run_in if chain.run_in else 0)
        self.chain = chain
        if chain.clock == "periods":
            lanes = replace(lanes, run_in=int(chain.run_in))
        self.lanes = lanes
        self.width = lanes.count * (1 + len(variants))
        """The lanes of one site."""
        world = World([chain, *variants], lanes, self.clock)
        groups = self._blocks() if in_blocks else [[site] for site in chain.sites]
        self.stepped = [self._point(sites, world) for sites in groups]
        """Each stock point once, customers first."""
        self.points: dict[SiteId, Point] = {}
        self.lanes_of: dict[SiteId, slice] = {}
        """Where each site stands in its point's arrays."""
        for point in self.stepped:
            for place, site in enumerate(point.sites):
                self.points[site.id] = point
                self.lanes_of[site.id] = slice(place * self.width, (place + 1) * self.width)
        for point in self.stepped:
            site = point.site
            for source, share in zip(site.sources, site.split, strict=True):
                point.buy_from(self.points[source, site.product], share)
            if not site.sources:
                point.buy_from(None, 1.0)
            for part, units in chain.parts(site):
                point.make_from(self.points[part.id], units)
        for point in reversed(self.stepped):
            point.open()
        for point in self.stepped:
            self._start(point)

    def _blocks(self) -> list[list[Site]]:
        return [[site] for site in self.chain.sites]

    @abstractmethod
    def _point(self, sites: list[Site], world: World) -> Point: ...

    def _start(self, point: Point) -> None:
        with blaming(point.policy, f"{point.site.key}.policy", "before the first period"):
            point.policy.start(point.state)

    def points_of(self, agent: str) -> list[Point]:
        return [self.points[site.id] for site in self.chain.agents[agent]]

    def run(self, until: float, lanes_until: float | None = None) -> None:
        """Let every event before `until` happen, and perhaps some lanes' before `lanes_until`."""
        self.clock.run(until=until)

    def catch_up(self, time: float, exactly: bool) -> None:
        for point in self.stepped:
            point.catch_up(time, exactly)

    def reset_ledgers(self) -> None:
        for point in self.stepped:
            point.reset()

    def release(self) -> None:
        """Free the arrays now: reference cycles would keep them until the collector comes by."""
        for point in self.stepped:
            vars(point.state).clear()
            vars(point).clear()
        self.points.clear()
        self.stepped.clear()
