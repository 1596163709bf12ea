"""Replaying the last periods of many items in one pass, each in lanes of its own."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from stockpact.analysis.montecarlo.batches import Outcome, mean_difference
from stockpact.analysis.montecarlo.runner import Progress, Runner, Simulation
from stockpact.analysis.records.backtest import BacktestItem, CoverRule, ItemPerformance
from stockpact.analysis.records.catalogue import FailedItem
from stockpact.analysis.records.encoding import Json
from stockpact.arrays import Array, is_limited
from stockpact.errors import InputError, StockpactError
from stockpact.histories.fitting import Fitted, caveats, fit_model
from stockpact.histories.reading import known
from stockpact.policies.solving import solve_chain
from stockpact.scenarios.scenario import CheckedScenario
from stockpact.scenarios.schema import Table
from stockpact.sim.chain.chain import Chain
from stockpact.sim.demand.empirical import Replay
from stockpact.sim.likeness import can_stack

_LEAST_TRAINING = 4
_REPLICATIONS = 200
"""By default, where lead times or the policy are random. Otherwise a replay runs once."""


@dataclass(frozen=True)
class Trial:
    """What every item is put through."""

    scenario: CheckedScenario
    agent: str
    holdout: int | None
    cover: float
    unit: str


@dataclass(frozen=True)
class Tested:
    items: list[BacktestItem] = field(default_factory=list)
    failed: list[FailedItem] = field(default_factory=list)


class _Decided(NamedTuple):
    simulation: Simulation
    decisions: Json


class _Item(NamedTuple):
    """An item that is ready to be replayed."""

    name: str
    series: Array
    holdout: int
    fitted: Fitted
    decisions: Json
    level: float
    runs: tuple[Simulation, Simulation]
    """Under the optimised policy, and under the cover rule."""


def with_demand(document: Table, agent: str, model: Table, warmup: int, horizon: int) -> Table:
    agents = document["agents"] | {agent: document["agents"][agent] | {"demand": model}}
    return document | {"agents": agents, "warmup": warmup, "horizon": horizon}


class _Planner:
    """Fits and decides. Items with the same model share their decisions."""

    def __init__(self, trial: Trial) -> None:
        self._trial = trial
        self._known: dict[Hashable, _Decided] = {}

    @cached_property
    def _stands_alone(self) -> bool:
        """Whether only the rule's own level matters to it, and not the item's model."""
        sites = self._trial.scenario.built["base"].chain.sites
        return len(sites) == 1 and not is_limited(sites[0].max_stock)

    def ready(self, name: str, series: Array) -> _Item:
        trial, values = self._trial, known(series)
        holdout = trial.holdout or max(round(len(values) / 4), 1)
        if len(values) < holdout + _LEAST_TRAINING:
            raise InputError(
                f"has {len(values)} periods: too few to hold out {holdout} "
                f"and fit on {_LEAST_TRAINING}"
            )
        training = values[:-holdout]
        fitted = fit_model(training)
        # The last periods before the hold-out fill the pipeline, unmeasured.
        leads = sum(site.lead_time.mean for site in trial.scenario.built["base"].chain.sites)
        warmup = min(2 * math.ceil(leads) + 2, len(training))
        level = trial.cover * float(training.mean())
        if not (training % 1).any():
            level = float(math.ceil(level - 1e-9))
        try:
            best = self._decided(fitted.model, warmup, holdout, None)
            rule = self._decided(fitted.model, warmup, holdout, level)
        except InputError:
            if training.any():
                raise
            raise InputError("has no demand before the hold-out to optimise for") from None
        actual = values[-holdout - warmup :].tolist()
        runs = self._replay(best.simulation, actual), self._replay(rule.simulation, actual)
        return _Item(name, series, holdout, fitted, best.decisions, level, runs)

    def _decided(self, model: Table, warmup: int, horizon: int, rule: float | None) -> _Decided:
        law = () if rule is not None and self._stands_alone else tuple(model.items())
        key = law, warmup, horizon, rule
        if key not in self._known:
            scenario, agent = self._trial.scenario, self._trial.agent
            document = with_demand(scenario.document, agent, model, warmup, horizon)
            if rule is not None:
                document["agents"][agent]["policy"] = {"type": "base_stock", "level": rule}
                document["control"] = "independent"
            case = CheckedScenario(document, scenario.origin).built["base"]
            solved = solve_chain(case.chain, case.seed)
            replayed = solved.chain.changed(
                {(agent, ""): {"demand": self._as_it_was(solved.chain, [])}}
            )
            run = Simulation.of(case, solved, replayed)
            count = min(run.replications, case.table.replications or _REPLICATIONS)
            run = replace(run, chain=solved.chain, replications=count, precision=None)
            self._known[key] = _Decided(run, solved.plans[agent, ""].decisions)
        return self._known[key]

    def _as_it_was(self, chain: Chain, actual: list[float]) -> Replay:
        model = chain.site(self._trial.agent).demand
        assert model is not None
        return Replay(actual=actual, model=model)

    def _replay(self, run: Simulation, actual: list[float]) -> Simulation:
        demand = self._as_it_was(run.chain, actual)
        chain = run.chain.changed({(self._trial.agent, ""): {"demand": demand}})
        return Simulation(chain, run.seed, run.replications)


def replay(
    trial: Trial, items: Sequence[tuple[str, Array]], tick: Progress | None = None
) -> Tested:
    planner, tested, ready = _Planner(trial), Tested(), []
    for name, series in items:
        try:
            ready.append(planner.ready(name, series))
        except StockpactError as error:
            tested.failed.append(_failed(name, error))
        if tick:
            tick(0.5 / len(items))
    # Chains that share no pass go one item at a time, so that a failure costs only that item.
    together = can_stack(trial.scenario.built["base"].chain)
    for group in [ready] if together and ready else [[item] for item in ready]:
        try:
            outcomes = iter(Runner().simulate([run for item in group for run in item.runs]))
            tested.items.extend(
                _scored(trial, item, next(outcomes), next(outcomes)) for item in group
            )
        except StockpactError as error:
            tested.failed.extend(_failed(item.name, error) for item in group)
        if tick:
            tick(0.5 * len(group) / len(items))
    return tested


def _failed(name: str, error: StockpactError) -> FailedItem:
    error.file = None
    return FailedItem(item=name, reason=str(error))


def _scored(trial: Trial, item: _Item, best: Outcome, rule: Outcome) -> BacktestItem:
    recorded = np.flatnonzero(~np.isnan(item.series))
    return BacktestItem(
        item=item.name,
        periods=len(recorded),
        holdout=item.holdout,
        demand=float(known(item.series)[-item.holdout :].sum()),
        pattern=item.fitted.pattern,
        model=item.fitted.model,
        caveats=caveats(item.series[: recorded[-item.holdout]], trial.unit),
        decisions=item.decisions,
        optimised=_performance(best, trial.agent),
        cover_rule=CoverRule(level=item.level, performance=_performance(rule, trial.agent)),
        saving=mean_difference("profit", None, best, rule),
    )


def _performance(outcome: Outcome, agent: str) -> ItemPerformance:
    return ItemPerformance(
        cost=outcome.total("cost"),
        profit=outcome.total("profit"),
        fill_rate=outcome.estimate(agent, "fill_rate"),
        net_cost=outcome.total("net_cost"),
        mean_stock=outcome.figure(agent, "mean_stock"),
        units_short=outcome.figure(agent, "units_short"),
    )
