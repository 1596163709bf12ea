"""The best value of one dial: bracket it, then close in."""

import math

from stockpact.analysis.search.asking import Ask, Knob, Search
from stockpact.analysis.search.scores import REFUSED, Found, Judge, Score
from stockpact.policies.dials import Dial

_NEAR, _WIDE = (0, 1, -1), (0, 1, -1, 2, -2, 4, -4)
"""The first probes, in strides."""
_FURTHEST, _FURTHEST_IF_FLAT = 2**14, 8
"""In the dial's steps."""


def line(
    knob: Knob, dial: Dial, start: float, stride: float, judge: Judge, grade: int, wide: bool
) -> Search[Found]:
    tried: dict[float, Score] = {}

    def rank(value: float) -> tuple[float, float, float]:
        # Far from a target, saving money leads nowhere.
        score = tried[value]
        return score.shortfall, 0.0 if score.shortfall else score.loss, abs(value - start)

    fresh = [dial.moved(start, strides * stride) for strides in (_WIDE if wide else _NEAR)]
    fresh += map(dial.limits.nearest, dial.marks if wide else ())
    while fresh := [value for value in dict.fromkeys(fresh) if value not in tried]:
        readings = yield [Ask({knob: value}, grade) for value in fresh]
        tried |= zip(fresh, map(judge, readings), strict=True)
        best = min(tried, key=rank)
        fresh = [_next(dial, tried, best, side) for side in (1, -1)]
    nearest = min((abs(value - best) for value in tried if value != best), default=stride)
    return Found({knob: best}, tried[best], {knob: nearest})


def _beside(tried: dict[float, Score], best: float, side: int) -> list[float]:
    """Nearest first."""
    return sorted((value for value in tried if (value - best) * side > 0), reverse=side < 0)


def _next(dial: Dial, tried: dict[float, Score], best: float, side: int) -> float:
    """The value to try next on one side of the best, or the best itself if none is worth it."""
    score, ahead, behind = tried[best], _beside(tried, best, side), _beside(tried, best, -side)
    if score is REFUSED:
        return best
    if all(_alike(tried[value], score) for value in ahead):
        last = ahead[-1] if ahead else best
        distance = abs(last - best) or (abs(behind[0] - best) if behind else dial.step)
        furthest = _FURTHEST_IF_FLAT if ahead and not score.shortfall else _FURTHEST
        if abs(last - dial.start) < furthest * dial.step:
            return dial.moved(last, 2 * side * distance)
        if not ahead:
            return best
    other, width = tried[ahead[0]], abs(ahead[0] - best)
    if width <= dial.grain(best) * (1 + 1e-9) or (score.shortfall and _alike(other, score)):
        return best
    share = 0.5
    # Far above a target, service stands at its ceiling and says nothing of the distance.
    sloping = not behind or tried[behind[0]].slack != score.slack
    crossing = other.shortfall and not score.shortfall and math.isfinite(other.slack - score.slack)
    if crossing and sloping:
        share = min(max(score.slack / (score.slack - other.slack), 0.1), 0.9)
    few_left = dial.whole and width <= 4 * dial.grain(best)
    if not (score.shortfall or few_left or other is REFUSED):
        # A convex loss can fall no faster here than it rises on the other side.
        gain = score.loss - other.loss
        if behind and tried[behind[0]] is not REFUSED:
            gain = max(gain, (tried[behind[0]].loss - score.loss) * width / abs(behind[0] - best))
        if (gain if behind else abs(gain)) <= score.trifle:
            return best
    value = dial.moved(best, side * share * width)
    return dial.moved(best, side * width / 2) if value in tried else value


def _alike(one: Score, other: Score) -> bool:
    return one.shortfall == other.shortfall and (bool(one.shortfall) or one.loss == other.loss)
