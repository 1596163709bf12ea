"""Where a rule takes a site in the long run, and what happens there in a period."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from stockpact.arrays import TINY, Array, Indices, floats
from stockpact.policies.deadlines import Deadline
from stockpact.policies.dynamic import equations, kernels
from stockpact.policies.dynamic.edges import Pressure
from stockpact.policies.dynamic.periods import Period
from stockpact.policies.dynamic.space import Space

NEGLIGIBLE = 1e-7
"""The share of periods in which a rule may stand at an edge."""
_FORGOTTEN = 1e-3
_SLOW = 2048


@dataclass(frozen=True)
class LongRun:
    """The arrays have an entry for each state that the rule visits."""

    space: Space
    phases: Indices
    states: Indices
    actions: Indices
    shares: Array
    figures: Array
    """The mean a period of each row that `kernels` names."""
    settled: bool
    memory: int
    """The periods after which an empty start is all but forgotten."""

    @cached_property
    def orders(self) -> Indices:
        """By source and state."""
        return self.space.orders_of(self.actions)

    @cached_property
    def positions(self) -> Indices:
        """After ordering."""
        heads, tails = np.divmod(self.states, self.space.tails)
        before = self.space.totals[heads] + self.space.loads[tails]
        return np.asarray(before + self.orders.sum(axis=0))

    def mean(self, values: Any) -> float:
        return float(self.shares @ values)

    @cached_property
    def cost(self) -> float:
        """What the program minimises, a period."""
        model = self.space.model
        rates = floats([model.holding, model.waiting, model.miss, model.waste, 0.0])
        buying = model.joint_cost * (self.actions > 0)
        for offer, orders in zip(model.offers, self.orders, strict=True):
            buying = buying + offer.cost(floats(orders * model.grain))
        return float(rates @ self.figures) + self.mean(buying)

    @cached_property
    def pressure(self) -> Pressure:
        """An edge counts where one step more would cross it, and the terms would allow that."""
        model, edges = self.space.model, self.space.edges
        ceilings = floats(model.ceilings)[self.phases]
        room = np.minimum(model.limit - self.orders.sum(axis=0), ceilings - self.positions) + TINY
        at_top, at_largest = np.zeros(len(room), dtype=bool), []
        for offer, orders, largest in zip(model.offers, self.orders, edges.largest, strict=True):
            step = model.step(offer)
            could = (orders > 0) & (room >= step)
            at_top |= could & (self.positions + step > edges.top)
            at_largest.append(self.mean(could & (orders + step > largest)) > NEGLIGIBLE)
        at_floor = self.figures[kernels.WRITTEN_OFF] > NEGLIGIBLE / 100 * model.mean
        return Pressure(bool(at_floor), self.mean(at_top) > NEGLIGIBLE, tuple(at_largest))


def long_run_of(
    space: Space, periods: list[Period], actions: Any, tolerance: float, deadline: Deadline
) -> LongRun:
    """Follow a rule from an empty site. `actions` are by phase and state."""
    cycle, choices = len(periods), len(space.far.sizes)
    layout = space.rows, space.arrivals, space.near.sizes, space.near_slot > 0, choices
    shares = np.zeros((cycle + 1, actions.shape[1]))
    shares[0, -space.edges.floor * space.tails] = 1.0
    rounds = memory = 0
    while True:
        for phase, period in enumerate(periods):
            step = (shares[phase], shares[phase + 1], actions[phase], *period.moves, *layout)
            kernels.carry(*step)
        change = shares[-1]
        change -= shares[0]
        distance = float(np.abs(change).sum())
        rounds += 1
        memory = rounds * cycle if distance > _FORGOTTEN else memory
        if distance <= tolerance or not deadline.left():
            break
        change *= damping(rounds)
        shares[0] += change
        if rounds == _SLOW and equations.worth_solving(space, rounds):
            found = equations.solved(space, periods, actions)
            shares[0] = shares[0] if found is None else found[1]
    phases, states = np.nonzero(shares[:-1] > 1e-18)
    visits, chosen = shares[phases, states] / cycle, actions[phases, states].astype(np.int64)
    heads = states // space.tails
    if not space.near_slot:
        heads += space.near.sizes[chosen // choices]
    figures = np.zeros(5)
    ends = np.searchsorted(phases, np.arange(cycle + 1))
    for period, start, end in zip(periods, ends, ends[1:], strict=False):
        figures += period.figures[:, heads[start:end]] @ visits[start:end]
    return LongRun(space, phases, states, chosen, visits, figures, distance <= tolerance, memory)


def damping(rounds: int) -> float:
    """The weight of a new round. Below 1, a rule that goes round in cycles settles too."""
    return 0.9 if rounds < 100 else 0.6
