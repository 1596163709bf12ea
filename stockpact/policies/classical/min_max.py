"""The (s,S) rule."""

from typing import ClassVar

import numpy as np
from pydantic import Field

from stockpact.arrays import TINY, Array
from stockpact.errors import InputError
from stockpact.policies import requirements
from stockpact.policies.classical.reordering import Reordering
from stockpact.policies.lot_limits import lot_for_the_terms
from stockpact.policies.planning import Problem, Solution
from stockpact.policies.protocols import Checked, Optimiser
from stockpact.policies.targets import Targets
from stockpact.sim.chain.chain import Chain
from stockpact.sim.chain.site import Site
from stockpact.sim.likeness import Stackable
from stockpact.sim.state import State
from stockpact.sim.timing import Cue, Timed, Timing
from stockpact.spec import Number


class MinMax(Timed, Stackable, Targets, Checked, Optimiser):
    """Order up to `level` when the position is at or below `reorder_point`."""

    by_lane: ClassVar[tuple[str, ...]] = ("reorder_point", "level")
    searched: ClassVar[tuple[str, ...]] = ("reorder_point", "level")
    lever: ClassVar[tuple[str, ...]] = ("reorder_point", "level")

    cue: ClassVar[Cue] = Cue.TRIGGER

    reorder_point: Number | None = Field(
        None, description="The position that triggers an order (s)."
    )
    level: Number | None = Field(None, description="The position to order up to (S).")

    def order(self, state: State) -> Array:
        assert self.reorder_point is not None and self.level is not None
        position = state.position
        return np.where(position <= self.reorder_point + TINY, self.level - position, 0.0)

    def timing(self) -> Timing:
        if self.reorder_point is None or self.level is None:
            return Timing(lot=np.inf)
        return Timing(trigger=self.reorder_point, lot=self.level - self.reorder_point)

    def check(self, chain: Chain, site: Site) -> None:
        if self.reorder_point is None or self.level is None:
            requirements.require_holding_cost(chain, site, "reorder_point and level")
        elif self.reorder_point > self.level:
            raise InputError(
                f"is above level ({self.level:g}). Lower it, or raise the level.",
                f"{site.key}.policy.reorder_point",
            )

    def solve(self, problem: Problem) -> Solution:
        rule, point, level = Reordering(problem, lots=False), self.reorder_point, self.level
        if point is not None and level is not None:
            return rule.solution(self, point, level, chosen=False)
        point, level = rule.best(point, level, None)
        if self.level is None and problem.site.price_breaks:
            # No order is smaller than the distance between the two.
            size = lot_for_the_terms(problem.chain, problem.site, level - point)
            point, level = rule.best(self.reorder_point, None, size)
            level = point + size
        policy = self.model_copy(update={"reorder_point": point, "level": level})
        return rule.solution(policy, point, level, chosen=True)
