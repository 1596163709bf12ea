"""Random streams keyed by seed, name and replication, never by order of creation."""

import hashlib
import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from stockpact.arrays import Array, compiled

BLOCK = 1024
"""Replications that share a generator. Changing it changes every simulated figure."""

Fill = Callable[[np.random.Generator, Array, int], None]
"""Fills `BLOCK` columns of a buffer from a given column on, row by row."""


@dataclass(frozen=True)
class Lanes:
    """The replications that one model runs side by side."""

    seed: int
    first: int
    count: int
    lookahead: int = 32
    """Periods drawn at a time. It trades memory for speed and changes no value."""
    run_in: int = 0
    """The draws before time 0. They have streams of their own, so later ones do not move."""

    def generator(self, name: str, key: int) -> np.random.Generator:
        digest = int.from_bytes(hashlib.blake2b(name.encode(), digest_size=8).digest())
        sequence = np.random.SeedSequence(self.seed, spawn_key=(digest, key))
        return np.random.Generator(np.random.SFC64(sequence))

    def blocks(self, name: str) -> tuple[list[np.random.Generator], slice]:
        """The generators of the blocks that hold these lanes, and the lanes' place among them."""
        low, high = self.first // BLOCK, (self.first + self.count - 1) // BLOCK
        start = self.first - low * BLOCK
        generators = [self.generator(name, block) for block in range(low, high + 1)]
        return generators, slice(start, start + self.count)

    def draws(self, name: str, fill: Fill) -> Iterator[Array]:
        """An endless stream, one value a lane. A row is valid until the next one is taken."""
        if not self.run_in:
            return self._draws(name, fill)
        before = itertools.islice(self._draws(f"{name} before", fill), self.run_in)
        return itertools.chain(before, self._draws(name, fill))

    def _draws(self, name: str, fill: Fill) -> Iterator[Array]:
        generators, ours = self.blocks(name)
        buffer = np.empty((self.lookahead, len(generators) * BLOCK))
        rows = [row[ours] for row in buffer]
        while True:
            for index, generator in enumerate(generators):
                fill(generator, buffer, index * BLOCK)
            yield from rows

    def normals(
        self, name: str, mean: float = 0.0, sd: float = 1.0, floor: float = -np.inf
    ) -> Iterator[Array]:
        return self.draws(name, lambda g, out, at: _fill_normal(g, out, at, mean, sd, floor))

    def samples(
        self, name: str, sample: Callable[[np.random.Generator, tuple[int, int]], Any]
    ) -> Iterator[Array]:
        """A stream from any NumPy sampler, called as `sample(generator, shape)`."""

        def fill(generator: np.random.Generator, out: Array, column: int) -> None:
            out[:, column : column + BLOCK] = sample(generator, (len(out), BLOCK))

        return self.draws(name, fill)

    def uniforms(self, name: str) -> Iterator[Array]:
        return self.samples(name, lambda generator, shape: generator.random(shape))

    def openings(self, name: str, within: float) -> Array:
        """When each lane's market opens. A bell shape leaves no phase of any cycle favoured."""
        draws = replace(self, run_in=0, lookahead=2).uniforms(f"{name} opening")
        return within * (next(draws).copy() + next(draws)) / 2


@compiled
def _fill_normal(
    generator: np.random.Generator, out: Array, column: int, mean: float, sd: float, floor: float
) -> None:
    for row in range(out.shape[0]):
        block = out[row, column : column + BLOCK]
        for lane in range(BLOCK):
            block[lane] = max(mean + sd * generator.standard_normal(), floor)
