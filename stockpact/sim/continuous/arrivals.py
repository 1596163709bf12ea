"""Goods on their way, in each lane by time of arrival."""

import numpy as np

from stockpact.arrays import Array, Indices, compiled


class Arrivals:
    """A ring for each lane, kept in order, since shipments may overtake each other."""

    def __init__(self, lanes: int) -> None:
        self.next = np.full(lanes, np.inf)
        """When each lane's first shipment is due."""
        self._rings = np.empty((lanes, 4, 2))
        """Times and quantities. Their number is a power of two, so that a mask wraps a count."""
        self._ends = np.zeros((lanes, 2), dtype=np.int64)
        """How many each lane has taken, and how many it has added."""

    def add(self, times: Array, quantity: Array) -> None:
        """In the lanes that have a quantity."""
        if _push(self._rings, self._ends, self.next, times, quantity) == self._rings.shape[1]:
            # Two copies: wherever a count now points, it finds what it pointed to before.
            self._rings = np.concatenate([self._rings, self._rings], axis=1)

    def take(self, times: Array) -> Array:
        """All that is due by then."""
        return _pop(self._rings, self._ends, self.next, times)


@compiled
def _push(rings: Array, ends: Indices, soonest: Array, times: Array, quantity: Array) -> int:
    """Returns the size of the fullest ring that grew."""
    largest, mask = 0, rings.shape[1] - 1
    for i in range(len(ends)):
        if quantity[i] == 0:
            continue
        first, place = ends[i, 0], ends[i, 1]
        while place > first and rings[i, (place - 1) & mask, 0] > times[i]:
            rings[i, place & mask, 0] = rings[i, (place - 1) & mask, 0]
            rings[i, place & mask, 1] = rings[i, (place - 1) & mask, 1]
            place -= 1
        rings[i, place & mask, 0], rings[i, place & mask, 1] = times[i], quantity[i]
        ends[i, 1] += 1
        soonest[i] = min(soonest[i], times[i])
        largest = max(largest, ends[i, 1] - first)
    return largest


@compiled
def _pop(rings: Array, ends: Indices, soonest: Array, times: Array) -> Array:
    taken, mask = np.zeros(len(ends)), rings.shape[1] - 1
    for i in range(len(ends)):
        while soonest[i] <= times[i]:
            taken[i] += rings[i, ends[i, 0] & mask, 1]
            ends[i, 0] += 1
            soonest[i] = rings[i, ends[i, 0] & mask, 0] if ends[i, 0] < ends[i, 1] else np.inf
    return taken
