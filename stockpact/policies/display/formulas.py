"""Profit rates under stock-dependent demand: (3), (7) and (9) of Thorstenson et al. (2009).

q is the transfer quantity, n_b the transfers an order and n_v the orders a production batch.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from stockpact.arrays import Array
from stockpact.errors import InputError
from stockpact.policies.steady_state import lowest
from stockpact.sim.chain.shelf import Display
from stockpact.sim.demand.stock_dependent import StockDependent

Choice = tuple[float, int, int]
MOST_SHIPMENTS = 10_000
_CHUNK, _FINALISTS = 16, 8


@dataclass(frozen=True)
class Terms:
    """The costs that one decider counts. A buyer alone has no setup and no vendor's stock."""

    demand: StockDependent
    display: Display
    margin: float
    order_cost: float
    holding_cost: float
    setup_cost: float = 0.0
    vendor_holding_cost: float = 0.0
    production_rate: float = np.inf

    @cached_property
    def _sums(self) -> tuple[Array, Array]:
        """With single customers: a display's expected life, and its stock summed over that."""
        shown = np.arange(1, int(self.display.capacity) + 2)
        waits = 1 / (self.demand.alpha * shown**self.demand.beta)
        return np.cumsum(waits), np.cumsum(shown * waits)

    def sales_and_display(self, q: Any) -> tuple[Any, Any]:
        """The demand rate and the mean stock on display."""
        alpha, beta = self.demand.alpha, self.demand.beta
        if not self.demand.random:
            return alpha * (1 - beta) * q**beta, q * (1 - beta) / (2 - beta)
        life, area = (total[np.asarray(q, dtype=int) - 1] for total in self._sums)
        return q / life, area / life

    def vendor_stock(self, q: Any, n_b: Any, n_v: Any) -> Any:
        busy = self.sales_and_display(q)[0] / self.production_rate
        return n_b * q / 2 * (n_v - 1 + (2 - n_v) * busy)

    def profit(self, q: Any, n_b: Any, n_v: Any) -> Any:
        sales, shown = self.sales_and_display(q)
        fixed = self.display.transfer_cost + (self.order_cost + self.setup_cost / n_v) / n_b
        holding = self.display.holding_cost * shown + self.holding_cost * (n_b - 1) * q / 2
        holding = holding + self.vendor_holding_cost * self.vendor_stock(q, n_b, n_v)
        return (self.margin - fixed / q) * sales - holding

    def best_transfers(self, q: Any, n_v: Any) -> Any:
        fixed = (self.order_cost + self.setup_cost / n_v) * self.sales_and_display(q)[0] / q
        slope = self.holding_cost * q / 2 + self.vendor_holding_cost * self.vendor_stock(q, 1, n_v)
        return _best_count(fixed, slope)

    def best_shipments(self, q: Any, n_b: Any) -> Any:
        """Condition (8), with n_b squared in its denominator as it should be."""
        sales = self.sales_and_display(q)[0]
        slope = self.vendor_holding_cost * n_b * q / 2 * (1 - sales / self.production_rate)
        return _best_count(self.setup_cost * sales / (n_b * q), slope)

    def quantities(self) -> Array:
        most = self.display.capacity
        if self.demand.random:
            return np.arange(1.0, int(most) + 1)
        return np.geomspace(min(1, most / 500), most, 500)


def _best_count(fixed: Any, slope: Any) -> Any:
    """The least whole n ≥ 1 that minimises fixed / n + slope × n."""
    ratio = fixed / np.maximum(slope, 1e-300)
    return np.clip(np.ceil(np.sqrt(0.25 + ratio) - 0.5 - 1e-12), 1, 1e9)


def optima(terms: Terms, q: float | None, n_b: int | None, n_v: int | None) -> list[Choice]:
    """Every best choice of what is not given, fewest transfers first."""
    grid = terms.quantities() if q is None else np.array([q])
    column, peaks = grid[:, None], dict[tuple[int, int], tuple[float, int]]()
    first, best = n_v or 1, -np.inf
    while True:
        if n_v or n_b:
            shipments = n_v + 0 * column if n_v else terms.best_shipments(column, n_b)
        else:
            shipments = np.arange(first, first + _CHUNK) + 0 * column
        transfers = n_b + 0 * shipments if n_b else terms.best_transfers(column, shipments)
        profits = terms.profit(column, transfers, shipments)
        for flat in np.argsort(-profits, axis=None)[:400]:
            pair = int(transfers.flat[flat]), int(shipments.flat[flat])
            peaks.setdefault(pair, (profits.flat[flat], flat // profits.shape[1]))
        best, first = max(best, profits.max()), first + _CHUNK
        # With setups free, profit only falls as n_v grows, which bounds every larger n_v.
        free = replace(terms, setup_cost=0.0)
        if n_v or n_b or free.profit(grid, free.best_transfers(grid, first), first).max() <= best:
            break
        if first > MOST_SHIPMENTS:
            raise InputError(
                f"a production run would last over {MOST_SHIPMENTS:,} orders. Give the vendor's "
                "policy its shipments, or check its order_cost and holding_cost.",
                "agents",
            )
    finalists = sorted(peaks, key=lambda pair: -peaks[pair][0])[:_FINALISTS]
    # A neighbouring count can tie, or win by a hair between two points of the grid.
    leader = finalists[0]
    finalists += [(n, leader[1]) for n in (leader[0] - 1, leader[0] + 1) if n > 0 and not n_b]
    found = [(_best_quantity(terms, grid, *pair), *pair) for pair in sorted(set(finalists))]
    values = [float(terms.profit(*choice)) for choice in found]
    return [
        c for c, v in zip(found, values, strict=True) if v >= max(values) - 1e-10 * abs(max(values))
    ]


def _best_quantity(terms: Terms, grid: Array, n_b: int, n_v: int) -> float:
    peak = int(np.argmax(terms.profit(grid, n_b, n_v)))
    if terms.demand.random or len(grid) == 1:
        return float(grid[peak])
    low, high = grid[max(peak - 1, 0)], grid[min(peak + 1, len(grid) - 1)]
    return lowest(lambda q: -terms.profit(q, n_b, n_v), low, high, 33)


def coordinating_margin(buyer: Terms, q: float, n_b: int) -> float | None:
    """The margin at which a buyer, left alone, picks this q and n_b; None if there is none."""
    step = 1.0 if buyer.demand.random else 1e-5 * q
    ends = np.array([max(q - step, min(q, 1.0)), q + step])
    gained = float(np.diff(buyer.sales_and_display(ends)[0])[0])
    if gained <= 1e-12 * buyer.demand.alpha:
        return None
    margin = -float(np.diff(replace(buyer, margin=0.0).profit(ends, n_b, 1))[0]) / gained
    own = optima(replace(buyer, margin=margin), None, None, 1)
    return margin if any(abs(o[0] - q) <= 1e-4 * q and o[1] == n_b for o in own) else None
