"""Following one series with the whole bank, and trusting each filter as far as it has earned.

A series is followed as log(1 + sales / offset), where seasons add up and a rare peak does little
harm. The bank runs once on that, and in a catalogue once more on what is left without the
movement that all items share.
"""

import math
from typing import NamedTuple

import numpy as np

from stockpact.arrays import Array, compiled
from stockpact.policies.adaptive.bank import (
    LEVEL,
    SLOPE,
    SLOPE_KEPT,
    SWELL,
    SWELL_KEPT,
    Bank,
    Singles,
)

_RECORD_KEPT = 0.97
"""The share of a filter's record that still counts a period later."""
_TEMPER = 0.5
"""The power to which likelihoods are raised, since no filter is quite right."""
_MISSES_KEPT = 0.94
_USUAL_RATE = 0.05
_BIAS_RATE = 0.1

AGE, SEEN, USUAL, MISSES, SHAPES, COUNT, LAST_MISS, BIAS = range(8)
"""A series' own figures: the periods since its first sale; those that count in its record; its
slowly moving level; recent squared misses, what `shape` expected of them, and their number; the
last miss; and the recent mean miss."""
OWN = 8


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


@compiled
def new_tracker(bank: Bank, copies: int) -> Tracker:
    _, size, filters = bank.gains.shape
    by_filter = np.zeros((4, copies, filters), np.float32)
    states = np.zeros((copies, size, filters), np.float32)
    return Tracker(states, by_filter[0], by_filter[1], by_filter[2], by_filter[3], np.zeros(OWN))


@compiled
def shape(level: float) -> float:
    """How the variance goes with the level: that of small counts, and a steady share of sales."""
    mean = math.expm1(min(max(level, 0.0), 30.0)) + 0.02
    return (mean + 0.5 * mean * mean) / (1 + mean) ** 2


@compiled
def exposure(own: Array) -> float:
    """How far a series follows the catalogue. A slow mover's logarithm can hardly move."""
    return -math.expm1(-own[USUAL])


@compiled
def _row(bank: Bank, age: int) -> int:
    ages = len(bank.gains)
    return age if age < ages else ages - bank.cycle + age % bank.cycle


@compiled
def weigh(tracker: Tracker, prior: Singles) -> None:
    """Set the trust in each filter from its record and the logarithm of its `prior` weight."""
    trust, fits = tracker.trust.reshape(-1), tracker.fits.reshape(-1)
    given = prior.reshape(-1)
    best = np.float32(-np.inf)
    for k in range(len(trust)):
        trust[k] = fits[k] + given[k]
        best = max(best, trust[k])
    total = np.float32(0)
    for k in range(len(trust)):
        trust[k] = np.exp(trust[k] - best) if trust[k] > best - 12 else 0
        total += trust[k]
    for k in range(len(trust)):
        trust[k] /= total


@compiled
def foresee(tracker: Tracker, bank: Bank, shared: Array, centres: Array) -> None:
    """Forecast from the next period on. `shared` is the catalogue's movement, as foreseen."""
    trust, states, age = tracker.trust, tracker.states, int(tracker.own[AGE])
    level, slope, swell = _mixed(tracker, LEVEL), _mixed(tracker, SLOPE), _mixed(tracker, SWELL)
    follows = trust[1].sum() * exposure(tracker.own) if len(states) > 1 else 0.0
    for ahead in range(len(centres)):
        row = _row(bank, age + ahead)
        centre = level + swell + follows * shared[ahead]
        for place in range(bank.slots.shape[1]):
            centre += bank.shares[row, place] * _mixed(tracker, bank.slots[row, place])
        centres[ahead] = centre
        level, slope, swell = level + slope, slope * SLOPE_KEPT, swell * SWELL_KEPT


@compiled
def _mixed(tracker: Tracker, state: int) -> float:
    total = np.float32(0)
    for copy in range(len(tracker.trust)):
        for k in range(tracker.trust.shape[1]):
            total += tracker.trust[copy, k] * tracker.states[copy, state, k]
    return float(total)


@compiled
def echo(tracker: Tracker, bank: Bank, lag: int) -> float:
    """How far the next surprise will move a forecast: 0 for the one after it, 1 for a far one."""
    echoes, total = bank.echoes[_row(bank, int(tracker.own[AGE])), lag], np.float32(0)
    for copy in range(len(tracker.trust)):
        for k in range(len(echoes)):
            total += tracker.trust[copy, k] * echoes[k]
    return float(total)


@compiled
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
        own[USUAL] += max(_USUAL_RATE, 1 / (own[SEEN] + 1)) * (value - own[USUAL])
    for states in tracker.states:
        for k in range(states.shape[1]):
            states[LEVEL, k] += states[SLOPE, k]
            states[SLOPE, k] *= SLOPE_KEPT
            states[SWELL, k] *= SWELL_KEPT
    own[AGE] += 1


@compiled
def _note_miss(own: Array, value: float, expected: float) -> None:
    miss = value - expected
    own[SEEN] = _RECORD_KEPT * own[SEEN] + 1
    own[COUNT] = _MISSES_KEPT * own[COUNT] + 1
    own[MISSES] = _MISSES_KEPT * own[MISSES] + miss * miss
    # A sale out of nothing shows that the level was too low, more than that the noise is large.
    own[SHAPES] = _MISSES_KEPT * own[SHAPES] + shape(max(expected, (expected + value) / 2))
    own[LAST_MISS] = miss
    own[BIAS] += _BIAS_RATE * (miss - own[BIAS])


@compiled
def _correct(tracker: Tracker, bank: Bank, copy: int, value: float) -> None:
    states, row = tracker.states[copy], _row(bank, int(tracker.own[AGE]))
    size, filters = states.shape
    surprises = tracker.trust[copy]  # spent by now, and so free to work in
    for k in range(filters):
        surprises[k] = np.float32(value) - states[LEVEL, k] - states[SWELL, k]
    for place in range(bank.slots.shape[1]):
        slot, share = states[bank.slots[row, place]], bank.shares[row, place]
        for k in range(filters):
            surprises[k] -= share * slot[k]
    gains = bank.gains[row]
    for state in range(size):
        for k in range(filters):
            states[state, k] += gains[state, k] * surprises[k]
    if tracker.own[AGE] == 0:
        return
    kept, seen = np.float32(_RECORD_KEPT), np.float32(tracker.own[SEEN])
    squares, vagueness = tracker.squares[copy], tracker.vagueness[copy]
    for k in range(filters):
        square = surprises[k] * surprises[k] + np.float32(1e-8)
        squares[k] = kept * squares[k] + square * bank.precisions[row, k]
        vagueness[k] = kept * vagueness[k] + bank.vagueness[row, k]
        tracker.fits[copy, k] = -_TEMPER / 2 * (seen * np.log(squares[k]) + vagueness[k])
