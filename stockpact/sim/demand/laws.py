"""Probability laws that optimisers reason with. The simulator never uses them to book a cost."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from stockpact.arrays import Array

TAIL = 1e-13
"""The mass that a lattice may drop at either end."""

MOST_POINTS = 2**17


def normal_loss(z: Any) -> Any:
    """The unit normal loss function G(z) = E(Z − z)⁺."""
    return np.exp(-0.5 * np.square(np.clip(z, -40, 40))) / math.sqrt(2 * math.pi) - z * ndtr(-z)


@dataclass(frozen=True)
class NormalLaw:
    mean: float
    sd: float

    def loss(self, level: Any) -> Any:
        """E(X − level)⁺."""
        if self.sd == 0:
            return np.maximum(self.mean - level, 0.0)
        return self.sd * normal_loss((level - self.mean) / self.sd)

    def quantile(self, share: float) -> float:
        return self.mean + self.sd * float(ndtri(min(max(share, TAIL), 1 - TAIL)))


@dataclass(frozen=True)
class Lattice:
    """A law with `mass[i]` at `(start + i) * step`. It is exact for whole-unit demand."""

    start: int
    step: float
    mass: Array

    @staticmethod
    def from_cdf(cdf: Callable[[Array], Array], low: float, high: float, step: float) -> Lattice:
        """Round a law to the nearest point; the ends take what lies beyond them."""
        step *= max(1, math.ceil((high - low) / step / MOST_POINTS))
        start = math.floor(low / step)
        edges = (np.arange(start, math.ceil(high / step)) + 0.5) * step
        return Lattice(start, step, np.diff(cdf(edges), prepend=0.0, append=1.0)).trimmed()

    @staticmethod
    def from_points(values: Array, step: float, weights: Array | None = None) -> Lattice:
        """Share each value between its two neighbouring points, which keeps the mean."""
        weights = np.full(len(values), 1 / len(values)) if weights is None else weights
        place = np.round(values / step, 9)
        below = np.floor(place).astype(np.int64)
        start, upper = int(below.min()), place - below
        size = int(below.max()) - start + 2
        mass = np.bincount(below - start, weights * (1 - upper), size)
        mass += np.bincount(below - start + 1, weights * upper, size)
        return Lattice(start, step, np.asarray(mass, dtype=float)).trimmed()

    @staticmethod
    def from_sample(values: Array) -> Lattice:
        spread = float(np.ptp(values))
        if np.all(values == np.round(values)) and spread < 20_000:
            return Lattice.from_points(values, 1.0)
        # Figures with a few decimals have a grid of their own, on which the law is exact.
        thousandths = np.round(values * 1000)
        if spread and np.abs(values * 1000 - thousandths).max() < 1e-7:
            step = int(np.gcd.reduce(thousandths.astype(np.int64))) / 1000
            if spread <= 4000 * step:
                return Lattice.from_points(values, step)
        return Lattice.from_points(values, spread / 2000 or abs(float(values[0])))

    @staticmethod
    def mixture(laws: Sequence[Lattice], weights: Sequence[float]) -> Lattice:
        values = np.concatenate([law.values for law in laws])
        mass = np.concatenate([law.mass * w for law, w in zip(laws, weights, strict=True)])
        step = max(law.step for law in laws)
        step *= max(1, math.ceil(np.ptp(values) / step / MOST_POINTS))
        return Lattice.from_points(values, step, mass)

    @cached_property
    def values(self) -> Array:
        return (self.start + np.arange(len(self.mass), dtype=float)) * self.step

    @cached_property
    def mean(self) -> float:
        return float(self.values @ self.mass)

    @cached_property
    def sd(self) -> float:
        return math.sqrt((self.values - self.mean) ** 2 @ self.mass)

    @cached_property
    def _losses(self) -> Array:
        above = np.cumsum(self.mass[::-1])[::-1] - self.mass
        return np.cumsum(above[::-1])[::-1] * self.step

    def loss(self, level: Any) -> Any:
        """E(X − level)⁺."""
        return np.interp(level, self.values, self._losses) + np.maximum(self.values[0] - level, 0)

    def quantile(self, share: float) -> float:
        index = int(np.searchsorted(np.cumsum(self.mass), share - 1e-12))
        return float(self.values[min(index, len(self.mass) - 1)])

    def at(self, shares: Array) -> Array:
        """The draws that these uniform ones give."""
        return np.asarray(self.values[np.searchsorted(np.cumsum(self.mass)[:-1], shares)])

    @property
    def chance_of_none(self) -> float:
        return float(self.mass[self.values <= 0].sum())

    def zero(self) -> Lattice:
        return Lattice(0, self.step, np.ones(1))

    def excess(self, level: float) -> Lattice:
        """The law of (X − level)⁺."""
        return Lattice.from_points(np.maximum(self.values - level, 0), self.step, self.mass)

    def on(self, step: float) -> Lattice:
        return self if step == self.step else Lattice.from_points(self.values, step, self.mass)

    def __add__(self, other: Lattice) -> Lattice:
        """The law of the sum of independent draws."""
        # A constant fits any lattice, so it must not coarsen the other law.
        step = max([x.step for x in (self, other) if len(x.mass) > 1] or [self.step])
        a, b = self.on(step), other.on(step)
        size = len(a.mass) + len(b.mass) - 1
        if min(len(a.mass), len(b.mass)) < 200:
            mass = np.convolve(a.mass, b.mass)
        else:
            padded = 1 << size.bit_length()
            product = np.fft.rfft(a.mass, padded) * np.fft.rfft(b.mass, padded)
            mass = np.maximum(np.fft.irfft(product, padded)[:size], 0)
        total = Lattice(a.start + b.start, step, np.asarray(mass, dtype=float)).trimmed()
        return total.on(2 * step) if len(total.mass) > 2 * MOST_POINTS else total

    def times(self, count: int) -> Lattice:
        """The law of the sum of `count` independent draws."""
        if count < 2:
            return self if count else self.zero()
        half = self.times(count // 2)
        return half + half + self if count % 2 else half + half

    def trimmed(self) -> Lattice:
        low = int(np.searchsorted(np.cumsum(self.mass), TAIL))
        high = len(self.mass) - int(np.searchsorted(np.cumsum(self.mass[::-1]), TAIL))
        kept = self.mass[low:high]
        return Lattice(self.start + low, self.step, kept / kept.sum())


Law = NormalLaw | Lattice
