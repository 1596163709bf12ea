"""Poisson and negative binomial draws: from a table where one fits, and else directly."""

import math
from functools import lru_cache

import numpy as np
from scipy import special

from stockpact.arrays import Array, floats
from stockpact.sim.chance import fills
from stockpact.sim.chance.fills import LARGEST_TABLE, Keys, Table

_UNREACHABLE = 2.0**-64
"""No 63-bit draw falls in a tail this thin."""


def fill(keys: Keys, first: int, out: Array, mean: float, shape: float) -> None:
    """`shape` is the negative binomial law's number of successes; infinite for Poisson."""
    if table := _table(mean, shape):
        table.fill(keys, first, out)
    else:
        fills.poissons(keys, first, out, mean, shape)


@lru_cache(maxsize=2048)
def _table(mean: float, shape: float) -> Table | None:
    def cdf(x: Array | float) -> Array:
        if shape == math.inf:
            return floats(special.pdtr(x, mean))
        return floats(special.betainc(shape, x + 1, shape / (shape + mean)))

    def sf(x: Array | float) -> Array:
        if shape == math.inf:
            return floats(special.pdtrc(x, mean))
        return floats(special.betainc(x + 1, shape, mean / (shape + mean)))

    reach = 10 * math.sqrt(mean + mean**2 / shape) + 10
    lowest = max(math.floor(mean - reach), 0)
    while (highest := math.ceil(mean + reach)) - lowest <= LARGEST_TABLE:
        if sf(highest) < _UNREACHABLE:
            values = np.arange(lowest, highest + 1.0)
            return Table.of(lowest, cdf(values), sf(values))
        reach *= 1.5
    return None
