"""Filling an array with draws: a row for each counter from `first` on, and a column a key."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stockpact.arrays import Array, Indices, compiled
from stockpact.sim.chance import variates
from stockpact.sim.chance.variates import word

Keys = NDArray[np.uint64]

Fill = Callable[[Keys, int, Array], None]

LARGEST_TABLE = 2**13

_WHOLE = 2**63
"""Chances are kept as shares of this."""


@compiled
def uniforms(keys: Keys, first: int, out: Array, low: float, high: float) -> None:
    for row in range(len(out)):
        for i in range(len(keys)):
            out[row, i] = low + (high - low) * variates.uniform(word(keys[i], first + row))


@compiled
def normals(keys: Keys, first: int, out: Array, mean: float, sd: float, floor: float) -> None:
    for row in range(len(out)):
        for i in range(len(keys)):
            out[row, i] = max(mean + sd * variates.normal(word(keys[i], first + row)), floor)


@compiled
def gammas(keys: Keys, first: int, out: Array, shape: float, scale: float) -> None:
    for row in range(len(out)):
        for i in range(len(keys)):
            out[row, i] = scale * variates.gamma(word(keys[i], first + row), shape)


@compiled
def poissons(keys: Keys, first: int, out: Array, mean: float, shape: float) -> None:
    """With a finite `shape`, the mean is a gamma draw, which makes the law negative binomial."""
    for row in range(len(out)):
        for i in range(len(keys)):
            bits = word(keys[i], first + row)
            own = mean * variates.gamma(word(bits, 99), shape) / shape if shape < math.inf else mean
            out[row, i] = variates.poisson(bits, own)


@compiled
def picks(keys: Keys, first: int, out: Array, values: Array) -> None:
    for row in range(len(out)):
        for i in range(len(keys)):
            out[row, i] = values[int(variates.uniform(word(keys[i], first + row)) * len(values))]


class Table(NamedTuple):
    """A count law for drawing by inversion, with Chen and Asau's (1974) guide to where to start."""

    lowest: float
    tops: Indices
    """The largest 63-bit draw that gives each value."""
    guide: Indices
    shift: int

    @staticmethod
    def of_chances(chances: Array) -> "Table":
        """For the values from 0 up."""
        return Table.of(0, np.cumsum(chances), np.cumsum(chances[::-1])[::-1] - chances)

    @staticmethod
    def of(lowest: int, below: Array, above: Array) -> "Table":
        """From the chances of at most, and of more than, each value. Both tails stay exact."""
        from_below = (np.minimum(below, 0.75) * _WHOLE).astype(np.int64) - 1
        from_above = (_WHOLE - 1) - (np.minimum(above, 0.75) * _WHOLE).astype(np.int64)
        tops = np.maximum.accumulate(np.where(below < 0.5, from_below, from_above))
        tops[-1] = _WHOLE - 1
        size = max(10, len(tops).bit_length() + 1)
        starts = np.arange(2**size, dtype=np.int64) << (63 - size)
        return Table(float(lowest), tops, np.searchsorted(tops, starts).astype(np.int64), 63 - size)

    def fill(self, keys: Keys, first: int, out: Array) -> None:
        _look_up(keys, first, out, *self)


@compiled
def _look_up(
    keys: Keys, first: int, out: Array, lowest: float, tops: Indices, guide: Indices, shift: int
) -> None:
    for row in range(len(out)):
        for i in range(len(keys)):
            draw = np.int64(word(keys[i], first + row) >> np.uint64(1))
            # Unsigned indices spare the checks for negative ones.
            place = np.uint64(guide[np.uint64(draw >> shift)])
            while draw > tops[place]:
                place += np.uint64(1)
            out[row, i] = lowest + np.int64(place)


@compiled
def keys_of(stream: variates.Word, first: int, count: int) -> Keys:
    keys = np.empty(count, np.uint64)
    for i in range(count):
        keys[i] = word(word(stream, first + i) ^ stream, 0)
    return keys


def at_counters(fill: Fill, keys: Keys, counters: Indices) -> Array:
    """One draw a lane, each lane at its own counter."""
    out = np.empty((1, len(keys)))
    fill(keys + counters.view(np.uint64) * variates.STEP, 0, out)
    row: Array = out[0]
    return row
