"""Relative value iteration, on a table that is widened until its edges do not matter."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from stockpact.arrays import TINY
from stockpact.policies.deadlines import Deadline
from stockpact.policies.dynamic import equations, kernels
from stockpact.policies.dynamic.edges import Pressure, first_edges, lump, widened
from stockpact.policies.dynamic.long_run import LongRun, damping, long_run_of
from stockpact.policies.dynamic.model import Model
from stockpact.policies.dynamic.periods import periods_of
from stockpact.policies.dynamic.space import Space, space_within

GAP = 1e-8
"""The distance between the bounds, as a share of the cost, at which the optimum is found."""
_ROUGH_GAP = 1e-3
"""Near enough to see whether the table is too small."""
_PATIENCE = 2**13
_MOST_WIDENINGS = 12
_SECONDS_TO_PRICE = 5.0


@dataclass(frozen=True)
class Optimum:
    actions: Any
    """By phase and state."""
    long_run: LongRun
    lower: float
    upper: float
    """Bounds on the cost a period, within the table."""
    converged: bool
    stalled: bool
    """Whether the bounds stopped closing: some states cannot be reached from others."""
    confirmed: bool = True
    """False if orders come in lots, and no wider table could be tried."""


class _Iteration:
    def __init__(self, space: Space) -> None:
        self.space, self.periods = space, periods_of(space)
        model, size = space.model, space.heads * space.tails
        self.actions = np.zeros((model.cycle, size), dtype=np.int32)
        self.lower, self.upper, self.stalled = -math.inf, math.inf, False
        self._values = np.zeros(size)
        self._spare = [np.zeros(size) for _ in range(min(model.cycle, 2))]
        self._rounds, self._earlier_gap = 0, math.inf
        # An optimum of 0 needs a scale too.
        self._least_scale = max(model.holding, model.waiting, model.miss, TINY) / 1000

    @property
    def gap(self) -> float:
        if not self._rounds:
            return math.inf
        return (self.upper - self.lower) / max(abs(self.upper), self._least_scale)

    def run(self, gap: float, deadline: Deadline) -> None:
        # Before an order has had time to arrive, no rule sees a reason to place one.
        fewest = (self.space.length + 2) / self.space.model.cycle + 1
        while self.gap > gap and not self.stalled and (self._rounds < fewest or deadline.left()):
            self._leap()
            self._round()
            deadline.report(self.gap)
            if self._rounds.bit_count() == 1:
                stuck = self.upper - self.lower > 0.999 * self._earlier_gap
                self.stalled = stuck and self._rounds >= _PATIENCE
                self._earlier_gap = self.upper - self.lower

    def _leap(self) -> None:
        """Where the bounds close slowly, take steps of policy iteration."""
        if not equations.worth_solving(self.space, self._rounds):
            return
        if found := equations.solved(self.space, self.periods, self.actions):
            self._values = found[0].copy()

    def _round(self) -> None:
        """Backwards through one cycle of phases."""
        space, later = self.space, self._values
        model, edges = space.model, space.edges
        tie = GAP / 100 * max(self.lower, self._least_scale)
        for phase in reversed(range(model.cycle)):
            period, values = self.periods[phase], self._spare[phase % 2]
            limit = min(model.limit + TINY, edges.top - edges.floor) * model.is_open[phase]
            kernels.improve(
                later,
                values,
                self.actions[phase],
                period.costs,
                *period.moves,
                space.totals,
                space.loads,
                space.rows,
                space.arrivals,
                space.near.sizes,
                space.near.costs,
                space.near_slot > 0,
                space.far.sizes,
                space.far.costs,
                model.joint_cost,
                edges.floor,
                space.width,
                edges.top,
                int(min(model.ceilings[phase] + TINY, edges.top)),
                int(limit),
                tie,
            )
            later = values
        self._rounds += 1
        least, most = kernels.blend(
            self._values, later, space.totals, space.loads, edges.top, damping(self._rounds)
        )
        self.lower, self.upper = least / model.cycle - 2 * tie, most / model.cycle


def optimum_of(model: Model, deadline: Deadline) -> Optimum:
    """The first table is solved whatever its size, which loading has checked."""
    best = _clear_of_the_edges(_Iteration(Space(model, first_edges(model))), deadline)
    # Orders in lots can jump, so a rule may stay clear of an edge that hides a better one.
    all_round = Pressure(False, True, (True,) * len(model.offers))
    while lump(model) and best.converged and not best.long_run.pressure:
        wider = space_within(model, widened(model, best.long_run.space.edges, all_round))
        if wider is None or not wider.fits:
            return replace(best, confirmed=False)
        iteration = _Iteration(wider)
        iteration.run(GAP, deadline)
        if iteration.upper >= best.lower - GAP * abs(best.lower):
            return replace(best, confirmed=iteration.gap <= GAP)
        best = _clear_of_the_edges(iteration, deadline)
    return best


def _clear_of_the_edges(iteration: _Iteration, deadline: Deadline) -> Optimum:
    pricing = max(deadline.left() / 4, _SECONDS_TO_PRICE)
    model, gap, widenings = iteration.space.model, _ROUGH_GAP, 0
    while True:
        iteration.run(gap, deadline)
        last = gap == GAP or not deadline.left()
        space, tolerance = iteration.space, 1e-11 if last else 1e-6
        found = long_run_of(
            space, iteration.periods, iteration.actions, tolerance, Deadline(pricing)
        )
        wider = None
        if found.pressure and deadline.left() and widenings < _MOST_WIDENINGS:
            wider = space_within(model, widened(model, space.edges, found.pressure))
        if wider is not None and wider.fits:
            del iteration
            iteration, gap, widenings = _Iteration(wider), _ROUGH_GAP, widenings + 1
        elif last:
            bounds = iteration.lower, iteration.upper
            done = iteration.gap <= GAP
            return Optimum(iteration.actions, found, *bounds, done, iteration.stalled)
        else:
            gap = GAP
