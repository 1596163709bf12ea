"""Random streams keyed by seed, name and replication, never by order of creation."""

import hashlib
import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from stockpact.arrays import Array
from stockpact.sim.chance import fills
from stockpact.sim.chance.fills import Fill, Keys

BLOCK = 1024
"""Batches are whole multiples of this where they can be."""

_BUFFER = 2**15
"""The draws made at a time: few enough to stay in the processor's cache."""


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
        buffer = np.empty((self.rows_ahead(len(keys)), len(keys)))
        rows = list(buffer)
        for first in itertools.count(-self.run_in, len(buffer)):
            fill(keys, first, buffer)
            yield from rows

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
