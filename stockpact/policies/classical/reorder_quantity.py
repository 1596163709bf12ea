"""The (r,Q) rule."""

import math
from typing import ClassVar

import numpy as np
from pydantic import Field

from stockpact.arrays import TINY, Array, floats
from stockpact.policies import requirements
from stockpact.policies.classical.reordering import Reordering
from stockpact.policies.lot_limits import lot_for_the_terms
from stockpact.policies.planning import Problem, Solution
from stockpact.policies.protocols import Checked, Optimiser
from stockpact.policies.targets import Targets
from stockpact.sim.chain.chain import Chain
from stockpact.sim.chain.site import Site
from stockpact.sim.likeness import Stackable
from stockpact.sim.lots import OrdersInLots
from stockpact.sim.state import State
from stockpact.sim.timing import Cue, Timed, Timing
from stockpact.spec import Number, Positive


class ReorderQuantity(Timed, Stackable, OrdersInLots, Targets, Checked, Optimiser):
    """Order the fewest lots of `quantity` that lift the position above `reorder_point`."""

    by_lane: ClassVar[tuple[str, ...]] = ("reorder_point", "quantity")
    searched: ClassVar[tuple[str, ...]] = ("reorder_point", "quantity")
    lever: ClassVar[tuple[str, ...]] = ("reorder_point",)

    cue: ClassVar[Cue] = Cue.TRIGGER

    reorder_point: Number | None = Field(
        None, description="The position that triggers an order (r)."
    )
    quantity: Positive | None = Field(None, description="The size of a lot (Q).")

    def order(self, state: State) -> Array:
        assert self.reorder_point is not None and self.quantity is not None
        lots = np.floor((self.reorder_point + TINY - state.position) / self.quantity) + 1
        return floats(lots * self.quantity)

    def lot_size(self) -> float:
        assert self.quantity is not None
        return self.quantity

    def timing(self) -> Timing:
        return Timing(trigger=self.reorder_point, lot=self.quantity or math.inf)

    def check(self, chain: Chain, site: Site) -> None:
        if self.reorder_point is None or self.quantity is None:
            requirements.require_holding_cost(chain, site, "reorder_point and quantity")

    def solve(self, problem: Problem) -> Solution:
        rule, point, size = Reordering(problem, lots=True), self.reorder_point, self.quantity
        if point is not None and size is not None:
            return rule.solution(self, point, point + size, chosen=False)
        point, top = rule.best(point, None, size)
        size = size or (math.ceil(top - point - 1e-9) if rule.whole else top - point)
        fitting = lot_for_the_terms(problem.chain, problem.site, size)
        if self.quantity is None and fitting != size:
            size = fitting
            point = rule.best(self.reorder_point, None, size)[0]
        policy = self.model_copy(update={"reorder_point": point, "quantity": float(size)})
        return rule.solution(policy, point, point + size, chosen=True)
