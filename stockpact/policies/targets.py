"""Service targets, which any rule with a level may be given."""

from functools import partial

from pydantic import Field

from stockpact.policies.planning import Assumption, Doubt, Flaw
from stockpact.policies.protocols import Idling, Searchable
from stockpact.sim.chain.chain import Chain
from stockpact.sim.chain.site import Site
from stockpact.spec import Spec


class Targets(Spec, Searchable, Idling):
    """The parameters left out are the cheapest that meet these, which are no decisions."""

    fill_rate: float | None = Field(
        None, gt=0, lt=1, exclude=True, description="The least share of units served on time."
    )
    service_level: float | None = Field(
        None, gt=0, lt=1, exclude=True, description="The least share of cycles with no shortage."
    )

    def targets(self) -> dict[str, float]:
        """By the simulated figure that is to reach each."""
        given = {"fill_rate": self.fill_rate, "service_level": self.service_level}
        return {figure: share for figure, share in given.items() if share is not None}

    def has_a_choice(self) -> bool:
        return any(getattr(self, key) is None for key in self.searched)

    def idle_keys(self, chain: Chain, site: Site) -> dict[str, str]:
        if self.has_a_choice():
            return {}
        need = f"the {self.lever[0]} to be left out, so that it is chosen for the target"
        return dict.fromkeys(("policy.fill_rate", "policy.service_level"), need)


def targets_of(site: Site) -> dict[str, float]:
    """Those that the site's parameters are still to be chosen for."""
    policy = site.policy
    return policy.targets() if isinstance(policy, Targets) and policy.has_a_choice() else {}


def left_to_simulation(figure: str) -> Assumption:
    """For a plan that was asked to meet a target which its formula cannot tell."""
    return partial(_no_formula_for, figure)


def _no_formula_for(figure: str, chain: Chain, site: Site) -> Doubt:
    return Doubt(Flaw.MODEL, f"{site.label}'s formula does not give its {figure}.")
