"""Stationary demand. The independent kinds also serve as lead-time distributions."""

import math
from collections.abc import Hashable, Iterator
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator
from scipy import special

from stockpact.arrays import TINY, Array
from stockpact.sim.chance import counts, fills
from stockpact.sim.chance.fills import Keys
from stockpact.sim.demand.base import Demand
from stockpact.sim.demand.laws import TAIL, Lattice, Law, NormalLaw
from stockpact.sim.streams import Lanes
from stockpact.spec import Amount, Positive, identity

POINTS_PER_SD = 250
_FAR = 7.5
"""Standard deviations beyond which a normal law has less than `TAIL` left."""
_NEVER_NEGATIVE = 4.75
"""With the mean this many sd above zero, under one draw in a million is clipped."""

LONGEST_SEASON = 2000


_MARGINALS: dict[Hashable, Lattice] = {}
"""The last few, since a formula asks several times, and like sites ask for the same."""


class Distribution(Demand):
    """Independent draws from one law."""

    independent: ClassVar[bool] = True
    stationary: ClassVar[bool] = True
    whole: ClassVar[bool] = False

    # Loading moves this into a `Seasonal`, so no method here needs to look at it.
    season: list[Annotated[float, Field(ge=0, le=1000)]] | None = Field(
        None,
        min_length=1,
        max_length=LONGEST_SEASON,
        description="Repeating factors on the mean, from period 1. Not for a lead time.",
    )

    @property
    def variance(self) -> float:
        raise NotImplementedError

    @property
    def random(self) -> bool:
        return self.variance > 0

    @property
    def memoryless(self) -> bool:
        return True

    def fill(self, keys: Keys, first: int, out: Array) -> None:
        if self.random:
            self._draw(keys, first, out)
        else:
            out[:] = self.rate

    def _draw(self, keys: Keys, first: int, out: Array) -> None:
        raise NotImplementedError

    def cdf(self, x: Array) -> Any:
        raise NotImplementedError

    def support(self) -> tuple[float, float]:
        """A range that holds all but a negligible part of the mass."""
        sd = math.sqrt(self.variance)
        high = self.rate + _FAR * sd
        while 1 - self.cdf(np.array([high]))[0] > 100 * TAIL:
            high += (high - self.rate) / 2
        return max(0.0, self.rate - _FAR * sd), high

    @property
    def chance_of_none(self) -> float:
        return float(self.cdf(np.array([TINY]))[0]) if self.random else float(self.rate == 0)

    def marginal(self) -> Lattice:
        key = identity(self)
        if (law := _MARGINALS.get(key)) is None:
            if len(_MARGINALS) >= 32:
                _MARGINALS.clear()
            law = _MARGINALS[key] = self._on_a_lattice()
        return law

    def _on_a_lattice(self) -> Lattice:
        if not self.random:
            return Lattice.from_sample(np.array([self.rate]))
        step = math.sqrt(self.variance) / POINTS_PER_SD
        if self.whole:
            step = max(1.0, 2 * math.floor(step / 8) + 1)  # odd, so rounding has no ties
        return Lattice.from_cdf(self.cdf, *self.support(), step)


class Counts(Distribution):
    """A family of whole-number laws that has a member for every mean."""

    whole: ClassVar[bool] = True

    def scaled(self, factor: float) -> Distribution:
        """The member with `factor` times the mean."""
        raise NotImplementedError


class _Moments(Distribution):
    mean: Amount = Field(description="Mean per time unit.")
    sd: Amount = Field(description="Standard deviation over one time unit.")

    @property
    def rate(self) -> float:
        return self.mean

    @property
    def variance(self) -> float:
        return self.sd**2


class Normal(_Moments):
    """Normal demand; in continuous time, Brownian motion."""

    clocks: ClassVar[tuple[str, ...]] = ("periods", "continuous")

    negative: Literal["clip", "return"] = Field(
        "clip",
        description="Under `periods`, a negative draw is clipped to 0 or kept as a return. "
        "Under `continuous` it is always a return.",
    )

    @property
    def floor(self) -> float:
        return 0.0 if self.negative == "clip" else -math.inf

    @property
    def has_returns(self) -> bool:
        return self.negative == "return" and self.mean < _NEVER_NEGATIVE * self.sd

    @property
    def _unclipped(self) -> bool:
        return self.negative == "return" or self.mean >= _NEVER_NEGATIVE * self.sd

    @property
    def drawn_rate(self) -> float:
        return self.mean if self._unclipped else float(NormalLaw(self.mean, self.sd).loss(0.0))

    def _draw(self, keys: Keys, first: int, out: Array) -> None:
        fills.normals(keys, first, out, self.mean, self.sd, self.floor)

    def cdf(self, x: Array) -> Any:
        return special.ndtr((x - self.mean) / self.sd)

    def support(self) -> tuple[float, float]:
        return max(self.floor, self.mean - _FAR * self.sd), self.mean + _FAR * self.sd

    def total(self, periods: int) -> Law | None:
        if self._unclipped:
            return NormalLaw(self.mean * periods, self.sd * math.sqrt(periods))
        return super().total(periods)


