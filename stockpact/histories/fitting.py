"""Choosing a demand model for a series, and saying what it leaves out."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from stockpact.arrays import Array
from stockpact.histories.grid import Rows
from stockpact.histories.periods import SEASONS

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


def _rounded(value: float) -> float:
    return float(f"{value:.6g}")


def _correlation(values: Array) -> float:
    centred = values - values.mean()
    return float(centred[1:] @ centred[:-1] / (centred @ centred or 1))


def fit_model(values: Array) -> Fitted:
    """By the method of moments, from at least two periods."""
    count, mean, sd = len(values), _rounded(values.mean()), _rounded(values.std(ddof=1))
    moments, rho = {"mean": mean, "sd": sd}, _correlation(values)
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
    values, found = series[times], dict[str, str]()
    count, centred = len(values), times - times.mean()
    if count < 8 or not np.ptp(values):
        return found
    slope = centred @ values / (centred @ centred)
    rest = values - values.mean() - slope * centred
    lengths = [SEASONS[unit]] if unit in SEASONS else [4, 5, 7, 12, 52] * (unit == "period")
    chances = {n: _season(times % n, rest, n) for n in lengths if count >= 2 * n}
    length = min(chances, key=lambda n: chances[n][0], default=None)
    if length and chances[length][0] < _FALSE_ALARMS / len(chances):
        rest = chances[length][1]
        found["season"] = f"has a season of {length} periods"
    # Neighbours that move together are fewer independent witnesses.
    rho = max(_correlation(rest), 0.0)
    free = max((count - 2) * (1 - rho) / (1 + rho), 1.0)
    error = math.sqrt(rest @ rest / free / (centred @ centred))
    change = slope * np.ptp(times) / values.mean()
    if abs(slope) > error * special.stdtrit(free, 1 - _FALSE_ALARMS / 2) and abs(change) > 0.1:
        verb = "rises" if slope > 0 else "falls"
        found["trend"] = f"has a trend: it {verb} by {abs(change):.0%} of its mean from end to end"
    return found


def _season(phases: Rows, rest: Array, length: int) -> tuple[float, Array]:
    """The chance of phase means this far apart without a season (an F test), and what is left."""
    means = np.bincount(phases, rest, length) / np.maximum(np.bincount(phases, None, length), 1)
    left = rest - means[phases]
    between, within, free = means[phases] @ means[phases], left @ left, len(rest) - length - 1
    if between < 1e-18 * (1 + within):
        return 1.0, left
    ratio = between / (length - 1) / (within / free or 1e-300)
    return float(special.fdtrc(length - 1, free, min(ratio, 1e12))), left
