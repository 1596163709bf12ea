"""Goods in transit under the `periods` clock, kept by period of arrival."""

import itertools
from collections.abc import Iterator

import numpy as np

from stockpact.arrays import Array, Indices
from stockpact.sim.chance.fills import Table
from stockpact.sim.periods import kernels
from stockpact.sim.segments import Segments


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


def pipeline_for(segments: Segments, source: str) -> Pipeline:
    """A second one for the same source draws the same lead times."""
    chain, site = segments[0]
    lead_time = chain.actual_lead_time(site)
    if lead_time.random:
        table = Table.of_chances(lead_time.chances)
        draws = segments.lanes.draws(segments.keys(f"lead time {source}"), table.fill)
        delays = (row.astype(np.int64) for row in draws)
        return UnevenPipeline(len(lead_time.chances) - 1, segments.size, delays)
    leads = segments.spread([chain.actual_lead_time(site).fixed for chain, site in segments])
    if isinstance(leads, np.ndarray):
        return UnevenPipeline(
            int(leads.max()), segments.size, itertools.repeat(leads.astype(np.int64))
        )
    return Pipeline(int(leads), segments.size)
