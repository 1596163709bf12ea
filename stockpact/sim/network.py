"""The stock points of a chain, wired together."""

from abc import ABC, abstractmethod
from dataclasses import replace
from typing import Generic

from stockpact.blame import blaming
from stockpact.sim.chain.chain import Chain
from stockpact.sim.chain.site import Site
from stockpact.sim.clock import Clock
from stockpact.sim.stock import Point, World
from stockpact.sim.streams import Lanes


class Network(ABC, Generic[Point]):
    """Every site's stock in a set of lanes. Each clock has a subclass, and the agents drive it."""

    def __init__(self, chain: Chain, lanes: Lanes) -> None:
        self.clock = Clock(initial_time=-chain.run_in if chain.run_in else 0)
        self.chain = chain
        if chain.clock == "periods":
            lanes = replace(lanes, run_in=int(chain.run_in))
        self.lanes = lanes
        world = World(chain, lanes, self.clock)
        self.points = {site.id: self._point(site, world) for site in chain.sites}
        for point in self.points.values():
            site = point.site
            for source, share in zip(site.sources, site.split, strict=True):
                point.buy_from(self.points[source, site.product], share)
            if not site.sources:
                point.buy_from(None, 1.0)
        for point in reversed(self.points.values()):
            point.open()
        for point in self.points.values():
            self._start(point)

    @abstractmethod
    def _point(self, site: Site, world: World) -> Point: ...

    def _start(self, point: Point) -> None:
        with blaming(point.policy, f"{point.site.key}.policy", "before the first period"):
            point.policy.start(point.state)

    def points_of(self, agent: str) -> list[Point]:
        return [self.points[site.id] for site in self.chain.agents[agent]]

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
