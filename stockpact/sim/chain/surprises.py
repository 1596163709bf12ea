"""What reality adds that no plan knows of: outages, and demand and lead times gone astray."""

import math
from collections.abc import Iterator

import numpy as np
from pydantic import Field

from stockpact.arrays import Array, Mask, floats, positive
from stockpact.sim.streams import Lanes, counting
from stockpact.spec import Amount, Spec


class Spell(Spec):
    """A stretch of time, warm-up included."""

    start: Amount = Field(description="The first period, counted from 1; or the time, from 0.")
    length: Amount = Field(1, description="In periods or time units.")

    @property
    def end(self) -> float:
        return self.start + self.length

    def covers(self, time: float) -> bool:
        return self.start <= time < self.end

    def covering(self, times: Array) -> Mask:
        return (self.start <= times) & (times < self.end)


class Spike(Spell):
    size: float = Field(gt=-1, le=1000, description="The extra demand, as a share of the usual.")


class Surprise(Spec):
    """Changes that the simulation applies and that optimisers never see."""

    noise: float = Field(0, ge=0, le=10, description="More scatter, as a share of expected demand.")
    bias: float = Field(
        0, gt=-1, le=1000, description="Demand is higher than forecast by this share."
    )
    autocorrelation: float = Field(
        0, gt=-1, lt=1, description="Of demand's deviations; under `continuous`, of `noise` alone."
    )
    spike: Spike | None = Field(None, description="A spell of extra demand.")
    delay: float = Field(0, ge=0, le=1000, description="Added to every lead time.")
    random_delay: float = Field(
        0,
        ge=0,
        le=1000,
        description="The mean of a further delay: Poisson, or exponential in continuous time.",
    )

    @property
    def moves_demand(self) -> bool:
        return bool(self.noise or self.bias or self.autocorrelation or self.spike)

    def factors(self, times: Array) -> Array:
        spike = self.spike.size * self.spike.covering(times) if self.spike else 0 * times
        return floats((1 + self.bias) * (1 + spike))

    def demand(
        self, feed: Iterator[Array], expected: Array, lanes: Lanes, name: str
    ) -> Iterator[Array]:
        """Each period's demand, given what it would have been."""
        normals, rho = lanes.normals(name), self.autocorrelation
        deviation = np.zeros(lanes.count)
        first = 1 - lanes.run_in

        def astray(period: int, drawn: Array) -> Array:
            nonlocal deviation
            mean = expected[max(period - 1, 0)]
            news = drawn - mean + (self.noise * mean * next(normals) if self.noise else 0.0)
            deviation = rho * deviation + math.sqrt(1 - rho**2) * news if period > first else news
            # Returns stay returns, but the surprise itself never takes demand below zero.
            demand: Array = np.maximum(mean + deviation, -positive(-drawn))
            return demand * self.factors(floats(period))

        return map(astray, counting(first), feed)
