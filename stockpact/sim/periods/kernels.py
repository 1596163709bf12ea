"""The compiled bookkeeping of one period.

Each loop touches few arrays, because the compiler vectorises only where it can rule out overlap.
"""

import numpy as np

from stockpact.arrays import TINY, Array, Indices, compiled
from stockpact.sim.ledger import (
    BACKLOG,
    DEMAND,
    DEMAND_SQUARED,
    ORDERED,
    ORDERED_SQUARED,
    ORDERS,
    SHORT,
    SOLD,
    STOCK,
    STOCKOUTS,
)

_ROUNDING = 1e-13
"""Relative error that sums of quantities may carry, on top of `TINY`."""


@compiled
def place(wanted: Array, limit: float, position: Array, placed: Array, sums: Array) -> int:
    """Turn wishes into orders. Returns how many of them were NaN or infinite."""
    bad = 0
    for i in range(len(position)):
        quantity = min(wanted[i], limit)
        bad += not (wanted[i] == wanted[i]) & (quantity < np.inf)
        quantity = quantity if quantity > TINY + _ROUNDING * abs(position[i]) else 0.0
        placed[i] = quantity
        position[i] += quantity
    count, total, squares = sums[ORDERS], sums[ORDERED], sums[ORDERED_SQUARED]
    for i in range(len(position)):
        quantity = placed[i]
        count[i] += 1.0 if quantity > 0.0 else 0.0
        total[i] += quantity
        squares[i] += quantity * quantity
    return bad


@compiled
def _note_demand(demand: Array, sums: Array) -> None:
    total, squares = sums[DEMAND], sums[DEMAND_SQUARED]
    for i in range(len(demand)):
        total[i] += demand[i]
        squares[i] += demand[i] * demand[i]


@compiled
def sell_with_backlog(
    arrivals: Array, demand: Array, net: Array, position: Array, sums: Array
) -> None:
    """Close the period of a site that serves only the market, which waits for what is short."""
    _note_demand(demand, sums)
    sold, short, outs = sums[SOLD], sums[SHORT], sums[STOCKOUTS]
    stock, backlog = sums[STOCK], sums[BACKLOG]
    for i in range(len(net)):
        before = net[i]
        after = before + arrivals[i] - demand[i]
        net[i] = after
        sold[i] += demand[i] + max(-before, 0.0) - max(-after, 0.0)
    for i in range(len(net)):
        position[i] -= demand[i]
        short[i] += max(min(demand[i], -net[i]), 0.0)
        outs[i] += 1.0 if -net[i] > TINY + _ROUNDING * abs(demand[i]) else 0.0
    for i in range(len(net)):
        stock[i] += max(net[i], 0.0)
        backlog[i] += max(-net[i], 0.0)


@compiled
def sell_from_stock(
    arrivals: Array, demand: Array, net: Array, position: Array, sums: Array, outsourced: bool
) -> None:
    """The same where what is short is lost or bought outside. Only opening backlog waits."""
    _note_demand(demand, sums)
    sold, short, outs = sums[SOLD], sums[SHORT], sums[STOCKOUTS]
    stock, backlog = sums[STOCK], sums[BACKLOG]
    for i in range(len(net)):
        ready = net[i] + arrivals[i]
        served = min(demand[i], max(ready, 0.0))
        late_sales = max(-net[i], 0.0) - max(served - ready, 0.0)
        sold[i] += (demand[i] if outsourced else served) + late_sales
    for i in range(len(net)):
        net[i] += arrivals[i]
    for i in range(len(net)):
        missed = demand[i] - min(demand[i], max(net[i], 0.0))
        short[i] += missed
        unmet = missed + max(min(demand[i], 0.0) - net[i], 0.0)
        outs[i] += 1.0 if unmet > TINY + _ROUNDING * abs(demand[i]) else 0.0
    for i in range(len(net)):
        served = min(demand[i], max(net[i], 0.0))
        net[i] -= served
        position[i] -= served
    for i in range(len(net)):
        stock[i] += max(net[i], 0.0)
        backlog[i] += max(-net[i], 0.0)


@compiled
def _add(values: Array, total: Array) -> None:
    """`total += values`, which takes Numba several times as long to compile."""
    for i in range(len(total)):
        total[i] += values[i]


@compiled
def ration(stock: Array, claims: Array, shipped: Array, by_priority: bool) -> None:
    """Meet claims from stock, in row order or in proportion; `claims` keeps what is unmet."""
    rows, lanes = claims.shape
    if by_priority or rows == 1:
        for row in range(rows):
            claim, out = claims[row], shipped[row]
            for i in range(lanes):
                given = min(claim[i], stock[i])
                claim[i] -= given
                out[i] += given
                stock[i] -= given
        return
    share = np.zeros(lanes)
    for row in range(rows):
        _add(claims[row], share)
    for i in range(lanes):
        asked = share[i]
        share[i] = 1.0 if asked <= stock[i] else stock[i] / asked
        stock[i] = max(stock[i] - asked, 0.0)
    for row in range(rows):
        claim, out = claims[row], shipped[row]
        for i in range(lanes):
            given = claim[i] * share[i]
            claim[i] -= given
            out[i] += given


@compiled
def close_supplier(
    demand: Array, stock: Array, owed: Array, unmet: Array, net: Array, sums: Array
) -> None:
    """Book a supplier's period. `owed` and `unmet` have a row for each claimant."""
    _note_demand(demand, sums)
    waiting, missed = np.zeros(len(net)), np.zeros(len(net))
    for row in range(len(owed)):
        _add(owed[row], waiting)
        _add(unmet[row], missed)
    for i in range(len(net)):
        net[i] = stock[i] - waiting[i]
        sums[SHORT, i] += missed[i]
        sums[STOCKOUTS, i] += missed[i] + waiting[i] > TINY + _ROUNDING * abs(demand[i])
        sums[STOCK, i] += stock[i]
        sums[BACKLOG, i] += waiting[i]


@compiled
def scatter(ring: Array, now: int, quantity: Array, delays: Indices) -> None:
    """Put each lane's shipment in the slot of its own arrival period."""
    for i in range(len(quantity)):
        slot = now + delays[i]
        ring[slot - len(ring) if slot >= len(ring) else slot, i] += quantity[i]
