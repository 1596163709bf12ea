"""The bookkeeping of an event, compiled. A branch on a mask is slow in NumPy, and cheap here."""

import numpy as np

from stockpact.arrays import TINY, Array, Mask, compiled
from stockpact.sim.ledger import CYCLES, DEMAND, ORDERED, ORDERS, SHORT, SHORT_CYCLES, SOLD


@compiled
def later(now: Array, times: Array, lanes: Mask) -> Array:
    """`now`, moved on to `times` in some lanes."""
    until = np.empty(len(now))
    for i in range(len(now)):
        until[i] = max(now[i], times[i]) if lanes[i] else now[i]
    return until


@compiled
def place(
    lanes: Mask,
    wish: Array,
    returns: bool,
    orders: Array,
    position: Array,
    reviewed: Array,
    sums: Array,
) -> tuple[Array, bool]:
    """Book the orders of the lanes under review. Gives their sizes, and whether there is any."""
    placed, count = np.empty(len(lanes)), 0
    for i in range(len(lanes)):
        ordering = lanes[i] & ((abs(wish[i]) if returns else wish[i]) > TINY)
        placed[i] = wish[i] if ordering else 0.0
        reviewed[i] = sums[DEMAND, i] if lanes[i] else reviewed[i]
        position[i] += placed[i]
        sums[ORDERS, i] += ordering * orders[i]
        sums[ORDERED, i] += placed[i]
        count += ordering
    return placed, count > 0


@compiled
def shelve(quantity: Array, net: Array, received: Array, sums: Array) -> None:
    """Waiting customers are served first."""
    for i in range(len(net)):
        waiting = min(net[i], 0.0)
        net[i] += quantity[i]
        received[i] += quantity[i]
        sums[SOLD, i] += min(net[i], 0.0) - waiting


@compiled
def end_cycles(
    lanes: Mask, overdue: Array, position: Array, short_before: Array, sums: Array
) -> None:
    """A delivery ends an order cycle, which was short if anything was owed or missed in it."""
    for i in range(len(lanes)):
        if lanes[i]:
            missed = max(overdue[i], sums[SHORT, i] - short_before[i])
            sums[CYCLES, i] += 1
            sums[SHORT_CYCLES, i] += missed > TINY * (1 + abs(position[i]))
            short_before[i] = sums[SHORT, i]
