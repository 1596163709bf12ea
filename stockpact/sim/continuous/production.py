"""Production at a finite rate."""

from dataclasses import dataclass

import numpy as np

from stockpact.arrays import Array, floats

INSTANT = 1e30
"""The rate of a site without a `production_rate`. Infinity would give NaN at a run's end."""


@dataclass(frozen=True)
class Run:
    """A production run that ends at the same time in every lane."""

    quantity: Array
    rate: float
    end: float

    def done(self, time: float) -> bool:
        return time >= self.end - 1e-13 * abs(self.end)

    def made(self, time: float) -> Array:
        if self.done(time):
            return self.quantity
        return floats(np.maximum(self.quantity - self.rate * (self.end - time), 0.0))

    def area(self, time: float) -> Array:
        """The integral of `made` up to `time`."""
        return floats(
            self.made(time) ** 2 / (2 * self.rate) + self.quantity * max(time - self.end, 0)
        )
