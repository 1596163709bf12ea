"""Base stock with a cap on each order (Xin, 2021). Under lost sales it is close to the optimum."""

import math
from typing import ClassVar

import numpy as np
from pydantic import Field

from stockpact.arrays import Array
from stockpact.policies import requirements
from stockpact.policies.classical import levels
from stockpact.policies.planning import Problem, Solution
from stockpact.policies.protocols import Capped, Checked, Optimiser
from stockpact.policies.rhythms import longest_gap
from stockpact.policies.targets import Targets
from stockpact.sim.chain.chain import Chain
from stockpact.sim.chain.site import Site
from stockpact.sim.likeness import Stackable
from stockpact.sim.periods.points import ReviewsEachPeriod
from stockpact.sim.state import State
from stockpact.spec import Amount, Number


class CappedBaseStock(Stackable, Targets, Checked, Optimiser, Capped, ReviewsEachPeriod):
    """Order up to `level` every period, but never more than `cap`."""

    by_lane: ClassVar[tuple[str, ...]] = ("level", "cap")
    searched: ClassVar[tuple[str, ...]] = ("level", "cap")

    level: Number | None = Field(None, description="The position to order up to (S).")
    cap: Amount | None = Field(None, description="The most to order in a period (r).")

    def order(self, state: State) -> Array:
        assert self.level is not None and self.cap is not None
        return np.minimum(self.cap, self.level - state.position)

    def largest_wish(self) -> float:
        return math.inf if self.cap is None else self.cap

    def check(self, chain: Chain, site: Site) -> None:
        if self.level is None:
            requirements.require_holding_cost(chain, site, "level")

    def solve(self, problem: Problem) -> Solution:
        """No formula is known, so this is where a search starts."""
        level, cap = self.level, self.cap
        if level is None:
            level = levels.first_guess(problem)
        if cap is None:
            cap = levels.ample_order(problem) * longest_gap(problem.site)
        policy = self.model_copy(update={"level": level, "cap": cap})
        return problem.unpriced(policy)
