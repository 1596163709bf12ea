"""A distribution whose mean follows a repeating season."""

import itertools
import math
from collections.abc import Iterator
from functools import cached_property
from typing import ClassVar

import numpy as np
from scipy.special import ndtr

from stockpact.arrays import Array, floats
from stockpact.sim.chance import fills
from stockpact.sim.chance.fills import Keys
from stockpact.sim.demand.base import Demand
from stockpact.sim.demand.distributions import POINTS_PER_SD, Counts, Distribution
from stockpact.sim.demand.laws import Lattice, Law, NormalLaw
from stockpact.sim.streams import Lanes, counting

_ROUNDING = np.uint64(0x5EA5014A1C01D5E7)
"""Turns a lane's key into that of the draws which round its demand."""
_MOST_POINTS = 20_000


class Seasonal(Demand):
    """Period t, counted from 0, has `base` times `season[t % len(season)]`.

    Counts keep their family. Other whole draws are scaled and then rounded up or down at random,
    which keeps the mean. All the rest are simply scaled.
    """

    stationary: ClassVar[bool] = True

    base: Distribution
    season: list[float]

    @property
    def cycle(self) -> int:
        return len(self.season)

    @property
    def whole(self) -> bool:
        return self.base.whole

    @cached_property
    def _factors(self) -> Array:
        return floats(self.season)

    def _from(self, first: int, count: int) -> Array:
        return floats(self._factors[np.arange(first, first + count) % self.cycle])

    @cached_property
    def random(self) -> bool:
        rounded = self.whole and (np.round(self.base.rate * self._factors, 9) % 1).any()
        return bool(self._factors.any() and (self.base.random or rounded))

    @property
    def rate(self) -> float:
        return self.base.rate * float(self._factors.mean())

    @property
    def drawn_rate(self) -> float:
        return self.base.drawn_rate * float(self._factors.mean())

    @property
    def variance(self) -> float:
        """About that of a period's demand around its own mean, averaged over the season."""
        return self.base.variance * float(np.square(self._factors).mean())

    @property
    def has_returns(self) -> bool:
        return self.base.has_returns

    def forecast(self, periods: int) -> Array:
        return self.base.rate * self._from(0, periods)

    def spreads(self, periods: int) -> Array:
        return np.resize([self.law_in(period).sd for period in range(self.cycle)], periods)

    def correlations(self) -> Array:
        return self.base.correlations()

    @property
    def memoryless(self) -> bool:
        return self.base.memoryless

    def feed(self, lanes: Lanes, name: str) -> Iterator[Array]:
        if self.memoryless:
            return super().feed(lanes, name)
        return map(self._in_season, counting(-lanes.run_in), self.base.feed(lanes, name))

    def _in_season(self, period: int, drawn: Array) -> Array:
        return drawn * self.season[period % self.cycle]

    @cached_property
    def _counts(self) -> dict[float, Distribution]:
        assert isinstance(self.base, Counts)
        return {factor: self.base.scaled(factor) for factor in set(self.season)}

    def fill(self, keys: Keys, first: int, out: Array) -> None:
        factors = self._from(first, len(out))
        if isinstance(self.base, Counts):
            row = 0
            for factor, run in itertools.groupby(factors.tolist()):
                end = row + len(list(run))
                self._counts[factor].fill(keys, first + row, out[row:end])
                row = end
            return
        self.base.fill(keys, first, out)
        out *= factors[:, None]
        if self.whole:
            chances = np.empty(out.shape)
            fills.uniforms(keys ^ _ROUNDING, first, chances, 0.0, 1.0)
            np.floor(np.round(out, 9) + chances, out=out)

    @cached_property
    def _laws(self) -> dict[float, Lattice]:
        return {}

    def law_in(self, period: int) -> Lattice:
        factor = self.season[period % self.cycle]
        if factor not in self._laws:
            self._laws[factor] = self._scaled(factor)
        return self._laws[factor]

    def _scaled(self, factor: float) -> Lattice:
        if isinstance(self.base, Counts):
            return self._counts[factor].marginal()
        # All periods share one grid, so that adding them up blurs nothing.
        law, peak = self.base.marginal(), max(self.season) or 1.0
        if self.whole:
            step = float(math.ceil(peak * np.ptp(law.values) / _MOST_POINTS) or 1)
        else:
            step = peak * (law.sd or law.mean or 1.0) / POINTS_PER_SD
        return Lattice.from_points(law.values * factor, step, law.mass)

    def totals_from(self, first: int, lengths: range) -> list[Law] | None:
        if not self.base.independent:
            return None
        one = self.base.total(1) if self.random else NormalLaw(self.base.rate, 0.0)
        if isinstance(one, NormalLaw):
            spans = (self._from(first, length) for length in lengths)
            return [NormalLaw(one.mean * float(f.sum()), one.sd * math.sqrt(f @ f)) for f in spans]
        laws = map(self.law_in, range(first, first + lengths[-1]))
        totals = itertools.accumulate(laws, initial=self.law_in(first).zero())
        return list(itertools.islice(totals, lengths[0], None))

    def chance_of_none_in(self, period: int) -> float:
        if not self.season[period % self.cycle]:
            return 1.0
        if not self.whole:
            return self.base.chance_of_none
        return self.law_in(period).chance_of_none

    def marginal(self) -> Lattice:
        laws = [self.law_in(period) for period in range(self.cycle)]
        return Lattice.mixture(laws, [1 / self.cycle] * self.cycle)

    def scatter(self, period: int, outlook: Array, normals: Array) -> Array:
        if not self.random:
            return np.tile(outlook, (len(normals), 1))
        columns = [self.law_in(period + n).at(shares) for n, shares in enumerate(ndtr(normals).T)]
        return np.stack(columns, axis=1)
