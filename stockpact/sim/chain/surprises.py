"""What reality adds that no plan knows of: outages, and demand and lead times gone astray."""

import math
from collections.abc import Iterator

import numpy as np
from pydantic import Field

from stockpact.arrays import Array, Mask, floats, positive
from stockpact.sim.demand.base import Demand
from stockpact.sim.demand.distributions import correlated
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
        self, feed: Iterator[Array], law: Demand, periods: int, lanes: Lanes, name: str
    ) -> Iterator[Array]:
        """Each period's demand, given what it would have been."""
        span = max(periods, law.cycle)
        expected, rho = law.forecast(span), self.autocorrelation
        noises = correlated(lanes.normals(name), rho)
        lingering = _Lingering(law, span, rho) if rho and law.random else None

        def astray(period: int, drawn: Array) -> Array:
            at = period - 1 if period > 0 else (period - 1) % law.cycle
            deviation = drawn - expected[at]
            if lingering:
                deviation = lingering.of(deviation, at)
            if self.noise:
                deviation = deviation + self.noise * expected[at] * next(noises)
            # Returns stay returns, but the surprise itself never takes demand below zero.
            demand: Array = np.maximum(expected[at] + deviation, -positive(-drawn))
            return demand * self.factors(floats(period))

        return map(astray, counting(1 - lanes.run_in), feed)


class _Lingering:
    """Makes deviations persist, and leaves each period's scatter as wide as it was."""

    def __init__(self, law: Demand, periods: int, rho: float) -> None:
        self._rho, self._spreads = rho, law.spreads(periods)
        own = law.correlations()
        # The demand's own memory would add to this one, and widen the scatter.
        overlap = float(own @ rho ** np.arange(1, len(own) + 1))
        self._widening = math.sqrt(max(1 + 2 * overlap, 1e-3))
        self._level: Array | None = None

    def of(self, deviation: Array, period: int) -> Array:
        spread, rho = float(self._spreads[period]), self._rho
        if not spread:
            return deviation
        news = deviation / spread
        if self._level is not None:
            news = rho * self._level + math.sqrt(1 - rho**2) * news / self._widening
        self._level = news
        return news * spread
