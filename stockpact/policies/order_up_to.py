"""The (R,S) rule."""

from pydantic import Field

from stockpact.sim.arrays import Array
from stockpact.sim.policy import Policy
from stockpact.sim.spec import Number, Whole
from stockpact.sim.state import State


class OrderUpTo(Policy):
    """Every `review` periods, order up to `level`."""

    review: Whole = Field(ge=1, description="The time between reviews (R).")
    level: Number = Field(description="The position to order up to (S).")

    def order(self, state: State) -> Array | float:
        return 0.0 if state.time % self.review else self.level - state.position
