"""A pattern search over a few dials. It knows nothing of what the scores mean."""

import itertools
from collections.abc import Callable

import numpy as np

from stockpact.policies.dials import Dial

Point = tuple[float, ...]
"""A value for each dial."""
Score = tuple[float, float]
"""How far a constraint is broken, then the loss; less is better."""
_Move = tuple[int, ...]
"""Up, down or neither, for each dial."""


def pattern_search(
    dials: list[Dial], score: Callable[[list[Point]], list[Score]], budget: int
) -> dict[Point, Score]:
    """Try the neighbours; stride on while one is better, and look closer when none is."""
    best = tuple(dial.start for dial in dials)
    tried = {best: score([best])[0]}
    moves = _moves(len(dials))
    scale = 1.0
    last: _Move | None = None
    while len(tried) < budget and scale > _finest(dials, best):
        around = {_moved(dials, best, move, scale): move for move in moves}
        fresh = [point for point in around if point not in tried][: budget - len(tried)]
        tried |= zip(fresh, score(fresh), strict=True)
        winner = min([best, *(point for point in around if point in tried)], key=tried.__getitem__)
        if winner == best:
            scale /= 2
            last = None
        else:
            if around[winner] == last:
                scale *= 2
            best, last = winner, around[winner]
    return tried


def _moves(count: int) -> list[_Move]:
    """Every way to turn one dial or two."""
    every = itertools.product((0, 1, -1), repeat=count)
    return [move for move in every if 0 < np.count_nonzero(move) <= 2]


def _moved(dials: list[Dial], point: Point, move: _Move, scale: float) -> Point:
    turns = zip(dials, point, move, strict=True)
    return tuple(dial.moved(value, sign * scale) for dial, value, sign in turns)


def _finest(dials: list[Dial], point: Point) -> float:
    """The scale at which to stop. It shrinks with a value that began far too high."""
    shares = (
        max(abs(value / dial.start), 1e-4) if dial.start else 1.0
        for dial, value in zip(dials, point, strict=True)
    )
    return min(1.0, *shares) / 200
