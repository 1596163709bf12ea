"""A bank of Kalman filters, each with its own idea of how a series moves.

All are structural models (Harvey, 1989) of a level, a damped slope and seasons.
Variances are in units of the noise, so the gains depend on a series' age alone. They are worked
out once, and following a series then costs a few multiplications for each number of its state.
"""

import itertools
import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stockpact.arrays import Array, Indices

Singles = NDArray[np.float32]

LEVEL, SLOPE = range(2)
SLOPE_KEPT = 0.95

_MOST_SLOTS = 60
_KNOTS = 26
"""A longer season is drawn as straight lines between this many points."""
_UNKNOWN = 1e4
_LEVEL_STEPS = (0.003, 0.04, 0.25, 1.5)
_PLAIN_ODDS = 3.0
"""How much likelier a filter without a season is taken to be, as chance can look like one."""


class _Shape(NamedTuple):
    """What a filter expects of a season, before it has seen one."""

    smooth: float
    """The variance of a slow wave."""
    ragged: float
    """The variance of each period's own peak or dip."""


_SHAPES = (_Shape(0, 0), _Shape(0.7, 0.1), _Shape(3, 1.5), _Shape(30, 20))
_WAVE_WIDTH = 1 / 16
_SEASON_DRIFT = 0.05
"""The share of a season's variance that is new in each cycle."""


class _Filter(NamedTuple):
    level_step: float
    slope_step: float
    shapes: tuple[_Shape, ...]
    """One for each season."""


class Bank(NamedTuple):
    """Tables by age, whose last `cycle` rows repeat for ever. The next axis is the filter."""

    gains: Singles
    """By age, filter and state: how far a surprise of 1 moves the state."""
    precisions: Singles
    """By age: 1 over the variance of the surprise."""
    vagueness: Singles
    """By age: the logarithm of that variance."""
    echoes: Singles
    """By age: how far a surprise of 1 moves the next period's forecast."""
    prior: Singles
    """Not by age: the logarithm of the trust that a filter starts with."""
    haste: Singles
    """Nor is this: how quickly a filter lets go of the past, from 0."""
    slots: Indices
    """By age: the seasonal states that apply."""
    shares: Singles
    """By age: the weight of each of `slots`."""
    cycle: int

    @property
    def size(self) -> int:
        return len(self.prior)


@lru_cache(maxsize=4)
def bank_for(seasons: tuple[int, ...], rivals: bool = False) -> Bank:
    """With `rivals`, a series is taken to have one of the seasons at most."""
    filters = _filters(len(seasons), rivals)
    cycle = math.lcm(*seasons)
    ages = cycle * max(math.ceil(200 / cycle), math.ceil(5 * max(seasons, default=1) / cycle))
    slots, shares = _slots(seasons, ages + 1)
    doubts = np.array([_first_doubt(each, seasons) for each in filters])
    steps = np.array([_step(each, seasons) for each in filters])
    move = np.array([[1, 1], [0, SLOPE_KEPT]])
    seen = np.zeros((len(slots), doubts.shape[1]))
    seen[:, LEVEL] = 1
    np.add.at(seen, (np.arange(len(slots))[:, None], slots), shares)

    gains, precisions, echoes = [], [], []
    for age in range(ages):
        shared = doubts @ seen[age]
        precision = 1 / (shared @ seen[age] + 1)
        gain = shared * precision[:, None]
        doubts -= gain[:, :, None] * shared[:, None, :]
        doubts[:, :2] = move @ doubts[:, :2]
        doubts[:, :, :2] = doubts[:, :, :2] @ move.T
        doubts += steps
        gains.append(gain)
        precisions.append(precision)
        echoes.append(gain @ seen[age + 1] + gain[:, SLOPE])
    plain = np.array([not np.any(each.shapes) for each in filters])
    pace = [each.level_step + 40 * each.slope_step for each in filters]
    return Bank(
        gains=np.array(gains, dtype=np.float32),
        precisions=np.array(precisions, dtype=np.float32),
        vagueness=-np.log(precisions).astype(np.float32),
        echoes=np.array(echoes, dtype=np.float32),
        prior=(plain * math.log(_PLAIN_ODDS)).astype(np.float32),
        haste=np.log(np.divide(pace, min(pace)), dtype=np.float32),
        slots=slots[:ages],
        shares=shares[:ages].astype(np.float32),
        cycle=cycle,
    )


def _filters(seasons: int, rivals: bool) -> list[_Filter]:
    flat = _SHAPES[0]
    shapes = list(dict.fromkeys((shape,) * seasons for shape in _SHAPES))
    if seasons > 1:
        alone = [
            (*(flat,) * place, shape, *(flat,) * (seasons - place - 1))
            for place in range(seasons)
            for shape in _SHAPES[2:]
        ]
        shapes = shapes[:1] + alone if rivals else shapes + alone
    steady = itertools.product(_LEVEL_STEPS, [0.0], shapes)
    trending = itertools.product([0.02], [0.003], shapes)
    return [_Filter(*each) for each in itertools.chain(steady, trending)]


def _width(season: int) -> int:
    return season if season <= _MOST_SLOTS else _KNOTS


def _slots(seasons: tuple[int, ...], ages: int) -> tuple[Indices, Array]:
    slots, shares, first = [], [], SLOPE + 1
    for season in seasons:
        width = _width(season)
        place, part = np.divmod(np.arange(ages) % season * width, season)
        slots.append(first + place)
        shares.append(1 - part / season)
        if width < season:
            slots.append(first + (place + 1) % width)
            shares.append(part / season)
        first += width
    by_age = np.array(slots, dtype=np.int64).reshape(len(slots), ages).T
    return by_age.copy(), np.array(shares).reshape(len(slots), ages).T.copy()


def _seasonal(shape: _Shape, season: int) -> Array:
    """The covariance of a season's states, which add up to 0."""
    width = _width(season)
    apart = np.subtract.outer(np.arange(width), np.arange(width)) / width
    wave = np.exp(-0.5 * (np.sin(np.pi * apart) / (np.pi * _WAVE_WIDTH)) ** 2)
    covariance = shape.smooth * wave + shape.ragged * width / season * np.eye(width)
    return np.asarray(covariance - covariance.mean())


def _diagonal(plain: list[float], blocks: list[Array]) -> Array:
    size = len(plain) + sum(map(len, blocks))
    whole, first = np.diag(plain + [0.0] * (size - len(plain))), len(plain)
    for block in blocks:
        whole[first : first + len(block), first : first + len(block)] = block
        first += len(block)
    return whole


def _first_doubt(each: _Filter, seasons: tuple[int, ...]) -> Array:
    blocks = [_seasonal(shape, n) for shape, n in zip(each.shapes, seasons, strict=True)]
    return _diagonal([_UNKNOWN, each.slope_step / (1 - SLOPE_KEPT**2)], blocks)


def _step(each: _Filter, seasons: tuple[int, ...]) -> Array:
    pairs = zip(each.shapes, seasons, strict=True)
    blocks = [_seasonal(shape, n) * _SEASON_DRIFT / n for shape, n in pairs]
    return _diagonal([each.level_step, each.slope_step], blocks)
