"""The rule that a user writes. What else a family may take on is in `policies.protocols`."""

from numpy.typing import ArrayLike

from stockpact.sim.state import State
from stockpact.spec import Spec


class Policy(Spec):
    """A rule that turns an agent's state into an order, for many replications at once.

    Declare the parameters as annotated class attributes and write `order`. Each agent runs its
    own copy, so a policy may remember things in attributes whose names start with an underscore.
    """

    @property
    def random(self) -> bool:
        """Whether the policy itself draws random numbers, so that one run is not enough."""
        return False

    def opening_stock(self) -> float:
        """The stock to start with when the scenario gives none."""
        return float(getattr(self, "level", None) or 0.0)

    def start(self, state: State) -> None:
        """Called once before the first period, to set up any memory."""

    def order(self, state: State) -> ArrayLike:
        """This period's order: a number, or one for each replication.

        The engine treats a negative order as none, and applies the agent's limits.
        """
        raise NotImplementedError
