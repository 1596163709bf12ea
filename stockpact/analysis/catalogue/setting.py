"""The scenario that all the items of a catalogue share."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from stockpact.analysis.catalogue.item_files import numeric_keys
from stockpact.analysis.catalogue.schedules import waits
from stockpact.arrays import Array
from stockpact.errors import InputError, near_miss
from stockpact.histories.fitting import Fitted, fit_counts, fit_model, is_whole
from stockpact.histories.options import Options
from stockpact.policies.learning import Learner
from stockpact.policies.protocols import CountsUnits
from stockpact.policies.targets import Targets
from stockpact.scenarios.scenario import CheckedScenario, Source, one_case
from stockpact.scenarios.schema import Table
from stockpact.sim.chain.chain import Chain
from stockpact.sim.chain.lead_time import LeadTime
from stockpact.sim.chain.site import Site

DEFAULT_POLICY = "adaptive"
_STAND_IN = {"type": "poisson", "mean": 1}


@dataclass(frozen=True)
class Setting:
    """A scenario of one case, in which one agent's demand is to come from each item in turn."""

    scenario: CheckedScenario
    agent: str
    file_options: Table
    """How the scenario's own `history` demand reads its file, if it has one."""
    borrowed: tuple[str, ...]
    """The keys that `chain` has only because some item does."""

    @staticmethod
    def of(
        source: Source,
        settings: Mapping[str, Any],
        case: str | None,
        agent: str | None,
        samples: Table,
    ) -> "Setting":
        """The items give some keys, so `samples` stand in for them while it is checked."""
        options: Table = {}
        borrowed: Table = {}
        plain: Table = {}

        def prepare(document: Table) -> Table:
            nonlocal agent
            agent = _market(document, agent)
            table = document["agents"][agent]
            if isinstance(demand := table.get("demand"), dict):
                options.update({key: demand[key] for key in Options.model_fields if key in demand})
            if isinstance(policy := table.get("policy", {}), dict):
                document = with_keys(document, agent, {"policy": {"type": DEFAULT_POLICY} | policy})
            plain.update(with_demand(document, agent, _STAND_IN, 0, 1))
            borrowed.update({k: v for k, v in samples.items() if table.get(k, 0) == 0})
            return with_keys(plain, agent, borrowed)

        scenario = one_case(source, settings, case, prepare)
        scenario.document = plain
        scenario.built["base"] = replace(scenario.built["base"], document=plain)
        assert agent is not None
        return Setting(scenario, agent, options, tuple(borrowed))

    @property
    def chain(self) -> Chain:
        return self.scenario.built["base"].chain

    @property
    def site(self) -> Site:
        return self.chain.site(self.agent)

    @property
    def table(self) -> Table:
        """The agent's keys as the scenario has them."""
        return dict(self.scenario.document["agents"][self.agent])

    @property
    def policy_name(self) -> str:
        return str(self.table["policy"]["type"])

    @property
    def learns(self) -> bool:
        return isinstance(self.site.policy, Learner)

    @cached_property
    def keeps_time(self) -> bool:
        """Whether some orders wait for certain periods, so that none may be left out."""
        sites = self.chain.sites
        return any(site.order_calendar or getattr(site.policy, "review", 1) != 1 for site in sites)

    @cached_property
    def waits(self) -> list[int]:
        """By source, the longest that it takes to ship because it holds nothing."""
        return waits(self.chain, self.site)

    def lead_time(self, site: Site) -> LeadTime:
        """From an item's order to its arrival, with the wait at sources that hold nothing."""
        if not any(self.waits):
            return site.lead_time
        pairs = zip(site.offers, self.waits, strict=True)
        return max((own.lead_time.later(wait) for own, wait in pairs), key=lambda lead: lead.mean)

    def fitted(self, values: Array) -> Fitted:
        """A model of these sales that the policy can use."""
        if not isinstance(self.site.policy, CountsUnits):
            return fit_model(values)
        if not is_whole(values):
            raise InputError(f"has sales in parts of a unit, which {self.policy_name} cannot take")
        return fit_counts(values)

    @property
    def targets(self) -> dict[str, float]:
        policy = self.site.policy
        return policy.targets() if isinstance(policy, Targets) else {}

    @property
    def seed(self) -> int:
        return self.scenario.built["base"].seed


def with_keys(document: Table, agent: str, keys: Table) -> Table:
    return document | {"agents": document["agents"] | {agent: document["agents"][agent] | keys}}


def with_demand(document: Table, agent: str, model: Table, warmup: int, horizon: int) -> Table:
    return with_keys(document, agent, {"demand": model}) | {"warmup": warmup, "horizon": horizon}


def _market(document: Table, agent: str | None) -> str:
    """The agent that meets the file's demand."""
    agents = document.get("agents")
    if not (
        isinstance(agents, dict) and agents and all(isinstance(a, dict) for a in agents.values())
    ):
        raise InputError("must hold a table for each firm, such as [agents.shop]", "agents")
    if document.get("clock") == "continuous":
        raise InputError('a history comes by period, so this needs "periods"', "clock")
    if agent is not None and agent not in agents:
        raise InputError(f"unknown agent '{agent}'. {near_miss(agent, agents)}", "--agent")
    supplying = []
    for table in agents.values():
        source = table.get("source")
        supplying += source if isinstance(source, list) else [source]
    ends = [agent] if agent else [name for name in agents if name not in supplying]
    if len(ends) != 1:
        raise InputError(
            f"name the agent that sells the items: {', '.join(ends or agents)}", "--agent"
        )
    if agents[ends[0]].get("products"):
        raise InputError(
            "the items come from the sales file, one at a time. Remove the products.",
            f"agents.{ends[0]}.products",
        )
    for name, table in agents.items():
        for key in numeric_keys():
            if isinstance(table.get(key), list) and len(table[key]) > 1:
                raise InputError(
                    "must be one number, since items differ in their periods",
                    f"agents.{name}.{key}",
                )
    return str(ends[0])
