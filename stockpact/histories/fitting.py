"""Choosing a demand model for a series, with its season and trend."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from stockpact.arrays import Array
from stockpact.histories.cells.grid import Rows
from stockpact.histories.seasons import Season, find_season
from stockpact.histories.trends import Trend, correlation, find_trend, since_upheaval

_INTERMITTENT = 1.32
"""The mean time between demands from which Syntetos, Boylan and Croston (2005) say so."""
_MOST_PERIODS = 4000
"""The last so many are searched for a season and a trend."""
_SLOW = 20
"""The mean below which whole units matter."""
_NORMAL_CV, _AR_CV = 1 / 3, 0.6
"""Beyond these, clipping a normal law at zero would move its mean too far."""


@dataclass
class Fitted:
    pattern: str
    model: dict[str, Any]
    """A `demand` table: the name of a law, and its parameters."""


def _rounded(value: float) -> float:
    return float(f"{value:.6g}")


class _Moments(NamedTuple):
    periods: int
    mean: float
    sd: float
    counted_sd: float
    """The sd for a law of counts, whose spread follows a season less than in proportion."""
    rho: float
    whole: bool
    intermittent: bool


def is_whole(values: Array) -> bool:
    """Whether all known figures are whole numbers."""
    return not np.count_nonzero(values % 1 > 0)


def _is_intermittent(values: Array) -> bool:
    return bool(len(values) >= _INTERMITTENT * np.count_nonzero(values))


def fit_model(values: Array) -> Fitted:
    """A steady model, by the method of moments, from at least two periods."""
    mean, whole = float(values.sum()) / len(values), is_whole(values)
    sd = math.sqrt(np.square(values - mean).sum() / (len(values) - 1))
    rho, intermittent = correlation(values), _is_intermittent(values)
    return _law(_Moments(len(values), mean, sd, sd, rho, whole, intermittent))


def fit_counts(values: Array) -> Fitted:
    """The same for whole figures, with a law of independent whole numbers at any mean."""
    usual = fit_model(values)
    if usual.model["type"] in ("poisson", "negative_binomial"):
        return usual
    mean, sd = _rounded(float(values.mean())), _rounded(float(values.std(ddof=1)))
    above = _chance_of_such_spread(len(values), mean, sd)
    if above >= 0.95:
        return Fitted(usual.pattern, {"type": "empirical", "values": np.sort(values).tolist()})
    if above < 0.05:
        return Fitted(usual.pattern, {"type": "negative_binomial", "mean": mean, "sd": sd})
    return Fitted(usual.pattern, {"type": "poisson", "mean": mean})


def _chance_of_such_spread(count: int, mean: float, sd: float) -> float:
    """Fisher's test of whether the variance is the mean, as it is for Poisson counts."""
    return float(special.chdtrc(count - 1, (count - 1) * sd**2 / mean))


def _law(seen: _Moments) -> Fitted:
    count, rho, intermittent = seen.periods, seen.rho, seen.intermittent
    mean, sd, counted_sd = map(_rounded, (seen.mean, seen.sd, seen.counted_sd))
    moments = {"mean": mean, "sd": sd}
    pattern = "intermittent" if intermittent else "smooth"
    if mean < 1e-9:
        return Fitted(pattern, {"type": "poisson", "mean": mean})
    remembers = count >= 12 and abs(rho) > max(2.576 / math.sqrt(count), 0.2)
    if remembers and not intermittent and 0 < sd <= _AR_CV * mean:
        rho = round(min(max(rho, -0.99), 0.99), 3)
        return Fitted("autocorrelated", {"type": "ar1", **moments, "rho": rho})
    if seen.whole and (intermittent or mean < _SLOW):
        above = _chance_of_such_spread(count, mean, counted_sd)
        if above < 0.05 and counted_sd <= 100 * mean:
            return Fitted(pattern, {"type": "negative_binomial", "mean": mean, "sd": counted_sd})
        if intermittent or above < 0.95:
            return Fitted(pattern, {"type": "poisson", "mean": mean})
    if sd <= _NORMAL_CV * mean:
        return Fitted(pattern, {"type": "normal", **moments})
    return Fitted(pattern, {"type": "gamma", "mean": mean, "sd": min(sd, 100 * mean)})


