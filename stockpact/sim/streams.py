"""Random streams keyed by seed, name and replication, never by order of creation.

No stream is a generator or from `itertools`, since those cannot be pickled in mid-run.
"""

import hashlib
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from stockpact.arrays import Array
from stockpact.sim.chance import fills
from stockpact.sim.chance.fills import Fill, Keys

BLOCK = 1024
"""Batches are whole multiples of this where they can be."""

_BUFFER = 2**15
"""The draws made at a time: few enough to stay in the processor's cache."""

_T = TypeVar("_T")


def counting(first: int) -> range:
    return range(first, sys.maxsize)


def endless(value: _T) -> Iterator[_T]:
    return map(lambda _: value, counting(0))  # noqa: C417


class Draws(Iterator[Array]):
    """Rows with a value for each key, filled `ahead` at a time from the counter `first` on."""

    def __init__(self, keys: Keys, fill: Fill, first: int, ahead: int) -> None:
        self._keys, self._fill, self._first, self._ahead = keys, fill, first, ahead
        self._rows: list[Array] = []
        self._left = iter(self._rows)

    def __next__(self) -> Array:
        for row in self._left:
            return row
        if not self._rows:
            self._buffer = np.empty((self._ahead, len(self._keys)))
            self._rows = list(self._buffer)
        self._fill(self._keys, self._first, self._buffer)
        self._first += self._ahead
        self._left = iter(self._rows)
        return next(self._left)


@dataclass(frozen=True)
class Lanes:
    """The replications that one model runs side by side."""

    seed: int
    first: int
    count: int
    lookahead: int = 32
    """The most periods drawn at a time. It trades memory for speed and changes no value."""
    run_in: int = 0
    """The draws before time 0. They have negative counters, so later ones do not move."""

    def _stream(self, name: str) -> int:
        text = f"{self.seed}\0{name}".encode()
        return int.from_bytes(hashlib.blake2b(text, digest_size=8).digest())

    def keys(self, name: str) -> Keys:
        return fills.keys_of(np.uint64(self._stream(name)), self.first, self.count)

    def generator(self, name: str, key: int) -> np.random.Generator:
        """For an optimiser's own samples."""
        return np.random.default_rng([self._stream(name), key])

    def rows_ahead(self, width: int) -> int:
        return max(min(self.lookahead, _BUFFER // width), 1)

    def draws(self, keys: Keys, fill: Fill) -> Iterator[Array]:
        """An endless stream, one value a key. A row is valid until the next one is taken."""
        return Draws(keys, fill, -self.run_in, self.rows_ahead(len(keys)))

    def normals(self, name: str) -> Iterator[Array]:
        return self.draws(self.keys(name), fill_normal)

    def uniforms(self, name: str) -> Iterator[Array]:
        return self.draws(self.keys(name), fill_uniform)


def fill_normal(keys: Keys, first: int, out: Array) -> None:
    fills.normals(keys, first, out, 0.0, 1.0, -np.inf)


def fill_uniform(keys: Keys, first: int, out: Array) -> None:
    fills.uniforms(keys, first, out, 0.0, 1.0)


def openings(keys: Keys, within: float) -> Array:
    """When each lane's market opens. A bell shape leaves no phase of any cycle favoured."""
    draws = np.empty((2, len(keys)))
    fill_uniform(keys, 0, draws)
    return np.asarray(within * draws.mean(axis=0))
