"""A chain's stock points under the `continuous` clock."""

import math
from functools import reduce

import numpy as np

from stockpact.arrays import Array
from stockpact.sim.chain.site import Site
from stockpact.sim.clock import Process
from stockpact.sim.continuous.points import ContinuousPoint
from stockpact.sim.continuous.stocking import StockingPoint
from stockpact.sim.network import Network
from stockpact.sim.stock import World


class ContinuousNetwork(Network[ContinuousPoint]):
    _until = -math.inf
    """No lane may take an event from this time on."""
    _times: Array | None = None
    """Each lane's next event, while the clock is on its way to the soonest."""

    def _point(self, sites: list[Site], world: World) -> ContinuousPoint:
        if self.chain.customers(sites[0]):
            return StockingPoint(sites, world)
        return ContinuousPoint(sites, world)

    def run(self, until: float, lanes_until: float | None = None) -> None:
        self._until = until if lanes_until is None else lanes_until
        super().run(until)

    def keep_time(self) -> Process:
        """Each lane takes its own next event. The clock shows the time that all have reached."""
        while True:
            if self._times is None:
                self._times = np.minimum(*self._next_events())
            times = self._times
            soonest = float(times.min())
            if soonest == math.inf:
                return
            yield self.clock.turn(soonest, 0)
            self._times = None
            times = np.where((times < self._until) | (times == soonest), times, -np.inf)
            for point in reversed(self.stepped):
                point.receive(times)
            # A step costs the same however many lanes act, so a review that comes next joins it.
            receipts, reviews = self._next_events()
            np.maximum(times, reviews, out=times, where=reviews < np.minimum(receipts, self._until))
            for point in self.stepped:
                point.wake(times)

    def _next_events(self) -> tuple[Array, Array]:
        receipts = reduce(np.minimum, [point.next_receipt() for point in self.stepped])
        return receipts, reduce(np.minimum, [point.wake_at for point in self.stepped])
