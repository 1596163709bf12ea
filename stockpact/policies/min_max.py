"""The (s,S) rule."""

from typing import ClassVar

import numpy as np
from pydantic import Field

from stockpact.errors import InputError
from stockpact.sim.arrays import TINY, Array
from stockpact.sim.chain import Chain, Site
from stockpact.sim.policy import Policy
from stockpact.sim.spec import Number
from stockpact.sim.state import State
from stockpact.sim.timing import Timing


class MinMax(Policy):
    """Order up to `level` when the position is at or below `reorder_point`."""

    clocks: ClassVar[tuple[str, ...]] = ("periods", "continuous")
    orders_lots: ClassVar[bool] = True

    reorder_point: Number = Field(description="The position that triggers an order (s).")
    level: Number = Field(description="The position to order up to (S).")

    def timing(self, chain: Chain, site: Site) -> Timing:
        return Timing(trigger=self.reorder_point, lot=self.level - self.reorder_point)

    def order(self, state: State) -> Array:
        position = state.position
        return np.where(position <= self.reorder_point + TINY, self.level - position, 0.0)

    def check(self, chain: Chain, site: Site) -> None:
        if self.reorder_point > self.level:
            raise InputError(
                f"is above level ({self.level:g}). Lower it, or raise the level.",
                f"{site.key}.policy.reorder_point",
            )
