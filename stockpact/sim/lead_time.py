"""The time from shipment to arrival, fixed or random."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from stockpact.sim.arrays import Array
from stockpact.sim.distributions import Distribution, Uniform

LONGEST = 10_000
"""The longest lead time, in periods: goods in transit are kept period by period."""


@dataclass(frozen=True)
class LeadTime:
    """`fixed` time units, plus a draw from `spread` for each shipment. Shipments may overtake."""

    fixed: float = 0.0
    spread: Distribution | None = None

    @property
    def random(self) -> bool:
        return self.spread is not None

    @property
    def mean(self) -> float:
        return self.fixed + (self.spread.rate if self.spread else 0.0)

    @property
    def periods(self) -> int:
        """The whole number of periods that a plan allows for."""
        return math.floor(float(self.chances @ np.arange(len(self.chances))) + 0.5)

    @cached_property
    def chances(self) -> Array:
        """The chance of each whole number of periods, from 0. Draws are rounded."""
        spread = self.spread
        if spread is None:
            mass = np.ones(1)
        elif isinstance(spread, Uniform) and spread.low % 1 == spread.high % 1 == 0:
            # Rounding would halve the chance of both ends, which nobody means by "1 to 3".
            mass = (np.arange(spread.high + 1) >= spread.low) / (spread.high - spread.low + 1)
        else:
            below = spread.cdf(np.arange(0.5, math.ceil(spread.support()[1])))
            mass = np.diff(below[below < 1 - 1e-9], prepend=0.0, append=1.0)
        return np.concatenate([np.zeros(round(self.fixed)), mass])
