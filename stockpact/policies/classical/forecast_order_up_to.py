"""Ordering up to a level that follows a forecast: the classic source of the bullwhip effect."""

from collections.abc import Hashable, Sequence
from typing import ClassVar, Literal, Self

import numpy as np
from pydantic import Field

from stockpact.arrays import Array
from stockpact.policies.planning import Plan, Problem, Solution
from stockpact.policies.protocols import Optimiser, Remembering, Tunable
from stockpact.policies.rhythms import longest_gap
from stockpact.policies.targets import Targets
from stockpact.sim.chain.chain import Chain
from stockpact.sim.chain.site import Site
from stockpact.sim.likeness import Stackable
from stockpact.sim.periods.points import ReviewsEachPeriod
from stockpact.sim.segments import Segments
from stockpact.sim.state import State
from stockpact.spec import Amount, Number, Whole


class ForecastOrderUpTo(Stackable, Targets, Optimiser, Tunable, Remembering, ReviewsEachPeriod):
    """Order up to `cover` periods of forecast demand, plus `safety_stock`."""

    by_lane: ClassVar[tuple[str, ...]] = ("smoothing", "cover", "safety_stock")
    lever: ClassVar[tuple[str, ...]] = ("safety_stock",)

    forecast: Literal["moving_average", "exponential_smoothing"] = Field(
        "moving_average", description="How the demand seen here becomes a forecast."
    )
    window: Whole = Field(4, ge=1, le=1000, description="The periods in the moving average (p).")
    smoothing: float = Field(0.2, gt=0, le=1, description="The weight of the newest demand.")
    cover: Amount | None = Field(
        None,
        description="Periods of demand (L). Default: the lead time, plus 1 at the market, "
        "plus the longest run of closed days.",
    )
    safety_stock: Number = Field(
        0, description="Units on top of that. With a target, left out means searched."
    )

    _expected: float | Array = 0.0
    _estimate: Array
    _seen: Array
    _begun: bool = False

    def start(self, state: State) -> None:
        self._estimate = np.full(state.replications, self._expected)
        self._seen = np.tile(self._estimate, (self.window, 1))

    def order(self, state: State) -> Array:
        if self._begun:
            demand = state.last_demand
            if self.forecast == "moving_average":
                oldest = self._seen[int(state.time) % self.window]
                self._estimate += (demand - oldest) / self.window
                oldest[:] = demand
            else:
                self._estimate += self.smoothing * (demand - self._estimate)
        self._begun = True
        assert self.cover is not None
        return self.cover * self._estimate + self.safety_stock - state.position

    def idle_keys(self, chain: Chain, site: Site) -> dict[str, str]:
        idle = super().idle_keys(chain, site)
        if self.forecast == "moving_average":
            return idle | {"policy.smoothing": 'forecast = "exponential_smoothing"'}
        return idle | {"policy.window": 'forecast = "moving_average"'}

    def has_a_choice(self) -> bool:
        return "safety_stock" not in self.model_fields_set

    def left_out(self, chain: Chain) -> list[str]:
        return ["safety_stock"] if self.targets() and self.has_a_choice() else []

    def solve(self, problem: Problem) -> Solution:
        site, cover = problem.site, self.cover
        if cover is None:
            cover = site.lead_time.mean + (1 if site.demand else 0) + longest_gap(site) - 1
        policy = self.model_copy(update={"cover": float(cover)})
        policy.expect(float(problem.chain.throughput(site).mean()))
        decisions = policy.model_dump(
            include={"forecast", self._memory_key, "cover", "safety_stock"}
        )
        return problem.answer(Plan(policy, decisions), "none")

    @property
    def expected(self) -> float:
        return float(self._expected)

    def shape(self) -> Hashable:
        return self.forecast, self.window

    def stacked(self, policies: Sequence[Self], segments: Segments) -> Self:
        policy = super().stacked(policies, segments)
        policy.expect(segments.spread([each.expected for each in policies]))
        return policy

    def expect(self, demand: float | Array) -> None:
        """Start from this forecast."""
        self._expected = demand

    @property
    def _memory_key(self) -> str:
        """The key that says how long the forecast remembers."""
        return "window" if self.forecast == "moving_average" else "smoothing"

    def memory(self) -> float:
        return self.window if self.forecast == "moving_average" else 4 / self.smoothing

    def opening_stock(self) -> float:
        return max((self.cover or 0.0) * self.expected + self.safety_stock, 0.0)

    def tunable(self) -> list[str]:
        return [self._memory_key, "safety_stock"]
