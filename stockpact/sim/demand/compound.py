"""The law of the sum of a random number of draws."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import logsumexp

from stockpact.arrays import Array
from stockpact.sim.demand.laws import MOST_POINTS, TAIL, Lattice

_NEGLIGIBLE = 1e-18


def compound(one: Lattice, chances: Array) -> Lattice:
    """The sum of n independent draws from `one`, where n has the chance `chances[n]`."""
    counts = np.flatnonzero(chances > _NEGLIGIBLE)
    if len(counts) == 1:
        return one.times(int(counts[0]))
    weights = chances[counts]
    low, high = _extent(one, counts, weights)
    if high - low > 2 * MOST_POINTS:
        one = one.on(one.step * math.ceil((high - low) / (2 * MOST_POINTS)))
        low, high = _extent(one, counts, weights)
    # The transform wraps the sum round a circle, which need be no longer than the sum's extent.
    size = 1 << (high - low).bit_length()
    wrapped = np.bincount((one.start + np.arange(len(one.mass))) % size, one.mass, size)
    spectrum = _mixed_powers(np.fft.rfft(wrapped), counts, weights)
    mass = np.roll(np.fft.irfft(spectrum, size), -low)[: high - low + 1]
    return Lattice(low, one.step, np.maximum(mass, 0)).trimmed()


def _extent(one: Lattice, counts: NDArray[np.intp], weights: Array) -> tuple[int, int]:
    """The points between which all but a tail of the sum lies, by Chernoff's bound."""
    points = one.start + np.arange(len(one.mass), dtype=float)

    def highest(values: Array) -> int:
        most = max(values.max() * counts[0], values.max() * counts[-1])
        rates = np.geomspace(1 / (counts[-1] * np.abs(values).max() + 1), 30, 40)
        peak = values.max()
        of_one = rates * peak + np.log(np.exp(np.outer(rates, values - peak)) @ one.mass)
        of_sum = logsumexp(np.outer(of_one, counts) + np.log(weights), axis=1)
        return math.ceil(float(min(most, np.min((of_sum - math.log(TAIL / 10)) / rates))))

    return -highest(-points), highest(points)


def _mixed_powers(spectrum: NDArray[Any], counts: NDArray[np.intp], weights: Array) -> NDArray[Any]:
    """Σ weight × spectrum^count. High powers leave few frequencies, and only those are kept."""
    total = np.zeros_like(spectrum)
    alive, power, reached = np.arange(len(spectrum)), np.ones_like(spectrum), 0
    for count, weight in zip(counts, weights, strict=True):
        power *= spectrum[alive] ** int(count - reached)
        total[alive] += weight * power
        large = np.abs(power) > _NEGLIGIBLE
        alive, power, reached = alive[large], power[large], count
    return total
