"""The `adaptive` policy."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np
from pydantic import Field

from stockpact.arrays import Array, floats, is_limited
from stockpact.errors import InputError
from stockpact.policies import stakes
from stockpact.policies.adaptive import terms, tuning
from stockpact.policies.adaptive.ordering import Lanes, orders
from stockpact.policies.adaptive.projection import stock_of
from stockpact.policies.adaptive.study import study
from stockpact.policies.adaptive.terms import Frame, figures_of, frame_of
from stockpact.policies.adaptive.watching import Opening, Watch
from stockpact.policies.learning import Learner, Lessons, Sales
from stockpact.policies.planning import Plan, Problem, Solution
from stockpact.policies.protocols import Checked, Costly, Optimiser, Remembering, Tunable
from stockpact.policies.requirements import require_loss_on_waste
from stockpact.policies.rhythms import mean_flow
from stockpact.policies.targets import Targets
from stockpact.sim.chain.chain import Chain
from stockpact.sim.chain.site import Site
from stockpact.sim.likeness import Stackable
from stockpact.sim.periods.points import ReviewsEachPeriod
from stockpact.sim.periods.purchasing import KeepsLimits
from stockpact.sim.segments import Segments
from stockpact.sim.state import State
from stockpact.spec import Whole

_LONGEST_SEASON = 400
_USUAL_ORDERS = 100_000
"""About a second's work."""


@dataclass(frozen=True)
class _Post:
    """What the policy knows of its site."""

    frame: Frame
    opening: Opening
    figures: tuple[float, ...]


class Adaptive(
    Stackable,
    Targets,
    Learner,
    Checked,
    Costly,
    Optimiser,
    Tunable,
    Remembering,
    KeepsLimits,
    ReviewsEachPeriod,
):
    """Forecast from the sales seen so far, and order for cost or for a service target."""

    by_lane: ClassVar[tuple[str, ...]] = ("caution",)
    searched: ClassVar[tuple[str, ...]] = ("caution",)
    lever: ClassVar[tuple[str, ...]] = ("caution",)
    scales: ClassVar[dict[str, float]] = {"caution": 2.0}

    caution: float | None = Field(
        None,
        ge=-20,
        le=20,
        description="Each 1 more multiplies by e the odds of having enough. Left out, it is "
        "chosen by replaying the sales, or by simulation.",
    )
    season: Whole | None = Field(
        None,
        ge=1,
        le=_LONGEST_SEASON,
        description="The periods in a season; 1 for none. Default: from the dates or the demand.",
    )

    _post: _Post | None = None
    _watch: Watch | None = None

    def check(self, chain: Chain, site: Site) -> None:
        if chain.clock != "periods":
            raise InputError('adaptive needs clock = "periods"', f"{site.key}.policy")
        require_loss_on_waste(chain, site)
        if not (
            self.targets() or stakes.cost_of_keeping(chain, site) or is_limited(site.max_stock)
        ):
            raise InputError(
                "is 0, so more stock is always better. Give a holding_cost, or give the policy "
                "a fill_rate.",
                f"{site.key}.holding_cost",
            )
        frame_of(chain, site)  # refuses a lead time that is too long

    def idle_keys(self, chain: Chain, site: Site) -> dict[str, str]:
        """A target sets the order even where the caution is given."""
        return {}

    def study(self, sales: Sales, sites: Sequence[Site], chain: Chain) -> Lessons:
        if not any(self._minds_shortages(chain, site) for site in sites):
            raise _careless(sites[0])
        return study(sales, sites, chain, self.season, self.caution, self.targets())

    def _minds_shortages(self, chain: Chain, site: Site) -> bool:
        figures = figures_of(chain, site, self.targets())
        return bool(self.targets() or figures[terms.WAITING] or figures[terms.MISS])

    def solve(self, problem: Problem) -> Solution:
        chain, site = problem.chain, problem.site
        if not self._minds_shortages(chain, site):
            raise _careless(site)
        frame, caution = frame_of(chain, site), self.caution
        if caution is None:
            caution = tuning.usual_caution(frame, self.targets())
        opening = _opening(chain, site, self.season)
        policy = self.model_copy(update={"caution": caution, "season": len(opening.means)})
        policy.take_post(_Post(frame, opening, figures_of(chain, site, self.targets())))
        decisions = {"caution": caution, "season": policy.season}
        return problem.answer(Plan(policy, decisions), "none")

    def take_post(self, post: _Post) -> None:
        self._post = post

    def shape(self) -> Hashable:
        return self._post

    def stacked(self, policies: Sequence[Self], segments: Segments) -> Self:
        policy = super().stacked(policies, segments)
        assert self._post is not None
        policy.take_post(self._post)
        return policy

    def default_replications(self, chain: Chain) -> int:
        posts = [s.policy.post for s in chain.sites if isinstance(s.policy, Adaptive)]
        work = sum(post.frame.work if post else 1 for post in posts)
        return int(np.clip(_USUAL_ORDERS / work / (chain.periods + chain.run_in), 16, 500))

    def batch_size(self, chain: Chain) -> int:
        return 128

    @property
    def post(self) -> _Post | None:
        return self._post

    def tunable(self) -> list[str]:
        return ["caution"]

    def memory(self) -> float:
        season = len(self._post.opening.means) if self._post else 1
        return 4.0 if season == 1 else max(24.0, season / 2)

    def opening_stock(self) -> float:
        if self._post is None:
            return 0.0
        frame, opening = self._post.frame, self._post.opening
        stock = float(np.resize(opening.means, frame.usual_lead + max(frame.gaps)).sum())
        stock = min(stock, self._post.figures[terms.ROOM])
        return float(math.floor(stock + 0.5)) if opening.whole else stock

    def start(self, state: State) -> None:
        self._watch = None

    def order(self, state: State) -> Array:
        post, count, now = self._post, state.replications, int(state.time)
        assert post is not None
        # A site without a market has seen this period's orders already.
        has_news = self._watch is not None or post.frame.served
        self._watch = self._watch or Watch(post.opening, count, post.frame.reach, now)
        if has_news:
            self._watch.show(state.last_demand)
        lanes = Lanes(
            rows=np.arange(count),
            cautions=np.zeros(count) + floats(self.caution),
            figures=np.tile(post.figures, (count, 1)),
            periods=np.full(count, now),
        )
        return orders(post.frame, self._watch.outlooks, lanes, stock_of(state, post.frame))


