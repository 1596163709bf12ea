"""Choosing a demand model for a series, and saying what it leaves out."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from stockpact.arrays import Array
from stockpact.histories.cells.grid import Rows
from stockpact.histories.cells.periods import SEASONS

_INTERMITTENT = 1.32
"""The mean time between demands from which Syntetos, Boylan and Croston (2005) say so."""
_FALSE_ALARMS = 0.01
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


def _correlation(values: Array) -> float:
    centred = values - values.mean()
    return float(centred[1:] @ centred[:-1] / (centred @ centred or 1))


def fit_model(values: Array) -> Fitted:
    """By the method of moments, from at least two periods."""
    count = len(values)
    mean = _rounded(values.mean())
    sd = _rounded(values.std(ddof=1))
    rho = _correlation(values)
    moments = {"mean": mean, "sd": sd}
    whole = not (values % 1).any()
    intermittent = count >= _INTERMITTENT * np.count_nonzero(values)
    pattern = "intermittent" if intermittent else "smooth"
    if mean < 1e-9:
        return Fitted(pattern, {"type": "poisson", "mean": mean})
    remembers = count >= 12 and abs(rho) > max(2.576 / math.sqrt(count), 0.2)
    if remembers and not intermittent and 0 < sd <= _AR_CV * mean:
        rho = round(min(max(rho, -0.99), 0.99), 3)
        return Fitted("autocorrelated", {"type": "ar1", **moments, "rho": rho})
    if whole and (intermittent or mean < _SLOW):
        # Fisher's test of whether the variance is the mean, as it is for Poisson counts.
        above = special.chdtrc(count - 1, (count - 1) * sd**2 / mean)
        if above < 0.05 and sd <= 100 * mean:
            return Fitted(pattern, {"type": "negative_binomial", **moments})
        if intermittent or above < 0.95:
            return Fitted(pattern, {"type": "poisson", "mean": mean})
    if sd <= _NORMAL_CV * mean:
        return Fitted(pattern, {"type": "normal", **moments})
    return Fitted(pattern, {"type": "gamma", "mean": mean, "sd": min(sd, 100 * mean)})


def caveats(series: Array, unit: str) -> dict[str, str]:
    """A trend or a season that is beyond doubt. NaN in `series` is a skipped period."""
    times = np.flatnonzero(~np.isnan(series))
    values = series[times]
    found: dict[str, str] = {}
    if len(values) < 8 or not np.ptp(values):
        return found
    centred = times - times.mean()
    slope = centred @ values / (centred @ centred)
    rest = values - values.mean() - slope * centred
    if season := _clearest_season(times, rest, unit):
        rest = season.rest
        found["season"] = f"has a season of {season.length} periods"
    # Neighbours that move together are fewer independent witnesses.
    rho = max(_correlation(rest), 0.0)
    free = max((len(values) - 2) * (1 - rho) / (1 + rho), 1.0)
    error = math.sqrt(rest @ rest / free / (centred @ centred))
    change = slope * np.ptp(times) / values.mean()
    if abs(slope) > error * special.stdtrit(free, 1 - _FALSE_ALARMS / 2) and abs(change) > 0.1:
        verb = "rises" if slope > 0 else "falls"
        found["trend"] = f"has a trend: it {verb} by {abs(change):.0%} of its mean from end to end"
    return found


@dataclass
class _Season:
    length: int
    chance: float
    """Of phase means this far apart without a season, by an F test."""
    rest: Array
    """What the season leaves unexplained."""


def _clearest_season(times: Rows, rest: Array, unit: str) -> _Season | None:
    if unit in SEASONS:
        lengths = [SEASONS[unit]]
    elif unit == "period":
        lengths = [4, 5, 7, 12, 52]
    else:
        return None
    seasons = [_season(times, rest, length) for length in lengths if len(times) >= 2 * length]
    if not seasons:
        return None
    clearest = min(seasons, key=lambda season: season.chance)
    return clearest if clearest.chance < _FALSE_ALARMS / len(seasons) else None


def _season(times: Rows, rest: Array, length: int) -> _Season:
    phases = times % length
    means = np.bincount(phases, rest, length) / np.maximum(np.bincount(phases, None, length), 1)
    left = rest - means[phases]
    between = means[phases] @ means[phases]
    within = left @ left
    if between < 1e-18 * (1 + within):
        return _Season(length, 1.0, left)
    free = len(rest) - length - 1
    ratio = between / (length - 1) / (within / free or 1e-300)
    return _Season(length, float(special.fdtrc(length - 1, free, min(ratio, 1e12))), left)
