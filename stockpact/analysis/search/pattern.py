"""A pattern search over several dials. It knows nothing of what they mean."""

import itertools
from collections.abc import Callable

from stockpact.analysis.search.asking import Knob, Search, Setting, side_by_side
from stockpact.analysis.search.scores import REFUSED, Found
from stockpact.policies.dials import Dial

Move = dict[Knob, float]
"""How many strides each dial goes up or down."""
Settle = Callable[[Setting, Found], Search[Found]]
"""Scores a setting, with any other dials moved to suit it. It is told the best so far."""

_FEW = 4
_MOST_STEPS = 60
_WORTH_A_STEP = 0.02
"""Of a trifle: it keeps the search from wandering over a plain."""


def moves_among(knobs: list[Knob]) -> list[Move]:
    """Every way to turn one dial, and to turn two where they are few."""
    moves: list[Move] = [{knob: sign} for knob in knobs for sign in (1, -1)]
    for first, second in itertools.combinations(knobs if len(knobs) <= _FEW else [], 2):
        moves += [{first: one, second: other} for one in (1, -1) for other in (1, -1)]
    return moves


class Pattern:
    """Tries the neighbours; strides on while one is better, and looks closer when none is."""

    def __init__(
        self, dials: dict[Knob, Dial], moves: list[Move], settle: Settle, start: Found
    ) -> None:
        self._dials, self._moves, self._settle = dials, moves, settle
        self._best = start
        self._strides = {knob: start.strides[knob] for knob in dials}
        self._tried = {self._point({}): start}

    def search(self, wide: bool, reach: int) -> Search[Found]:
        """`wide` opens with longer strides too. `reach` is how far a last look goes."""
        if wide and len(self._dials) <= _FEW:
            yield from self._step(self._moves + self._further(list(self._dials), (2, 4)))
        last: Move | None = None
        counted = [knob for knob, dial in self._dials.items() if dial.whole]
        for _ in range(_MOST_STEPS):
            move = yield from self._step(self._moves)
            if move is None and not self._look_closer():
                # Whole numbers make the loss rugged, so a neighbour's neighbour may be better.
                far = self._further(counted, tuple(range(2, reach + 1)))
                move = yield from self._step(far + (self._ripples() if wide else []))
                if move is None and not (wide and self._lower_an_idle_ceiling()):
                    break
            if move and move == last:
                self._strides |= {knob: 2 * self._strides[knob] for knob in move}
            last = move
        return self._best._replace(strides=self._best.strides | self._strides)

    def _further(self, knobs: list[Knob], strides: tuple[int, ...]) -> list[Move]:
        return [{knob: sign * far} for knob in knobs for far in strides for sign in (1, -1)]

    def _ripples(self) -> list[Move]:
        dials = self._dials.items() if len(self._dials) <= _FEW else ()
        return [{k: sign * d.ripple / self._strides[k]} for k, d in dials for sign in (1, -1)]

    def _lower_an_idle_ceiling(self) -> bool:
        """Towards where it binds, since only there can it gain together with another dial."""
        score = self._best.score
        for knob in (knob for knob, dial in self._dials.items() if dial.is_ceiling):
            lower = self._tried.get(self._point({knob: -1}), self._best)
            tied = not score.improves_on(lower.score, _WORTH_A_STEP * score.trifle)
            if tied and lower.setting[knob] < self._best.setting[knob]:
                self._best = lower
                return True
        return False

    def _point(self, move: Move) -> tuple[float, ...]:
        return tuple(
            dial.moved(self._best.setting[knob], move.get(knob, 0) * self._strides[knob])
            for knob, dial in self._dials.items()
        )

    def _try(self, moves: list[Move]) -> Search[list[Found]]:
        points = [self._point(move) for move in moves]
        fresh = [point for point in dict.fromkeys(points) if point not in self._tried]
        settings = (self._best.setting | dict(zip(self._dials, p, strict=True)) for p in fresh)
        found = yield from side_by_side([self._settle(each, self._best) for each in settings])
        self._tried |= zip(fresh, found, strict=True)
        return [self._tried[point] for point in points]

    def _step(self, moves: list[Move]) -> Search[Move | None]:
        """Take the best of these moves, if it is better than standing still."""
        score = self._best.score
        found = yield from self._try(moves)
        gains = [
            (move, each)
            for move, each in zip(moves, found, strict=True)
            if each.score.improves_on(score, _WORTH_A_STEP * score.trifle)
        ]
        gains.sort(key=lambda pair: pair[1].score.rank)
        singles = [move for move, _ in gains if len(move) == 1]
        if len(singles) > 2:
            # Gains on different dials often add up.
            sums = [_summed(singles), _summed(singles[: (len(singles) + 1) // 2])]
            gains += zip(sums, (yield from self._try(sums)), strict=True)
        if not gains:
            return None
        move, self._best = min(gains, key=lambda pair: pair[1].score.rank)
        return move

    def _look_closer(self) -> bool:
        """Halve the strides that still make a difference. False if none does."""
        score, closer = self._best.score, {}
        for knob, dial in self._dials.items():
            stride, grain = self._strides[knob], dial.grain(self._best.setting[knob])
            around = [self._tried[self._point({knob: sign})].score for sign in (1, -1)]
            flat = all(
                each.shortfall == score.shortfall and each.loss - score.loss <= 2 * score.trifle
                for each in around
            )
            few_left = dial.whole and stride <= 4 * grain
            if stride > grain and score is not REFUSED and (few_left or not flat):
                closer[knob] = max(stride / 2, grain)
        self._strides |= closer
        return bool(closer)


def _summed(best_first: list[Move]) -> Move:
    return {knob: strides for move in reversed(best_first) for knob, strides in move.items()}
