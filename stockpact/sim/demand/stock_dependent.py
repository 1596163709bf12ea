"""Demand that grows with the stock on display."""

from typing import ClassVar, Literal

from pydantic import Field

from stockpact.sim.demand.base import Demand
from stockpact.spec import Positive


class StockDependent(Demand):
    """Demand at the rate alpha × I^beta, with I units on display."""

    clocks: ClassVar[tuple[str, ...]] = ("continuous",)
    stationary: ClassVar[bool] = True

    alpha: Positive = Field(description="The rate with one unit on display.")
    beta: float = Field(ge=0, lt=1, description="How strongly the display drives demand.")
    arrivals: Literal["fluid", "poisson"] = Field(
        "fluid", description="A steady trickle, or single customers at random."
    )

    @property
    def random(self) -> bool:
        return self.arrivals == "poisson"

    @property
    def whole(self) -> bool:
        return self.random

    @property
    def rate(self) -> float:
        return self.alpha

    def time_to_empty(self, shown: float) -> float:
        """For fluid demand, which solves dI/dt = −alpha × I^beta."""
        return float(shown ** (1 - self.beta) / (self.alpha * (1 - self.beta)))

    def lasting(self, time: float) -> float:
        """The display that takes `time` to empty."""
        return float((self.alpha * (1 - self.beta) * max(time, 0.0)) ** (1 / (1 - self.beta)))
