"""One stock point of a lot-sizing problem, as arrays, free of agents and scenario files."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from stockpact.arrays import TINY, Array, Rate, floats, nonzero, positive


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
    min_order: float = 0.0
    multiple: float = 0.0
    days: Rate = 1.0
    """1 in the periods in which it may order, and 0 in the others."""
    breaks: tuple[float, ...] = ()
    """The sizes of order at which the price changes."""
    markups: Rate = 0.0
    """What each break adds to `unit`, by period and break."""
    incremental: bool = False
    joint: Rate = 0.0
    """Paid once for a period in which any stage of this name orders."""
    parts: tuple[tuple[int, float], ...] = ()
    """The stages that it is made from, by index, each with the units that go into one."""
    shelf_life: int = 0
    """0 for goods that keep."""
    newest_first: bool = False
    waste: Rate = 0.0
    """What a unit that expires costs, less what it earns."""
    aged: tuple[float, ...] = ()
    """The part of `opening` that has spent 1, 2, … periods here."""
    kept: Rate = 0.0
    """Safety stock that expires, and so cannot be set aside once and for all."""
    routed: bool = False
    """Whether it buys through *routes*: stages without stock, each on one source's terms."""
    host: int | None = None
    """For a route, the stage that gets its goods."""
    seller: str = ""
    """For a route, the source's name."""
    split: float = 0.0
    """For a route, its share of each order; 0 if the plan chooses."""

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
    def fresh(self) -> float:
        """The opening stock that is as fresh as the first period's arrivals."""
        return max(self.opening - sum(self.aged), 0.0)

    @property
    def draws(self) -> tuple[tuple[int, float], ...]:
        """The stages from which an order takes goods, and how many for each unit."""
        return self.sources + self.parts

    @property
    def limit(self) -> Array:
        """The most that it may order in each period."""
        return np.where(self.days, self.max_order, 0.0)

    @property
    def smallest(self) -> float:
        """The least order above 0 that is accepted."""
        if not self.multiple:
            return self.min_order
        return self.multiple * max(math.ceil(self.min_order / self.multiple * (1 - TINY)), 1)

    @property
    def cheapest(self) -> Array:
        """The lowest cost of a unit in each period."""
        if not self.breaks:
            return self.unit
        return floats(self.unit + np.min(self.markups, axis=1, initial=0.0))

    @property
    def first_arrival(self) -> int:
        return self.lead + int(np.argmax(self.days))

    @cached_property
    def terms(self) -> list[str]:
        """Its keys that the dynamic program knows nothing of."""
        present = {
            "min_order": self.min_order,
            "order_multiple": self.multiple,
            "order_calendar": isinstance(self.days, np.ndarray),
            "price_breaks": self.breaks,
            "joint_order_cost": nonzero(self.joint),
            "components": self.parts,
            "shelf_life": self.shelf_life,
            "each source's own terms": self.routed,
            "initial_orders that come after a new order could": self.receipts[
                self.lead + 1 :
            ].any(),
        }
        return [key for key, value in present.items() if value]

    def markup(self, orders: Array) -> float:
        """What the breaks add to the cost of these orders."""
        added, before = np.zeros(len(orders)), np.zeros(len(orders))
        for start, rate in zip(self.breaks, np.asarray(self.markups).T, strict=True):
            if self.incremental:
                added += (rate - before) * positive(orders - start)
            else:
                added = np.where(orders >= start * (1 - TINY), rate * orders, added)
            before = rate
        return math.fsum(added)

    def accepts(self, orders: Array) -> bool:
        """Whether every order has a size that its seller takes."""
        placed = orders[orders > 0]
        if self.multiple:
            lots = placed / self.multiple
            if (np.abs(lots - np.round(lots)) > TINY * lots).any():
                return False
        return bool((placed >= self.min_order * (1 - TINY)).all())

    def snapped(self, orders: Array, dust: float) -> Array:
        """A solver's orders, put exactly on the sizes that they miss by its tolerance."""
        if self.multiple:
            return floats(np.round(orders / self.multiple) * self.multiple)
        for size in (0.0, self.min_order, *self.breaks):
            orders = np.where(np.abs(orders - size) <= dust, size, orders)
        return orders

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
        for customer, stage in enumerate(stages)
        for source, share in stage.sources
        if source == index
    ]


def users(stages: Sequence[Stage], index: int) -> list[tuple[int, float]]:
    """The stages that are made from one, each with the units that it takes."""
    return [
        (user, units)
        for user, stage in enumerate(stages[:index])
        for part, units in stage.parts
        if part == index
    ]


def sequence(stages: Sequence[Stage]) -> list[int]:
    """The stages in the order in which they order: each route follows its host."""
    places = [index if stage.host is None else stage.host for index, stage in enumerate(stages)]
    return sorted(range(len(stages)), key=places.__getitem__)


def tidy(values: Array, size: float) -> Array:
    """Remove the rounding error of arithmetic on numbers up to `size`."""
    neat = np.round(values, 6)
    return np.where(np.abs(values - neat) <= 1e-11 * size, neat, values) + 0.0