class Autoregressive(Normal):
    """AR(1) demand: each period's deviation is `rho` times the last one, plus normal noise."""

    clocks: ClassVar[tuple[str, ...]] = ("periods",)
    independent: ClassVar[bool] = False

    sd: Amount = Field(description="Stationary standard deviation.")
    rho: float = Field(gt=-1, lt=1, description="Correlation of neighbouring periods.")

    @property
    def memoryless(self) -> bool:
        return False

    def feed(self, lanes: Lanes, name: str) -> Iterator[Array]:
        return map(self._around, correlated(lanes.normals(name), self.rho))

    def correlations(self) -> Array:
        return self.rho ** np.arange(1.0, 1000)

    def _around(self, deviation: Array) -> Array:
        return np.maximum(self.mean + self.sd * deviation, self.floor)

    def total(self, periods: int) -> Law | None:
        if not self._unclipped:
            return None
        lags = np.arange(1, periods)
        spread = periods + 2 * float((periods - lags) @ self.rho**lags)
        return NormalLaw(self.mean * periods, self.sd * math.sqrt(spread))


def correlated(normals: Iterator[Array], rho: float) -> Iterator[Array]:
    """Turn independent unit normals into a stationary AR(1) series of them."""
    state: Array | None = None

    def moved(news: Array) -> Array:
        nonlocal state
        state = news.copy() if state is None else rho * state + math.sqrt(1 - rho**2) * news
        return state

    return map(moved, normals)


class _Skewed(_Moments):
    mean: Positive = Field(description="Mean per time unit.")

    @model_validator(mode="after")
    def _spread_in_range(self) -> Self:
        if self.sd > 100 * self.mean or 0 < self.sd < 1e-6 * self.mean:
            raise ValueError("sd must be 0, or between a millionth of the mean and 100 times it")
        return self


class Gamma(_Skewed):
    """Gamma demand: never negative, skewed to the right."""

    clocks: ClassVar[tuple[str, ...]] = ("periods", "continuous")

    @property
    def shape(self) -> float:
        return (self.mean / self.sd) ** 2

    def _draw(self, keys: Keys, first: int, out: Array) -> None:
        fills.gammas(keys, first, out, self.shape, self.mean / self.shape)

    def cdf(self, x: Array) -> Any:
        return special.gammainc(self.shape, np.maximum(x, 0) * self.shape / self.mean)


class Lognormal(_Skewed):
    """Lognormal demand, given by its own mean and sd and not those of its logarithm."""

    @property
    def _log(self) -> tuple[float, float]:
        spread = math.log1p((self.sd / self.mean) ** 2)
        return math.log(self.mean) - spread / 2, math.sqrt(spread)

    def _draw(self, keys: Keys, first: int, out: Array) -> None:
        fills.normals(keys, first, out, *self._log, -math.inf)
        np.exp(out, out=out)

    def cdf(self, x: Array) -> Any:
        centre, spread = self._log
        return special.ndtr((np.log(np.maximum(x, 1e-300)) - centre) / spread)


class NegativeBinomial(_Skewed, Counts):
    """Whole-unit demand that varies more than Poisson demand; it suits slow, lumpy items."""

    @model_validator(mode="after")
    def _overdispersed(self) -> Self:
        if self.variance <= self.mean * (1 + 1e-9):
            raise ValueError(
                f"sd must be above the square root of the mean ({math.sqrt(self.mean):.4g}). "
                'For steadier whole-unit demand use type = "poisson".'
            )
        return self

    @property
    def _trials(self) -> tuple[float, float]:
        return self.mean**2 / (self.variance - self.mean), self.mean / self.variance

    def scaled(self, factor: float) -> Distribution:
        """It keeps its shape: Poisson demand at a random rate, with that rate scaled."""
        mean, excess = factor * self.mean, factor**2 * (self.variance - self.mean)
        if excess <= 1e-9 * mean:
            return Poisson.model_construct(mean=mean)
        return NegativeBinomial.model_construct(mean=mean, sd=math.sqrt(mean + excess))

    def _draw(self, keys: Keys, first: int, out: Array) -> None:
        counts.fill(keys, first, out, self.mean, self._trials[0])

    def cdf(self, x: Array) -> Any:
        size, chance = self._trials
        return special.betainc(size, np.floor(x) + 1, chance)


class Poisson(Counts):
    """Customers who come at random and take one unit each."""

    clocks: ClassVar[tuple[str, ...]] = ("periods", "continuous")

    mean: Amount = Field(description="Mean per time unit.")

    @property
    def rate(self) -> float:
        return self.mean

    @property
    def variance(self) -> float:
        return self.mean

    def scaled(self, factor: float) -> Distribution:
        return Poisson.model_construct(mean=factor * self.mean)

    def _draw(self, keys: Keys, first: int, out: Array) -> None:
        counts.fill(keys, first, out, self.mean, math.inf)

    def cdf(self, x: Array) -> Any:
        return special.pdtr(np.floor(x), self.mean)


class Uniform(Distribution):
    """Any real amount in a range, each as likely as the next."""

    low: Amount = Field(description="The least.")
    high: Amount = Field(description="The most.")

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.high < self.low:
            raise ValueError(f"high ({self.high:g}) is below low ({self.low:g}). Swap them.")
        return self

    @property
    def rate(self) -> float:
        return (self.low + self.high) / 2

    @property
    def variance(self) -> float:
        return (self.high - self.low) ** 2 / 12

    def _draw(self, keys: Keys, first: int, out: Array) -> None:
        fills.uniforms(keys, first, out, self.low, self.high)

    def cdf(self, x: Array) -> Any:
        return np.clip((x - self.low) / (self.high - self.low), 0, 1)

    def support(self) -> tuple[float, float]:
        return self.low, self.high
