"""A market's demand under the `continuous` clock."""

import math

import numpy as np

from stockpact.arrays import Array
from stockpact.sim.continuous import flows
from stockpact.sim.continuous.paths import Path
from stockpact.sim.continuous.points import ContinuousPoint
from stockpact.sim.demand.distributions import Distribution, Normal, Poisson


class Market:
    """Steady demand. Subclasses add chance."""

    def __init__(self, point: ContinuousPoint, demand: Distribution) -> None:
        self._demand = demand
        self._books = (
            flows.SHORTAGES[point.site.shortage],
            point.net,
            point.position,
            point.ledger.sums,
        )

        self._pace = np.ones(point.lanes.count)

    def change_pace(self, now: float, pace: Array) -> None:
        """From now on demand runs at this multiple of its usual rate."""
        self._pace = pace

    def serve(self, now: float, until: float) -> None:
        demand = self._pace * (self._demand.rate * (until - now))
        flows.drain(demand, demand, until - now, True, *self._books)

    def when(self, now: float, amount: float) -> float:
        """The time by which one lane's demand will have come to `amount`."""
        rate = self._demand.rate * float(self._pace[0])
        return now + amount / rate if rate else math.inf


class CalendarMarket(Market):
    """Random demand, drawn step by step for all lanes at once."""

    def __init__(self, point: ContinuousPoint, demand: Distribution) -> None:
        super().__init__(point, demand)
        site, chain = point.site, point.chain
        self._path = Path(demand, point.lanes, site.stream("demand"), chain.warmup + chain.horizon)
        self._run_in = chain.run_in
        if chain.run_in:
            self._earlier = Path(demand, point.lanes, site.stream("demand before"), chain.run_in)
        self._brownian = isinstance(demand, Normal)
        self._peaks = point.lanes.uniforms(site.stream("peak"))

    def serve(self, now: float, until: float) -> None:
        drawn = self._path.until(until) if until > 0 else self._earlier.until(until + self._run_in)
        demand = peak = self._pace * drawn
        if self._brownian and self._books[0] != flows.WAITS:
            # A sale that is lost within a step stays lost, even if returns follow.
            variance = self._demand.variance * (until - now)
            peak = self._pace * flows.brownian_peak(
                demand / self._pace, variance, next(self._peaks)
            )
        flows.drain(demand, peak, until - now, self._brownian, *self._books)


class Queue(Market):
    """One lane's Poisson customers, each at its exact time."""

    def __init__(self, point: ContinuousPoint, demand: Distribution) -> None:
        super().__init__(point, demand)
        self._generator = point.lanes.generator(point.site.stream("customers"), point.lanes.first)
        self._times, self._last = np.empty(0), 0.0
        if point.chain.run_in:
            lanes, stream = point.lanes, point.site.stream("customers before")
            generator = lanes.generator(stream, lanes.first)
            span = point.chain.run_in - point.chain.stagger * generator.random(2).mean()
            self._times = np.sort(-span * generator.random(generator.poisson(demand.rate * span)))

    def change_pace(self, now: float, pace: Array) -> None:
        stretch = float(self._pace[0] / pace[0])
        self._times = now + (self._times - now) * stretch
        self._last = now + (self._last - now) * stretch
        self._pace = pace

    def _draw(self) -> None:
        more = self._last + np.cumsum(
            self._generator.exponential(1 / (self._demand.rate * self._pace[0]), 4096)
        )
        self._times, self._last = np.concatenate([self._times, more]), float(more[-1])

    def serve(self, now: float, until: float) -> None:
        while self._last <= until:
            flows.customers(self._times, now, max(self._last, now), *self._books)
            now, self._times = max(self._last, now), self._times[:0]
            self._draw()
        count = self._times.searchsorted(until, side="right")
        flows.customers(self._times[:count], now, until, *self._books)
        self._times = self._times[count:]

    def when(self, now: float, amount: float) -> float:
        count = max(math.ceil(amount - 1e-9), 1)
        while len(self._times) < count:
            self._draw()
        return float(self._times[count - 1])


def market_for(point: ContinuousPoint, demand: Distribution) -> Market:
    if not demand.random:
        return Market(point, demand)
    if isinstance(demand, Poisson) and point.chain.exact_events:
        return Queue(point, demand)
    return CalendarMarket(point, demand)
