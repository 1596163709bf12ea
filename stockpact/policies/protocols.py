"""What a family of policies may take on besides its rule. Each part is optional.

The engine has a few more, for what happens during a run: `Timed` and `TimesProduction` in
`sim.timing`, and `KeepsLimits`, `ReviewsEachPeriod`, `QuotesDates` and `Coordinated`
in `sim.periods`.
"""

from abc import ABC, abstractmethod
from typing import Any, ClassVar, NamedTuple

from stockpact.policies.planning import Plan, Problem, Solution
from stockpact.sim.chain.chain import Chain
from stockpact.sim.chain.site import Site, SiteId
from stockpact.sim.periods.points import QuotesDates, ReviewsEachPeriod
from stockpact.sim.policy import Policy

USUAL_REPLICATIONS = 1000
USUAL_BATCH = 8192


class Checked(ABC):
    """A policy that does not fit every site."""

    @abstractmethod
    def check(self, chain: Chain, site: Site) -> None:
        """Raise `InputError` if it does not fit this one. Called on loading."""


class Optimiser(ABC):
    """A policy that settles the parameters left out, and says what it should cost."""

    @abstractmethod
    def solve(self, problem: Problem) -> Solution: ...


class ShadowPricing(ABC):
    """A family that can say what one more unit of demand adds to the cost."""

    @classmethod
    @abstractmethod
    def shadow_prices(
        cls, chain: Chain, plans: dict[SiteId, Plan]
    ) -> dict[SiteId, list[float | None]]:
        """For this family's sites, by period."""


class Tunable(ABC):
    """A policy that names what `tune` searches. Otherwise that is every number among its keys."""

    scales: ClassVar[dict[str, float]] = {}
    """How far a parameter usually moves, where its own size says nothing of that."""

    @abstractmethod
    def tunable(self) -> list[str]: ...

    def counted(self, chain: Chain) -> list[str]:
        """Those that must be whole in this chain, though their type allows fractions."""
        return []


class Yardstick(NamedTuple):
    """A variant of a policy that a run simulates too, to report the difference in profit."""

    figure: str
    changes: dict[str, Any]
    better: bool
    """Whether the variant is the one expected to earn more."""


class Measured(ABC):
    """A policy whose worth is shown against variants of itself."""

    @abstractmethod
    def yardsticks(self) -> list[Yardstick]: ...


class Costly(ABC):
    """A policy that solves a program as it runs, and so affords fewer replications."""

    @abstractmethod
    def default_replications(self, chain: Chain) -> int:
        """As many as take some seconds."""

    @abstractmethod
    def batch_size(self, chain: Chain) -> int:
        """The most replications worth running side by side."""


class Listing(NamedTuple):
    columns: dict[str, list[float]]
    """The state, with its `position`; then `order` or each `order.SOURCE`, and `share`."""
    whole: bool
    """False if only the likeliest states had room."""


class Tabulated(ABC):
    """A rule that is a table of orders, too long to stand among its decisions."""

    @abstractmethod
    def listing(self, site: Site, most_rows: int) -> Listing: ...


class Heeding:
    """A policy that gives an effect to keys of the scenario which others pass over."""

    heeded: ClassVar[frozenset[str]] = frozenset()


class CountsUnits:
    """A policy that needs demand in whole units."""


class Idling(ABC):
    """A policy under which some keys, its own above all, can be written to no effect."""

    @abstractmethod
    def idle_keys(self, chain: Chain, site: Site) -> dict[str, str]:
        """By path within the agent, written or not: the words that complete "It needs"."""


class PlansAhead:
    """A policy that plans for this horizon and no further. Any other is a rule for the long run."""


class Remembering(ABC):
    """A rule whose orders depend on demand that is long past."""

    @abstractmethod
    def memory(self) -> float:
        """The periods after which it has all but forgotten a demand."""


class Searchable:
    """A rule whose parameters can be found by simulation, where its formula does not hold."""

    searched: ClassVar[tuple[str, ...]] = ("level",)
    lever: ClassVar[tuple[str, ...]] = ("level",)
    """Those that, raised together, add stock and change nothing else. The lowest comes first."""

    def left_out(self, chain: Chain) -> list[str]:
        """Those to search: its optimiser's choice of them is the starting point."""
        return [key for key in self.searched if getattr(self, key) is None]


class LosingSales(ABC):
    """A rule whose `level` can be corrected for lost sales, where a search would take too long."""

    @abstractmethod
    def level_for_lost_sales(self, chain: Chain, site: Site, for_backorders: float) -> float: ...


class Capped(ABC):
    """A rule that limits its own orders."""

    @abstractmethod
    def largest_wish(self) -> float: ...


class ChoosesSources:
    """A rule that orders from each source by the state, and not by the site's `split`."""


class SeesEchelon:
    """A rule that counts the stock of the sites downstream as its own."""


class Joint:
    """A policy that decides for all of an agent's products together."""


class PassesDemandOn(ReviewsEachPeriod):
    """A policy whose order each period is simply the demand just seen."""


class HoldsNothing(PassesDemandOn, QuotesDates):
    """It orders only what is asked of it, so that its customers wait out its lead time."""


def heeds(policy: Policy, key: str) -> bool:
    return isinstance(policy, Heeding) and key in policy.heeded


def left_out(chain: Chain, site: Site) -> list[str]:
    return site.policy.left_out(chain) if isinstance(site.policy, Searchable) else []


def may_be_managed(chain: Chain, site: Site) -> bool:
    """Whether its rule leaves something for its source to decide."""
    served = len(site.sources) == 1 and not chain.customers(site)
    return chain.control == "vmi" and served and bool(left_out(chain, site))


def yardsticks(policy: Policy) -> list[Yardstick]:
    return policy.yardsticks() if isinstance(policy, Measured) else []


def _costly(chain: Chain) -> list[Costly]:
    return [site.policy for site in chain.sites if isinstance(site.policy, Costly)]


def default_replications(chain: Chain) -> int:
    """How many replications to run when the scenario does not say."""
    counts = (policy.default_replications(chain) for policy in _costly(chain))
    return min(counts, default=USUAL_REPLICATIONS)


def batch_size(chain: Chain) -> int:
    return min((policy.batch_size(chain) for policy in _costly(chain)), default=USUAL_BATCH)
