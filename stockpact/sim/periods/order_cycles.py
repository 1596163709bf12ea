"""A site's review calendar, and the count of its order cycles for the service level."""

import math

import numpy as np

from stockpact.arrays import TINY, Array, Mask, compiled
from stockpact.sim.chain.chain import Chain
from stockpact.sim.chain.ordering import OrderDays
from stockpact.sim.ledger import CYCLES, SHORT_CYCLES, STOCKOUTS
from stockpact.sim.streams import Lanes

_GOLDEN = (math.sqrt(5) - 1) / 2


class Calendar:
    """The periods in which a site with a review period, or with order days, may order."""

    def __init__(
        self, review: int, days: OrderDays | None, chain: Chain, lanes: Lanes, size: int
    ) -> None:
        self._review, self._days = review, days
        shifts = np.zeros(lanes.count, dtype=np.int64)
        whole = math.lcm(*(int(t.review) for t in chain.timings.values() if t.review))
        if chain.run_in and chain.horizon % whole and not chain.dated:
            # Part of a cycle would bias the costs, so the lanes start evenly all round it.
            turns = (lanes.first % 2**32 + np.arange(lanes.count)) * _GOLDEN % 1
            shifts = (turns * min(whole, 2**40)).astype(np.int64)
        self._phases = np.tile(-shifts % review, size // lanes.count)

    def is_open(self, period: int) -> Mask:
        if self._days is not None and not self._days.is_open(period):
            return np.zeros(len(self._phases), dtype=bool)
        return np.asarray(self._phases == period % self._review)


class OrderCycles:
    """A cycle ends when an order is due, and is short if any of its periods ended so."""

    def __init__(self, sums: Array) -> None:
        self._sums = sums
        self._stockouts_before = np.zeros(sums.shape[1])

    def end(self, count: Array) -> None:
        """End this many cycles in each lane."""
        _end_cycles(count, False, self._stockouts_before, self._sums)

    def end_where(self, delivered: Array) -> None:
        _end_cycles(delivered, True, self._stockouts_before, self._sums)

    def rebase(self) -> None:
        """Call before the sums are set to zero."""
        self._stockouts_before -= self._sums[STOCKOUTS]


@compiled
def _end_cycles(due: Array, once: bool, stockouts_before: Array, sums: Array) -> None:
    stockouts, cycles, short = sums[STOCKOUTS], sums[CYCLES], sums[SHORT_CYCLES]
    for i in range(len(due)):
        ends = due[i] > TINY
        count = (1.0 if once else due[i]) if ends else 0.0
        cycles[i] += count
        short[i] += count if stockouts[i] > stockouts_before[i] else 0.0
        stockouts_before[i] = stockouts[i] if ends else stockouts_before[i]
