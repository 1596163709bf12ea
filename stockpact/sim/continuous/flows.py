"""The compiled bookkeeping of demand in continuous time. Each lane has its own times."""

import math
from typing import NamedTuple

import numpy as np

from stockpact.arrays import TINY, Array, Indices, Mask, compiled
from stockpact.sim.chance import variates
from stockpact.sim.chance.fills import Keys
from stockpact.sim.chance.variates import word
from stockpact.sim.ledger import (
    BACKLOG,
    DEMAND,
    SHORT,
    SOLD,
    STOCK,
    STOCKOUTS,
)

WAITS, LOST, OUTSOURCED = range(3)
SHORTAGES = {"backorder": WAITS, "lost": LOST, "outsource": OUTSOURCED}

BROWNIAN, GAMMA, POISSON = range(3)


class Shelf(NamedTuple):
    """What a market takes its goods from, and where that is booked."""

    shortage: int
    net: Array
    position: Array
    sums: Array
    most: float
    overflow: Array
    """The stock above `most`, summed over time."""


@compiled
def area_above(start: float, end: float, span: float) -> float:
    """The area between zero and the positive part of a straight line."""
    if start * end < 0:
        return max(start, end) ** 2 / (2 * abs(end - start)) * span
    return (max(start, 0.0) + max(end, 0.0)) / 2 * span


@compiled
def _drain(
    demand: float, peak: float, span: float, smooth: bool, shortage: int, before: float
) -> tuple[float, float, float, float, float, float]:
    """Serve the demand of one step, whose running total was at most `peak` within it.

    Returns the net stock after it, the units sold and short, and the stock, the backlog and the
    lack of stock summed over it. Units short are net of returns, so that their number does not
    grow as steps shrink.
    """
    missed = 0.0 if shortage == WAITS else max(peak - max(before, 0.0), 0.0)
    after = before - demand + missed
    late = max(-after, 0.0) - max(-before, 0.0)
    stock = (max(before, 0.0) + max(after, 0.0)) / 2
    out = ((before < -TINY) + (after < -TINY)) / 2 + (missed / peak if missed > 0 else 0.0)
    end = before - demand
    if smooth and before * end < 0 and (shortage == WAITS or peak == demand):
        # The stock crosses zero within the step.
        share = max(before, end) / abs(demand)
        stock, out = share * max(before, end) / 2, 1 - share
    owed = stock - (before + after) / 2 if shortage == WAITS else max(-before, 0.0)
    sold = demand - late - (missed if shortage == LOST else 0.0)
    return after, sold, late + missed, stock * span, owed * span, min(out, 1.0) * span


@compiled
def trickle(now: Array, until: Array, rate: Array, shelf: Shelf) -> None:
    """Steady demand."""
    shortage, net, position, sums, most, overflow = shelf
    for i in range(len(net)):
        span, before = until[i] - now[i], net[i]
        if span <= 0:
            continue
        demand = rate[i] * span
        net[i], sold, short, stock, owed, out = _drain(demand, demand, span, True, shortage, before)
        position[i] += net[i] - before
        if most < np.inf:
            overflow[i] += area_above(before - most, before - demand - most, span)
        _book(sums, i, demand, sold, short, stock, owed, out)


@compiled
def _book(
    sums: Array,
    i: int,
    demand: float,
    sold: float,
    short: float,
    stock: float,
    owed: float,
    out: float,
) -> None:
    sums[DEMAND, i] += demand
    sums[SOLD, i] += sold
    sums[SHORT, i] += short
    sums[STOCK, i] += stock
    sums[BACKLOG, i] += owed
    sums[STOCKOUTS, i] += out


class Process(NamedTuple):
    """Demand with independent increments, and where each lane stands on its path.

    The path is drawn first at *anchors*, which depend on the length of the run alone, and is
    bridged in between. Cases with different calendars therefore meet nearly the same demand.
    """

    law: int
    mean: float
    variance: float
    step: float
    spacing: float
    anchor_keys: Keys
    bridge_keys: Keys
    anchors: Indices
    """How many have been drawn."""
    ahead: Array
    """The demand from now to the next."""
    bridges: Indices


@compiled
def _over(law: int, mean: float, variance: float, bits: variates.Word, span: float) -> float:
    """Draw the demand of a stretch of time."""
    if law == BROWNIAN:
        return mean * span + math.sqrt(variance * span) * variates.normal(bits)
    if law == GAMMA:
        return variates.gamma(bits, mean**2 / variance * span) * variance / mean
    return variates.poisson(bits, mean * span)


@compiled
def _part(
    law: int,
    mean: float,
    variance: float,
    bits: variates.Word,
    total: float,
    span: float,
    rest: float,
) -> float:
    """Draw how much of the `total` of a stretch falls in its first `span`, before `rest`."""
    share = span / (span + rest)
    if law == BROWNIAN:
        return share * total + math.sqrt(variance * share * rest) * variates.normal(bits)
    if law == GAMMA:
        return total * variates.beta(bits, mean**2 / variance * span, mean**2 / variance * rest)
    return variates.binomial(bits, total, share)


