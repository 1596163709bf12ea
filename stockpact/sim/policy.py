"""The protocol that every replenishment policy follows, built in or a user's own."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

from numpy.typing import ArrayLike

from stockpact.arrays import Array
from stockpact.policies.planning import Plan, Problem, SiteId, Solution
from stockpact.sim.timing import Timing
from stockpact.spec import Spec

if TYPE_CHECKING:
    from stockpact.sim.chain.chain import Chain, Site
    from stockpact.sim.state import State


class Yardstick(NamedTuple):
    """A variant of a policy that a run simulates too, to report the difference in profit."""

    figure: str
    changes: dict[str, Any]
    better: bool
    """Whether the variant is the one expected to earn more."""


class Dial(NamedTuple):
    """A parameter that `tune` may turn."""

    name: str
    start: float
    step: float
    whole: bool

    def moved(self, value: float, steps: float) -> float:
        if self.whole and steps:
            return value + math.copysign(max(round(abs(steps) * self.step), 1), steps)
        return float(f"{value + steps * self.step:.7g}") if steps else value


_IN_UNITS = ("level", "reorder_point", "quantity", "transfer_quantity", "safety_stock")


class Policy(Spec):
    """A rule that turns an agent's state into an order, for many replications at once.

    Declare the parameters as annotated class attributes and write `order`. Each agent runs its
    own copy, so a policy may remember things in attributes whose names start with an underscore.

    `order`, `start`, `random` and `opening_stock` are public. The other hooks serve the built-in
    families, and may change.
    """

    clocks: ClassVar[tuple[str, ...]] = ("periods",)
    plans_within_limits: ClassVar[bool] = False
    """If not, the engine trims orders that the forecast says would break `max_stock`."""
    passes_demand_on: ClassVar[bool] = False
    """Whether each period's order is simply the demand just seen."""

    holds_nothing: ClassVar[bool] = False
    """Whether it orders only what is asked of it, so that its customers wait out its lead time."""

    joint: ClassVar[bool] = False
    """Whether it decides for all of an agent's products together."""
    keeps_vmi_terms: ClassVar[bool] = False
    """Whether its plans under `vmi` follow the scenario's limits and dispatch share."""
    reserves: ClassVar[bool] = False
    """Whether it books capacity with its sources."""

    # What the `continuous` clock must know on loading, before any parameter is settled.
    scheduled: ClassVar[bool] = False
    """It has a review period."""
    orders_lots: ClassVar[bool] = False
    """It waits for a trigger, and so can follow steady demand."""
    times_production: ClassVar[bool] = False
    """It has a `run_ends` of its own."""
    fills_display: ClassVar[bool] = False

    @property
    def random(self) -> bool:
        """Whether the policy itself draws random numbers, so that one run is not enough."""
        return False

    def start(self, state: State) -> None:
        """Called once before the first period, to set up any memory."""

    def order(self, state: State) -> ArrayLike:
        """This period's order: a number, or one for each replication.

        The engine treats a negative order as none, and applies the agent's limits.
        """
        raise NotImplementedError

    def timing(self, chain: Chain, site: Site) -> Timing:
        """When to ask for an order under the `continuous` clock."""
        return Timing()

    def run_ends(self, state: State, quantity: Array, rate: float) -> float:
        """When production that is ordered now ends. By default it follows the run before it."""
        return max(state.time, state._point.busy_until) + float(quantity.max()) / rate

    def check(self, chain: Chain, site: Site) -> None:
        """Raise `InputError` if the policy does not fit this site. Called on loading."""

    def solve(self, problem: Problem) -> Solution:
        """Settle any parameters left out, and say what the policy should cost."""
        return problem.answer(Plan(self, self.decisions()), "none")

    @classmethod
    def shadow_prices(
        cls, chain: Chain, plans: dict[SiteId, Plan]
    ) -> dict[SiteId, list[float | None]]:
        """For this family's sites: what one more unit of demand adds to the cost, by period."""
        return {}

    def tunable(self) -> list[str]:
        """The parameters that `tune` searches: by default, every number among the decisions."""
        numbers = (name for name, value in self.decisions().items() if type(value) in (int, float))
        return [name for name in numbers if name in type(self).model_fields]

    def dials(self, chain: Chain, site: Site) -> list[Dial]:
        flow, dials = float(chain.throughput(site).mean()), []
        counted = all(
            getattr(other.demand, "whole", False) for other in chain.sites if other.demand
        )
        for name in self.tunable():
            value, units = getattr(self, name), name in _IN_UNITS
            declared = "int" in str(type(self).model_fields[name].annotation)
            whole = declared or (units and counted and value % 1 == 0)
            least = flow if units and (chain.clock == "periods" or not value) else 0
            dials.append(Dial(name, value, (max(abs(value), least) or 1) / 4, whole))
        return dials

    def yardsticks(self) -> list[Yardstick]:
        return []

    def decisions(self) -> dict[str, Any]:
        """The parameters to report."""
        return self.model_dump(mode="json", exclude_none=True, warnings=False)

    def opening_stock(self) -> float:
        """The stock to start with when the scenario gives none."""
        return float(getattr(self, "level", None) or 0.0)

    def default_replications(self, chain: Chain) -> int:
        """How many replications to run when the scenario does not say."""
        return 1000

    def batch_size(self, chain: Chain) -> int:
        """The most replications worth running side by side; few, if each is solved on its own."""
        return 8192
