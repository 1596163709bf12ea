"""Demand that comes from observed figures: drawn from them, or replayed."""

from functools import cached_property
from typing import Any

import numpy as np
from pydantic import Field

from stockpact.arrays import Array
from stockpact.sim.chance import fills
from stockpact.sim.chance.fills import Keys
from stockpact.sim.demand.base import Demand
from stockpact.sim.demand.distributions import Distribution
from stockpact.sim.demand.laws import Lattice
from stockpact.sim.demand.series import fill_listed
from stockpact.spec import Amount


class Empirical(Distribution):
    """Independent draws from a list of observations."""

    values: list[Amount] = Field(min_length=1, description="Each is as likely as the next.")

    @cached_property
    def _sorted(self) -> Array:
        return np.sort(np.array(self.values, dtype=float))

    @cached_property
    def whole(self) -> bool:  # type: ignore[override]
        return not (self._sorted % 1).any()

    @property
    def rate(self) -> float:
        return float(self._sorted.mean())

    @property
    def variance(self) -> float:
        return float((self._sorted - self._sorted[0]).var())

    def _draw(self, keys: Keys, first: int, out: Array) -> None:
        fills.picks(keys, first, out, self._sorted)

    def cdf(self, x: Array) -> Any:
        return np.searchsorted(self._sorted, x, side="right") / len(self.values)

    def support(self) -> tuple[float, float]:
        return float(self._sorted[0]), float(self._sorted[-1])

    def marginal(self) -> Lattice:
        return Lattice.from_sample(self._sorted)


class Replay(Demand):
    """What really happened, met by policies that know only a model of it."""

    actual: list[float]
    model: Demand

    @property
    def random(self) -> bool:
        return False

    @property
    def rate(self) -> float:
        return self.model.rate

    def marginal(self) -> Lattice:
        return self.model.marginal()

    @property
    def memoryless(self) -> bool:
        return True

    def fill(self, keys: Keys, first: int, out: Array) -> None:
        fill_listed(self.actual, first, out)
