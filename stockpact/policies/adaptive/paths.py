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

from stockpact.arrays import Array

OFFSET, WHOLE, ECHO, CAUTION = range(4)
HEAD = 4
PATHS = 128
_GENEROUS = 1 + 2e-6
"""The filters' rounding errors must not leave a steady demand short by a crumb."""

_SHIFTS = np.linspace(-3.5, 6.0, 400)
"""Means of a standard normal variable. The next two are its figures when it is cut off at 0."""
_DENSITY = np.exp(-(_SHIFTS**2) / 2) / math.sqrt(2 * math.pi)
_MEANS = _SHIFTS * ndtr(_SHIFTS) + _DENSITY
_STEADINESS = _MEANS / np.sqrt((_SHIFTS**2 + 1) * ndtr(_SHIFTS) + _SHIFTS * _DENSITY - _MEANS**2)
_SLICES = ndtri((np.arange(200) + 0.5) / 200)
_NINTH_DECILE = float(ndtri(0.9))


class Paths(NamedTuple):
    shocks: Array
    """By period, for each path: 1; its surprise, which is standard normal under `weights`; and
    the sum of the earlier surprises."""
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
    surprises = np.outer(mirror, mirror @ rows) * 2 / (mirror @ mirror) - rows
    earlier = surprises.cumsum(axis=0) - surprises
    return Paths(np.stack([np.ones_like(earlier), surprises, earlier], axis=1), weights)


def _scattered(count: int) -> Array:
    """A Kronecker sequence for the first rows, where it is more even than chance."""
    steps = np.sqrt([2, 3, 7, 11, 19, 29])[:count, None]
    shares = np.random.Generator(np.random.PCG64(0)).random((count, PATHS))
    shares[: len(steps)] = np.arange(PATHS) * steps % 1
    return np.asarray(ndtri((shares.argsort().argsort() + 0.5) / PATHS))


def _uncut(centres: Array, spreads: Array) -> tuple[Array, Array]:
    """The normal variables that have these means and standard deviations once cut off at 0."""
    centres = np.maximum(centres, 0)
    steadiness = centres / np.maximum(spreads, 1e-12)
    clear = steadiness >= _STEADINESS[-1]
    sd = np.where(clear, spreads, centres / np.interp(steadiness, _STEADINESS, _MEANS))
    return np.where(clear, centres, sd * np.interp(steadiness, _STEADINESS, _SHIFTS)), sd


class _Laws(NamedTuple):
    """By outlook and period."""

    means: Array
    sds: Array
    widening: Array
    """The factor by which the echoes of earlier surprises raise the standard deviation."""
    echo: Array
    """The share of a surprise that lasts, in one column."""


def _laws(outlooks: Array) -> _Laws:
    centres, spreads = np.hsplit(outlooks[:, HEAD:], 2)
    echo = np.maximum(outlooks[:, ECHO, None], 0)
    widening = np.sqrt(1 + echo**2 * np.arange(centres.shape[1]))
    return _Laws(*_uncut(centres, spreads * widening), widening, echo)


def _to_units(outlooks: Array, values: Array) -> Array:
    """In place, for values by outlook, period and path."""
    np.exp(np.clip(values, 0, 30, out=values), out=values)
    values -= 1
    values *= outlooks[:, OFFSET, None, None] * _GENEROUS
    whole = outlooks[:, WHOLE] > 0
    if whole.all():
        return np.rint(values, out=values)
    values[whole] = np.rint(values[whole])
    return values


def scatter(outlooks: Array, paths: Paths) -> Array:
    """The demand by outlook, period and path."""
    laws = _laws(outlooks)
    scale = laws.sds / laws.widening
    parts = np.stack([laws.means, scale, scale * laws.echo], axis=2)
    values = np.empty((*scale.shape, PATHS))
    for ahead, shocks in enumerate(paths.shocks):
        # Not a matrix product, whose rounding would depend on the number of outlooks.
        np.einsum("ok,kp->op", parts[:, ahead], shocks, out=values[:, ahead])
    return _to_units(outlooks, values)


def prospects(outlooks: Array) -> Array:
    """By outlook: rows for the mean demand, its first decile and its ninth."""
    laws = _laws(outlooks)
    scores = np.append(_SLICES, [-_NINTH_DECILE, _NINTH_DECILE])
    units = _to_units(outlooks, laws.means[..., None] + laws.sds[..., None] * scores)
    return np.stack([units[..., :-2].mean(axis=2), units[..., -2], units[..., -1]], axis=1)
