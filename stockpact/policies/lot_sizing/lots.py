"""A lot-sizing problem: its stages, the plans that it admits, and what they cost."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from stockpact.arrays import Array, nonzero
from stockpact.policies.lot_sizing.flows import Flows, play
from stockpact.policies.lot_sizing.stage import Stage, customers, rise, sequence, users

WIDE = 1e6
"""Costs this many times apart are more than a solver can weigh in one go."""


@dataclass(frozen=True)
class Lots:
    """Stages that one decider plans together, customers before their sources.

    A plan is an array of orders with a row a stage. Routes come after all the other stages.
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

    def users(self, index: int) -> list[tuple[int, float]]:
        return users(self.stages, index)

    def takers(self, index: int) -> list[tuple[int, float]]:
        return self.customers(index) + self.users(index)

    def routes(self, index: int) -> list[int]:
        if not self.stages[index].routed:
            return []
        return [route for route, stage in enumerate(self.stages) if stage.host == index]

    def suppliers(self, index: int) -> list[tuple[int, float]]:
        """The stages whose goods end up in one, directly or by a route, with the units of each."""
        if self.stages[index].host is not None:
            return []
        found = list(self.stages[index].draws)
        for route in (self.stages[route] for route in self.routes(index)):
            found += [(source, route.split or 1.0) for source, _ in route.sources]
        return [(source, share) for source, share in found if share > 0]

    def supplies(self, index: int) -> bool:
        """Whether a stage has orders from other agents, or from the products made of it."""
        return bool(self.takers(index) or np.any(self.stages[index].committed))

    def in_units(self, index: int) -> bool:
        """Whether a stage's orders must be whole."""
        return self.whole and not (self.stages[index].follows or self.stages[index].split)

    @cached_property
    def sequence(self) -> list[int]:
        return sequence(self.stages)

    @cached_property
    def terms(self) -> list[str]:
        return list(dict.fromkeys(term for stage in self.stages for term in stage.terms))

    @cached_property
    def deliveries(self) -> list[list[int]]:
        """The stages that share each joint order cost."""
        return self._by_agent(lambda stage: nonzero(stage.joint))

    @property
    def workshops(self) -> list[list[int]]:
        """The stages that share each production rate."""
        return self._by_agent(lambda stage: stage.rate < math.inf)

    def _by_agent(self, shares: Callable[[Stage], bool]) -> list[list[int]]:
        found: dict[str, list[int]] = {}
        for index, stage in enumerate(self.stages):
            if shares(stage):
                found.setdefault(stage.name, []).append(index)
        return list(found.values())

    @property
    def capacitated(self) -> bool:
        return any(np.isfinite([s.max_order, s.max_stock]).any() for s in self.stages)

    @property
    def longest_lead(self) -> int:
        """From the first order to the market, by the slowest way, with waits for an order day."""
        total = [0] * len(self.stages)
        for index in reversed(self.sequence):
            stage = self.stages[index]
            days = np.flatnonzero(stage.by_period(stage.days))
            wait = int(np.diff(days, append=self.periods).max(initial=1)) - 1
            before = [total[i] for i, _ in stage.draws] + [total[i] for i in self.routes(index)]
            total[index] = wait + (0 if stage.routed else stage.lead) + max(before, default=0)
        return max(total)

    @property
    def peak(self) -> float:
        """The size of a period's quantities."""
        return max(max(float(s.demand.max()), abs(s.opening)) for s in self.stages)

    def cost_range(self) -> tuple[float, float]:
        """The smallest and the largest cost of a setup, or of a period's quantity."""
        rates = [(s.unit, s.holding, s.waiting * s.owes, s.shortage) for s in self.stages]
        missing = [s.by_period(s.missing) for s in self.stages if s.may_miss]
        others = [np.ravel(rate) for s in self.stages if s.terms for rate in (s.waste, s.markups)]
        by_unit = np.abs(np.concatenate([np.ravel(rates), *missing, *others]))
        joint = [np.ravel(self.stages[first].joint) for first, *_ in self.deliveries]
        by_lot = by_unit[np.isfinite(by_unit)] * self.peak
        costs = np.concatenate([by_lot, *joint, *(stage.setup for stage in self.stages)])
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

    def only(self, places: Sequence[int]) -> Lots:
        """Some of the stages, which then buy outside what they bought from the others."""
        new = {old: place for place, old in enumerate(places)}
        stages = (
            replace(
                stage,
                sources=tuple((new[i], share) for i, share in stage.sources if i in new),
                parts=tuple((new[i], units) for i, units in stage.parts if i in new),
                host=None if stage.host is None else new[stage.host],
            )
            for stage in (self.stages[place] for place in places)
        )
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
            (flows.orders[index] <= stage.limit + slack).all()
            and (not stage.smallest or stage.accepts(flows.orders[index]))
            and (flows.stock[index] >= stage.kept - slack).all()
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
            if stage.breaks:
                terms.append(stage.markup(ordered))
            if stage.shelf_life:
                terms.append(stage.by_period(stage.waste) @ flows.waste[index])
        for sharers in self.deliveries:
            stage = self.stages[sharers[0]]
            terms.append(stage.by_period(stage.joint) @ (flows.orders[sharers] > 0).any(axis=0))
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
