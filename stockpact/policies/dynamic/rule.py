"""A table of orders, read for whatever state the simulator shows."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from stockpact.arrays import Array, Indices, floats, positive
from stockpact.policies.dynamic.space import Space
from stockpact.sim.state import State

_ROUNDING = 1e-6


@dataclass(frozen=True)
class Rule:
    space: Space
    actions: Any
    """By phase and state."""
    opening: float
    """About the mean position after ordering."""
    lot: float
    """The mean size of an order."""
    memory: int
    visited: Indices
    """The states met in the long run, numbered through all phases, in order."""
    shares: Array
    """The share of periods in each."""

    def orders(self, state: State, due: Array) -> Array:
        """By source and lane. `due` has a row for each period of the longest lead time.

        A state outside the table is read as the nearest one below it, and an order is then
        corrected by the difference in position.
        """
        space = self.space
        model, edges = space.model, space.edges
        stock = np.zeros((space.ages, state.replications))
        by_age = state.stock_by_age
        stock[: len(by_age)] = by_age[: space.ages]
        later = due[model.folded + 1 :] / model.grain + _ROUNDING
        stock /= model.grain
        whole = np.clip(stock + _ROUNDING, 0, space.width - 1).astype(np.int64)
        tails, counted = np.zeros(len(stock[0]), dtype=np.int64), whole[1:].sum(axis=0)
        for slot, amounts in zip(space.slots[1:], later, strict=True):
            places = np.maximum(np.searchsorted(slot, amounts, side="right") - 1, 0)
            tails = tails * len(slot) + places
            counted += slot[places]
        # Whatever has found no other place counts as fresh stock.
        position = state.position / model.grain
        lowest = np.where(whole[1:].any(axis=0), 0, edges.floor)
        whole[0] = np.clip(np.floor(position - counted + _ROUNDING), lowest, space.width - 1)
        states = space.head_of(whole) * space.tails + tails
        orders = floats(space.orders_of(self.actions[int(state.time) % model.cycle, states]))
        missing = whole[0] + counted - position
        for row in np.argsort([offer.lead for offer in model.offers]):
            corrected = np.where(orders[row] > 0, positive(orders[row] + missing), 0.0)
            missing -= corrected - orders[row]
            orders[row] = corrected
        # Dividing by the grain would leave a whole order a hair short.
        return np.round(orders * model.grain, 9)
