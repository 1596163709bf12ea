"""Following one series with the whole bank, and trusting each filter as far as it has earned.

A series is followed as log(1 + sales / offset), where seasons add up and a rare peak does little
harm. The bank runs once on that, and in a catalogue once more on what is left without the
movement that all items share.
"""

import math
from typing import NamedTuple, TypeVar

import numpy as np

from stockpact.arrays import Array, inner
from stockpact.policies.adaptive.bank import LEVEL, SLOPE, SLOPE_KEPT, Bank, Singles

_RECORD_KEPT = 0.97
"""The share of a filter's record that still counts a period later."""
_TEMPER = 0.5
"""The power to which likelihoods are raised, since no filter is quite right."""
_WARINESS = 1.2
"""Against hasty filters on a slow mover: two sales in a row must not fill its shelf."""
_MISSES_KEPT = 0.94
_SETTLED, _JUMP = 6.0, 4.0
"""After so many misses, one counts for at most so many standard deviations."""
_USUAL_RATE = 0.05
_BIAS_RATE = 0.1

AGE, SEEN, USUAL, MISSES, SHAPES, COUNT, LAST_MISS, BIAS, ECHO, GAPS, DOUBT = range(11)
"""A series' own figures: the periods since its first sale; those that count in its record; its
slowly moving level; recent squared misses, what `shape` expected of them, and their number; the
last miss; the recent mean miss; how far the next one will move the forecast; the share of
periods without a sale; and the variance that the trusted filters expect of the next miss."""
OWN = 11

_Levels = TypeVar("_Levels", float, Array)


class Tracker(NamedTuple):
    """All that is remembered of a series. Copies of the bank lie on the first axis."""

    states: Singles
    squares: Singles
    """Each filter's recent squared surprises, in units of their variance."""
    vagueness: Singles
    fits: Singles
    """Each filter's recent log-likelihood, tempered."""
    trust: Singles
    own: Array


def new_tracker(bank: Bank, copies: int) -> Tracker:
    _, filters, size = bank.gains.shape
    by_filter = np.zeros((4, copies, filters), np.float32)
    states = np.zeros((copies, filters, size), np.float32)
    return Tracker(states, by_filter[0], by_filter[1], by_filter[2], by_filter[3], np.zeros(OWN))


@inner
def forget(tracker: Tracker) -> None:
    copies, filters, size = tracker.states.shape
    for copy in range(copies):
        for k in range(filters):
            tracker.squares[copy, k] = tracker.vagueness[copy, k] = tracker.fits[copy, k] = 0
            tracker.trust[copy, k] = 0
            for state in range(size):
                tracker.states[copy, k, state] = 0
    for which in range(OWN):
        tracker.own[which] = 0


def shape(level: _Levels) -> _Levels:
    """How the variance goes with the level: that of small counts, and a steady share of sales."""
    mean = np.expm1(np.minimum(np.maximum(level, 0.0), 30.0)) + 0.02
    return (mean + 0.5 * mean * mean) / ((1 + mean) * (1 + mean))  # type: ignore[no-any-return]


shape_at = inner(shape)


@inner
def exposure(own: Array) -> float:
    """How far a series follows the catalogue. A slow mover's logarithm can hardly move."""
    return -math.expm1(-own[USUAL])


@inner
def _row(age: float, ages: int, cycle: int) -> int:
    return int(age) if age < ages else ages - cycle + int(age) % cycle


@inner
def weigh(tracker: Tracker, prior: Singles) -> None:
    """Set the trust in each filter from its record and the logarithm of its `prior` weight."""
    trust, best, total = tracker.trust, np.float32(-np.inf), np.float32(0)
    copies, filters = trust.shape
    for copy in range(copies):
        for k in range(filters):
            trust[copy, k] = tracker.fits[copy, k] + prior[copy, k]
            best = trust[copy, k] if trust[copy, k] > best else best
    for copy in range(copies):
        for k in range(filters):
            trust[copy, k] = math.exp(trust[copy, k] - best) if trust[copy, k] > best - 8 else 0
            total += trust[copy, k]
    for copy in range(copies):
        for k in range(filters):
            trust[copy, k] /= total


