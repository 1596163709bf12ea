"""The (r,Q) rule."""

import numpy as np
from pydantic import Field

from stockpact.sim.arrays import TINY, Array, floats
from stockpact.sim.policy import Policy
from stockpact.sim.spec import Number, Positive
from stockpact.sim.state import State


class ReorderQuantity(Policy):
    """Order the fewest lots of `quantity` that lift the position above `reorder_point`."""

    reorder_point: Number = Field(description="The position that triggers an order (r).")
    quantity: Positive = Field(description="The size of a lot (Q).")

    def order(self, state: State) -> Array:
        lots = np.floor((self.reorder_point + TINY - state.position) / self.quantity) + 1
        return floats(lots * self.quantity)
