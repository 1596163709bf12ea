"""The time from shipment to arrival, fixed or random."""

import math
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np

from stockpact.arrays import Array, floats
from stockpact.sim.demand.distributions import Distribution, Gamma, Poisson, Uniform

LONGEST = 10_000
"""The longest lead time, in periods: goods in transit are kept period by period."""


@dataclass(frozen=True)
class LeadTime:
    """`fixed` time units, plus a draw from `spread` for each shipment. Shipments may overtake."""

    fixed: float = 0.0
    spread: Distribution | None = None
    extra: Distribution | None = None
    """A second draw, which plans do not expect."""

    @property
    def random(self) -> bool:
        return bool(self.spreads)

    @property
    def spreads(self) -> list[Distribution]:
        return [law for law in (self.spread, self.extra) if law is not None]

    @property
    def mean(self) -> float:
        return self.fixed + sum(law.rate for law in self.spreads)

    @property
    def periods(self) -> int:
        """The whole number of periods that a plan allows for."""
        return math.floor(float(self.chances @ np.arange(len(self.chances))) + 0.5)

    @cached_property
    def chances(self) -> Array:
        """The chance of each whole number of periods, from 0. Draws are rounded."""
        mass = reduce(np.convolve, map(_rounded, self.spreads), np.ones(1))
        return np.concatenate([np.zeros(round(self.fixed)), mass])

    @property
    def still_out(self) -> Array:
        """The chance that an order of each age, from 0, has yet to arrive."""
        return np.clip(1 - np.cumsum(self.chances)[:-1], 0, 1)

    @cached_property
    def orders_out(self) -> Array:
        """The chance of each number of orders on their way, if one is placed every period.

        Each is still out whatever the others do, so this is exact even where they overtake.
        """
        return how_many(self.still_out)

    def later(self, wait: float) -> "LeadTime":
        return LeadTime(self.fixed + wait, self.spread, self.extra)

    def surprised(self, delay: float, random_delay: float, periodic: bool) -> "LeadTime":
        extra: Distribution | None = None
        if random_delay and periodic:
            extra = Poisson(mean=random_delay)
        elif random_delay:
            extra = Gamma(mean=random_delay, sd=random_delay)
        return LeadTime(self.fixed + delay, self.spread, extra)


def how_many(chances: Array) -> Array:
    """The chance that n of these independent events happen, for n from 0."""
    certain = chances > 1 - 1e-12
    mass = np.ones(1)
    for chance in chances[~certain]:
        mass = np.convolve(mass, [1 - chance, chance])
    return np.concatenate([np.zeros(certain.sum()), mass])


def _rounded(law: Distribution) -> Array:
    if isinstance(law, Uniform) and law.low % 1 == law.high % 1 == 0:
        # Rounding would halve the chance of both ends, which nobody means by "1 to 3".
        return floats((np.arange(law.high + 1) >= law.low) / (law.high - law.low + 1))
    below = law.cdf(np.arange(0.5, math.ceil(law.support()[1])))
    return floats(np.diff(below[below < 1 - 1e-9], prepend=0.0, append=1.0))
