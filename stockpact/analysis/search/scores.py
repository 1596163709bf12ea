"""What a simulated setting is worth to those who choose it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from stockpact.analysis.montecarlo.batches import Outcome
from stockpact.analysis.search.asking import Reading, Setting
from stockpact.arrays import Array
from stockpact.sim.chain.site import Site, SiteId

INDIFFERENCE = 5e-4
"""The share of the stake that is not worth searching for."""
_WITHOUT_NOISE = 1e-6
_MARGIN = 1.0
"""Standard errors by which a target must be met."""
_BEYOND_DOUBT = 3.0


class Limit(NamedTuple):
    """A bound on one figure of one site."""

    site: SiteId
    figure: str
    bounds: tuple[float, ...]
    """By grade. The last goes for any higher one."""
    at_most: bool = False
    place: tuple[str, ...] | None = None
    """Where the figure stands, if not at the site itself."""

    def slack(self, outcome: Outcome, grade: int) -> tuple[float, float]:
        """What is to spare, as a share, and its standard error."""
        bound = self.bounds[min(grade, len(self.bounds) - 1)]
        seen = outcome.estimate(*(self.place or place_of(self.site)), self.figure)
        if seen is None:
            return math.inf, 0.0
        if self.at_most:
            return (bound - seen.mean) / (max(bound, seen.mean) or 1) + 1e-9, 0.0
        noise = seen.se or 0.0
        return seen.mean - bound - _MARGIN * noise + 1e-12, noise


def place_of(site: SiteId) -> tuple[str, ...]:
    """Where a site's figures stand in an outcome."""
    name, product = site
    return (name, "products", product) if product else (name,)


def limits_for(site: Site, targets: dict[str, float]) -> tuple[Limit, ...]:
    return tuple(Limit(site.id, figure, (share,)) for figure, share in targets.items())


@dataclass(frozen=True)
class Score:
    loss: float
    """Less is better."""
    trifle: float = 0.0
    """A difference in loss that does not matter."""
    shortfall: float = 0.0
    """By how much the limits are missed, all told."""
    slack: float = math.inf
    """On the tightest limit, and negative if that is missed."""
    noise: float = 0.0
    """The standard error of `slack`."""
    losses: Array | None = field(default=None, compare=False)
    """By replication."""
    missed: tuple[Limit, ...] = ()

    @property
    def rank(self) -> tuple[float, float]:
        return self.shortfall, self.loss

    @property
    def borderline(self) -> bool:
        """Whether more replications might put it on the other side of a limit."""
        return abs(self.slack) < _BEYOND_DOUBT * self.noise

    def improves_on(self, other: "Score", by: float = 0.0) -> bool:
        return (self.shortfall, self.loss + by) < other.rank

    def prospect(self, best: "Score") -> float:
        """The most that it might yet turn out to save over `best`."""
        if self.losses is None or best.losses is None or (self.shortfall and not self.borderline):
            return -math.inf
        gaps = best.losses - self.losses
        noise = float(gaps.std()) / math.sqrt(len(gaps))
        return best.loss - self.loss + _BEYOND_DOUBT * noise


REFUSED = Score(math.inf, shortfall=math.inf, slack=-math.inf)


class Found(NamedTuple):
    setting: Setting
    score: Score
    strides: Setting
    """How closely each dial was looked at, which is where a later search goes on."""


@dataclass(frozen=True)
class Judge:
    """Scores by the profit of an agent, or of the chain, within some limits."""

    sites: frozenset[SiteId]
    """Those whose dials it turns."""
    agent: str | None = None
    limits: tuple[Limit, ...] = ()
    loss: Callable[[Outcome], Array] | None = None
    """By replication, where that is not simply the profit forgone."""
    indifference: float = INDIFFERENCE

    def __call__(self, reading: Reading) -> Score:
        outcome = reading.outcome
        if outcome is None or reading.refused & self.sites:
            return REFUSED
        losses = self.loss(outcome) if self.loss else -profit_of(outcome, self.agent)
        cost, loss = float(outcome.values("cost", self.agent).mean()), float(losses.mean())
        # Rounded, so that the arithmetic's error cannot break a tie.
        digits = 10 - math.ceil(math.log10(abs(cost) + abs(loss) or 1))
        share = _WITHOUT_NOISE if outcome.exact else self.indifference
        slacks = [limit.slack(outcome, reading.grade) for limit in self.limits]
        # Rounded too, or a target out of reach would be chased for ever smaller gains.
        shortfall = sum(math.ceil(-1e5 * slack) / 1e5 for slack, _ in slacks if slack < 0)
        slack, noise = min(slacks, default=(math.inf, 0.0))
        trifle = share * self._stake(outcome, cost)
        missed = tuple(limit for limit, x in zip(self.limits, slacks, strict=True) if x[0] < 0)
        return Score(round(loss, digits), trifle, shortfall, slack, noise, losses, missed)

    def _stake(self, outcome: Outcome, cost: float) -> float:
        """What parameters can change: all the cost but the purchases."""
        agents = [self.agent] if self.agent else outcome.agents
        paid = (
            outcome.mean(name, "components", component)
            for name in agents
            for component in outcome.names_under(name, "components")
            if component in ("purchase", "revenue_share")
        )
        return abs(cost - sum(paid))


def profit_of(outcome: Outcome, agent: str | None) -> Array:
    return outcome.fair_profit(agent) if outcome.ongoing else outcome.values("profit", agent)
