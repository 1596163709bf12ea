"""From a forecast to a fixed, weighted set of ways in which demand may go.

An *outlook* is one row of numbers: the head below, each coming period's centre, then each one's
spread. A period's log(1 + sales / offset) is a normal variable, cut off at 0, with that mean and
standard deviation. A surprise carries on into later periods as far as the filters expect.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from stockpact.arrays import Array, compiled
from stockpact.policies.adaptive.bank import SWELL_KEPT

OFFSET, WHOLE, NEAR, FAR, CAUTION = range(5)
HEAD = 5
PATHS = 128

_SHIFTS = np.linspace(-3.5, 6.0, 400)
"""Means of a standard normal variable. The next two are its figures when it is cut off at 0."""
_DENSITY = np.exp(-(_SHIFTS**2) / 2) / math.sqrt(2 * math.pi)
_MEANS = _SHIFTS * ndtr(_SHIFTS) + _DENSITY
_STEADINESS = _MEANS / np.sqrt((_SHIFTS**2 + 1) * ndtr(_SHIFTS) + _SHIFTS * _DENSITY - _MEANS**2)
_SLICES = ndtri((np.arange(200) + 0.5) / 200)
_NINTH_DECILE = float(ndtri(0.9))


class Paths(NamedTuple):
    surprises: Array
    """Standard normal under `weights`, by period and path."""
    weights: Array


@lru_cache(maxsize=16)
def paths_for(periods: int) -> Paths:
    """Their sums are spread evenly, and far into the upper tail, where service is decided."""
    slices = ndtri((np.arange(PATHS) + 0.5) / PATHS)
    sums = 1.4 * slices + 0.4
    weights = np.exp((slices**2 - sums**2) / 2)
    weights /= weights.sum()
    others = _scattered(periods - 1)
    rows = np.vstack([sums, others])
    rows -= (rows @ weights)[:, None]
    if periods <= PATHS // 4:
        rows = np.linalg.solve(np.linalg.cholesky((rows * weights) @ rows.T), rows)
    else:
        rows[1:] -= np.outer((rows[1:] * weights) @ rows[0] / (rows[0] ** 2 @ weights), rows[0])
        rows /= np.sqrt(rows**2 @ weights)[:, None]
    # A reflection that turns the first row into the sum of all periods.
    mirror = np.eye(periods)[0] + 1 / math.sqrt(periods)
    return Paths(np.outer(mirror, mirror @ rows) * 2 / (mirror @ mirror) - rows, weights)


def _scattered(count: int) -> Array:
    """A Kronecker sequence for the first rows, where it is more even than chance."""
    steps = np.sqrt([2, 3, 7, 11, 19, 29])[:count, None]
    shares = np.random.Generator(np.random.PCG64(0)).random((count, PATHS))
    shares[: len(steps)] = np.arange(PATHS) * steps % 1
    return np.asarray(ndtri((shares.argsort().argsort() + 0.5) / PATHS))


@compiled
def _uncut(centre: float, spread: float) -> tuple[float, float]:
    """The normal variable that has this mean and standard deviation once it is cut off at 0."""
    if centre <= 0:
        return 0.0, 0.0
    if centre >= _STEADINESS[-1] * spread:
        return centre, spread
    above = max(int(np.searchsorted(_STEADINESS, centre / spread)), 1)
    low, high = _STEADINESS[above - 1], _STEADINESS[above]
    share = max((centre / spread - low) / (high - low), 0.0)
    sd = centre / (_MEANS[above - 1] + share * (_MEANS[above] - _MEANS[above - 1]))
    return sd * (_SHIFTS[above - 1] + share * (_SHIFTS[1] - _SHIFTS[0])), sd


@compiled
def _units(outlook: Array, value: float) -> float:
    if value <= 0:
        return 0.0
    units = outlook[OFFSET] * (math.exp(min(value, 30.0)) - 1)
    return np.floor(units + 0.5) if outlook[WHOLE] else units


@compiled
def _echoes(outlook: Array) -> tuple[float, float]:
    """The share of a surprise that lasts, and the share that fades."""
    lasting = max(outlook[FAR], 0.0)
    return lasting, max(outlook[NEAR], 0.0) - lasting


@compiled
def _laws(outlook: Array) -> Array:
    """By period: the uncut mean and standard deviation, and the factor by which echoes widen it."""
    periods = (len(outlook) - HEAD) // 2
    laws, variance = np.empty((periods, 3)), 1.0
    lasting, fading = _echoes(outlook)
    for ahead in range(periods):
        widening = math.sqrt(variance)
        mean, sd = _uncut(outlook[HEAD + ahead], outlook[HEAD + periods + ahead] * widening)
        laws[ahead, 0], laws[ahead, 1], laws[ahead, 2] = mean, sd, widening
        variance += (lasting + fading) ** 2
        fading *= SWELL_KEPT
    return laws


@compiled
def scatter(outlook: Array, surprises: Array, demand: Array) -> None:
    """Write the demand by period and path."""
    laws, (lasting, fading) = _laws(outlook), _echoes(outlook)
    for path in range(surprises.shape[1]):
        lasts = fades = 0.0
        for ahead in range(len(laws)):
            surprise = surprises[ahead, path]
            score = (surprise + lasts + fades) / laws[ahead, 2]
            demand[ahead, path] = _units(outlook, laws[ahead, 0] + laws[ahead, 1] * score)
            lasts += lasting * surprise
            fades = SWELL_KEPT * fades + fading * surprise


@compiled
def prospect(outlook: Array) -> Array:
    """Rows for the mean demand, its first decile and its ninth."""
    laws = _laws(outlook)
    figures = np.zeros((3, len(laws)))
    for ahead in range(len(laws)):
        mean, sd = laws[ahead, 0], laws[ahead, 1]
        for score in _SLICES:
            figures[0, ahead] += _units(outlook, mean + sd * score)
        figures[0, ahead] /= len(_SLICES)
        figures[1, ahead] = _units(outlook, mean - sd * _NINTH_DECILE)
        figures[2, ahead] = _units(outlook, mean + sd * _NINTH_DECILE)
    return figures


def expected(outlook: Array, periods: int) -> float:
    """The mean demand of the first periods, rounded up if it is whole."""
    total = float(prospect(outlook)[0, :periods].sum())
    return float(math.ceil(total)) if outlook[WHOLE] else total
