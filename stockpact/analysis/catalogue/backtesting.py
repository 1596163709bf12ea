"""Fit on an item's earlier periods, optimise, and replay the later ones beside a simple rule."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from stockpact.analysis.catalogue.fits import pattern_warnings
from stockpact.analysis.catalogue.totals import summary
from stockpact.analysis.montecarlo.batches import Outcome, mean_difference
from stockpact.analysis.montecarlo.runner import Progress, Runner, Simulation
from stockpact.analysis.records.catalogue import (
    BacktestItem,
    BacktestResults,
    CoverRule,
    FailedItem,
    ItemPerformance,
)
from stockpact.analysis.study import header
from stockpact.arrays import Array
from stockpact.errors import InputError, StockpactError, near_miss
from stockpact.histories.fitting import caveats, fit_model
from stockpact.histories.options import Options
from stockpact.histories.reading import History, known
from stockpact.policies.dials import tunable
from stockpact.policies.solving import Solved, solve_chain
from stockpact.scenarios import overrides
from stockpact.scenarios.scenario import (
    Case,
    CheckedScenario,
    Source,
    free_shortage_warning,
    one_case,
)
from stockpact.scenarios.schema import Table
from stockpact.sim.demand.empirical import Replay

MOST_ITEMS = 100_000
_LEAST_TRAINING = 4
_ITEMS_A_TASK = 100
_REPLICATIONS = 200
"""By default, where lead times or the policy are random. Otherwise a replay runs once."""
_STAND_IN = {"type": "poisson", "mean": 1}


@dataclass(frozen=True)
class Backtest:
    """A scenario of one case, in which one agent's demand is to come from each item in turn."""

    scenario: CheckedScenario
    agent: str
    holdout: int | None
    cover: float
    file_options: Table
    """How the scenario's own `history` demand reads its file, if it has one."""

    @staticmethod
    def of(
        source: Source,
        settings: Mapping[str, Any],
        case: str | None,
        agent: str | None,
        holdout: int | None,
        cover: float | None,
    ) -> "Backtest":
        if holdout is not None and not (type(holdout) is int and holdout >= 1):
            raise InputError("must be a whole number of periods, at least 1", "--holdout")
        if cover is not None and not 0 <= cover <= 10_000:
            raise InputError("must be from 0 to 10,000 periods", "--cover")
        own: Table = {}

        def prepare(document: Table) -> Table:
            nonlocal agent
            agent = _market(document, agent)
            if (demand := document["agents"][agent].get("demand")) and isinstance(demand, dict):
                own.update({key: demand[key] for key in Options.model_fields if key in demand})
            return _with_demand(document, agent, _STAND_IN, 0, 1)

        scenario = one_case(source, settings, case, prepare)
        assert agent is not None
        site = scenario.built["base"].chain.site(agent)
        default = math.ceil(site.lead_time.mean) + 2
        return Backtest(scenario, agent, holdout, default if cover is None else cover, own)

    def _solved(
        self, model: Table, warmup: int, horizon: int, rule: float | None
    ) -> tuple[Case, Solved]:
        document = _with_demand(self.scenario.document, self.agent, model, warmup, horizon)
        if rule is not None:
            document["agents"][self.agent]["policy"] = {"type": "base_stock", "level": rule}
            document["control"] = "independent"
        case = CheckedScenario(document, self.scenario.origin).built["base"]
        return case, solve_chain(case.chain, case.seed)

    def _replayed(self, case: Case, solved: Solved, actual: Array) -> Outcome:
        site = solved.chain.site(self.agent)
        assert site.demand is not None
        replay = Replay(actual=actual.tolist(), model=site.demand)
        simulation = Simulation.of(
            case, solved, solved.chain.changed({site.id: {"demand": replay}})
        )
        count = min(simulation.replications, case.table.replications or _REPLICATIONS)
        return Runner().simulate([replace(simulation, replications=count, precision=None)])[0]

    def _performance(self, outcome: Outcome) -> ItemPerformance:
        return ItemPerformance(
            cost=outcome.total("cost"),
            profit=outcome.total("profit"),
            fill_rate=outcome.estimate(self.agent, "fill_rate"),
            net_cost=outcome.total("net_cost"),
            mean_stock=outcome.figure(self.agent, "mean_stock"),
            units_short=outcome.figure(self.agent, "units_short"),
        )

    def item(self, name: str, series: Array, unit: str) -> BacktestItem:
        values = known(series)
        holdout = self.holdout or max(round(len(values) / 4), 1)
        if len(values) < holdout + _LEAST_TRAINING:
            raise InputError(
                f"has {len(values)} periods: too few to hold out {holdout} "
                f"and fit on {_LEAST_TRAINING}"
            )
        training = values[:-holdout]
        fitted = fit_model(training)
        # The last periods before the hold-out fill the pipeline, unmeasured.
        leads = sum(site.lead_time.mean for site in self.scenario.built["base"].chain.sites)
        warmup = min(2 * math.ceil(leads) + 2, len(training))
        level = self.cover * float(training.mean())
        if not (training % 1).any():
            level = float(math.ceil(level - 1e-9))
        try:
            best_case, best_plan = self._solved(fitted.model, warmup, holdout, None)
            rule_case, rule_plan = self._solved(fitted.model, warmup, holdout, level)
        except InputError:
            if training.any():
                raise
            raise InputError("has no demand before the hold-out to optimise for") from None
        actual = values[-holdout - warmup :]
        best = self._replayed(best_case, best_plan, actual)
        rule = self._replayed(rule_case, rule_plan, actual)
        first_held_out = np.flatnonzero(~np.isnan(series))[-holdout]
        return BacktestItem(
            item=name,
            periods=len(values),
            holdout=holdout,
            demand=float(values[-holdout:].sum()),
            pattern=fitted.pattern,
            model=fitted.model,
            caveats=caveats(series[:first_held_out], unit),
            decisions=best_plan.plans[self.agent, ""].decisions,
            optimised=self._performance(best),
            cover_rule=CoverRule(level=level, performance=self._performance(rule)),
            saving=mean_difference("profit", None, best, rule),
        )


