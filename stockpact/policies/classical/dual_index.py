"""The dual index of Veeraraghavan and Scheller-Wolf (2008), with Sun and Van Mieghem's cap."""

from collections.abc import Hashable
from dataclasses import replace
from typing import ClassVar

import numpy as np
from pydantic import Field

from stockpact.arrays import Array, positive
from stockpact.errors import InputError
from stockpact.policies import requirements
from stockpact.policies.classical import levels
from stockpact.policies.planning import Problem, Solution
from stockpact.policies.protocols import (
    Checked,
    ChoosesSources,
    HoldsNothing,
    Optimiser,
    Remembering,
)
from stockpact.policies.rhythms import longest_gap
from stockpact.policies.stakes import deciders_costs
from stockpact.policies.targets import Targets
from stockpact.sim.chain.chain import Chain
from stockpact.sim.chain.site import Site
from stockpact.sim.likeness import Stackable
from stockpact.sim.periods.points import ReviewsEachPeriod
from stockpact.sim.state import State
from stockpact.spec import Amount, Number

_ECHOES = 4
"""How many of the slower lead times it takes for the two orders to find their shares."""


class DualIndex(
    Stackable, Targets, Checked, ChoosesSources, Optimiser, Remembering, ReviewsEachPeriod
):
    """The faster source lifts what is near to `fast_level`; the slower, the position to `level`."""

    by_lane: ClassVar[tuple[str, ...]] = ("level", "fast_level", "cap")
    searched: ClassVar[tuple[str, ...]] = ("level", "fast_level", "cap")
    lever: ClassVar[tuple[str, ...]] = ("fast_level", "level")

    level: Number | None = Field(None, description="The position that the slower source restores.")
    fast_level: Number | None = Field(
        None,
        description="The same for the faster, counting only what arrives within its lead time.",
    )
    cap: Amount | None = Field(None, description="The most to order from the slower in a period.")

    _leads: tuple[int, ...] = ()
    _faster: int = 0

    def order(self, state: State) -> Array:
        assert self.level is not None and self.fast_level is not None and self.cap is not None
        near = (
            state.position - state.on_order + state.due(self._leads[self._faster] + 1).sum(axis=0)
        )
        orders = np.empty((2, state.replications))
        orders[self._faster] = fast = positive(self.fast_level - near)
        orders[1 - self._faster] = np.minimum(self.cap, self.level - state.position - fast)
        return orders

    def shape(self) -> Hashable:
        return self._leads, self._faster

    def memory(self) -> float:
        return _ECHOES * max(self._leads, default=0)

    def opening_stock(self) -> float:
        return max(self.fast_level or 0.0, 0.0)

    def check(self, chain: Chain, site: Site) -> None:
        if len(site.sources) != 2:
            raise InputError(
                f"dual_index needs exactly two sources, not {len(site.sources)}. "
                'Give source = ["far", "near"], each with its own terms.NAME.lead_time.',
                f"{site.key}.source",
            )
        if self.has_a_choice():
            keys = "level, fast_level and cap"
            requirements.require_loss_on_waste(chain, site, keys, picks_source=True)
            requirements.require_holding_cost(chain, site, keys)

    def idle_keys(self, chain: Chain, site: Site) -> dict[str, str]:
        split = {"split": "a policy that does not choose between the sources itself"}
        return super().idle_keys(chain, site) | split

    def solve(self, problem: Problem) -> Solution:
        """No formula is known, so a search starts from each source's level if it were alone."""
        chain, site = problem.chain, problem.site
        offers = list(map(_with_wait, site.offers, chain.sources(site)))
        waits = [offer.lead_time.mean for offer in offers]
        # Of two that are equally fast, the dearer is the one to fall back on.
        prices = deciders_costs(chain, site)
        faster = min((0, 1), key=lambda place: (waits[place], -prices[place]))
        level, fast_level, cap = self.level, self.fast_level, self.cap
        if fast_level is None:
            fast_level = levels.first_guess(replace(problem, site=offers[faster]))
            fast_level = fast_level if level is None else min(fast_level, level)
        if level is None:
            level = max(levels.first_guess(replace(problem, site=offers[1 - faster])), fast_level)
        if cap is None:
            cap = levels.ample_order(problem) * longest_gap(site)
        policy = self.model_copy(update={"level": level, "fast_level": fast_level, "cap": cap})
        policy.buy_from(tuple(offer.lead_time.periods for offer in offers), faster)
        return problem.unpriced(policy)

    def buy_from(self, leads: tuple[int, ...], faster: int) -> None:
        self._leads, self._faster = leads, faster


def _with_wait(offer: Site, source: Site) -> Site:
    """A source that holds nothing adds its own lead time."""
    if not isinstance(source.policy, HoldsNothing):
        return offer
    return offer.with_fields({"lead_time": offer.lead_time.later(source.lead_time.periods)})
