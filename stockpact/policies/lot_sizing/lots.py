"""A lot-sizing problem: its stages, the plans that it admits, and what they cost."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from stockpact.arrays import Array
from stockpact.policies.lot_sizing.flows import Flows, play
from stockpact.policies.lot_sizing.stage import Stage, customers, rise

WIDE = 1e6
"""Costs this many times apart are more than a solver can weigh in one go."""


@dataclass(frozen=True)
class Lots:
    """Stages that one decider plans together, customers before their sources.

    A plan is an array of orders with a row a stage.
    """

    stages: tuple[Stage, ...]
    whole: bool = False
    cautious: bool = False
    """Whether plans must keep clear of any rationing among a source's customers."""
    least_cost: float | None = None
    """The smallest cost that counts, if there are smaller ones that only break ties."""

    @property
    def periods(self) -> int:
        return len(self.stages[0].demand)

    def customers(self, index: int) -> list[tuple[int, float]]:
        return customers(self.stages, index)

    def supplies(self, index: int) -> bool:
        """Whether a stage has orders from other agents."""
        return bool(self.customers(index) or np.any(self.stages[index].committed))

    @property
    def workshops(self) -> list[list[int]]:
        """The stages that share each production rate."""
        found: dict[str, list[int]] = {}
        for index, stage in enumerate(self.stages):
            if stage.rate < math.inf:
                found.setdefault(stage.name, []).append(index)
        return list(found.values())

    @property
    def capacitated(self) -> bool:
        return any(np.isfinite([s.max_order, s.max_stock]).any() for s in self.stages)

    @property
    def longest_lead(self) -> int:
        """From the first order to the market, by the slowest route."""
        total = [0] * len(self.stages)
        for index, stage in reversed(list(enumerate(self.stages))):
            total[index] = stage.lead + max((total[i] for i, _ in stage.sources), default=0)
        return max(total)

    @property
    def peak(self) -> float:
        """The size of a period's quantities."""
        return max(max(float(s.demand.max()), abs(s.opening)) for s in self.stages)

    def cost_range(self) -> tuple[float, float]:
        """The smallest and the largest cost of a setup, or of a period's quantity."""
        rates = [(s.unit, s.holding, s.waiting * s.owes, s.shortage) for s in self.stages]
        missing = [s.by_period(s.missing) for s in self.stages if s.may_miss]
        by_unit = np.abs(np.concatenate([np.ravel(rates), *missing]))
        by_lot = by_unit[np.isfinite(by_unit)] * self.peak
        costs = np.concatenate([by_lot, *(stage.setup for stage in self.stages)])
        costs = costs[costs > 0]
        if not len(costs):
            return 1.0, 1.0
        return self.least_cost or float(costs.min()), float(costs.max())

    @property
    def wide(self) -> bool:
        least, most = self.cost_range()
        return most > WIDE * least

    def between(self, start: int, stop: int) -> Lots:
        return replace(self, stages=tuple(stage.between(start, stop) for stage in self.stages))

    def with_stage(self, index: int, **changes: Any) -> Lots:
        stages = list(self.stages)
        stages[index] = replace(stages[index], **changes)
        return replace(self, stages=tuple(stages))

    def on_time(self) -> Lots:
        """The problem in which no source chooses to be late, so that none has to ration."""
        lots = replace(self, cautious=True)
        for index, stage in enumerate(self.stages):
            if self.supplies(index):
                missing = math.inf if stage.follows else stage.missing
                lots = lots.with_stage(index, may_backlog=False, missing=missing)
        return lots

    def in_full(self) -> Lots:
        """The problem in which, besides, no sale is given up."""
        lots = self.on_time()
        return replace(lots, stages=tuple(replace(s, missing=math.inf) for s in lots.stages))

    def play(self, orders: Array) -> Flows:
        return play(self.stages, orders)

    def _slack(self, flows: Flows) -> float:
        largest = float(flows.orders.max())
        demand = sum(float(stage.demand.sum()) for stage in self.stages)
        return 1e-7 + 1e-10 * min(largest, demand) + 1e-14 * largest

    def serves(self, flows: Flows) -> bool:
        """Whether nothing runs short but what a plan may leave short."""
        slack = self._slack(flows)
        for stage, backlog, short in zip(self.stages, flows.backlog, flows.short, strict=True):
            if not stage.owes and backlog.max() > slack:
                return False
            if stage.unmet != "backorder" and ((short > slack) & np.isinf(stage.missing)).any():
                return False
        return not flows.let_down

    def admits(self, orders: Array) -> bool:
        """Whether a plan keeps every limit."""
        flows = self.play(orders)
        slack = self._slack(flows)
        for shared in self.workshops:
            hours = np.array([self.stages[index].hours for index in shared])
            used = hours @ flows.orders[shared]
            if used.max() > self.stages[shared[0]].rate + slack * hours.max():
                return False
        return self.serves(flows) and all(
            (flows.orders[index] <= stage.max_order + slack).all()
            and (flows.stock[index] <= stage.max_stock + slack).all()
            and flows.backlog[index, -1] <= slack
            and flows.stock[index].sum() <= stage.stock_limit + slack
            and flows.backlog[index].sum() <= stage.backlog_limit + slack
            and flows.short[index].sum() <= stage.missed_limit + slack
            for index, stage in enumerate(self.stages)
        )

    def objective(self, orders: Array) -> float:
        return self.cost(self.play(orders))

    def cost(self, flows: Flows) -> float:
        """The decider's costs, plus the revenue that it forgoes by not selling on time."""
        terms = []
        for index, stage in enumerate(self.stages):
            ordered, waiting = flows.orders[index], flows.waiting[index]
            terms += [
                stage.setup @ (ordered > 0),
                stage.unit @ ordered,
                stage.holding @ flows.stock[index],
                stage.waiting @ waiting,
                stage.backorder @ (flows.backlog[index] - waiting),
                stage.shortage @ flows.short[index],
            ]
            if stage.may_miss:
                missing = np.where(np.isfinite(stage.missing), stage.missing, 0.0)
                terms.append(missing @ flows.short[index])
        for (customer, _), owed in flows.owed.items():
            stage = self.stages[customer]
            terms.append(rise(stage.by_period(stage.transit)) @ owed)
        return math.fsum(terms)


@dataclass(frozen=True)
class Answer:
    orders: Array
    gap: float = 0.0
    """How far the objective may be above the optimum; 0 if it is proven."""
    method: str = "milp"