def _careless(site: Site) -> InputError:
    key = "backorder_cost" if site.shortage == "backorder" else "shortage_cost"
    fixes = {
        "backorder": "Give it",
        "lost": "A lost sale saves its unit_cost, so give a price or shortage_cost above that",
        "outsource": "Set it above the unit_cost",
    }
    return InputError(
        "leaves nothing to lose by running short, so adaptive would never order. "
        f"{fixes[site.shortage]}, or give the policy a fill_rate.",
        f"{site.key}.{key}",
    )


def _opening(chain: Chain, site: Site, season: int | None) -> Opening:
    markets = [(each.demand, share) for each, share in _markets(chain, site, 1.0) if each.demand]
    if season is None:
        season = math.lcm(*(demand.cycle for demand, _ in markets))
        season = season if season <= _LONGEST_SEASON else 1
    means = sum(
        (share * d.forecast(season) for d, share in markets if d.stationary), np.zeros(season)
    )
    means += sum(share * d.forecast(1)[0] for d, share in markets if not d.stationary)
    laws = [(demand.marginal(), share) for demand, share in markets]
    variance = max(sum((share * law.sd) ** 2 for law, share in laws) - float(means.var()), 0.0)
    flow = mean_flow(chain, site)
    sale = flow + variance / flow if flow > 0 else 0.0
    whole = all(getattr(demand, "whole", False) and share % 1 == 0 for demand, share in markets)
    return Opening(tuple(np.maximum(means, 0).tolist()), variance, sale, whole)


def _markets(chain: Chain, site: Site, share: float) -> list[tuple[Site, float]]:
    """This site and all downstream, each with the share of its demand that comes here."""
    found = [(site, share)]
    for customer in chain.customers(site):
        part = customer.split[customer.sources.index(site.name)]
        found += _markets(chain, customer, share * part)
    for user, units in chain.users(site):
        found += _markets(chain, user, share * units)
    return found
