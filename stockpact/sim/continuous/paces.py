"""A surprise in continuous time: demand runs at a multiple of its usual rate."""

import math

import numpy as np

from stockpact.arrays import Array, Mask, floats
from stockpact.sim.chance.fills import at_counters
from stockpact.sim.segments import Segments
from stockpact.sim.streams import fill_normal


class Paces:
    """Noise is drawn anew each time unit, and a spike begins and ends at its own times."""

    def __init__(self, segments: Segments, now: Array) -> None:
        self._surprise = segments[0].site.surprise
        self._keys = segments.keys("surprise")
        self._units = np.floor(now).astype(np.int64)
        self._deviation = at_counters(fill_normal, self._keys, self._units)
        self.pace, self.ends = self._from(now)

    def change(self, due: Mask, now: Array) -> None:
        fresh = due & (now >= self._units + 1)
        self._units += fresh
        rho, news = (
            self._surprise.autocorrelation,
            at_counters(fill_normal, self._keys, self._units),
        )
        np.copyto(
            self._deviation, rho * self._deviation + math.sqrt(1 - rho**2) * news, where=fresh
        )
        pace, ends = self._from(now)
        self.pace, self.ends = np.where(due, pace, self.pace), np.where(due, ends, self.ends)

    def _from(self, now: Array) -> tuple[Array, Array]:
        """The pace, and when it next changes."""
        surprise = self._surprise
        spread = math.log1p(surprise.noise**2)
        noise = np.exp(math.sqrt(spread) * self._deviation - spread / 2)
        ends = floats(self._units + 1) if surprise.noise else np.full_like(now, np.inf)
        for edge in (surprise.spike.start, surprise.spike.end) if surprise.spike else ():
            ends = np.where(now < edge, np.minimum(ends, edge), ends)
        return noise * surprise.factors(now), ends
