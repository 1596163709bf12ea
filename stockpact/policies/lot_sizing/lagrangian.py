"""Bounds for vendor-managed lot sizing, by pricing the retailer's two limits.

With a price on each unit of stock and of backlog the dynamic program plans both stages. Every such
*pass* gives a lower bound, and its setups are raw material for a feasible plan.
"""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from stockpact.arrays import Array
from stockpact.policies import highs
from stockpact.policies.deadlines import Deadline
from stockpact.policies.lot_sizing import dp
from stockpact.policies.lot_sizing.lots import Answer, Lots
from stockpact.policies.lot_sizing.milp import Program

_MOST_PASSES = 50
_CLOSE_ENOUGH = 0.005
"""Beyond this gap, repair also searches the setups on which good plans disagree."""


@dataclass(frozen=True)
class Pass:
    orders: Array
    cost: float
    excess: Array
    """Summed stock and summed backlog, each less its limit."""

    @staticmethod
    def of(lots: Lots, orders: Array) -> "Pass":
        flows, retailer = lots.play(orders), lots.stages[0]
        used = np.array([flows.stock[0].sum(), flows.backlog[0].sum()])
        limits = np.array([retailer.stock_limit, retailer.backlog_limit])
        return Pass(orders, lots.cost(flows), used - limits)

    def value(self, prices: Array) -> float:
        return self.cost + float(prices @ self.excess)


class Relaxation:
    """The passes made so far, and the best bound among them."""

    def __init__(self, lots: Lots) -> None:
        self.lots = lots
        self.passes: list[Pass] = []
        self.bound = -math.inf
        self.prices = np.zeros(2)
        self._costs = dp.cost_table(lots)

    def run(self, prices: Array) -> Pass:
        costs = self._costs.copy()
        costs[0, [dp.HOLDING, dp.BACKORDER]] += prices[:, None]
        found = Pass.of(self.lots, dp.solve(self.lots, costs))
        self.passes.append(found)
        if found.value(prices) > self.bound:
            self.bound, self.prices = found.value(prices), prices
        return found

    def cutting_planes(self, deadline: Deadline) -> None:
        """Kelley's method: go to the prices at which the passes so far promise the most."""
        demand = self.lots.stages[0].demand
        size = float(demand.mean()) or 1.0
        dearest = np.abs(self._costs[:, : dp.MISSING]).max(axis=2).sum(axis=0)
        money = float(dearest @ [1, size, size, size]) or 1.0
        # In these units the prices and the cuts are of order 1.
        unit, ceiling = money / size, 1000.0
        master = highs.new_solver()
        master.addVars(3, np.array([-math.inf, 0, 0]), np.array([math.inf, ceiling, ceiling]))
        master.changeColCost(0, -1.0)
        prices = np.full(2, ceiling * unit)
        for _ in range(_MOST_PASSES):
            found = self.run(prices)
            row = np.array([1.0, *(-found.excess / size)])
            master.addRow(-math.inf, found.cost / money, 3, np.arange(3, dtype=np.int32), row)
            master.run()
            promise, *best = master.getSolution().col_value
            before, prices = prices, np.maximum(best, 0) * unit
            stuck = np.array_equal(before, prices)
            if meet(self.bound, promise * money) or stuck or not deadline.left():
                break

    def subgradient(self, penalties: Array, deadline: Deadline) -> None:
        """Erdoğdu's (2009) rule, (28) and (29): the step aims at the bound plus a penalty."""
        prices, theta, stalled = np.zeros(2), 2.0, 0
        for _ in range(_MOST_PASSES):
            before, excess = self.bound, self.run(prices).excess
            stalled = 0 if self.bound > before else stalled + 1
            if stalled == 5:
                theta, stalled = theta / 2, 0
            if not excess.any() or not deadline.left():
                break
            step = theta * float(penalties @ np.abs(excess)) / float(excess @ excess)
            previous, prices = prices, np.maximum(prices + step * excess, 0)
            if np.abs(prices - previous).max() < 1e-7:
                break


def meet(lower: float, upper: float) -> bool:
    return upper - lower <= 2e-11 * abs(upper) + 1e-12


def repair(relaxation: Relaxation, fallback: Array | None, deadline: Deadline) -> Answer | None:
    """The best feasible plan that the passes lead to; never worse than a feasible `fallback`."""
    lots, bound = relaxation.lots, relaxation.bound
    ranked = sorted(relaxation.passes, key=lambda found: found.value(relaxation.prices))
    plans = list({(found.orders > 0).tobytes(): found.orders for found in ranked}.values())
    best, least = None, math.inf

    def consider(orders: Array | None) -> None:
        nonlocal best, least
        if orders is not None and (cost := lots.objective(orders)) < least and lots.admits(orders):
            best, least = orders, cost

    for orders in (fallback, *(found.orders for found in ranked)):
        consider(orders)
    if best is None or not meet(bound, least):
        program = Program(lots)
        setups = [orders > 0 for orders in (*plans[:8], *([] if best is None else [best]))]
        for allowed in (*setups, *map(np.logical_or.reduce, itertools.combinations(setups[:3], 2))):
            if deadline.left():
                consider(program.with_setups(allowed, deadline.part(0.5)))
        if best is None:
            consider(program.with_setups(np.ones_like(setups[0]), deadline.part(0.5)))
        if best is not None and least - bound > _CLOSE_ENOUGH * abs(least):
            pool = np.array([*setups[:5], best > 0])
            answer = program.solve(deadline, best, (pool.all(axis=0), pool.any(axis=0)), nodes=200)
            consider(answer.orders if answer else None)
    if best is None:
        return None
    return Answer(best, 0.0 if meet(bound, least) else least - bound, "lagrangian")
