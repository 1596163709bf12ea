"""One stock point of a lot-sizing problem, as arrays, free of agents and scenario files."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from stockpact.arrays import Array, Rate, floats


@dataclass(frozen=True)
class Stage:
    """Arrays have an entry a period; the costs are the decider's weights."""

    name: str
    demand: Array
    """From the market, and from customers that are not part of the problem."""
    setup: Array
    unit: Array
    holding: Array
    backorder: Array
    shortage: Array
    """Once for each unit that has to wait."""
    max_order: Array
    max_stock: Array
    receipts: Array
    """Goods already on their way, by period of arrival."""
    opening: float = 0.0
    lead: int = 0
    may_backlog: bool = False
    sources: tuple[tuple[int, float], ...] = ()
    """The stages that it buys from, by index, each with its share of an order."""
    committed: Rate = 0.0
    """The part of `demand` that is other agents' orders. They count on getting it on time."""
    price: Rate = 0.0
    transit: Rate = 0.0
    """The part of `unit` that goes by the period in which a unit is shipped, not ordered."""
    unmet: str = "backorder"
    """What becomes of demand that finds no stock, as the site's `shortage` says."""
    missing: Rate = math.inf
    """What a unit lost or outsourced costs. It is infinite where a plan may not choose that."""
    follows: bool = False
    """Whether it makes to order, so that its customers' orders decide its own."""
    rate: float = math.inf
    """The hours a period that the stages of this name share."""
    hours: float = 1.0
    by_priority: bool = False
    priority: float = 0.0
    stock_limit: float = math.inf
    """On stock summed over the periods."""
    backlog_limit: float = math.inf
    missed_limit: float = math.inf

    def between(self, start: int, stop: int) -> Stage:
        arrays = {f.name: getattr(self, f.name) for f in fields(self)}
        cut: dict[str, Any] = {
            name: value[start:stop] for name, value in arrays.items() if type(value) is np.ndarray
        }
        return replace(self, **cut)

    def by_period(self, rate: Rate) -> Array:
        return np.full(len(self.demand), rate, dtype=float)

    @property
    def free(self) -> float:
        """Units that it has, or will get, without ordering."""
        return self.opening + float(self.receipts.sum())

    @property
    def market(self) -> Array:
        return self.demand - self.committed

    @cached_property
    def may_miss(self) -> bool:
        return bool(np.isfinite(self.missing).any())

    @property
    def owes(self) -> bool:
        """Whether a plan may have backlog here, by choice or while an order is being made."""
        return self.may_backlog or (self.follows and self.lead > 0)

    @cached_property
    def waiting(self) -> Array:
        """What a period of the market's backlog costs: the sale moves to the next one's price."""
        return self.backorder - rise(self.by_period(self.price))


def rise(rate: Array) -> Array:
    """From each period to the next; 0 in the last."""
    return floats(np.diff(rate, append=rate[-1]))


def customers(stages: Sequence[Stage], index: int) -> list[tuple[int, float]]:
    """The stages that buy from one, each with the share of its orders that comes here."""
    return [
        (customer, share)
        for customer, stage in enumerate(stages[:index])
        for source, share in stage.sources
        if source == index
    ]


def tidy(values: Array, size: float) -> Array:
    """Remove the rounding error of arithmetic on numbers up to `size`."""
    neat = np.round(values, 6)
    return np.where(np.abs(values - neat) <= 1e-11 * size, neat, values) + 0.0