def _market(document: Table, agent: str | None) -> str:
    """The agent that meets the file's demand."""
    agents = document.get("agents")
    if not (
        isinstance(agents, dict) and agents and all(isinstance(a, dict) for a in agents.values())
    ):
        raise InputError("must hold a table for each firm, such as [agents.shop]", "agents")
    if document.get("clock") == "continuous":
        raise InputError('a history comes by period, so a backtest needs "periods"', "clock")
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
            "a backtest takes one item at a time. Remove the products.",
            f"agents.{ends[0]}.products",
        )
    return str(ends[0])


def _with_demand(document: Table, agent: str, model: Table, warmup: int, horizon: int) -> Table:
    agents = document["agents"] | {agent: document["agents"][agent] | {"demand": model}}
    return document | {"agents": agents, "warmup": warmup, "horizon": horizon}


@dataclass(frozen=True)
class _Tested:
    items: list[BacktestItem]
    failed: list[FailedItem]


def _tested(
    test: Backtest, items: Sequence[tuple[str, Array]], unit: str, tick: Progress | None = None
) -> _Tested:
    tested = _Tested([], [])
    for name, series in items:
        try:
            tested.items.append(test.item(name, series, unit))
        except StockpactError as error:
            error.file = None
            tested.failed.append(FailedItem(item=name, reason=str(error)))
        if tick:
            tick(1 / len(items))
    return tested


def backtest(test: Backtest, history: History, runner: Runner) -> BacktestResults:
    if len(history.series) > MOST_ITEMS:
        raise InputError(
            f"has over the limit of {MOST_ITEMS:,} items. Split it.", file=history.name
        )
    items = list(history.series.items())
    parts = [items[first : first + _ITEMS_A_TASK] for first in range(0, len(items), _ITEMS_A_TASK)]
    chain = test.scenario.built["base"].chain
    settings = test.scenario.document, chain, test.agent, test.holdout, test.cover, history.unit
    tasks = [partial(_tested, test, part, history.unit) for part in parts]
    done = runner.paced("the backtest").map(
        tasks, lambda index: (settings, parts[index]), _Tested, ticks=True
    )
    tested = [item for part in done for item in part.items]
    failed = [item for part in done for item in part.failed]
    if not tested:
        raise InputError(
            f"no item can be tested. '{failed[0].item}' {failed[0].reason}", file=history.name
        )
    start = replace(
        header(test.scenario, "backtest"),
        replications=1,
        horizon=max(item.holdout for item in tested),
        warmup=None,
        notes=history.log.notes,
        warnings=_warnings(test, history, tested),
    )
    return BacktestResults(
        **vars(start),
        file=history.name,
        period=history.unit,
        agent=test.agent,
        cover=test.cover,
        summary=summary(tested),
        items=tested,
        failed=failed,
        free_shortages=bool(free_shortage_warning(chain.site(test.agent))),
    )


def _warnings(test: Backtest, history: History, items: list[BacktestItem]) -> list[str]:
    found = [*test.scenario.warnings, *history.log.warnings]
    found += pattern_warnings({item.item: item.caveats for item in items})
    policy = test.scenario.built["base"].chain.site(test.agent).policy
    given = overrides.lookup(test.scenario.document, ["agents", test.agent, "policy"])
    if fixed := [name for name in tunable(policy) if name in given]:
        found.append(
            f"Every item keeps the scenario's {' and '.join(fixed)}. "
            "A built-in policy finds the best for each item where it is left out."
        )
    return found