@inner
def foresee(tracker: Tracker, bank: Bank, shared: Array, centres: Array) -> None:
    """Forecast from the next period on, and note the echo of the next surprise.

    `shared` is the catalogue's movement, as foreseen.
    """
    trust, states, own = tracker.trust, tracker.states, tracker.own
    level = slope = echo = follows = doubt = 0.0
    now = _row(own[AGE], len(bank.gains), bank.cycle)
    for copy in range(len(trust)):
        for k in range(trust.shape[1]):
            share = trust[copy, k]
            level += share * states[copy, k, LEVEL]
            slope += share * states[copy, k, SLOPE]
            echo += share * bank.echoes[now, k]
            doubt += share * tracker.squares[copy, k] / bank.precisions[now, k]
            follows += share * copy
    own[ECHO], own[DOUBT] = echo, doubt / own[SEEN] if own[SEEN] else 0.0
    for ahead in range(len(centres)):
        row = _row(own[AGE] + ahead, len(bank.gains), bank.cycle)
        centre = level + follows * exposure(own) * shared[ahead]
        for place in range(bank.slots.shape[1]):
            slot, season = bank.slots[row, place], 0.0
            for copy in range(len(trust)):
                for k in range(trust.shape[1]):
                    season += trust[copy, k] * states[copy, k, slot]
            centre += bank.shares[row, place] * season
        centres[ahead] = centre
        level, slope = level + slope, slope * SLOPE_KEPT


@inner
def observe(tracker: Tracker, bank: Bank, value: float, shared: float, expected: float) -> None:
    """Take in a period. NaN tells nothing, and nor does a 0 before the first sale."""
    own = tracker.own
    if own[AGE] == 0 and not value > 0:
        return
    if not math.isnan(value):
        if own[AGE] == 0:
            own[USUAL] = value
        else:
            _note_miss(own, value, max(expected, 0.0))
        for copy in range(len(tracker.states)):
            _correct(tracker, bank, copy, value - copy * exposure(own) * shared)
        rate = max(_USUAL_RATE, 1 / (own[SEEN] + 1))
        own[USUAL] += rate * (value - own[USUAL])
        own[GAPS] += rate * ((value == 0) - own[GAPS])
    for copy in range(len(tracker.states)):
        states = tracker.states[copy]
        for k in range(len(states)):
            states[k, LEVEL] += states[k, SLOPE]
            states[k, SLOPE] *= SLOPE_KEPT
    own[AGE] += 1


@inner
def _note_miss(own: Array, value: float, expected: float) -> None:
    miss = value - expected
    own[SEEN] = _RECORD_KEPT * own[SEEN] + 1
    square = miss * miss
    if own[COUNT] > _SETTLED:
        # One jump must not widen every later forecast. After gaps, a sale is no jump.
        square = min(square, _JUMP**2 * (own[MISSES] / own[COUNT] + own[GAPS]) + 0.01)
    own[COUNT] = _MISSES_KEPT * own[COUNT] + 1
    own[MISSES] = _MISSES_KEPT * own[MISSES] + square
    # A sale out of nothing shows that the level was too low, more than that the noise is large.
    own[SHAPES] = _MISSES_KEPT * own[SHAPES] + shape_at(max(expected, (expected + value) / 2))
    own[LAST_MISS] = miss
    own[BIAS] += _BIAS_RATE * (miss - own[BIAS])


@inner
def _correct(tracker: Tracker, bank: Bank, copy: int, value: float) -> None:
    states, row = tracker.states[copy], _row(tracker.own[AGE], len(bank.gains), bank.cycle)
    filters, size = states.shape
    surprises = tracker.trust[copy]  # spent by now, and so free to work in
    for k in range(filters):
        surprises[k] = np.float32(value) - states[k, LEVEL]
    for place in range(bank.slots.shape[1]):
        slot, share = bank.slots[row, place], bank.shares[row, place]
        for k in range(filters):
            surprises[k] -= share * states[k, slot]
    for k in range(filters):
        moved, gains, surprise = states[k], bank.gains[row, k], surprises[k]
        for state in range(size):
            moved[state] += gains[state] * surprise
    if tracker.own[AGE] == 0:
        return
    kept, seen = np.float32(_RECORD_KEPT), np.float32(tracker.own[SEEN])
    wariness = _WARINESS * tracker.own[GAPS] * tracker.own[GAPS]
    squares, vagueness = tracker.squares[copy], tracker.vagueness[copy]
    for k in range(filters):
        square = surprises[k] * surprises[k] + np.float32(1e-8)
        squares[k] = kept * squares[k] + square * bank.precisions[row, k]
        vagueness[k] = kept * vagueness[k] + bank.vagueness[row, k]
        misfit = seen * math.log(squares[k]) + vagueness[k]
        tracker.fits[copy, k] = -_TEMPER / 2 * misfit - wariness * bank.haste[k]
