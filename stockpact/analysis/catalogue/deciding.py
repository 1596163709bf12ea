"""Each item's chain, with the parameters that a model of its demand calls for."""

from collections.abc import Callable, Hashable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from stockpact.analysis.catalogue.schedules import has_rhythm, starting_at
from stockpact.analysis.catalogue.searching import (
    APPROXIMATE,
    Searches,
    by_formula,
    formula_is_near,
    search,
)
from stockpact.analysis.catalogue.setting import Setting, with_demand, with_keys
from stockpact.analysis.montecarlo.runner import Simulation
from stockpact.analysis.records.encoding import Json
from stockpact.analysis.search.deciding import to_search
from stockpact.arrays import is_limited
from stockpact.policies.learning import Learner
from stockpact.policies.protocols import left_out
from stockpact.policies.solving import Solved, solve_chain
from stockpact.policies.stakes import chains_salvage
from stockpact.scenarios.scenario import Case, CheckedScenario
from stockpact.scenarios.schema import Table
from stockpact.sim.chain.chain import Chain
from stockpact.sim.chain.site import Site
from stockpact.sim.demand.empirical import Replay
from stockpact.sim.likeness import can_stack
from stockpact.spec import identity

LEAST_TRAINING = 4
REPLICATIONS = 200
"""By default, where lead times or the policy are random. Otherwise a replay runs once."""
SOLVING = 0.9
"""About the share of a fitted policy's work that goes on its parameters, for showing progress."""
_SEARCHED_OVER = 52
"""The horizon of a search, which counts only where the chain has no steady state."""
_CUT_OFF = {"time_limit": "has a plan that was not proven best within time_limit"}


class Span(NamedTuple):
    """The periods of a run."""

    first: int
    """The file's period in which it starts, from 0."""
    warmup: int
    horizon: int


class Decided(NamedTuple):
    chain: Chain
    replications: int
    """That a replay of it takes."""
    decisions: Json
    caveats: dict[str, str]


class Decider:
    """Items with the same model and keys share their decisions.

    With `all_agents`, the others' parameters matter too, as they do in a replay.
    """

    def __init__(self, setting: Setting, searches: Searches, all_agents: bool) -> None:
        self._setting, self._searches, self._all_agents = setting, searches, all_agents
        self._known: dict[Hashable, tuple[Case, Decided]] = {}
        self._started: dict[Hashable, Decided] = {}
        policies = [site.policy for site in setting.chain.sites]
        self._by_date = not can_stack(setting.chain) or any(
            isinstance(policy, Learner) for policy in policies
        )
        """Whether solving may tie a policy's orders to certain periods."""

    def decided(self, model: Table, keys: Table, span: Span, level: float | None = None) -> Decided:
        """With `level`, the agent orders up to that, in place of following its policy."""
        sites = self._setting.chain.sites
        limited = is_limited(sites[0].max_stock) or "max_stock" in keys
        model_matters = level is None or len(sites) > 1 or limited
        what = identity(model) if model_matters else (), identity(keys), level
        key = what, span.warmup, span.horizon
        if key not in self._known:
            self._known[key] = self._solved(what, partial(self._case, model, keys, level), span)
        case, decided = self._known[key]
        if not has_rhythm(decided.chain):
            return decided
        if (key, span.first) not in self._started:
            self._started[key, span.first] = self._start(case, decided, span.first)
        return self._started[key, span.first]

    def _case(
        self, model: Table, keys: Table, level: float | None, warmup: int, horizon: int
    ) -> Case:
        scenario, agent = self._setting.scenario, self._setting.agent
        document = with_demand(scenario.document, agent, model, warmup, horizon)
        document = with_keys(document, agent, keys)
        if level is not None:
            rule = {"policy": {"type": "base_stock", "level": level}}
            document = with_keys(document, agent, rule) | {"control": "independent"}
        return CheckedScenario(document, scenario.origin).built["base"]

    def _solved(
        self, what: Hashable, build: Callable[[int, int], Case], span: Span
    ) -> tuple[Case, Decided]:
        """As if the run began with the file. The case has what a search found."""
        case = build(span.warmup, span.horizon)
        if self._by_date and has_rhythm(case.chain) and not _has_rules_to_settle(case.chain):
            return case, Decided(case.chain, 0, {}, {})  # `_start` solves it
        solved = solve_chain(case.chain, case.seed)
        setting, own = self._setting, case.chain.site(self._setting.agent)
        if not (rough := self._rough(case.chain, solved)):
            return case, self._of(case, solved, {})
        if setting.learns:
            # It will not order by the model, so its sources are not searched on that.
            return case, self._of(case, solved, APPROXIMATE)
        if rough == [own] and formula_is_near(setting, own, solved.chain):
            findings = by_formula(own, solved)
        else:
            if what not in self._searches:
                self._searches[what] = search(build(0, _SEARCHED_OVER).chain, case.seed)
            findings = self._searches[what]
        if findings.values:
            case = replace(case, chain=findings.applied(case.chain))
            solved = solve_chain(case.chain, case.seed)
        return case, self._of(case, solved, findings.caveats)

    def _rough(self, chain: Chain, solved: Solved) -> list[Site]:
        """The sites whose parameters `solve` would search, if they bear on this command."""
        own = chain.site(self._setting.agent)
        sites = to_search(chain, solved)
        if self._setting.learns:
            return [site for site in sites if site.id != own.id]
        if not (self._all_agents or chain.customers(own) or own in sites):
            return []
        return sites if own.demand and own.demand.rate else []

    def _start(self, case: Case, decided: Decided, first: int) -> Decided:
        """For a run that starts in the file's period `first`."""
        if not self._by_date:
            return decided._replace(chain=starting_at(decided.chain, first))
        reviewing = [s for s in decided.chain.sites if decided.chain.timings[s.id].every > 1]
        chain = case.chain.changed({site.id: {"policy": site.policy} for site in reviewing})
        solved = solve_chain(starting_at(chain, first), case.seed)
        again = self._of(case, solved, decided.caveats)
        if any(site.name == self._setting.agent for site in reviewing):
            return again._replace(decisions=decided.decisions)
        return again

    def _of(self, case: Case, solved: Solved, caveats: dict[str, str]) -> Decided:
        agent = self._setting.agent
        run = Simulation.of(case, solved, replaying(solved.chain, agent, []))
        count = min(run.replications, case.table.replications or REPLICATIONS)
        # Every family's remark on a solve that was cut off names this key.
        if any("time_limit" in remark for remark in solved.remarks):
            caveats = caveats | _CUT_OFF
        return Decided(solved.chain, count, solved.plans[agent, ""].decisions, caveats)


def _has_rules_to_settle(chain: Chain) -> bool:
    return any(left_out(chain, site) or chain.timings[site.id].every > 1 for site in chain.sites)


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
