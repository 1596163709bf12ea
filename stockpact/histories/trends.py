"""Finding a trend in a series, beside its season. Times count from the series' end, so are < 0."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from stockpact.arrays import Array
from stockpact.histories.cells.grid import Rows

_FALSE_ALARMS = 0.005
_LEAST_CHANGE = 0.1
_SHORTEST = 8


@dataclass
class Line:
    """Through the last `count` figures of a series, without its season."""

    count: int
    level: float
    """At time -1, the last period."""
    slope: float
    level_error: float
    slope_error: float
    free: float
    """The errors' degrees of freedom."""

    def at(self, times: Rows) -> Array:
        return np.maximum(self.level + self.slope * (times + 1), 0.0)

    def margin(self, chance: float) -> float:
        """How far the slope is out, except with this chance."""
        return self.slope_error * float(special.stdtrit(self.free, 1 - chance / 2))


@dataclass
class Trend:
    change: float
    """From end to end, as a share of the mean."""
    recent: Line


def correlation(values: Array) -> float:
    centred = values - values.sum() / len(values)
    return float(centred[1:] @ centred[:-1] / (centred @ centred or 1))


def find_trend(times: Rows, values: Array, factors: Array, spent: int) -> Trend | None:
    """Only one that is beyond doubt. `spent` numbers were fitted to find the season's `factors`."""
    share = 1 - spent / len(values)
    line = _line(times, values, factors, share)
    if line is None:
        return None
    change = line.slope * (times[-1] - times[0]) * factors.sum() / values.sum()
    if abs(line.slope) <= line.margin(_FALSE_ALARMS) or abs(change) <= _LEAST_CHANGE:
        count, change = _step(values, factors, share)
        line = _line(times[-count:], values[-count:], factors[-count:], share) if count else None
        if line is None or abs(change) <= _LEAST_CHANGE:
            return None
    # After a bend the whole line ends in the wrong place, and a shorter one shows it.
    lines, count = [line], line.count // 2
    while count >= _SHORTEST:
        if shorter := _line(times[-count:], values[-count:], factors[-count:], share):
            lines.append(shorter)
        count //= 2
    agreed = (
        own
        for place, own in enumerate(lines)
        if all(abs(own.level - x.level) <= 2.5 * x.level_error for x in lines[place + 1 :])
    )
    return Trend(float(change), next(agreed))


def since_upheaval(times: Rows, values: Array) -> int:
    """The figures since the level doubled or halved at one stroke, or else all of them."""
    count, _ = _step(values, np.ones(len(values)), 1.0)
    if count:
        old, new = values[:-count], values[-count:]
        scatter = (old.var() * len(old) + new.var() * count) / len(values)
        around_line = values.var() * (1 - np.corrcoef(times, values)[0, 1] ** 2)
        low, high = sorted([old.mean(), new.mean()])
        if high > 2 * low and scatter < around_line:
            return count
    return len(values)


def _free(rest: Array, share: float) -> float:
    """The degrees of freedom. Neighbours that move together are fewer independent witnesses."""
    rho = correlation(rest)
    rho = min(max(rho + (1 + 3 * rho) / len(rest), 0.0), 0.99)  # short series hide some of it
    return max((share * len(rest) - 2) * (1 - rho) / (1 + rho), 1.0)


def _step(values: Array, factors: Array, share: float) -> tuple[int, float]:
    """The figures since a clear jump in the level, and its size over the mean. Or zeros.

    To a line, a jump looks like a level that wanders, however large it is.
    """
    inner = slice(_SHORTEST - 1, -_SHORTEST)
    sold, before = values.cumsum()[inner], factors.cumsum()[inner]
    after = factors.sum() - before
    if not len(sold) or min(before[0], after[-1]) <= 0:
        return 0, 0.0
    old, new = sold / before, (values.sum() - sold) / after
    best = int(((new - old) ** 2 * before * after).argmax())
    count = len(values) - best - _SHORTEST
    levels = np.where(np.arange(len(values)) < len(values) - count, old[best], new[best])
    rest = (values - factors * levels) / np.sqrt(np.maximum(factors, 0.01))
    jump, pooled = float(new[best] - old[best]), rest @ rest * (1 / before[best] + 1 / after[best])
    # Most series end here, for speed: the test below asks for more than three standard errors.
    if jump**2 <= 9 * pooled / len(rest):
        return 0, 0.0
    free = _free(rest, share)
    # Each side has its own noise, or one large sale would pass for a jump.
    own = (rest[:-count].var() / before[best] + rest[-count:].var() / after[best]) * len(rest)
    error = math.sqrt(max(pooled, own) / free)
    if abs(jump) <= error * special.stdtrit(free, 1 - _FALSE_ALARMS / len(values) / 10):
        return 0, 0.0
    return count, jump * factors.sum() / values.sum()


def _line(times: Rows, values: Array, factors: Array, share: float) -> Line | None:
    """`share` of the figures are still free to show the noise."""
    selling = factors > 0.01
    if np.count_nonzero(selling) < _SHORTEST / 2:
        return None
    count = len(values)
    times, values, factors = times[selling], values[selling], factors[selling]
    weight = factors.sum()
    middle = factors @ times / weight
    centred = times - middle
    spread = factors @ centred**2
    mean, slope = values.sum() / weight, centred @ values / spread
    rest = values - factors * (mean + slope * centred)
    free = _free(rest / np.sqrt(factors), share)
    noise = rest @ (rest / factors) / free
    # A few large sales near an end move the slope more than even noise would.
    uneven = rest**2 @ centred**2 * len(rest) / free / spread**2
    to_end = -1 - middle
    return Line(
        count,
        level=float(mean + slope * to_end),
        slope=float(slope),
        level_error=math.sqrt(noise * (1 / weight + to_end**2 / spread)),
        slope_error=math.sqrt(max(noise / spread, uneven)),
        free=free,
    )
