"""A pattern search over a few dials. It knows nothing of what the scores mean."""

import itertools
from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from stockpact.policies.dials import Dial

Point = tuple[float, ...]
"""A value for each dial."""

_Move = tuple[int, ...]
"""Up, down or neither, for each dial."""

_FURTHEST = 2**14
"""In steps: how far to look for any point that comes nearer to a target."""


class Score(NamedTuple):
    """Less is better."""

    shortfall: float
    """How far a target is missed."""
    loss: float


Search = Generator[list[Point], list[Score], dict[Point, Score]]
"""Yields points to try, is sent their scores, and returns all that it has tried."""


def pattern_search(
    dials: list[Dial], start: Point, budget: int, scale: float, finest: float
) -> Search:
    """Try the neighbours; stride on while one is better, and look closer when none is.

    Strides begin at `scale` times the dials' steps, and end at `finest` times.
    """
    best = start
    tried = {best: (yield [best])[0]}
    moves = _moves(len(dials))
    last: _Move | None = None
    furthest = _FURTHEST
    while len(tried) < budget and scale >= finest * _shrinkage(dials, best):
        around = {_moved(dials, best, move, scale): move for move in moves}
        if fresh := [point for point in around if point not in tried][: budget - len(tried)]:
            tried |= zip(fresh, (yield fresh), strict=True)
        winner = min([best, *(point for point in around if point in tried)], key=tried.__getitem__)
        missing = tried[best].shortfall
        if missing and tried[winner].shortfall >= missing:
            # Far below a target, service may be nil all around. Saving money there leads nowhere.
            if scale < furthest:
                scale *= 2
            else:
                furthest, scale = 0, scale / 2
        elif winner == best:
            scale /= 2
            last = None
        else:
            if around[winner] == last:
                scale *= 2
            best, last = winner, around[winner]
    return tried


def best_of(tried: dict[Point, Score]) -> Point:
    return min(tried, key=tried.__getitem__)


def _moves(count: int) -> list[_Move]:
    """Every way to turn one dial or two."""
    every = itertools.product((0, 1, -1), repeat=count)
    return [move for move in every if 0 < np.count_nonzero(move) <= 2]


def _moved(dials: list[Dial], point: Point, move: _Move, scale: float) -> Point:
    turns = zip(dials, point, move, strict=True)
    return tuple(dial.moved(value, sign * scale) for dial, value, sign in turns)


def _shrinkage(dials: list[Dial], point: Point) -> float:
    """A value that began far too high has steps that are too long for where it ends."""
    shares = (
        max(abs(value / dial.start), 1e-4) if dial.start else 1.0
        for dial, value in zip(dials, point, strict=True)
    )
    return min(1.0, *shares)
