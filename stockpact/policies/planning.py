"""What an optimiser is given, and what it hands back."""

from collections.abc import Callable
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any, NamedTuple

from stockpact.arrays import Array, Rate
from stockpact.sim.chain.chain import Chain
from stockpact.sim.chain.site import Site, SiteId
from stockpact.sim.policy import Policy


def parameters(policy: Policy) -> dict[str, Any]:
    """The keys that have a value, as they are reported."""
    return policy.model_dump(mode="json", exclude_none=True, warnings=False)


class Flaw(Enum):
    """How a chain departs from what a formula assumes."""

    MODEL = auto()
    """The formula describes another chain, so its choice is only a starting point."""
    ROUGH = auto()
    """It describes this chain, but its approximations are poor here."""
    SURPRISE = auto()
    """Something happens that nobody is to plan for."""
    NOISE = auto()
    """A plan made on the forecast meets demand or lead times that scatter."""
    START = auto()
    """It is right for the long run, but this run is too short to show that."""


MISLEADING = {Flaw.MODEL, Flaw.ROUGH, Flaw.SURPRISE}
"""With one of these, a formula's figures must not rank cases or price a deal."""


class Doubt(NamedTuple):
    flaw: Flaw
    text: str


Assumption = Callable[[Chain, Site], Doubt | None]
"""Given the solved chain, says what is wrong if the assumption fails at a site."""


@dataclass
class Plan:
    """One site's policy with every parameter settled, and what a formula says it will cost."""

    policy: Policy
    decisions: dict[str, Any]
    costs: dict[str, float] | None = None
    """By component, over the measured horizon. None where there is no formula."""
    sales: float = 0.0
    """Revenue from the market and from salvage, as if there were no buy-back or revenue share."""
    payments: dict[str, float] | None = None
    """What each source receives, unless that follows from the purchases and the split."""
    orders: Array | None = None
    """The order of each period, where it is planned ahead."""
    orders_from: dict[str, Array] = field(default_factory=dict)
    """Each source's part of `orders`, unless that follows from the split."""
    extras: dict[str, Any] = field(default_factory=dict)
    """More keys for the agent's analytic results."""
    changes: dict[str, Any] = field(default_factory=dict)
    """Fields of the site that the plan's terms replace."""
    assumes: tuple[Assumption, ...] = ()
    """What its costs, and any claim that it is best, rest on."""
    honours: frozenset[str] = frozenset()
    """Those of `Site.terms_used` that it allows for."""
    bought: float | None = None
    """The units that it buys over the measured horizon, where its formula says."""
    bought_from: dict[str, float] = field(default_factory=dict)
    """Each source's part of `bought`, unless that follows from the split."""
    wasted: Rate = 0.0
    """The units that expire in each period."""
    contract_income: float = 0.0
    """What other agents pay it under a buy-back or a revenue share."""
    for_all: bool = False
    """Whether it was chosen as `control` asks, and not for the site's own costs alone."""
    acceptable: bool = True
    """False if the agent would refuse this plan at any price."""


@dataclass
class Solution:
    """The plans that one optimiser made: for its own site, and for any others it decides for."""

    plans: dict[SiteId, Plan]
    status: str
    bound: float | None = None
    notes: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Problem:
    """A site to plan for. Its customers are planned already."""

    chain: Chain
    site: Site
    plans: dict[SiteId, Plan]
    seed: int = 0
    memory: dict[type, Any] = field(default_factory=dict)
    """What a family keeps for all of one case's solving, by its class."""

    def leave_to_source(self) -> Solution:
        """The answer of a site whose plan is made further upstream, together with others."""
        return Solution({}, "optimal")

    def answer(self, plan: Plan, status: str, *notes: str) -> Solution:
        """The solution that consists of this site's plan alone."""
        return Solution({self.site.id: plan}, status, notes=list(notes))

    def unpriced(self, policy: Policy, *notes: str) -> Solution:
        """The answer of a site whose costs no formula gives."""
        return self.answer(Plan(policy, parameters(policy)), "none", *notes)
