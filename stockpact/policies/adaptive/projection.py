"""Running the stock forward along every path of demand, to the order's arrival and beyond."""

from typing import NamedTuple

import numpy as np

from stockpact.arrays import Array, Indices, compiled, floats
from stockpact.policies.adaptive.terms import Frame
from stockpact.sim.state import State


class Stock(NamedTuple):
    """A row a lane."""

    net: Array
    """On hand, less the backlog."""
    due: Array
    """By period. The last column also has all that comes later."""
    by_age: Array


def stock_of(state: State, frame: Frame) -> Stock:
    on_order, due = state.on_order, state.due(frame.reach + 1)
    due[-1] += np.maximum(on_order - due.sum(axis=0), 0)
    return Stock(floats(state.position - on_order), due.T, state.stock_by_age.T)


def project(
    frame: Frame, leads: Indices, demand: Array, rows: Indices, stock: Stock, periods: int
) -> Array:
    """By lane, period from its arrival and path: the order that would just avoid a shortage.

    `leads` is by path, and `rows` gives each lane's row of `demand`.
    """
    due = np.ascontiguousarray(stock.due)
    later = due[:, ::-1].cumsum(axis=1)[:, ::-1] - due
    # Where orders overtake, what counts in the long run is all that is on its way.
    early = later * (leads.min() < leads.max())
    needs = np.empty((len(rows), periods, len(leads)))
    left = np.repeat(stock.net[:, None], len(leads), axis=1)
    floor = 0.0 if frame.lost else -np.inf
    supply = np.stack([due, early, _fresh(frame.life, stock)], axis=2)
    _project(leads, leads.min(), leads.max(), floor, demand, rows, supply, left, needs)
    return needs


def _fresh(life: int, stock: Stock) -> Array:
    """By period: what has yet to expire at its end. With the oldest sold first, no more is left."""
    fresh = np.full(stock.due.shape, np.inf)
    for period in range(stock.due.shape[1] if life else 0):
        fresh[:, period] = stock.due[:, max(period - life + 2, 0) : period + 1].sum(axis=1)
        fresh[:, period] += stock.by_age[:, : max(life - 1 - period, 0)].sum(axis=1)
    return fresh


@compiled
def _project(
    leads: Indices,
    shortest: int,
    longest: int,
    floor: float,
    demand: Array,
    rows: Indices,
    supply: Array,
    stocks: Array,
    needs: Array,
) -> None:
    for lane in range(len(rows)):
        left = stocks[lane]
        for period in range(longest + needs.shape[1]):
            sold, now = demand[rows[lane], period], supply[lane, period]
            due, early, fresh = now[0], now[1], now[2]
            counted = supply[lane, period - 1, 1] - early if period else 0.0
            for path in range(len(leads)):
                extra = early if period == leads[path] else -counted if period > leads[path] else 0
                rest = left[path] + due + extra - sold[path]
                left[path] = floor if period < leads[path] and rest < floor else rest
            for path in range(len(leads) if period >= shortest else 0):
                if 0 <= period - leads[path] < needs.shape[1]:
                    needs[lane, period - leads[path], path] = -left[path]
            for path in range(len(leads)):
                left[path] = fresh if left[path] > fresh else left[path]
