"""Each item's chain, with the parameters that a model of its demand calls for."""

from collections.abc import Hashable
from dataclasses import replace
from typing import NamedTuple

from stockpact.analysis.catalogue.setting import Setting, with_demand, with_keys
from stockpact.analysis.montecarlo.runner import Simulation
from stockpact.analysis.records.encoding import Json
from stockpact.arrays import is_limited
from stockpact.policies.solving import solve_chain
from stockpact.policies.stakes import chains_salvage
from stockpact.scenarios.scenario import CheckedScenario
from stockpact.scenarios.schema import Table
from stockpact.sim.chain.chain import Chain
from stockpact.sim.chain.ordering import OrderDays
from stockpact.sim.demand.empirical import Replay
from stockpact.spec import identity

LEAST_TRAINING = 4
REPLICATIONS = 200
"""By default, where lead times or the policy are random. Otherwise a replay runs once."""


class Decided(NamedTuple):
    chain: Chain
    replications: int
    """That a replay of it takes."""
    decisions: Json
    caveats: dict[str, str]


class Decider:
    """Items with the same model and keys share their decisions."""

    def __init__(self, setting: Setting) -> None:
        self._setting = setting
        self._known: dict[Hashable, Decided] = {}

    def decided(
        self, model: Table, keys: Table, warmup: int, horizon: int, level: float | None = None
    ) -> Decided:
        """With `level`, the agent orders up to that, in place of following its policy."""
        sites = self._setting.chain.sites
        limited = is_limited(sites[0].max_stock) or "max_stock" in keys
        model_matters = level is None or len(sites) > 1 or limited
        key = identity(model) if model_matters else (), identity(keys), warmup, horizon, level
        if key not in self._known:
            scenario, agent = self._setting.scenario, self._setting.agent
            document = with_demand(scenario.document, agent, model, warmup, horizon)
            document = with_keys(document, agent, keys)
            if level is not None:
                rule = {"policy": {"type": "base_stock", "level": level}}
                document = with_keys(document, agent, rule) | {"control": "independent"}
            case = CheckedScenario(document, scenario.origin).built["base"]
            solved = solve_chain(case.chain, case.seed)
            run = Simulation.of(case, solved, replaying(solved.chain, agent, []))
            count = min(run.replications, case.table.replications or REPLICATIONS)
            decisions, caveats = solved.plans[agent, ""].decisions, {}
            # Every family's remark on a solve that was cut off names this key.
            if any("time_limit" in remark for remark in solved.remarks):
                caveats["time_limit"] = "has a plan that was not proven best within time_limit"
            self._known[key] = Decided(solved.chain, count, decisions, caveats)
        return self._known[key]


def replaying(chain: Chain, agent: str, actual: list[float], **fields: object) -> Chain:
    """The chain in which the agent meets these sales, and has any other `fields`."""
    model = chain.site(agent).demand
    assert model is not None
    return chain.changed({(agent, ""): {"demand": Replay(actual=actual, model=model), **fields}})


def alone(setting: Setting, site_fields: dict[str, object], warmup: int, horizon: int) -> Chain:
    """The agent by itself, with an ample source."""
    apart = {"sources": (), "split": (), "terms": (), "revenue_share": 0.0}
    if site_fields.get("buyback_price", setting.site.buyback_price):
        # The contract's payments stay within the chain, and the source earns the salvage.
        site = setting.site.with_fields(site_fields)
        apart |= {"buyback_price": 0.0, "salvage_value": chains_salvage(setting.chain, site)}
    site = setting.site.with_fields(site_fields | apart)
    return replace(setting.chain, sites=(site,), warmup=warmup, horizon=horizon)


def from_period(days: OrderDays | None, first: int) -> OrderDays | None:
    """A calendar that counts from the file's start, for a run that starts at its period `first`."""
    if days is None:
        return None
    return days.model_copy(
        update={"on": sorted((on - 1 - first) % days.every + 1 for on in days.on)}
    )
