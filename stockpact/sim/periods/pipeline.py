"""Goods in transit under the `periods` clock, kept by period of arrival."""

import numpy as np

from stockpact.arrays import Array
from stockpact.sim.chain.lead_time import LeadTime
from stockpact.sim.periods import kernels
from stockpact.sim.streams import Lanes


class Pipeline:
    """A ring of slots for a fixed lead time. Each period: fill `slot`, `send`, then `take`."""

    def __init__(self, lead_time: LeadTime, lanes: Lanes) -> None:
        self._ring = np.zeros((len(lead_time.chances), lanes.count))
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


class RandomPipeline(Pipeline):
    """A ring in which each shipment draws its own lead time."""

    def __init__(self, lead_time: LeadTime, lanes: Lanes, stream: str) -> None:
        super().__init__(lead_time, lanes)
        self._leaving = np.zeros(lanes.count)
        self._below = np.cumsum(lead_time.chances)[:-1]
        self._draws = lanes.uniforms(stream)

    def slot(self, period: int) -> Array:
        return self._leaving

    def send(self, period: int) -> None:
        kernels.scatter(self._ring, period, self._leaving, next(self._draws), self._below)

    def take(self, period: int) -> Array:
        slot = super().take(period)
        arrived = slot.copy()
        slot[:] = 0
        return arrived
