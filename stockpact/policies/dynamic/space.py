"""The states of a site within given edges, and how they are numbered.

A state is a *head*, the stock that this period's demand will meet, and a *tail*, what arrives in
each later period. Its number is `head * tails + tail`. Orders go by two *routes*: the far one adds
a slot to the tail, and the near one adds to the head or to an earlier slot.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from stockpact.arrays import Array, Indices, floats
from stockpact.policies.dynamic.edges import Edges
from stockpact.policies.dynamic.model import Model

MOST_STATES = 30_000_000
MOST_STEPS = 5_000_000_000
"""Of arithmetic, in one pass over the states."""
MOST_MOVES = 100_000_000
"""From one head to another, which are kept in memory."""
LONGEST_SIDE = 100_000


@dataclass(frozen=True)
class Route:
    """The sources that share a lead time, taken as one."""

    sizes: Indices
    costs: Array
    parts: Indices
    """By source and size: the cheapest way to buy that much."""


def _route(model: Model, edges: Edges, lead: int | None) -> Route:
    parts = np.zeros((len(model.offers), 1), dtype=np.int64)
    costs = np.zeros(1)
    for place, offer in enumerate(model.offers):
        if offer.lead != lead:
            continue
        own = model.sizes(offer, edges.largest[place])
        charges, before = offer.cost(floats(own * model.grain)), parts.sum(axis=0)
        best = np.full(before[-1] + own[-1] + 1, np.inf)
        chosen = np.zeros((len(parts), len(best)), dtype=np.int64)
        for column in reversed(range(len(before))):
            totals = before[column] + own
            better = costs[column] + charges < best[totals] - 1e-12
            best[totals[better]] = costs[column] + charges[better]
            chosen[:, totals[better]] = parts[:, [column]]
            chosen[place, totals[better]] = own[better]
        room = min(model.limit + 1e-9, edges.top - edges.floor)
        kept = np.isfinite(best) & (np.arange(len(best)) <= room)
        parts, costs = chosen[:, kept], best[kept]
    return Route(parts.sum(axis=0), costs, parts)


class Space:
    """Making one is cheap. Its large arrays are made when they are first used."""

    def __init__(self, model: Model, edges: Edges) -> None:
        self.model, self.edges = model, edges
        soonest = min(offer.lead for offer in model.offers)
        self.length = model.lead - model.folded
        """The slots of the tail after ordering. Before, it has one fewer."""
        self.near_slot = soonest - model.folded if soonest < model.lead else 0
        """Where the near route arrives; 0 is the head."""
        has_near = soonest < model.lead or not self.length
        self.near = _route(model, edges, soonest if has_near else None)
        self.far = _route(model, edges, model.lead if self.length else None)
        both = self.far.sizes
        if self.near_slot:
            reached = np.zeros(self.near.sizes[-1] + both[-1] + 1, dtype=bool)
            for size in self.near.sizes:
                reached[size + both] = True
            both = np.flatnonzero(reached[: edges.top - edges.floor + 1])
        self.slots = [both] * self.near_slot + [self.far.sizes] * (self.length - self.near_slot)
        """What each slot can hold after ordering."""
        self.tails = math.prod(len(slot) for slot in self.slots[1:])
        self.ages = model.shelf_life or 1
        self.width = edges.top + 1
        """The amounts, from 0, that the head can have of each age."""
        if model.shelf_life:
            self.width = min(self.width, int(self.near.sizes[-1] + self.far.sizes[-1]) + 1)
        self.heads: int = self.width**self.ages - edges.floor

    @property
    def states(self) -> int:
        return self.model.cycle * self.heads * self.tails

    @property
    def steps(self) -> int:
        outcomes = min(max(len(law.mass) for law in self.model.laws), self.heads)
        choices = len(self.near.sizes)
        rows = math.prod(len(slot) for slot in self.slots)
        # The top cuts off about half of the table, and half of the orders in the rest.
        pairs = self.tails * choices * len(self.far.sizes)
        return self.model.cycle * self.heads * (rows * outcomes + pairs) // 2

    @property
    def moves(self) -> int:
        seasons = {id(law): len(law.mass) for law in self.model.laws}
        return self.heads * sum(seasons.values()) // (2 if self.ages > 1 else 1)

    @property
    def fits(self) -> bool:
        return self.states <= MOST_STATES and self.steps <= MOST_STEPS and self.moves <= MOST_MOVES

    def stock_of(self, heads: Indices) -> Indices:
        """By age, from 0, and head. Backlog is negative stock of age 0."""
        rest = np.maximum(heads + self.edges.floor, 0)
        stock = np.array([rest // self.width**age % self.width for age in range(self.ages)])
        stock[0] += np.minimum(heads + self.edges.floor, 0)
        return stock

    def head_of(self, stock: Indices) -> Indices:
        return np.asarray(self.width ** np.arange(self.ages) @ stock - self.edges.floor)

    def places_of(self, tails: Indices) -> Indices:
        """By slot and tail, before ordering: where its amount stands among the slot's."""
        shape = [len(slot) for slot in self.slots[1:]]
        if not shape:
            return np.zeros((0, len(tails)), dtype=np.int64)
        return np.array(np.unravel_index(tails, shape))

    def due_of(self, tails: Indices) -> Indices:
        """By slot and tail, before ordering."""
        due = self.places_of(tails)
        for row, slot in zip(due, self.slots[1:], strict=True):
            row[:] = slot[row]
        return due

    @cached_property
    def totals(self) -> Indices:
        """The stock in each head."""
        totals = np.zeros(1, dtype=np.int64)
        for _ in range(self.ages):
            totals = np.add.outer(totals, np.arange(self.width)).ravel()
        return np.append(np.arange(self.edges.floor, 0), totals)

    @cached_property
    def loads(self) -> Indices:
        """What is on order in each tail."""
        return np.asarray(self.due_of(np.arange(self.tails)).sum(axis=0))

    @cached_property
    def rows(self) -> Indices:
        """By near order and tail: the tail after ordering, if the far route gets no order."""
        due = self.due_of(np.arange(self.tails))
        added = self.near.sizes[:, None] if self.near_slot else np.zeros((1, 1), dtype=np.int64)
        rows = np.zeros((len(added), self.tails), dtype=np.int64)
        for number, (slot, amounts) in enumerate(zip(self.slots, due, strict=False), 1):
            places = np.searchsorted(slot, amounts + added * (number == self.near_slot))
            rows = rows * len(slot) + np.minimum(places, len(slot) - 1)
        return rows * len(self.far.sizes)

    @property
    def arrivals(self) -> Indices:
        """What may join the head in the next period."""
        return self.slots[0] if self.slots else np.zeros(1, dtype=np.int64)

    def inside(self) -> Indices:
        """The states of one phase whose position is within the top. No other is ever reached."""
        return np.flatnonzero(self.loads <= self.edges.top - self.totals[:, None])

    def orders_of(self, actions: Indices) -> Indices:
        """By source and action."""
        near, far = np.divmod(actions, len(self.far.sizes))
        return np.asarray(self.near.parts[:, near] + self.far.parts[:, far])


def space_within(model: Model, edges: Edges) -> Space | None:
    """None if even one side of it is too long to lay out."""
    return Space(model, edges) if edges.top - edges.floor <= LONGEST_SIDE else None
