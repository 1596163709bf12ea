"""The (R,S) rule, and the supplier's counterpart of it."""

from typing import ClassVar

import numpy as np

from stockpact.arrays import Array, floats
from stockpact.errors import InputError
from stockpact.policies import steady_state as steady
from stockpact.policies.cycles import contract, whole_periods
from stockpact.policies.cycles.keys import BuyerKeys, LevelKeys
from stockpact.policies.planning import Problem, Solution
from stockpact.sim.chain.chain import Chain, Site
from stockpact.sim.policy import Dial, Policy
from stockpact.sim.state import State
from stockpact.sim.timing import Timing


class OrderUpTo(BuyerKeys, Policy):
    """At 0, R, 2R and so on, order up to `level`."""

    clocks: ClassVar[tuple[str, ...]] = ("periods", "continuous")
    scheduled: ClassVar[bool] = True

    _continuous: bool = False

    def start(self, state: State) -> None:
        self._continuous = state._point.network.chain.clock == "continuous"

    def order(self, state: State) -> Array | float:
        assert self.level is not None and self.review is not None
        if state.time % self.review and not self._continuous:
            return 0.0
        return self.level - state.position

    def timing(self, chain: Chain, site: Site) -> Timing:
        return Timing(review=self.review, cycle=self.review)

    def tunable(self) -> list[str]:
        return ["review", "level"]

    def dials(self, chain: Chain, site: Site) -> list[Dial]:
        review, level = super().dials(chain, site)
        return [review._replace(whole=chain.clock == "periods"), level]

    def check(self, chain: Chain, site: Site) -> None:
        if chain.clock == "periods" and (self.review or 0) % 1:
            raise InputError("must be a whole number of periods", f"{site.key}.policy.review")
        if chain.clock == "periods" and (self.review or 0) > whole_periods.LONGEST:
            raise InputError(
                f"must be at most {whole_periods.LONGEST} periods. Use longer periods.",
                f"{site.key}.policy.review",
            )
        if None in (self.review, self.level):
            steady.require_holding_cost(site, "level" if self.level is None else "review")
            if _producer(chain, site) is None:
                steady.refuse_joint_control(chain, site, "order_up_to", "review and level")

    def solve(self, problem: Problem) -> Solution:
        if problem.chain.clock == "periods":
            return whole_periods.settle(problem, self)
        return contract.settle(problem.chain, problem.site, _producer(problem.chain, problem.site))


class ProduceUpTo(LevelKeys, Policy):
    """After each of its customer's orders, make what restores `level` just by the next one."""

    clocks: ClassVar[tuple[str, ...]] = ("continuous",)
    scheduled: ClassVar[bool] = True
    times_production: ClassVar[bool] = True

    def order(self, state: State) -> Array:
        assert self.level is not None and self.review is not None
        most = (state._point.site.production_rate or np.inf) * self.review
        return floats(np.minimum(self.level - state.position, most))

    def timing(self, chain: Chain, site: Site) -> Timing:
        return Timing(review=self.review, cycle=self.review)

    def tunable(self) -> list[str]:
        return ["level"]

    def run_ends(self, state: State, quantity: Array, rate: float) -> float:
        assert self.review is not None
        return ((state.time / self.review + 1e-6) // 1 + 1) * self.review

    def check(self, chain: Chain, site: Site) -> None:
        buyer = steady.sole_customer(chain, site, OrderUpTo, "produce_up_to", "order_up_to")
        if self.review is not None:
            raise InputError(
                f"follows the buyer's. Set it in {buyer.key}.policy.", f"{site.key}.policy.review"
            )
        if self.level is None:
            steady.require_holding_cost(site, "level")
        steady.require_production_rate(site, float(chain.throughput(site)[0]), "mean")


def _producer(chain: Chain, site: Site) -> Site | None:
    return next((s for s in chain.sources(site) if isinstance(s.policy, ProduceUpTo)), None)