@compiled
def wander(now: Array, until: Array, pace: Array, process: Process, shelf: Shelf) -> None:
    """Random demand, served in steps that end on a grid."""
    law, mean, variance, step, spacing, anchor_keys, bridge_keys, anchors, ahead, bridges = process
    shortage, net, position, sums, most, overflow = shelf
    for i in range(len(net)):
        time, level = now[i], net[i]
        if until[i] <= time:
            continue
        wanted = sales = shorts = stocks = debts = outs = 0.0
        while time < until[i]:
            end = (np.floor(time / step + 1e-6) + 1) * step
            end = until[i] if end > until[i] - 1e-6 * step else end
            # The run-in counts down, so that its length does not move the later draws.
            bridges[i] = bridges[i] - 1 if end <= 0 else max(bridges[i], 0) + 1
            bits = word(bridge_keys[i], bridges[i])
            if end <= 0:
                drawn = _over(law, mean, variance, bits, end - time)
            else:
                drawn, start = 0.0, time
                while anchors[i] * spacing < end:
                    drawn, start = drawn + ahead[i], anchors[i] * spacing
                    ahead[i] = _over(law, mean, variance, word(anchor_keys[i], anchors[i]), spacing)
                    anchors[i] += 1
                rest = anchors[i] * spacing - end
                part = (
                    _part(law, mean, variance, bits, ahead[i], end - start, rest)
                    if rest
                    else ahead[i]
                )
                drawn, ahead[i] = drawn + part, ahead[i] - part
            peak = drawn
            if law == BROWNIAN and shortage != WAITS:
                # A sale that is lost within a step stays lost, even if returns follow.
                rise = 2 * variance * (end - time) * variates.exponential(word(bits, 99))
                peak = (drawn + math.sqrt(drawn**2 + rise)) / 2
            demand, before = pace[i] * drawn, level
            level, sold, short, stock, owed, out = _drain(
                demand, pace[i] * peak, end - time, law == BROWNIAN, shortage, before
            )
            if most < np.inf:
                overflow[i] += area_above(before - most, level - most, end - time)
            wanted, sales, shorts = wanted + demand, sales + sold, shorts + short
            stocks, debts, outs = stocks + stock, debts + owed, outs + out
            time = end
        position[i] += level - net[i]
        net[i] = level
        _book(sums, i, wanted, sales, shorts, stocks, debts, outs)


class Queue(NamedTuple):
    """Poisson customers: each lane's next one, and its number."""

    keys: Keys
    times: Array
    numbers: Indices


@compiled
def following(key: variates.Word, time: float, number: int, rate: float) -> tuple[float, int]:
    """The next customer. Numbers start anew at time 0, so that no run-in moves later ones."""
    later = time + variates.exponential(word(key, number + 1)) / rate
    if time < 0 <= later:
        return variates.exponential(word(key, 0)) / rate, 0
    return later, number + 1


@compiled
def customers(now: Array, until: Array, rate: Array, queue: Queue, shelf: Shelf) -> None:
    """Serve single customers, each at its exact time."""
    keys, times, numbers = queue
    shortage, net, position, sums, most, overflow = shelf
    for i in range(len(net)):
        time, level = now[i], net[i]
        if until[i] <= time:
            continue
        count = sold = short = stock = owed = out = 0.0
        while True:
            span = min(times[i], until[i]) - time
            stock += max(level, 0.0) * span
            owed += max(-level, 0.0) * span
            out += (level <= TINY) * span
            if level > most:
                overflow[i] += (level - most) * span
            if times[i] > until[i]:
                break
            served = min(max(level, 0.0), 1.0)
            level -= 1.0 if shortage == WAITS else served
            count, short = count + 1, short + 1 - served
            sold += 1.0 if shortage == OUTSOURCED else served
            time = times[i]
            times[i], numbers[i] = following(keys[i], time, numbers[i], rate[i])
        position[i] += level - net[i]
        net[i] = level
        _book(sums, i, count, sold, short, stock, owed, out)


@compiled
def time_of_customer(lanes: Mask, amount: Array, rate: Array, queue: Queue, out: Array) -> None:
    """When the customer comes who brings demand to `amount`; at the earliest, the next."""
    keys, times, numbers = queue
    for i in range(len(lanes)):
        if lanes[i]:
            time, number = times[i], numbers[i]
            # Far enough: if the policy then has nothing to do, it simply asks again.
            for _ in range(math.ceil(min(amount[i], 1e4) - 1e-9) - 1):
                time, number = following(keys[i], time, number, rate[i])
            out[i] = time


@compiled
def open_queue(start: Array, rate: Array, queue: Queue) -> None:
    keys, times, numbers = queue
    for i in range(len(keys)):
        before = -(2**60) if start[i] < 0 else -1
        times[i], numbers[i] = following(keys[i], start[i], before, rate[i])
