"""Finding a season in a series, and its factors. Times count from the series' end, so are < 0."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from stockpact.arrays import Array
from stockpact.histories.cells.grid import Rows

_CYCLES: dict[str, tuple[float, ...]] = {
    "day": (7, 365.25),
    "day but Sunday": (6, 313.07),
    "working day": (5, 260.89),
    "week": (52,),
    "2 weeks": (26,),
    "4 weeks": (13,),
    "month": (12,),
    "quarter": (4,),
    "half-year": (2,),
}
"""In periods. Where there are two, a series may have both."""
_GUESSES = (4, 5, 7, 12, 52)
_WEEKS_A_YEAR = 365.25 / 7
_FALSE_ALARMS = 0.005
_WAVES = (1, 2, 4, 8, 16, 26)
"""The numbers of sine waves tried. Half a cycle's length gives each period a factor of its own."""
_LEAST_SWING = 0.05


@lru_cache(maxsize=32)
def _waves(stamps: bytes, length: float) -> Array:
    """A cosine and a sine for each wave, from the slowest."""
    turns = np.arange(1, min(_WAVES[-1], length // 2) + 1) / length
    angles = 2 * np.pi * np.outer(np.frombuffer(stamps, np.intp), turns)
    return np.stack([np.cos(angles), np.sin(angles)], axis=2).reshape(len(angles), -1)


class Cycle(NamedTuple):
    length: float
    waves: int

    def columns(self, times: Rows) -> Array:
        return _waves(times.tobytes(), self.length)[:, : self.size]

    @property
    def size(self) -> int:
        return min(2 * self.waves, int(self.length) - 1)


@dataclass
class Season:
    cycles: list[Cycle]
    weights: list[Array]
    """For each cycle, of a constant and its columns."""

    @property
    def length(self) -> int:
        """In whole periods, and whole weeks if there is a weekly cycle too."""
        first, last = self.cycles[0].length, self.cycles[-1].length
        return round(first * round(last / first))

    @property
    def size(self) -> int:
        return sum(cycle.size for cycle in self.cycles)

    def at(self, times: Rows) -> Array:
        """Factors that average 1 over the `length` periods from time 0."""
        both = np.concatenate([times, np.arange(self.length)])
        factors = np.ones(len(both))
        for cycle, weights in zip(self.cycles, self.weights, strict=True):
            factors *= np.maximum(weights[0] + cycle.columns(both) @ weights[1:], 0)
        return factors[: len(times)] / (factors[len(times) :].mean() or 1.0)


def periods_a_year(unit: str) -> int | None:
    return round(_CYCLES[unit][-1]) if unit in _CYCLES else None


def find_season(times: Rows, values: Array, unit: str) -> Season | None:
    """Only one that is beyond doubt, from nearly two cycles or more."""
    span = int(times[-1] - times[0]) + 1
    lengths = _CYCLES.get(unit, _GUESSES if unit == "period" else ())
    if unit == "week" and span > 210:
        lengths = (_WEEKS_A_YEAR,)  # by now a year of 52 has slipped a week
    lengths = tuple(length for length in lengths if span >= 1.9 * length)
    if np.count_nonzero(values) < 6:
        return None
    # Roots make the noise of small counts and of peaks more alike.
    roots, trials = np.sqrt(values), []
    cycles: list[Cycle] = []
    for length in lengths:
        trial = _try(times, roots, length, tuple(cycles))
        if trial and trial.chance < _FALSE_ALARMS / len(lengths):
            trials.append(trial)
            if unit != "period":
                cycles.append(trial.cycle)
    if not trials:
        return None
    season = _fitted(times, values, cycles or [min(trials, key=lambda t: t.error).cycle])
    return season if np.ptp(season.at(np.arange(season.length))) > _LEAST_SWING else None


def _levels(times: Rows, length: float) -> Array:
    """Columns for a level that may bend, but too seldom to follow a cycle of this length."""
    pieces = int(np.clip((np.ptp(times) + 1) // max(length, 12), 1, 8))
    places = (times - times[0]) * pieces / np.ptp(times)
    hats = np.maximum(1 - abs(places[:, None] - np.arange(pieces + 1)), 0)
    return np.asarray(hats[:, hats.any(axis=0)])


class _Basis(NamedTuple):
    columns: Array
    """Orthonormal."""
    before: int
    """How many precede the cycle's."""
    cycles: list[Cycle]
    """Those that the columns and the periods suffice to test."""


@lru_cache(maxsize=32)
def _basis(stamps: bytes, length: float, known: tuple[Cycle, ...]) -> _Basis:
    """Most items share their times."""
    times = np.frombuffer(stamps, np.intp)
    before = np.hstack([_levels(times, length), *(cycle.columns(times) for cycle in known)])
    waves = Cycle(length, _WAVES[-1]).columns(times)
    basis, triangle = np.linalg.qr(np.hstack([before, waves]))
    # Gaps can leave the finer waves unknown.
    weak = abs(np.diag(triangle)[before.shape[1] :]) < 0.3 * math.sqrt(len(times) / 2)
    usable = int(np.argmax(np.append(weak, True)))
    basis, most = basis[:, : before.shape[1] + usable], int(length // 2)
    counts = [most] if length <= 7 else sorted({min(waves, most) for waves in _WAVES})
    cycles = [Cycle(length, waves) for waves in counts]
    room = min(basis.shape[1], len(basis) - 4) - before.shape[1]
    return _Basis(basis, before.shape[1], [cycle for cycle in cycles if cycle.size <= room])


class _Trial(NamedTuple):
    cycle: Cycle
    chance: float
    """Of so good a fit without a season, allowing for the several that were tried."""
    error: float
    """In predicting a period, by generalised cross-validation."""


def _try(times: Rows, roots: Array, length: float, known: tuple[Cycle, ...]) -> _Trial | None:
    """F tests beside the period before, since a series that merely wanders looks like waves."""
    basis, before, cycles = _basis(times[1:].tobytes(), length, known)
    if not cycles:
        return None
    pair = np.array([roots[1:], roots[:-1]]) - roots.sum() / len(roots)
    now, last = pair @ basis
    (own, shared), (_, earlier) = pair @ pair.T
    floor = 1e-10 * own + 1e-300
    # What is left with the first 1, 2, … columns, without and with the period before.
    plain = np.maximum(own - (now**2).cumsum(), floor)
    explained = (shared - (now * last).cumsum()) ** 2
    left = np.maximum(plain - explained / np.maximum(earlier - (last**2).cumsum(), floor), floor)
    sizes = np.array([cycle.size for cycle in cycles])
    ends, free = before + sizes - 1, len(basis) - before - sizes - 1
    ratios = np.maximum(left[before - 1] - left[ends], 0) / sizes / (left[ends] / free)
    chance = float(special.fdtrc(sizes, free, ratios).min()) * len(cycles)
    errors = plain[ends] / free**2
    return _Trial(cycles[int(errors.argmin())], chance, float(errors.min()))


def _regressed(values: Array, scale: Array, columns: Array) -> Array:
    """Weights w for values ≈ scale × (columns @ w), where the variance grows with the scale."""
    gram = (columns.T * scale) @ columns
    ridge = (1e-10 * gram.trace() + 1e-300) * np.eye(len(gram))
    return np.linalg.solve(gram + ridge, values @ columns)


def _fitted(times: Rows, values: Array, cycles: list[Cycle]) -> Season:
    """The level and each cycle in turn, as factors on each other."""
    levels = _levels(times, cycles[-1].length)
    ones = np.ones(len(times))
    columns = [levels, *(np.column_stack([ones, cycle.columns(times)]) for cycle in cycles)]
    parts, weights = [ones] * len(columns), [ones] * len(columns)
    for _ in range(4):
        for index, own in enumerate(columns):
            others = np.prod([ones, *parts[:index], *parts[index + 1 :]], axis=0)
            weights[index] = _regressed(values, others, own)
            parts[index] = np.maximum(own @ weights[index], 0 if index else values.mean() / 20)
    return Season(cycles, weights[1:])
