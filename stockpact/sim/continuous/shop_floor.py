"""A display in front of a back room. Customers see only the display."""

import math
from typing import NamedTuple

import numpy as np

from stockpact.arrays import Array, Indices, Mask, compiled
from stockpact.sim.chance import variates
from stockpact.sim.chance.fills import Keys
from stockpact.sim.continuous.flows import Shelf
from stockpact.sim.continuous.markets import Market
from stockpact.sim.demand.stock_dependent import StockDependent
from stockpact.sim.ledger import DEMAND, SOLD, STOCK, STOCKOUTS, Ledger
from stockpact.sim.segments import Segments


class _Floor(NamedTuple):
    beta: float
    random: bool
    transfer: float
    keys: Keys
    shown: Array
    next_at: Array
    """When the next unit sells or, under a trickle, when the display runs out."""
    sales: Indices
    """How many units have sold, which numbers the draws."""
    area: Array
    transfers: Array


class DisplayMarket(Market):
    """When the display runs out, the back room refills it."""

    def __init__(self, segments: Segments, shelf: Shelf, pace: Array, ledger: Ledger) -> None:
        super().__init__(segments, shelf, pace)
        demand, terms, size = self._demand, self._site.display, segments.size
        assert isinstance(demand, StockDependent) and terms is not None
        self._floor = floor = _Floor(
            beta=float(demand.beta),
            random=demand.random,
            transfer=float(self._chain.timings[self._site.id].transfer),
            keys=segments.keys("customers"),
            shown=np.zeros(size),
            next_at=np.full(size, np.inf),
            sales=np.zeros(size, dtype=np.int64),
            area=ledger.counter("mean_display_stock", per_time=True),
            transfers=ledger.counter("transfer_count"),
        )
        ledger.charge("display", floor.area, terms.holding_cost)
        ledger.charge("transfer", floor.transfers, terms.transfer_cost)
        # An opening stock that is not a whole number of transfers is part-way through one.
        _restock(
            np.ones(size, dtype=bool), np.zeros(size), shelf.net % floor.transfer, self._rate, floor
        )
        floor.transfers[:] = 0

    def change_pace(self, now: Array, pace: Array) -> None:
        changed, times = pace != self._pace, self._floor.next_at
        np.copyto(times, now + (times - now) * self._pace / pace, where=changed)
        super().change_pace(now, pace)

    def serve(self, now: Array, until: Array) -> None:
        _sell(now, until, self._rate, self._floor, self._shelf)

    def restock(self, lanes: Mask, now: Array) -> None:
        _restock(lanes, now, self._shelf.net, self._rate, self._floor)

    def when(self, lanes: Mask, now: Array, amount: Array, out: Array) -> None:
        """Or when the display runs out, if that is sooner."""
        _when(lanes, now, amount, self._rate, self._floor, out)


@compiled
def _wait(floor: _Floor, i: int, alpha: float, shown: float, sales: int) -> float:
    """Until the next sale or, under a trickle, until the display is empty."""
    if floor.random:
        wait = variates.exponential(variates.word(floor.keys[i], sales))
        return float(wait / (alpha * shown**floor.beta))
    return float(shown ** (1 - floor.beta) / (alpha * (1 - floor.beta)))


@compiled
def _refill(floor: _Floor, i: int, time: float, stock: float, alpha: float) -> None:
    if floor.shown[i] == 0 and stock > 1e-9 * floor.transfer:
        floor.transfers[i] += 1
        floor.shown[i] = min(floor.transfer, stock)
        floor.next_at[i] = time + _wait(floor, i, alpha, floor.shown[i], floor.sales[i])


@compiled
def _restock(lanes: Mask, now: Array, stock: Array, alpha: Array, floor: _Floor) -> None:
    for i in range(len(lanes)):
        if lanes[i]:
            _refill(floor, i, now[i], stock[i], alpha[i])


@compiled
def _sell(now: Array, until: Array, alpha: Array, floor: _Floor, shelf: Shelf) -> None:
    beta, random, _, keys, shown, next_at, sales, area, _ = floor
    _, net, position, sums, most, overflow = shelf
    for i in range(len(net)):
        time = now[i]
        while time < until[i]:
            before, end = shown[i], min(next_at[i], until[i])
            span, back_room = end - time, max(net[i] - before, 0.0)
            sums[STOCK, i] += back_room * span
            sums[STOCKOUTS, i] += span * (before == 0)
            if back_room > most:
                overflow[i] += (back_room - most) * span
            if random:
                area[i] += before * span
                if end == next_at[i]:
                    shown[i] = max(before - 1, 0.0)
                    sales[i] += 1
                    wait = variates.exponential(variates.word(keys[i], sales[i]))
                    next_at[i] = end + wait / (alpha[i] * shown[i] ** beta)
            elif before:
                shown[i] = (alpha[i] * (1 - beta) * (next_at[i] - end)) ** (1 / (1 - beta))
                area[i] += (before ** (2 - beta) - shown[i] ** (2 - beta)) / (alpha[i] * (2 - beta))
            sold = before - shown[i]
            sums[DEMAND, i] += sold
            sums[SOLD, i] += sold
            net[i] -= sold
            position[i] -= sold
            time = end
            if shown[i] == 0:
                next_at[i] = np.inf
                # At `until` itself the review comes first.
                if time < until[i]:
                    _refill(floor, i, time, net[i], alpha[i])


@compiled
def _when(lanes: Mask, now: Array, amount: Array, alpha: Array, floor: _Floor, out: Array) -> None:
    beta, random, transfer, keys, shown, next_at, sales, _, _ = floor
    dust = 1e-9 * transfer
    for i in range(len(lanes)):
        if not lanes[i]:
            continue
        drop = amount[i] if dust < amount[i] < shown[i] - dust else shown[i]
        time = next_at[i]
        if random:
            for ahead in range(1, math.ceil(drop - dust)):
                wait = variates.exponential(variates.word(keys[i], sales[i] + ahead))
                time += wait / (alpha[i] * (shown[i] - ahead) ** beta)
        elif drop < shown[i]:
            time -= _wait(floor, i, alpha[i], shown[i] - drop, 0)
        out[i] = max(time, np.nextafter(now[i], np.inf))
