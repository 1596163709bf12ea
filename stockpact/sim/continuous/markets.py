"""A market's demand under the `continuous` clock."""

import math

import numpy as np

from stockpact.arrays import Array, Mask
from stockpact.sim.continuous import flows
from stockpact.sim.continuous.flows import Shelf
from stockpact.sim.demand.distributions import Distribution, Gamma, Normal
from stockpact.sim.segments import Segments
from stockpact.sim.streams import openings

_ANCHORS = 2048


class Market:
    """Steady demand. Subclasses add chance."""

    def __init__(self, segments: Segments, shelf: Shelf, pace: Array) -> None:
        self._chain, self._site = segments[0]
        assert self._site.demand is not None
        self._demand = self._site.demand
        self._shelf = shelf
        self._pace = pace
        self._rate = self._demand.rate * pace

    def change_pace(self, now: Array, pace: Array) -> None:
        """From now on demand runs at this multiple of its usual rate."""
        self._pace, self._rate = pace, self._demand.rate * pace

    def serve(self, now: Array, until: Array) -> None:
        flows.trickle(now, until, self._rate, self._shelf)

    def restock(self, lanes: Mask, now: Array) -> None:
        """Called after a review or a delivery."""

    def stop_near(self, time: float) -> float:
        """The last time, up to `time`, at which a stop would change no random number."""
        return time

    def when(self, lanes: Mask, now: Array, amount: Array, out: Array) -> None:
        """Write the time by which demand will have come to `amount`."""
        wait = np.divide(amount, self._rate, out=np.full_like(now, np.inf), where=self._rate > 0)
        np.copyto(out, np.maximum(now + wait, np.nextafter(now, np.inf)), where=lanes)


class SteppedMarket(Market):
    """Random demand for a policy that looks only at its reviews."""

    def __init__(self, segments: Segments, shelf: Shelf, pace: Array) -> None:
        super().__init__(segments, shelf, pace)
        chain, demand, size = self._chain, self._demand, segments.size
        timing = chain.timings[self._site.id]
        assert timing.review is not None and isinstance(demand, Distribution)
        law = flows.POISSON
        if isinstance(demand, Normal | Gamma):
            law = flows.BROWNIAN if isinstance(demand, Normal) else flows.GAMMA
        self._process = flows.Process(
            law=law,
            mean=float(demand.rate),
            variance=float(demand.variance),
            step=timing.review / timing.steps(chain.time_step),
            spacing=2.0 ** math.ceil(math.log2((chain.warmup + chain.horizon) / _ANCHORS)),
            anchor_keys=segments.keys("demand"),
            bridge_keys=segments.keys("demand between"),
            anchors=np.zeros(size, dtype=np.int64),
            ahead=np.zeros(size),
            bridges=np.zeros(size, dtype=np.int64),
        )

    def serve(self, now: Array, until: Array) -> None:
        flows.wander(now, until, self._pace, self._process, self._shelf)

    def stop_near(self, time: float) -> float:
        # Not the step that ends just then: it may end a rounding error later, with a review.
        return (math.ceil(time / self._process.step - 1e-3) - 1) * self._process.step


class QueueMarket(Market):
    """Poisson customers, each at its exact time."""

    def __init__(self, segments: Segments, shelf: Shelf, pace: Array) -> None:
        super().__init__(segments, shelf, pace)
        size = segments.size
        keys = segments.keys("customers")
        self._queue = flows.Queue(keys, np.empty(size), np.empty(size, dtype=np.int64))
        self._opens = openings(segments.keys("opening"), self._chain.stagger) - self._chain.run_in
        flows.open_queue(self._opens, self._rate, self._queue)

    def change_pace(self, now: Array, pace: Array) -> None:
        changed, times = pace != self._pace, self._queue.times
        # Only the random wait stretches: it began at the opening, or at time 0, if that is later.
        since = np.maximum(now, np.where(self._queue.numbers < 0, self._opens, 0.0))
        np.copyto(times, since + (times - since) * self._pace / pace, where=changed)
        super().change_pace(now, pace)

    def serve(self, now: Array, until: Array) -> None:
        flows.customers(now, until, self._rate, self._queue, self._shelf)

    def when(self, lanes: Mask, now: Array, amount: Array, out: Array) -> None:
        flows.time_of_customer(lanes, amount, self._rate, self._queue, out)
