"""The (R,S) rule, and the supplier's counterpart of it."""

from typing import ClassVar

import numpy as np
from pydantic import Field

from stockpact.arrays import Array, floats
from stockpact.errors import InputError
from stockpact.policies import requirements
from stockpact.policies.cycles import contract, open_days, whole_periods
from stockpact.policies.cycles.keys import BuyerKeys, LevelKeys
from stockpact.policies.planning import Problem, Solution
from stockpact.policies.protocols import Checked, Heeding, Optimiser, Tunable
from stockpact.policies.rhythms import order_days
from stockpact.sim.chain.chain import Chain
from stockpact.sim.chain.site import Site
from stockpact.sim.likeness import Stackable
from stockpact.sim.state import State
from stockpact.sim.timing import Cue, Timed, TimesProduction, Timing
from stockpact.spec import Positive


class OrderUpTo(BuyerKeys, Timed, Stackable, Checked, Optimiser, Tunable, Heeding):
    """At 0, R, 2R and so on, order up to `level`."""

    by_lane: ClassVar[tuple[str, ...]] = ("level",)

    cue: ClassVar[Cue] = Cue.REVIEW
    heeded: ClassVar[frozenset[str]] = frozenset({"control"})

    def order(self, state: State) -> Array:
        assert self.level is not None
        return self.level - state.position

    def timing(self) -> Timing:
        return Timing(review=self.review, cycle=self.review)

    def tunable(self) -> list[str]:
        return ["review", "level"]

    def left_out(self, chain: Chain) -> list[str]:
        keys = ["review", "level"]
        if chain.clock == "continuous":
            # The cycle is a contract with the supplier, and stays the formula's.
            keys = [] if self.method == "paper" else ["level"]
        return [key for key in keys if getattr(self, key) is None]

    def counted(self, chain: Chain) -> list[str]:
        return ["review"] if chain.clock == "periods" else []

    def check(self, chain: Chain, site: Site) -> None:
        if chain.clock == "periods" and (self.review or 0) % 1:
            raise InputError("must be a whole number of periods", f"{site.key}.policy.review")
        if chain.clock == "periods" and (self.review or 0) > whole_periods.LONGEST:
            raise InputError(
                f"must be at most {whole_periods.LONGEST} periods. Use longer periods.",
                f"{site.key}.policy.review",
            )
        if site.order_calendar and self.review and not len(order_days(site, int(self.review))[0]):
            raise InputError(
                f"puts reviews in periods 1, {1 + self.review:g}, {1 + 2 * self.review:g} and so "
                f"on, but {site.key}.order_calendar opens none of those, so nothing could be "
                "ordered. Leave it out, or give 1 to order on every open day.",
                f"{site.key}.policy.review",
            )
        if None in (self.review, self.level):
            requirements.require_holding_cost(
                chain, site, "level" if self.level is None else "review"
            )

    def idle_keys(self, chain: Chain, site: Site) -> dict[str, str]:
        # The paper's rule reads the target even where the level is given.
        by_the_paper = self.method == "paper" and chain.clock == "continuous"
        idle = super().idle_keys(chain, site)
        if by_the_paper:
            idle = {"policy.fill_rate": 'method = "exact"'}
        if self.method == "paper" and chain.clock == "periods":
            idle["policy.method"] = 'clock = "continuous"'
        return idle

    def solve(self, problem: Problem) -> Solution:
        if problem.chain.clock == "periods":
            return open_days.settle(problem, self) or whole_periods.settle(problem, self)
        return contract.settle(problem.chain, problem.site, _producer(problem.chain, problem.site))


class ProduceUpTo(LevelKeys, Timed, Stackable, TimesProduction, Checked, Tunable):
    """After each of its customer's orders, make what restores `level` just by the next one."""

    by_lane: ClassVar[tuple[str, ...]] = ("level",)

    clocks: ClassVar[tuple[str, ...]] = ("continuous",)
    cue: ClassVar[Cue] = Cue.REVIEW

    review: Positive | None = Field(None, description="Leave it out: it follows the customer's.")

    def order(self, state: State) -> Array:
        assert self.level is not None
        return self.level - state.position

    def longest_run(self) -> float:
        assert self.review is not None
        return self.review

    def timing(self) -> Timing:
        return Timing(review=self.review, cycle=self.review)

    def tunable(self) -> list[str]:
        return ["level"]

    def left_out(self, chain: Chain) -> list[str]:
        """Its formula allows for the buyer's cycle, and stands unless there is a fill rate."""
        return ["level"] if self.level is None and self.fill_rate else []

    def run_ends(self, now: Array, quantity: Array, rate: float) -> Array:
        assert self.review is not None
        return floats((np.floor(now / self.review + 1e-6) + 1) * self.review)

    def check(self, chain: Chain, site: Site) -> None:
        buyer = requirements.sole_customer(chain, site, OrderUpTo, "produce_up_to", "order_up_to")
        if self.review is not None:
            raise InputError(
                f"follows the buyer's. Set it in {buyer.key}.policy.", f"{site.key}.policy.review"
            )
        if self.level is None:
            requirements.require_holding_cost(chain, site, "level")
        requirements.require_production_rate(site, float(chain.throughput(site)[0]), "mean")


def _producer(chain: Chain, site: Site) -> Site | None:
    return next((s for s in chain.sources(site) if isinstance(s.policy, ProduceUpTo)), None)
