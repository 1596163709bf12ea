"""Orders every few periods, each with its own random lead time.

Each order is one cycle's demand, and is still on its way with the chance that its lead time
exceeds its age, whatever the others do. So the laws here are exact where orders overtake.
Each is the demand of a random number of periods, and the work is in finding that number's law.
"""

from dataclasses import dataclass

import numpy as np

from stockpact.arrays import Array
from stockpact.policies.steady_state import Shortfall
from stockpact.sim.chain.lead_time import LeadTime, how_many
from stockpact.sim.demand.compound import compound
from stockpact.sim.demand.laws import Lattice, Law


class Overtaking:
    def __init__(self, one_period: Lattice, lead_time: LeadTime, review: int) -> None:
        self._one, self.review = one_period, review
        self._chances, self._still_out = lead_time.chances, lead_time.still_out

    def _no_periods(self) -> Array:
        return np.zeros(len(self._chances) + 3 * self.review)

    def shortfall(self) -> Shortfall:
        every = range(self.review)
        return _Pooled([self.law(every, 0)], [self.law(every, 1)], self)

    def law(self, steps: range, later: int) -> Lattice:
        """The shortfall in any one of these periods of the cycle, with `later` more of demand."""
        periods = self._no_periods()
        for step in steps:
            orders = how_many(self._still_out[step :: self.review])
            periods[step + later :: self.review][: len(orders)] += orders / len(steps)
        return compound(self._one, periods)

    def before_arrival(self) -> Lattice:
        """The shortfall just before an order arrives: its cycle is short if that tops the level."""
        periods, review = self._no_periods(), self.review
        for step in range(review):
            still_out = self._still_out[step::review]
            others = _all_but_one(still_out, self._chances[step + 1 :: review])
            # The arriving order counts too, and so does the demand since the last review.
            periods[review + step + 1 :: review][: len(others)] += others
        # An order with no lead time arrives as it is placed, a whole cycle after the last.
        orders = how_many(self._still_out[review - 1 :: review])
        periods[review::review][: len(orders)] += self._chances[0] * orders
        return compound(self._one, periods)


def _all_but_one(still_out: Array, arriving: Array) -> Array:
    """The chance that one of these orders is the one arriving, while n of the others are out."""
    every, others = np.ones(1), np.zeros(1)
    for out, arrives in zip(still_out, arriving, strict=True):
        others = np.convolve(others, [1 - out, out])
        others[:-1] += arrives * every
        every = np.convolve(every, [1 - out, out])
    return others


@dataclass(frozen=True)
class _Pooled(Shortfall):
    """All periods of the cycle as one law, since hundreds of wide ones would fill the memory."""

    cycle: Overtaking

    @property
    def review(self) -> int:
        return self.cycle.review

    def at(self, step: int) -> Law:
        step %= self.review
        return self.cycle.law(range(step, step + 1), 1)
