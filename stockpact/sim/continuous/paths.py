"""Cumulative demand in continuous time, for many replications on one calendar.

The path is drawn first at *anchors*, which depend on the length of the run alone, and is bridged
in between. Cases with different calendars therefore meet nearly the same demand.
"""

import math

import numpy as np

from stockpact.arrays import Array
from stockpact.sim.demand.distributions import Distribution
from stockpact.sim.streams import BLOCK, Lanes

_ANCHORS = 2048


class Path:
    def __init__(self, demand: Distribution, lanes: Lanes, name: str, length: float) -> None:
        self._demand = demand
        self._anchoring, self._ours = lanes.blocks(name)
        self._bridging, _ = lanes.blocks(f"{name} between")
        self._spacing = 2.0 ** math.ceil(math.log2(length / _ANCHORS))
        self._now = self._anchor = 0.0
        self._ahead = np.zeros((len(self._anchoring), BLOCK))
        """Demand from now to the next anchor."""

    def until(self, time: float) -> Array:
        """The demand from the last call's time to `time`."""
        total = np.zeros_like(self._ahead)
        while self._anchor < time:
            total += self._ahead
            self._now, self._anchor = self._anchor, self._anchor + self._spacing
            for ahead, generator in zip(self._ahead, self._anchoring, strict=True):
                ahead[:] = self._demand.over(generator, self._spacing, BLOCK)
        span, rest = time - self._now, self._anchor - time
        for sofar, ahead, generator in zip(total, self._ahead, self._bridging, strict=True):
            part = self._demand.part(generator, ahead, span, rest) if rest else ahead.copy()
            sofar += part
            ahead -= part
        self._now = time
        return total.reshape(-1)[self._ours]
