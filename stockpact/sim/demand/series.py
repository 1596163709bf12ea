"""Demand given period by period, with optional noise around it."""

from collections.abc import Iterator
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator
from scipy.special import ndtri

from stockpact.arrays import Array
from stockpact.sim.chance.fills import Keys
from stockpact.sim.demand.base import Demand
from stockpact.sim.demand.laws import Lattice
from stockpact.sim.streams import Lanes
from stockpact.spec import Amount, Spec


class Noise(Spec):
    """How actual demand scatters around a series."""

    type: Literal["normal", "lognormal"] = Field(
        "normal", description="Lognormal noise is never negative, so it needs no clipping."
    )
    cv: float | None = Field(
        None, ge=0, le=100, description="Standard deviation as a share of each value."
    )
    sd: Amount | None = Field(None, description="Standard deviation in units.")
    negative: Literal["clip", "return"] = Field(
        "clip", description="Whether a negative draw is clipped to 0 or kept as a return."
    )

    @model_validator(mode="after")
    def _one_spread(self) -> Self:
        if (self.cv is None) == (self.sd is None):
            raise ValueError("give exactly one of cv and sd")
        return self

    def around(self, value: float, normals: Array) -> Array:
        sd = self.sd if self.sd is not None else value * (self.cv or 0.0)
        if self.type == "normal":
            drawn = value + sd * normals
            return np.maximum(drawn, 0.0) if self.negative == "clip" else drawn
        spread = np.log1p((sd / value) ** 2) if value > 1e-100 else 0.0
        return np.asarray(value * np.exp(np.sqrt(spread) * normals - spread / 2))


def fill_listed(values: list[float], first: int, out: Array) -> None:
    """Rows past the end of the list are never read."""
    part = values[first : first + len(out)]
    out[: len(part)] = np.array(part, dtype=float)[:, None]


class Listed(Demand):
    """Demand whose expected values are listed."""

    values: list[Amount] = Field(min_length=1, description="The forecast, one value a period.")

    @property
    def length(self) -> int | None:
        return len(self.values)

    @property
    def rate(self) -> float:
        return sum(self.values) / len(self.values)

    def forecast(self, periods: int) -> Array:
        return np.array(self.values[:periods], dtype=float)

    def spreads(self, periods: int) -> Array:
        return self.forecast(periods)

    def marginal(self) -> Lattice:
        return Lattice.from_sample(np.array(self.values, dtype=float))


class Series(Listed):
    """A known series. Plans see `values`; the market adds the noise."""

    noise: Noise | None = Field(None, description="The scatter of actual demand around `values`.")

    @property
    def random(self) -> bool:
        return self.noise is not None and bool(self.noise.cv or self.noise.sd)

    @property
    def memoryless(self) -> bool:
        return not self.random

    def spreads(self, periods: int) -> Array:
        return np.ones(periods) if self.noise and self.noise.sd else super().spreads(periods)

    def fill(self, keys: Keys, first: int, out: Array) -> None:
        fill_listed(self.values, first, out)

    def feed(self, lanes: Lanes, name: str) -> Iterator[Array]:
        if self.noise is None or not self.random:
            return super().feed(lanes, name)
        return map(self.noise.around, self.values, lanes.normals(name))

    def scatter(self, period: int, outlook: Array, normals: Array) -> Array:
        noise = self.noise or Noise(sd=0)
        return np.stack(
            [noise.around(v, z) for v, z in zip(outlook, normals.T, strict=True)], axis=1
        )

    def marginal(self) -> Lattice:
        if self.noise is None or not self.random:
            return super().marginal()
        grid = ndtri((np.arange(200) + 0.5) / 200)
        picked = self.values[:: 1 + len(self.values) // 2000]
        return Lattice.from_sample(np.concatenate([self.noise.around(v, grid) for v in picked]))
