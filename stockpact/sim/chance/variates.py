"""One random draw from one 64-bit word, compiled.

A word is SplitMix64's (Steele, Lea and Flood, 2014) hash of a lane's key and a counter. There is
no state, so any lane can take any of its draws at any time. A method that needs more than one
word hashes them from the first.
"""

import math

import numpy as np

from stockpact.arrays import Array, compiled

Word = np.uint64

STEP = np.uint64(0x9E3779B97F4A7C15)
_MIX_1, _MIX_2 = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)

_EDGE, _AREA = 3.6541528853610088, 0.004928673233974655
"""Where the tail of Marsaglia and Tsang's (2000) ziggurat begins, and each layer's area."""
_SMALL = 16
"""Counts up to about this are drawn one by one."""


def _layer_widths() -> Array:
    widths = [_AREA / math.exp(-(_EDGE**2) / 2), _EDGE]
    while len(widths) < 256:
        height = _AREA / widths[-1] + math.exp(-(widths[-1] ** 2) / 2)
        widths.append(math.sqrt(-2 * math.log(height)))
    return np.array([*widths, 0.0])


_WIDTHS = _layer_widths()
_HEIGHTS = np.exp(-(_WIDTHS**2) / 2)


@compiled
def word(key: Word, counter: int) -> Word:
    z = key + np.uint64(counter) * STEP
    z = (z ^ (z >> np.uint64(30))) * _MIX_1
    z = (z ^ (z >> np.uint64(27))) * _MIX_2
    return z ^ (z >> np.uint64(31))


@compiled
def uniform(bits: Word) -> float:
    """On [0, 1)."""
    return float(np.int64(bits >> np.uint64(11)) * 2.0**-53)


@compiled
def exponential(bits: Word) -> float:
    return -math.log(1.0 - uniform(bits))


@compiled
def normal(bits: Word) -> float:
    layer = bits & np.uint64(255)
    z = float((np.int64(bits) >> 11) * 2.0**-52 * _WIDTHS[layer])
    if abs(z) < _WIDTHS[layer + np.uint64(1)]:
        return z
    return _normal_near_the_edge(bits)


@compiled
def _normal_near_the_edge(bits: Word) -> float:
    while True:
        layer = np.int64(bits & np.uint64(255))
        z = float((np.int64(bits) >> 11) * 2.0**-52 * _WIDTHS[layer])
        if abs(z) < _WIDTHS[layer + 1]:
            return z
        while layer == 0:
            bits = word(bits, 3)
            beyond = exponential(word(bits, 1)) / _EDGE
            if 2 * exponential(word(bits, 2)) > beyond * beyond:
                return math.copysign(_EDGE + beyond, z)
        low, high = _HEIGHTS[layer], _HEIGHTS[layer + 1]
        if low + uniform(word(bits, 1)) * (high - low) < math.exp(-z * z / 2):
            return z
        bits = word(bits, 2)


@compiled
def _gamma_from_one(bits: Word, shape: float) -> float:
    """Marsaglia and Tsang's method, for a shape of at least 1."""
    d = shape - 1 / 3
    c = 1 / math.sqrt(9 * d)
    while True:
        z, u = normal(word(bits, 1)), 1.0 - uniform(word(bits, 2))
        if c * z > -1:
            v = (1 + c * z) ** 3
            quick = u < 1 - 0.0331 * z**4
            if quick or math.log(u) < z * z / 2 + d * (1 - v + 3 * math.log1p(c * z)):
                return d * v
        bits = word(bits, 3)


@compiled
def _log_gamma(bits: Word, shape: float) -> float:
    """Its logarithm, since a draw with a tiny shape underflows."""
    return math.log(_gamma_from_one(bits, shape + 1)) - exponential(word(bits, 4)) / shape


@compiled
def gamma(bits: Word, shape: float) -> float:
    return _gamma_from_one(bits, shape) if shape >= 1 else math.exp(_log_gamma(bits, shape))


@compiled
def beta(bits: Word, a: float, b: float) -> float:
    odds = _log_gamma(word(bits, 6), b) - _log_gamma(word(bits, 5), a)
    return 1 / (1 + math.exp(min(odds, 700.0)))


@compiled
def binomial(bits: Word, trials: float, chance: float) -> float:
    """Halve the trials at their median order statistic until few are left (Devroye, 1986)."""
    successes = 0.0
    while trials > _SMALL:
        middle = np.floor((trials + 1) / 2)
        split = beta(bits, middle, trials + 1 - middle)
        if split < chance:
            successes += middle
            trials, chance = trials - middle, (chance - split) / (1 - split)
        else:
            trials, chance = middle - 1, chance / split
        bits = word(bits, 7)
    for trial in range(int(trials)):
        successes += uniform(word(bits, 8 + trial)) < chance
    return successes


@compiled
def poisson(bits: Word, mean: float) -> float:
    """Leap to a late arrival, whose time is a gamma draw, and count the few that remain."""
    count = 0.0
    while mean > _SMALL:
        leap = np.floor(max(0.875 * mean, mean - 3 * math.sqrt(mean)))
        time = _gamma_from_one(bits, leap)
        bits = word(bits, 7)
        if time >= mean:
            return float(count + binomial(bits, leap - 1, mean / time))
        count, mean = count + leap, mean - time
    left, mass, k = uniform(bits), math.exp(-mean), 0
    while left >= mass > 1e-300:
        left -= mass
        k += 1
        mass *= mean / k
    return count + k
