"""Goods in transit under the `periods` clock, kept by period of arrival."""

from collections.abc import Iterator
from operator import methodcaller

import numpy as np

from stockpact.arrays import TINY, Array, Indices, floats
from stockpact.sim.chain.lead_time import LeadTime
from stockpact.sim.chance.fills import Table
from stockpact.sim.periods import kernels
from stockpact.sim.segments import Segments
from stockpact.sim.streams import endless


class Pipeline:
    """A ring of slots for a fixed lead time. Each period: fill `slot`, `send`, then `take`."""

    def __init__(self, longest: int, lanes: int) -> None:
        self._ring = np.zeros((longest + 1, lanes))
        self._slots = list(self._ring)
        self._size = len(self._ring)

    def slot(self, period: int) -> Array:
        """Where this period's shipment is to be written."""
        return self._slots[(period - 1) % self._size]

    def send(self, period: int) -> None:
        """Start what was written to `slot` on its way."""

    def take(self, period: int) -> Array:
        return self._slots[period % self._size]

    def due(self, period: int) -> Array:
        """What was shipped before `period` and arrives in it or later, a row a period."""
        return self._ring[(period + np.arange(self._size - 1)) % self._size]

    def expected(self, period: int) -> Array:
        """The same, as far as the buyer can know it."""
        return self.due(period)


class UnevenPipeline(Pipeline):
    """A ring in which each lane's shipment takes its own time, as `delays` gives it."""

    def __init__(self, longest: int, lanes: int, delays: Iterator[Indices]) -> None:
        super().__init__(longest, lanes)
        self._leaving = np.zeros(lanes)
        self._delays = delays

    def slot(self, period: int) -> Array:
        return self._leaving

    def send(self, period: int) -> None:
        kernels.scatter(self._ring, period % self._size, self._leaving, next(self._delays))

    def take(self, period: int) -> Array:
        slot = super().take(period)
        arrived = slot.copy()
        slot[:] = 0
        return arrived


class RandomPipeline(UnevenPipeline):
    """Each shipment's lead time is drawn, and the buyer does not see the draw."""

    def __init__(self, lead_time: LeadTime, lanes: int, delays: Iterator[Indices]) -> None:
        super().__init__(len(lead_time.chances) - 1, lanes, delays)
        self._lead_time = lead_time

    def expected(self, period: int) -> Array:
        """Spread as the time still to go is, for goods met at random on their way."""
        to_go = self._lead_time.still_out
        return np.outer(to_go / max(to_go.sum(), TINY), self.due(period).sum(axis=0))


class Underway(Pipeline):
    """The `initial_orders`. Nothing more is sent this way."""

    def __init__(self, segments: Segments) -> None:
        longest = max(len(site.initial_orders) for _, site in segments)
        table = np.zeros((longest + 1, len(segments)))
        for column, (_, site) in enumerate(segments):
            table[: len(site.initial_orders), column] = site.initial_orders
        self._table = np.repeat(table, segments.lanes.count, axis=1)

    def take(self, period: int) -> Array:
        return floats(self._table[period if 0 <= period < len(self._table) else -1])

    def due(self, period: int) -> Array:
        return self._table[max(period, 0) : -1]


def pipeline_for(segments: Segments, place: int) -> Pipeline:
    """The route from the source at this place. A second one draws the same lead times."""
    chain, site = segments[0]
    lead_time = chain.actual_lead_time(site.offers[place])
    if lead_time.random:
        source = site.sources[place] if site.sources else ""
        table = Table.of_chances(lead_time.chances)
        draws = segments.lanes.draws(segments.keys(f"lead time {source}"), table.fill)
        return RandomPipeline(
            lead_time, segments.size, map(methodcaller("astype", np.int64), draws)
        )
    leads = segments.spread([c.actual_lead_time(s.offers[place]).fixed for c, s in segments])
    if isinstance(leads, np.ndarray):
        return UnevenPipeline(int(leads.max()), segments.size, endless(leads.astype(np.int64)))
    return Pipeline(int(leads), segments.size)
