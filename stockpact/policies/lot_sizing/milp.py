"""Solving the mixed-integer program with HiGHS."""

import math
from typing import Any

import numpy as np

from stockpact.arrays import Array
from stockpact.policies import highs
from stockpact.policies.deadlines import Deadline
from stockpact.policies.lot_sizing.bounds import order_bounds
from stockpact.policies.lot_sizing.formulation import Formulation
from stockpact.policies.lot_sizing.lots import Answer, Lots
from stockpact.policies.lot_sizing.stage import tidy
from stockpact.policies.lot_sizing.terms.registry import TERMS
from stockpact.policies.lot_sizing.weights import Weights

_MOST_ROUNDS = 12


class Program:
    """One problem, loaded once. It can be solved again and again with setups fixed, then whole.

    `elastic` and `open_end` are as in `Formulation`. `spare` is how far `set_demand` may raise
    demand.
    """

    def __init__(
        self, lots: Lots, elastic: bool = False, open_end: bool = False, spare: float = 0.0
    ) -> None:
        self.lots = lots
        self._written = written = Formulation(lots, elastic, open_end, spare)
        written.write(TERMS)
        self._unit = written.unit
        self._solver, column = highs.load(written.model)

        def columns(variables: list[Any]) -> Any:
            return np.array([column[v.name] for v in variables], dtype=np.int32)

        self._x = columns([v for row in written.orders for v in row])
        self._y = columns([v for row in written.setups for v in row])
        self._switches, self._slack = columns(written.switches), columns(written.slacks)
        self._tops = np.array([switch.upBound for switch in written.switches], dtype=float)
        self._most = (written.bounds.most / self._unit).ravel()
        self._values = np.zeros(len(column))
        self.hurried = False
        """Whether time ran out on some solve with fixed setups, so that it may not be the best."""
        costs = np.array([written.costs[name] for name in column])
        units = np.array([1.0 if name in written.binaries else self._unit for name in column])
        peak, (least, most) = lots.peak, lots.cost_range()
        size = sum(
            s.setup.sum() + peak * (abs(s.unit).sum() + s.holding.sum()) for s in lots.stages
        )
        self._weights = Weights(self._solver, costs, units, max(size, most), least)

    def set_demand(self, index: int, demand: Array) -> None:
        """For a problem in which demand appears in the balances alone."""
        self.lots = self.lots.with_stage(index, demand=demand)
        stage = self.lots.stages[index]
        side = demand - stage.receipts
        side[0] -= stage.opening
        for row, value in zip(self._written.balances[index], side / self._unit, strict=True):
            self._solver.changeRowBounds(row, value, value)
        for row, total in zip(self._written.totals, order_bounds(self.lots).totals, strict=True):
            self._solver.changeRowBounds(row, -math.inf, total / self._unit)

    def with_setups(self, allowed: Any, deadline: Deadline) -> Array | None:
        """The best plan found in time that orders only where `allowed`; None if there is none."""
        orders = self._with_setups(allowed, deadline)
        while orders is not None and self._weights.magnify(self._values):
            orders = self._with_setups(allowed, deadline)
        return orders

    def least_violation(self) -> float:
        """For an elastic program: hold shortage and overflow to their least, and return that."""
        solver, columns = self._solver, np.arange(len(self._values), dtype=np.int32)
        weights = np.zeros(len(columns))
        weights[self._slack] = 1
        solver.changeColsCost(len(columns), columns, weights)
        self._with_setups(np.ones(len(self._y)), Deadline(math.inf))
        least = float(self._values[self._slack].sum())
        self._weights.apply()
        solver.addRow(0, least + 1e-9, len(self._slack), self._slack, np.ones(len(self._slack)))
        return least * self._unit

    def solve(
        self,
        deadline: Deadline,
        start: Array | None = None,
        within: tuple[Any, Any] | None = None,
        nodes: int = 2**31 - 1,
    ) -> Answer | None:
        """The best plan found in time, or None if there is none.

        `start` is a plan to beat. `within` bounds the setups from below and above, and
        `nodes` stops the search at the same point on every machine.
        """
        weights, count = self._weights, len(self._y)
        low, high = within or (np.zeros(count), np.ones(count))
        low, high = (np.asarray(side, dtype=float).ravel() for side in (low, high))
        if not self._find_start(start, high, deadline):
            return None
        # With every cost below its tolerances, HiGHS would search for ever.
        weights.magnify(self._values)
        for _ in range(_MOST_ROUNDS):
            proven, bound = self._search(low, high, deadline, nodes)
            trusted = not weights.magnify(self._values)
            if not proven or (trusted and not weights.hold_dearest(self._values)):
                break
        else:
            proven = False
        orders = self._orders()
        if self._written.elastic:
            return Answer(orders)
        # What the plan costs when played, against what HiGHS says that no plan can beat.
        cost = self.lots.objective(orders)
        tolerance = 1e-7 * weights.magnitude(self._values) + 4e-15 * abs(weights.held)
        if proven and abs(cost - bound) <= tolerance:
            return Answer(orders)
        if not trusted or not math.isfinite(bound) or bound > cost + tolerance:
            bound = self._floor()
        return Answer(orders, max(cost - bound, 0.0))

    def _find_start(self, start: Array | None, allowed: Array, deadline: Deadline) -> bool:
        """Any plan will do, so no time goes on improving one."""
        at_once = deadline.part(0)
        if start is not None and self.lots.whole and self._with_orders(start, at_once):
            return True
        if start is not None and self._with_setups(start > 0, at_once) is not None:
            return True
        return self._with_setups(allowed, at_once) is not None

    def _with_orders(self, orders: Array, deadline: Deadline) -> bool:
        fixed = orders.ravel() / self._unit
        setups = (fixed > 0).astype(float)
        self._bound_setups(setups, setups)
        self._solver.changeColsBounds(len(fixed), self._x, fixed, fixed)
        highs.run_to_any_solution(self._solver, deadline)
        if highs.is_infeasible(self._solver):
            return False
        self._read()
        return True

    def _search(
        self, low: Array, high: Array, deadline: Deadline, nodes: int
    ) -> tuple[bool, float]:
        """Improve on the last solution. Says whether HiGHS finished, and gives its bound."""
        solver, before = self._solver, self._values
        self._bound_setups(low, high)
        solver.setSolution(len(before), np.arange(len(before), dtype=np.int32), before)
        solver.setOptionValue("mip_max_nodes", nodes)
        highs.run_until(solver, deadline)
        solver.setOptionValue("mip_max_nodes", 2**31 - 1)
        proven, bound = highs.is_optimal(solver), solver.getInfo().mip_dual_bound
        if highs.has_solution(solver):
            self._read()
            self._polish(deadline)
        return proven, self._weights.held + bound / self._weights.scale

    def _polish(self, deadline: Deadline) -> None:
        """Solving again with whole binaries removes what leaked through one of 1e-8."""
        solver, count = self._solver, len(self._switches)
        chosen = np.round(self._values[self._switches])
        solver.changeColsBounds(count, self._switches, chosen, chosen)
        solver.changeColsIntegrality(count, self._switches, np.zeros(count, np.uint8))
        setups = np.round(self._values[self._y])
        self._bound_setups(setups, setups)
        if self.lots.whole:
            highs.run_until(solver, deadline)
        else:
            solver.run()
        if highs.is_optimal(solver):
            self._read()
        solver.changeColsBounds(count, self._switches, np.zeros(count), self._tops)
        solver.changeColsIntegrality(count, self._switches, np.ones(count, np.uint8))

    def _floor(self) -> float:
        """A bound that needs no solver: every gain at its largest, and no cost."""
        gains = sum(min(cost, 0.0) for cost in self._written.costs.values())
        bounds = self._written.bounds
        return gains * float(max(bounds.totals.max(), bounds.asked.max()))

    def _with_setups(self, allowed: Any, deadline: Deadline) -> Array | None:
        solver, fixed = self._solver, np.asarray(allowed, dtype=float).ravel()
        self._bound_setups(fixed, fixed)
        if not (self.lots.whole or len(self._switches)):
            solver.run()
        elif not self._settled_by(deadline):
            highs.run_to_any_solution(solver, deadline)
        if not highs.has_solution(solver) or highs.is_infeasible(solver):
            return None
        self.hurried |= not highs.is_optimal(solver)
        self._read()
        return self._orders()

    def _settled_by(self, deadline: Deadline) -> bool:
        """Whether a plan is found in time, or shown not to exist."""
        if not deadline.left():
            return False
        highs.run_until(self._solver, deadline)
        return highs.has_solution(self._solver) or highs.is_infeasible(self._solver)

    def _bound_setups(self, low: Array, high: Array) -> None:
        solver, count = self._solver, len(self._y)
        solver.changeColsBounds(count, self._y, low, high)
        solver.changeColsBounds(count, self._x, np.zeros(count), self._most * high)
        solver.changeColsIntegrality(count, self._y, (low < high).astype(np.uint8))

    def _read(self) -> None:
        values = np.array(self._solver.getSolution().col_value)
        self._values = np.where(values > 1e-8, values, 0.0)

    def _orders(self) -> Array:
        orders = self._values[self._x].reshape(len(self.lots.stages), -1) * self._unit
        for index, row in enumerate(orders):
            if self.lots.in_units(index):
                row[:] = np.round(row)
        orders = tidy(orders, 128 * self._unit)
        for index in reversed(self.lots.sequence):
            stage = self.lots.stages[index]
            if stage.routed:
                orders[index] = orders[self.lots.routes(index)].sum(axis=0)
            elif stage.smallest or stage.breaks:
                orders[index] = stage.snapped(orders[index], 1e-6 * self._unit)
        return orders
