"""A lot-sizing problem as arrays, free of agents and scenario files."""

from __future__ import annotations

import math
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from stockpact.arrays import Array


@dataclass(frozen=True)
class Stage:
    """One stock point. Arrays have an entry a period; the costs are the decider's weights."""

    name: str
    demand: Array
    """From the market, and from customers that are not part of the problem."""
    setup: Array
    unit: Array
    holding: Array
    backorder: Array
    shortage: Array
    max_order: Array
    max_stock: Array
    receipts: Array
    """Goods already on their way, by period of arrival."""
    opening: float = 0.0
    lead: int = 0
    may_backlog: bool = False
    sources: tuple[tuple[int, float], ...] = ()
    """The stages that it buys from, by index, each with its share of an order."""
    stock_limit: float = math.inf
    """On stock summed over the periods."""
    backlog_limit: float = math.inf

    def between(self, start: int, stop: int) -> Stage:
        arrays = {f.name: getattr(self, f.name) for f in fields(self)}
        cut: dict[str, Any] = {
            name: value[start:stop] for name, value in arrays.items() if type(value) is np.ndarray
        }
        return replace(self, **cut)

    @property
    def free(self) -> float:
        """Units that it has, or will get, without ordering."""
        return self.opening + float(self.receipts.sum())


@dataclass(frozen=True)
class Lots:
    """Stages that one decider plans together, customers before their sources.

    A plan is an array of orders with a row a stage.
    """

    stages: tuple[Stage, ...]
    whole: bool = False

    @property
    def periods(self) -> int:
        return len(self.stages[0].demand)

    def customers(self, index: int) -> list[tuple[int, float]]:
        return [
            (customer, share)
            for customer, stage in enumerate(self.stages[:index])
            for source, share in stage.sources
            if source == index
        ]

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

    def between(self, start: int, stop: int) -> Lots:
        return replace(self, stages=tuple(stage.between(start, stop) for stage in self.stages))

    def with_stage(self, index: int, **changes: Any) -> Lots:
        stages = list(self.stages)
        stages[index] = replace(stages[index], **changes)
        return replace(self, stages=tuple(stages))

    def net_stock(self, orders: Array) -> Array:
        """On hand − backlog at the end of each period."""
        change = np.array([stage.receipts - stage.demand for stage in self.stages])
        for index, stage in enumerate(self.stages):
            change[index, 0] += stage.opening
            change[index, stage.lead :] += orders[index, : max(self.periods - stage.lead, 0)]
            for source, share in stage.sources:
                change[source] -= share * orders[index]
        return tidy(np.cumsum(change, axis=1), float(orders.max()))

    def admits(self, orders: Array) -> bool:
        """Whether a plan keeps every limit."""
        slack = 1e-7 + 1e-10 * float(orders.max())
        return all(
            (ordered <= stage.max_order + slack).all()
            and (net <= stage.max_stock + slack).all()
            and (net[-1] if stage.may_backlog else net.min()) >= -slack
            and np.maximum(net, 0).sum() <= stage.stock_limit + slack
            and np.maximum(-net, 0).sum() <= stage.backlog_limit + slack
            for stage, ordered, net in zip(self.stages, orders, self.net_stock(orders), strict=True)
        )

    def objective(self, orders: Array) -> float:
        total = 0.0
        for stage, ordered, net in zip(self.stages, orders, self.net_stock(orders), strict=True):
            backlog = np.maximum(-net, 0)
            total += stage.setup @ (ordered > 0) + stage.unit @ ordered
            total += stage.holding @ np.maximum(net, 0) + stage.backorder @ backlog
            total += stage.shortage @ np.minimum(backlog, stage.demand)
        return float(total)


@dataclass(frozen=True)
class Answer:
    orders: Array
    gap: float = 0.0
    """How far the objective may be above the optimum; 0 if it is proven."""
    method: str = "milp"


def tidy(values: Array, size: float) -> Array:
    """Remove the rounding error of arithmetic on numbers up to `size`."""
    neat = np.round(values, 6)
    return np.where(np.abs(values - neat) <= 1e-11 * size, neat, values) + 0.0