@dataclass
class Shape:
    """A series' season and trend, where they are beyond doubt."""

    times: Rows
    """Of the known figures. The last period is -1."""
    values: Array
    factors: Array
    """The season's at those times, or ones."""
    season: Season | None = None
    trend: Trend | None = None

    @property
    def caveats(self) -> dict[str, str]:
        found = {}
        if self.season:
            lengths = " and one of ".join(f"{c.length:.0f}" for c in self.season.cycles)
            found["season"] = f"has a season of {lengths} periods"
        if self.trend:
            change = self.trend.change
            moves = f"{'rises' if change > 0 else 'falls'} by {abs(change):.0%}"
            found["trend"] = f"has a trend: it {moves} of its mean from end to end"
        return found

    def fitted(self, start: int = 0) -> Fitted:
        """A model at the series' last level, whose season begins at time `start`."""
        fitted = _law(self._moments())
        if self.season:
            factors = self.season.at(start + np.arange(self.season.length))
            fitted.model["season"] = np.minimum(factors, 1000).round(3).tolist()
        return fitted

    def outlook(self, start: int, periods: int) -> Array:
        """The means from time `start`, if the trend goes on."""
        assert self.trend
        times = start + np.arange(periods)
        return self.trend.recent.at(times) * (self.season.at(times) if self.season else 1.0)

    def _moments(self) -> _Moments:
        times, values, factors = self.times, self.values, self.factors
        kept = 1 - (self.season.size if self.season else 0) / len(values)
        level = levels = values.sum() / factors.sum()
        if self.trend:
            line = self.trend.recent
            recent = slice(-line.count, None)
            times, values, factors = times[recent], values[recent], factors[recent]
            # A line can end below zero while the item still sells.
            last = max(len(values) // 8, 4)
            least = values[-last:].sum() / max(factors[-last:].sum(), 1) / 2
            level, levels = max(line.level, least), np.maximum(line.at(times), least)
        means = levels * factors
        selling = factors > 0.05
        if not means[selling].any():
            return _Moments(len(values), 0, 0, 0, 0, True, True)
        free = max(kept * len(values) - (2 if self.trend else 1), 1)
        squares = np.square(values - means).sum() * len(values) / free
        # Counts have a variance of their mean, and any excess grows with its square.
        excess = (squares - means.sum()) / (means @ means)
        counted = level + excess * level**2 if excess > 0 else level * squares / means.sum()
        scaled = (values - means)[selling] / np.maximum(means[selling], means.mean() / 10)
        sd = level * math.sqrt(squares / (means @ means))
        exact = sd < 1e-6 * level
        return _Moments(
            periods=round(free) + 1,
            mean=level,
            sd=0.0 if exact else sd,
            counted_sd=math.sqrt(counted),
            rho=0.0 if exact else correlation(scaled),
            whole=is_whole(values),
            intermittent=_is_intermittent(values[selling]),
        )


def shape_of(series: Array, unit: str) -> Shape:
    """NaN in `series` is a skipped period."""
    series = series[-_MOST_PERIODS:]
    times = np.flatnonzero(~np.isnan(series)) - len(series)
    shape = Shape(times, series[times], np.ones(len(times)))
    if len(times) < 8 or shape.values.min() == shape.values.max():
        return shape
    shape.season = season = find_season(times, shape.values, unit)
    # A launch or a collapse passes for half a season, so that must show without it.
    if season and (count := since_upheaval(times, shape.values)) < len(times):
        shape.season = season = find_season(times[-count:], shape.values[-count:], unit)
    if season:
        shape.factors = season.at(times)
    shape.trend = find_trend(times, shape.values, shape.factors, season.size if season else 0)
    return shape


def caveats(series: Array, unit: str) -> dict[str, str]:
    """What a steady model leaves out."""
    return shape_of(series, unit).caveats
