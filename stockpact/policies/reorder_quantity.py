"""The (r,Q) rule."""

from typing import ClassVar

import numpy as np
from pydantic import Field

from stockpact.sim.arrays import TINY, Array, floats
from stockpact.sim.chain import Chain, Site
from stockpact.sim.policy import Policy
from stockpact.sim.spec import Number, Positive
from stockpact.sim.state import State
from stockpact.sim.timing import Timing


class ReorderQuantity(Policy):
    """Order the fewest lots of `quantity` that lift the position above `reorder_point`."""

    clocks: ClassVar[tuple[str, ...]] = ("periods", "continuous")
    orders_lots: ClassVar[bool] = True

    reorder_point: Number = Field(description="The position that triggers an order (r).")
    quantity: Positive = Field(description="The size of a lot (Q).")

    def timing(self, chain: Chain, site: Site) -> Timing:
        return Timing(trigger=self.reorder_point, lot=self.quantity)

    def order(self, state: State) -> Array:
        lots = np.floor((self.reorder_point + TINY - state.position) / self.quantity) + 1
        return floats(lots * self.quantity)
