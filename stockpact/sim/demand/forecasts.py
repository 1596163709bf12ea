"""Demand whose forecast is revised each period, until it is exact in the period itself."""

import math
from collections.abc import Iterator
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator
from scipy.special import ndtri

from stockpact.arrays import Array, floats, positive
from stockpact.sim.demand.laws import Lattice, normal_loss
from stockpact.sim.demand.series import Listed
from stockpact.sim.streams import Lanes
from stockpact.spec import Whole

_MOST_REVISIONS = 300_000


class Forecast(Listed):
    """Forecasts start at `values`. Each revision is news: it cannot be foreseen."""

    cv: float = Field(
        ge=0, le=10, description="The error's sd one period ahead, as a share of the value."
    )
    growth: float = Field(
        1.2, ge=0.5, le=10, description="From two periods ahead, the error grows by growth × lead."
    )
    rule: Literal["variance", "sd"] = Field(
        "variance", description="Whether that factor multiplies the error's variance or its sd."
    )
    errors: Literal["normal", "lognormal"] = Field(
        "normal",
        description="Normal errors are clipped at 0. Lognormal ones keep forecasts unbiased.",
    )
    reach: Whole | None = Field(
        None, ge=1, description="The lead beyond which the error stops growing."
    )

    @model_validator(mode="after")
    def _affordable(self) -> Self:
        if len(self.values) * self.revised > _MOST_REVISIONS:
            raise ValueError(
                f"values × reach is over the limit of {_MOST_REVISIONS:,}. Give a shorter reach."
            )
        return self

    @property
    def revised(self) -> int:
        """How many periods ahead forecasts change."""
        return min(self.reach or len(self.values), len(self.values))

    @property
    def random(self) -> bool:
        return self.cv > 0

    def variances(self, count: int) -> Array:
        """Of the relative error at leads from 0; of its logarithm, if errors are lognormal."""
        lead = np.minimum(np.arange(count), self.revised)
        factor = np.where(lead < 2, lead, (self.growth * lead) ** (2 if self.rule == "sd" else 1))
        variance = self.cv**2 * factor
        return floats(np.log1p(variance) if self.errors == "lognormal" else variance)

    def moved(self, forecast: Array, values: Array, variance: Array, normals: Array) -> Array:
        if self.errors == "lognormal":
            return floats(forecast * np.exp(np.sqrt(variance) * normals - variance / 2))
        return floats(forecast + values * np.sqrt(variance) * normals)

    def scatter(self, period: int, outlook: Array, normals: Array) -> Array:
        values = floats(self.values[period : period + len(outlook)])
        return positive(self.moved(outlook, values, self.variances(len(outlook)), normals))

    def feed(self, lanes: Lanes, name: str) -> Iterator[Array]:
        return Revisions(self, lanes, name)

    def marginal(self) -> Lattice:
        normals = ndtri((np.arange(200) + 0.5) / 200)[:, None]
        return Lattice.from_sample(self.scatter(0, floats(self.values[:2000]), normals).ravel())

    def caveat(self, periods: int) -> str | None:
        values, spread = floats(self.values[:periods]), np.sqrt(self.variances(periods)) + 1e-9
        clipped = float(values @ (spread * normal_loss(1 / spread)))
        bias = clipped / (float(values.sum()) or math.inf)
        if self.errors == "lognormal" or bias < 0.005:
            return None
        return (
            f"clipping forecast errors at 0 raises mean demand {bias:.1%} above the values. "
            'errors = "lognormal" keeps forecasts unbiased.'
        )


class Revisions(Iterator[Array]):
    """Every lane's forecasts. Nothing is drawn before its time, so nothing can leak."""

    def __init__(self, demand: Forecast, lanes: Lanes, name: str) -> None:
        self._demand, self._normals = demand, lanes.normals(name)
        self._values = floats(demand.values)[:, None]
        self._forecasts = np.tile(self._values, lanes.count)
        self._news = positive(np.diff(demand.variances(demand.revised + 1)))[:, None]
        self._revised = self._served = 0

    def outlook(self, period: int, count: int) -> Array:
        """The forecasts as of `period`, a row a period from it on, before any clipping."""
        while self._revised < period:
            self._revised += 1
            span = slice(self._revised, self._revised + len(self._news))
            if len(ahead := self._forecasts[span]):
                normals = np.array([next(self._normals).copy() for _ in ahead])
                ahead[:] = self._demand.moved(
                    ahead, self._values[span], self._news[: len(ahead)], normals
                )
        return self._forecasts[period : period + count].copy()

    def __next__(self) -> Array:
        self._served += 1
        return positive(self.outlook(self._served - 1, 1)[0])
