"""The sampled linear program of one window, built once and then changed in place.

Today's orders and every band are shared by the samples. Later orders, sales and stock are each
sample's own.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from stockpact.arrays import Array, floats, positive
from stockpact.policies import highs


@dataclass(frozen=True)
class Terms:
    """What does not change from solve to solve. Time is the first axis of what depends on it."""

    lead: int
    ahead: bool
    """Whether bands are booked ahead. If not, each is simply the order of its own period."""
    hours: Array
    """By product."""
    flexibility: Array
    """By supplier."""
    factor: Array
    capacity: Array
    fee: Array
    unit: Array
    """By period and product, like the rest."""
    price: Array
    holding: Array
    shortage: Array
    transit: Array
    """For the whole way, by period of order."""


@dataclass(frozen=True)
class Window:
    """What the buyer knows in one period of one replication."""

    period: int
    demand: Array
    """By sample, period and product. It stops at the end of the run."""
    supply: Array
    """Stock, then arrivals, by period and product."""
    booked: Array
    """The bands that are fixed: by period, end (lower, upper) and supplier."""
    later: Array
    """The forecast of all demand after the window, by product."""


@dataclass(frozen=True)
class Decision:
    profit: float
    bands: Array
    orders: Array
    """By sample, period, product and supplier."""
    sales: Array
    stock: Array


class Program:
    def __init__(self, terms: Terms, samples: int, periods: int) -> None:
        self._terms, self._periods = terms, periods
        products, suppliers = len(terms.hours), len(terms.factor)
        steps, self._size = max(periods - terms.lead, 1), 0
        self._bands = self._columns(steps, 2, suppliers)
        today = np.broadcast_to(
            self._columns(1, products, suppliers), (samples, 1, products, suppliers)
        )
        self._orders = np.hstack([today, self._columns(samples, steps - 1, products, suppliers)])
        self._sales = self._columns(samples, periods, products)
        self._stock = self._columns(samples, periods, products)
        self._kept = self._columns(samples, products)
        self._supply = self._columns(periods, products)
        self._offset = 0.0
        self.solver = highs.new_solver()
        self.solver.addVars(self._size, *np.zeros((2, self._size)))
        # Devex pricing: exact edge weights cost more to set up than a warm start's few steps save.
        self.solver.setOptionValue("simplex_dual_edge_weight_strategy", 1)
        self._loaded = np.zeros((3, self._size))
        self._add_rows()

    def _columns(self, *shape: int) -> Any:
        self._size += math.prod(shape)
        return np.arange(self._size - math.prod(shape), self._size).reshape(shape)

    def _rows(self, low: float, high: float, *parts: tuple[Any, Any]) -> None:
        """One row for each entry of the leading axes; the last axis lists a row's terms."""
        shape = np.broadcast_shapes(*(columns.shape[:-1] for columns, _ in parts))
        columns, values = (
            np.concatenate(
                [np.broadcast_to(p[k], (*shape, p[0].shape[-1])) for p in parts], axis=-1
            )
            for k in (0, 1)
        )
        if count := math.prod(shape):
            starts = np.arange(count, dtype=np.int32) * columns.shape[-1]
            sides = np.full(count, low), np.full(count, high)
            entries = columns.ravel().astype(np.int32), floats(values).ravel()
            self.solver.addRows(count, *sides, columns.size, starts, *entries)

    def _add_rows(self) -> None:
        terms, lower, upper = self._terms, self._bands[:, 0, :, None], self._bands[:, 1, :, None]
        for t in range(self._periods):
            parts = [(self._stock[:, t, :, None], -1), (self._sales[:, t, :, None], -1)]
            parts.append((self._supply[t, :, None], 1))
            parts += [(self._stock[:, t - 1, :, None], 1)] if t else []
            parts += [(self._orders[:, t - terms.lead], 1)] if t >= terms.lead else []
            self._rows(0, 0, *parts)
        by_supplier = self._orders.swapaxes(2, 3)
        for orders, span in ((by_supplier[0, :1], slice(1)), (by_supplier[:, 1:], slice(1, None))):
            self._rows(0, math.inf, (orders, terms.hours), (lower[span], -1))
            self._rows(-math.inf, 0, (orders, terms.hours), (upper[span], -1))
        if terms.ahead:
            self._rows(-math.inf, 0, (upper, 1), (lower, -1 - terms.flexibility[:, None]))
        self._rows(-math.inf, 0, (self._kept[..., None], 1), (self._stock[:, -1, :, None], -1))

    def update(self, window: Window, fixed: Decision | None = None) -> None:
        """Set costs and bounds. `fixed` holds today's orders and all bands to an earlier answer."""
        terms, (samples, periods, _) = self._terms, window.demand.shape
        steps = max(periods - terms.lead, 0)
        now, ordering = (slice(window.period, window.period + n) for n in (periods, steps))
        cost, low, high = np.zeros((3, self._size))
        high[self._stock] = math.inf
        high[self._sales[:, :periods]] = window.demand
        low[self._supply[:periods]] = high[self._supply[:periods]] = window.supply
        cost[self._sales[:, :periods]] = -(terms.price[now] + terms.shortage[now]) / samples
        cost[self._stock[:, :periods]] = terms.holding[now] / samples
        unit = terms.unit[ordering, :, None] * terms.factor + terms.transit[ordering, :, None]
        cost[self._orders[:, :steps]] = unit / samples
        cost[self._orders[0, 0]] *= samples
        high[self._orders[:, :steps]] = math.inf
        high[self._bands[:steps]] = terms.capacity[ordering, None]
        cost[self._bands[:steps]] = terms.fee[ordering, None] * [[-1], [1]] * terms.ahead
        # Stock that is left for demand after the window saves buying it again. Without this the
        # window's end would look like the end of the world.
        high[self._kept] = window.later
        cost[self._kept] = -positive(unit.min(axis=(0, 2))) / samples if steps else 0.0
        booked = (window.booked if fixed is None else fixed.bands)[: steps * terms.ahead]
        low[self._bands[: len(booked)]] = high[self._bands[: len(booked)]] = booked
        if fixed is not None:
            low[self._orders[0, 0]] = high[self._orders[0, 0]] = fixed.orders[0, 0]
        self._offset = float((terms.shortage[now] * window.demand).sum()) / samples
        self._load(np.array([cost, low, high]))

    def _load(self, columns: Array) -> None:
        """Hand over only what differs: from lane to lane that is a few bounds."""
        differs, self._loaded = columns != self._loaded, columns
        priced = np.flatnonzero(differs[0]).astype(np.int32)
        bounded = np.flatnonzero(differs[1] | differs[2]).astype(np.int32)
        self.solver.changeColsCost(len(priced), priced, columns[0, priced])
        self.solver.changeColsBounds(len(bounded), bounded, *columns[1:, bounded].copy(order="C"))

    def solve(self, basis: Any = None) -> Decision:
        """Start from `basis` or from nothing, never from whatever was solved last."""
        self.solver.clearSolver()
        if basis is not None:
            self.solver.setBasis(basis)
        self.solver.run()
        if not highs.is_optimal(self.solver):
            if basis is not None:
                return self.solve()
            raise ArithmeticError(self.solver.modelStatusToString(self.solver.getModelStatus()))
        values = positive(self.solver.getSolution().col_value)
        profit = -self.solver.getObjectiveValue() - self._offset
        bands, orders = values[self._bands], values[self._orders]
        if not self._terms.ahead:
            bands[:] = (self._terms.hours @ orders).mean(axis=0)[:, None]
        return Decision(profit, bands, orders, values[self._sales], values[self._stock])
