"""The core of the mixed-integer program: orders, setups, stock, and each stage's balance.

All else is a module of `terms`. It adds its own variables and rows, and puts what it brings to a
stage, or takes from it, in `Formulation.gains`.
"""

import math
from collections.abc import Callable, Iterable
from typing import Any

import pulp

from stockpact.arrays import TINY
from stockpact.policies import highs
from stockpact.policies.lot_sizing.bounds import order_bounds
from stockpact.policies.lot_sizing.lots import Lots

Terms = list[tuple[Any, float]]
"""Variables with their coefficients."""


class Formulation:
    """Callers speak in the problem's own units; quantities are rescaled on the way in.

    `elastic` lets demand go unmet and stock overflow. `open_end` is for the first periods of a
    longer problem: backlog and shipments may run past the last one.
    """

    def __init__(self, lots: Lots, elastic: bool, open_end: bool, spare: float) -> None:
        self.lots, self.elastic, self.open_end = lots, elastic, open_end
        self.bounds = order_bounds(lots, elastic, open_end, spare)
        peak = lots.peak
        self.unit = 1.0 if lots.whole or peak == 0 else 2.0 ** round(math.log2(peak / 128))
        self.model = pulp.LpProblem("lot_sizing", pulp.LpMinimize)
        self.costs: dict[str, float] = {}
        """By the name of each variable, for a unit of the problem's."""
        self.binaries: dict[str, Any] = {}
        self.switches: list[Any] = []
        """The binaries other than setups, and the counters."""
        self.hair = 1e-4 * self.unit
        """What stands for "more than nothing": well above the solver's tolerances."""
        self.slacks: list[Any] = []
        self.orders: list[list[Any]] = []
        self.setups: list[list[Any]] = []
        self.stock: list[list[Any]] = []
        self.arrivals = self._table()
        """What reaches a stage in a period, of all that the plan orders."""
        self.gains = self._table()
        """What else adds to its stock."""
        self.missed = self._table()
        """The part of that which is demand lost or outsourced."""
        self.wasted = self._table()
        self.held = self._table()
        """The stock, with any that overflows."""
        self.balances: list[list[int]] = []
        self.totals: list[int] = []
        self._variables: list[Any] = []
        self._rows = 0

    def write(self, terms: Iterable[Callable[["Formulation", int], None]]) -> None:
        stages = range(len(self.lots.stages))
        for index in stages:
            self._add_stage(index)
        for add in terms:
            for index in stages:
                add(self, index)
        for index in stages:
            self._add_balance(index)
        self.model.setObjective(highs.linear([(variable, 1.0) for variable in self._variables]))

    def quantity(self, name: str, cost: float, high: float = math.inf, whole: bool = False) -> Any:
        top = None if high == math.inf else float(high) / self.unit
        return self._variable(name, cost, top, "Integer" if whole else "Continuous")

    def switch(self, name: str, cost: float = 0.0) -> Any:
        self.switches.append(self._binary(name, cost))
        return self.switches[-1]

    def counter(self, name: str, most: int) -> Any:
        """A whole number. Like a binary, it has the quantity that it stands for as coefficient."""
        self.binaries[name] = self._variable(name, 0.0, most, "Integer")
        self.switches.append(self.binaries[name])
        return self.switches[-1]

    def implies(self, binary: Any, other: Any) -> None:
        self.at_most([(binary, self.unit), (other, -self.unit)], 0)

    def just_below(self, index: int, size: float) -> float:
        """The largest order of a stage that falls short of `size`."""
        step = self.lots.stages[index].multiple or float(self.lots.in_units(index))
        if step:
            return step * (math.ceil(size / step * (1 - TINY)) - 1)
        return max(size - max(self.hair, 1e-7 * size), 0.0)

    def most_on_hand(self, index: int) -> float:
        stage = self.lots.stages[index]
        given = max(stage.opening, 0) + stage.receipts.sum()
        return float(max(given + self.bounds.totals[index], self.unit))

    def at_most(self, terms: Terms, side: float) -> int:
        """A row on quantities. A binary's coefficient is the quantity that it stands for."""
        return self._row(self._expression(terms) <= float(side) / self.unit)

    def equal(self, terms: Terms, side: float) -> int:
        return self._row(self._expression(terms) == float(side) / self.unit)

    def only_if(self, terms: Terms, most: float, binary: Any) -> None:
        """The terms sum to at most `most`, and to nothing unless the binary is on."""
        self.at_most([*terms, (binary, -max(most, self.unit))], 0)

    def unless(self, terms: Terms, most: float, binary: Any) -> None:
        most = max(most, self.unit)
        self.at_most([*terms, (binary, most)], most)

    def only_when_empty(self, name: str, index: int, t: int, terms: Terms, most: float) -> None:
        """The simulator serves whoever asks while there is stock, so no plan can hold any back."""
        stage, empty = self.lots.stages[index], self.switch(f"empty_{name}")
        highest = self.most_on_hand(index)
        if not stage.shelf_life:
            highest = min(highest, stage.max_stock[t])
        self.only_if(terms, most, empty)
        self.unless([(self.stock[index][t], 1.0), *self.wasted[index][t]], highest, empty)

    def asked(self, index: int, t: int) -> Terms:
        """The orders that a stage gets from others in the problem."""
        return [(self.orders[other][t], share) for other, share in self.lots.customers(index)]

    def used(self, index: int, t: int) -> Terms:
        """What the products made of a stage take from it."""
        return [(self.orders[user][t], units) for user, units in self.lots.users(index)]

    def _table(self) -> list[list[Terms]]:
        return [[[] for _ in range(self.lots.periods)] for _ in self.lots.stages]

    def _variable(self, name: str, cost: float, high: float | None, kind: str) -> Any:
        self._variables.append(self.model.add_variable(name, 0, high, kind))
        self.costs[name] = float(cost)
        return self._variables[-1]

    def _binary(self, name: str, cost: float) -> Any:
        self.binaries[name] = self._variable(name, cost, 1, "Integer")
        return self.binaries[name]

    def _expression(self, terms: Terms) -> Any:
        summed: dict[str, tuple[Any, float]] = {}
        for variable, weight in terms:
            scaled = float(weight) / (self.unit if variable.name in self.binaries else 1.0)
            summed[variable.name] = variable, summed.get(variable.name, (None, 0.0))[1] + scaled
        return highs.linear(list(summed.values()))

    def _row(self, constraint: Any) -> int:
        self.model += constraint
        self._rows += 1
        return self._rows - 1

    def _add_stage(self, index: int) -> None:
        stage, most = self.lots.stages[index], self.bounds.most[index]
        whole = self.lots.in_units(index)
        orders, setups, stock = [], [], []
        for t in range(self.lots.periods):
            orders.append(self.quantity(f"x_{index}_{t}", stage.unit[t], most[t], whole))
            setups.append(self._binary(f"y_{index}_{t}", stage.setup[t]))
            stock.append(self.quantity(f"s_{index}_{t}", stage.holding[t], stage.max_stock[t]))
            self.only_if([(orders[t], 1.0)], most[t], setups[t])
            self.held[index][t].append((stock[t], 1.0))
            if not stage.routed:
                self.arrive(index, t, orders[t])
        self.orders.append(orders)
        self.setups.append(setups)
        self.stock.append(stock)
        # Without this, a unit that earns money would be ordered with no demand for it.
        self.totals.append(self.at_most(summed(orders), self.bounds.totals[index]))
        if stage.stock_limit < math.inf:
            self.at_most(summed(stock), stage.stock_limit)

    def _add_balance(self, index: int) -> None:
        """stock = the same a period earlier + arrivals + gains − customers' orders − demand."""
        stage, stock, rows = self.lots.stages[index], self.stock[index], []
        for t in range(self.lots.periods):
            terms = [(stock[t], -1.0), *self.gains[index][t], *negated(self.asked(index, t))]
            if t > 0:
                terms.append((stock[t - 1], 1.0))
            terms += self.arrivals[index][t]
            side = stage.demand[t] - stage.receipts[t] - (stage.opening if t == 0 else 0)
            rows.append(self.equal(terms, side))
        self.balances.append(rows)

    def arrive(self, index: int, t: int, variable: Any, sign: float = 1.0) -> None:
        """A quantity is shipped to a stage in period `t`."""
        stage = self.lots.stages[index]
        if (due := t + stage.lead) < self.lots.periods:
            self.arrivals[index if stage.host is None else stage.host][due].append((variable, sign))

    def defer(self, index: int, t: int, variable: Any, sign: float = 1.0) -> None:
        """A stage gains a quantity in period `t`, and gives it back in the next."""
        for period, weight in ((t, sign), (t + 1, -sign)):
            if period < self.lots.periods:
                self.gains[index][period].append((variable, weight))


def summed(variables: Iterable[Any]) -> Terms:
    return [(variable, 1.0) for variable in variables]


def negated(terms: Terms) -> Terms:
    return [(variable, -weight) for variable, weight in terms]
