"""Orders every few periods, each with its own random lead time.

Each order is one cycle's demand, and is still on its way with the chance that its lead time
exceeds its age, whatever the others do. So the laws here are exact where orders overtake.
"""

from functools import reduce
from operator import add

import numpy as np

from stockpact.policies.steady_state import Shortfall
from stockpact.sim.chain.lead_time import LeadTime
from stockpact.sim.demand.laws import Lattice, Law


class Overtaking:
    def __init__(self, one_period: Lattice, lead_time: LeadTime, review: int) -> None:
        self._one, self._review = one_period, review
        self._order = one_period.times(review)
        self._chances = lead_time.chances
        self._still_out = 1 - np.cumsum(self._chances)[:-1]

    def _on_order(self, step: int, but_for: int | None = None) -> Lattice:
        """`step` periods after a review, leaving out the order whose age is `but_for`."""
        ages = [age for age in range(step, len(self._still_out), self._review) if age != but_for]
        chances = self._still_out[ages]
        certain = chances > 1 - 1e-12
        outcomes = [self._order, self._order.zero()]
        maybe = (Lattice.mixture(outcomes, [p, 1 - p]) for p in chances[~certain])
        return reduce(add, maybe, self._order.times(int(certain.sum())))

    def shortfall(self) -> Shortfall:
        before: list[Law] = []
        after: list[Law] = []
        since_review = self._one.zero()
        for step in range(self._review):
            law = self._on_order(step) + since_review
            before.append(law)
            after.append(law + self._one)
            since_review += self._one
        return Shortfall(before, after)

    def before_arrival(self) -> Lattice:
        """The shortfall just before an order arrives: its cycle is short if that tops the level."""
        laws, leads = [], np.flatnonzero(self._chances > 1e-9)
        for lead in map(int, leads):
            step = (lead - 1) % self._review
            law = self._on_order(step, but_for=lead - 1) + self._one.times(step + 1)
            laws.append(law + self._order if lead else law)
        return Lattice.mixture(laws, self._chances[leads].tolist())
