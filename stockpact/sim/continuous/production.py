"""Production at a finite rate."""

import numpy as np

from stockpact.arrays import TINY, Array, compiled, positive
from stockpact.sim.continuous.flows import area_above

INSTANT = 1e30
"""The rate of a site without a `production_rate`. Infinity would give NaN at a run's end."""


class Production:
    """In each lane, the units still to be made and the time by which they will be."""

    def __init__(self, rate: float | None, now: Array) -> None:
        self.rate = rate or INSTANT
        self.pending = np.zeros(len(now))
        self.ends = now.copy()

    def after_the_rest(self, now: Array, quantity: Array) -> Array:
        """When an order ends that waits its turn."""
        return np.asarray(np.maximum(now, self.ends) + positive(quantity) / self.rate)

    def start(self, now: Array, quantity: Array, ends: Array) -> tuple[Array, Array]:
        """Take on a run. One that was timed to be under way by now has made and held some units.

        Returns those units, and their stock summed over that time.
        """
        ordered = positive(quantity)
        left = np.minimum(ordered, self.rate * positive(ends - now))
        self.pending += left
        soonest = now + self.pending / self.rate
        np.copyto(self.ends, np.maximum(ends, soonest), where=ordered > 0)
        made = ordered - left
        return made, made**2 / (2 * self.rate)

    def time_to_make(self, units: Array) -> Array:
        """When so many more will be there, or else all that are pending; never, if none are."""
        times = self.ends - positive(self.pending - units * (1 + 1e-12)) / self.rate
        return np.where((self.pending > 0) & (units > TINY), times, np.inf)


@compiled
def produce(
    now: Array, until: Array, rate: float, pending: Array, ends: Array, stock: Array, level: float
) -> tuple[Array, Array, Array]:
    """What is made between two times; then the stock, and that above `level`, summed over them."""
    made, held, over = np.zeros(len(now)), np.zeros(len(now)), np.zeros(len(now))
    for i in range(len(now)):
        span = until[i] - now[i]
        if span <= 0:
            continue
        start = stop = until[i]
        if pending[i] > 0:
            done = until[i] >= ends[i] - 1e-13 * abs(ends[i])
            made[i] = pending[i] if done else max(pending[i] - rate * (ends[i] - until[i]), 0.0)
            pending[i] -= made[i]
            stop = min(ends[i], until[i])
            start = max(stop - made[i] / rate, now[i])
        held[i] = stock[i] * span + made[i] * ((stop - start) / 2 + until[i] - stop)
        if level < np.inf:
            before, after = stock[i] - level, stock[i] + made[i] - level
            over[i] = max(before, 0.0) * (start - now[i]) + max(after, 0.0) * (until[i] - stop)
            over[i] += area_above(before, after, stop - start)
    return made, held, over
