"""Lot sizing as a mixed-integer program, written in PuLP and solved by HiGHS."""

import math
from typing import Any

import numpy as np
import pulp

from stockpact.arrays import Array
from stockpact.policies import highs
from stockpact.policies.lot_sizing.lots import Answer, Lots, Stage, tidy

_OBJECTIVE_SIZE = 1e6
"""Costs are scaled to about this, so that HiGHS's absolute tolerances mean the same for all."""


class Program:
    """One problem, loaded once. It can be solved whole, or again and again with setups fixed.

    `elastic` lets demand go unmet and stock overflow, as little as possible. `open_end` is for
    the first periods of a longer problem: backlog and shipments may run past the last one.
    `spare` is how far `set_demand` may raise demand.
    """

    def __init__(
        self, lots: Lots, elastic: bool = False, open_end: bool = False, spare: float = 0.0
    ) -> None:
        self.lots = lots
        self._elastic, self._open_end = elastic, open_end
        peak = max(max(float(s.demand.max()), abs(s.opening)) for s in lots.stages)
        self._unit = 1.0 if lots.whole or peak == 0 else 2.0 ** round(math.log2(peak / 128))
        size = sum(
            s.setup.sum() + peak * (abs(s.unit).sum() + s.holding.sum()) for s in lots.stages
        )
        self._scale = 2.0 ** round(math.log2(_OBJECTIVE_SIZE / size)) if size > 0 else 1.0
        self._model = pulp.LpProblem("lot_sizing", pulp.LpMinimize)
        self._rows = 0
        self._costs: list[tuple[Any, float]] = []
        self._slacks: list[Any] = []
        self._orders: list[list[Any]] = []
        self._setups: list[list[Any]] = []
        self._balances: list[list[int]] = []
        self._totals: list[int] = []
        most, totals = self._order_bounds(spare)
        for index, stage in enumerate(lots.stages):
            self._add_orders(index, stage, most[index], totals[index])
            self._add_balance(index, stage)
        self._model.setObjective(highs.linear(self._costs))
        self._solver, column = highs.load(self._model)

        def columns(variables: list[Any]) -> Any:
            return np.array([column[v.name] for v in variables], dtype=np.int32)

        self._x = columns([v for row in self._orders for v in row])
        self._y = columns([v for row in self._setups for v in row])
        self._slack = columns(self._slacks)
        self._most = (most / self._unit).ravel()
        self._values = np.zeros(len(column))

    def _variable(self, name: str, cost: float, high: float, kind: str = "Continuous") -> Any:
        variable = self._model.add_variable(name, 0, None if high == math.inf else high, kind)
        self._costs.append((variable, float(cost) * self._scale))
        return variable

    def _quantity(self, name: str, cost: float, high: float, whole: bool = False) -> Any:
        kind = "Integer" if whole else "Continuous"
        return self._variable(name, cost * self._unit, float(high) / self._unit, kind)

    def _row(self, terms: list[tuple[Any, float]], side: float, equal: bool = False) -> int:
        left, right = highs.linear(terms), float(side) / self._unit
        self._model += left == right if equal else left <= right
        self._rows += 1
        return self._rows - 1

    def _order_bounds(self, spare: float = 0.0) -> tuple[Array, Array]:
        """The most worth ordering in each period, and over all of them."""
        lots, periods = self.lots, self.lots.periods
        count = len(lots.stages)
        # A stage may also take over its sources' opening stock, if it holds it more cheaply.
        pushed = np.zeros(count)
        for index in reversed(range(count)):
            for source, share in lots.stages[index].sources:
                if share > 0:
                    pushed[index] += (max(lots.stages[source].free, 0) + pushed[source]) / share
        onward, needs = np.zeros((count, periods)), np.zeros(count)
        for index, stage in enumerate(lots.stages):
            left = np.cumsum(stage.demand[::-1])[::-1] + max(-stage.opening, 0) + spare
            need = stage.demand.sum() - stage.free
            if stage.may_backlog or self._elastic:
                left[:] = left[0]
            for customer, share in lots.customers(index):
                left += share * onward[customer]
                need += share * needs[customer]
            onward[index, : max(periods - stage.lead, 0)] = left[stage.lead :]
            needs[index] = max(need, 0)
            if lots.whole:
                onward[index], needs[index] = np.ceil(onward[index]), math.ceil(needs[index] - 1e-9)
        most = onward + pushed[:, None]
        for row, stage in zip(most, lots.stages, strict=True):
            if not self._open_end:
                row[max(periods - stage.lead, 0) :] = 0
            np.minimum(row, stage.max_order, out=row)
        return np.floor(most + 1e-9) if lots.whole else most, needs + pushed

    def _add_orders(self, index: int, stage: Stage, most: Array, total: float) -> None:
        orders, setups = [], []
        for t in range(self.lots.periods):
            orders.append(self._quantity(f"x_{index}_{t}", stage.unit[t], most[t], self.lots.whole))
            setups.append(self._variable(f"y_{index}_{t}", stage.setup[t], 1, "Integer"))
            self._row([(orders[t], 1), (setups[t], -max(float(most[t]) / self._unit, 1.0))], 0)
        self._orders.append(orders)
        self._setups.append(setups)
        # Without this, a unit that earns money would be ordered with no demand for it.
        self._totals.append(self._row([(order, 1) for order in orders], total))

    def _add_balance(self, index: int, stage: Stage) -> None:
        """stock − backlog = the same a period earlier + arrivals − shipments − demand."""
        periods, customers = self.lots.periods, self.lots.customers(index)
        ceiling = np.cumsum(stage.demand) + max(-stage.opening, 0)
        stocks, backlogs, rows = [], [], []
        before: list[tuple[Any, float]] = []
        for t in range(periods):
            name = f"{index}_{t}"
            stocks.append(self._quantity(f"s_{name}", stage.holding[t], stage.max_stock[t]))
            net = [(stocks[t], 1.0)]
            if stage.may_backlog and (t < periods - 1 or self._open_end):
                backlogs.append(self._quantity(f"b_{name}", stage.backorder[t], math.inf))
                net.append((backlogs[-1], -1.0))
                if stage.shortage[t] > 0 and stage.demand[t] > 0:
                    self._add_late_units(name, stage, t, backlogs[-1], float(ceiling[t]))
            if self._elastic:
                self._slacks += [
                    self._quantity(f"short_{name}", 0, ceiling[t]),
                    self._quantity(f"over_{name}", stage.holding[t], math.inf),
                ]
                net += [(self._slacks[-2], -1.0), (self._slacks[-1], 1.0)]
            terms = [(v, -sign) for v, sign in net] + before
            if t >= stage.lead:
                terms.append((self._orders[index][t - stage.lead], 1.0))
            terms += [(self._orders[customer][t], -share) for customer, share in customers]
            side = stage.demand[t] - stage.receipts[t] - (stage.opening if t == 0 else 0)
            rows.append(self._row(terms, side, equal=True))
            before = net
        self._balances.append(rows)
        for variables, limit in ((stocks, stage.stock_limit), (backlogs, stage.backlog_limit)):
            if variables and limit < math.inf:
                self._row([(variable, 1) for variable in variables], limit)

    def _add_late_units(self, name: str, stage: Stage, t: int, backlog: Any, most: float) -> None:
        """The units late in a period are min(backlog, demand), which takes a binary."""
        late = self._quantity(f"late_{name}", stage.shortage[t], math.inf)
        all_late = self._variable(
            f"all_late_{name}", stage.shortage[t] * stage.demand[t], 1, "Integer"
        )
        self._row([(backlog, 1), (late, -1), (all_late, -2 * most / self._unit)], 0)

    def set_demand(self, index: int, demand: Array) -> None:
        self.lots = self.lots.with_stage(index, demand=demand)
        stage = self.lots.stages[index]
        side = demand - stage.receipts
        side[0] -= stage.opening
        for row, value in zip(self._balances[index], side / self._unit, strict=True):
            self._solver.changeRowBounds(row, value, value)
        for row, total in zip(self._totals, self._order_bounds()[1], strict=True):
            self._solver.changeRowBounds(row, -math.inf, total / self._unit)

    def with_setups(self, allowed: Any) -> Array | None:
        """The best plan that orders only where `allowed`; None if there is none."""
        fixed = np.asarray(allowed, dtype=float).ravel()
        self._bound_setups(fixed, fixed)
        self._solver.run()
        return self._plan() if highs.is_optimal(self._solver) else None

    def least_violation(self) -> float:
        """For an elastic program: hold shortage and overflow to their least, and return that."""
        solver, columns = self._solver, np.arange(len(self._values), dtype=np.int32)
        costs, weights = np.array(solver.getLp().col_cost_), np.zeros(len(columns))
        weights[self._slack] = 1
        solver.changeColsCost(len(columns), columns, weights)
        self.with_setups(np.ones(len(self._y)))
        least = float(self._values[self._slack].sum())
        solver.changeColsCost(len(columns), columns, costs)
        solver.addRow(0, least + 1e-9, len(self._slack), self._slack, np.ones(len(self._slack)))
        return least * self._unit

    def solve(
        self,
        time_limit: float,
        start: Array | None = None,
        within: tuple[Any, Any] | None = None,
        nodes: int = 2**31 - 1,
    ) -> Answer | None:
        """The best plan found in time, or None if there is none.

        `start` is a plan to beat. `within` bounds the setups from below and above, and
        `nodes` stops the search at the same point on every machine.
        """
        solver, count = self._solver, len(self._y)
        low, high = within or (np.zeros(count), np.ones(count))
        low, high = (np.asarray(side, dtype=float).ravel() for side in (low, high))
        best = self.with_setups(start > 0) if start is not None else None
        if best is None and (best := self.with_setups(high)) is None:
            return None
        self._bound_setups(low, high)
        solver.setSolution(
            len(self._values), np.arange(len(self._values), dtype=np.int32), self._values
        )
        solver.setOptionValue("time_limit", solver.getRunTime() + time_limit)
        solver.setOptionValue("mip_max_nodes", nodes)
        solver.run()
        solver.setOptionValue("time_limit", math.inf)
        proven, bound = highs.is_optimal(solver), solver.getInfo().mip_dual_bound / self._scale
        if highs.has_solution(solver):
            found = self._plan()
            # Solving again with whole setups removes what leaked through a setup of 1e-8.
            polished = self.with_setups(np.round(self._values[self._y]))
            best = found if polished is None else polished
        if not math.isfinite(bound):
            bound = (
                sum(min(s.unit.min(), 0) for s in self.lots.stages) * self._order_bounds()[1].max()
            )
        gap = self.lots.objective(best) - bound
        proven = proven and gap * self._scale < 1e-7 * _OBJECTIVE_SIZE
        return Answer(best, 0.0 if proven else max(gap, 0.0))

    def _bound_setups(self, low: Array, high: Array) -> None:
        solver, count = self._solver, len(self._y)
        solver.changeColsBounds(count, self._y, low, high)
        solver.changeColsBounds(count, self._x, np.zeros(count), self._most * high)
        solver.changeColsIntegrality(count, self._y, (low < high).astype(np.uint8))

    def _plan(self) -> Array:
        self._values = np.array(self._solver.getSolution().col_value)
        orders = self._values[self._x]
        orders = np.round(orders) if self.lots.whole else np.where(orders > 1e-8, orders, 0.0)
        return tidy(orders * self._unit, 128 * self._unit).reshape(len(self.lots.stages), -1)
