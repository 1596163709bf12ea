"""Fit on an item's earlier periods, optimise, and replay the later ones beside a simple rule."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from stockpact.analysis.catalogue.fits import pattern_warnings
from stockpact.analysis.catalogue.replaying import Tested, Trial, replay, with_demand
from stockpact.analysis.catalogue.totals import summary
from stockpact.analysis.montecarlo.runner import Runner
from stockpact.analysis.records.backtest import BacktestItem, BacktestResults
from stockpact.analysis.study import header
from stockpact.errors import InputError, near_miss
from stockpact.histories.options import Options
from stockpact.histories.reading import History
from stockpact.policies.dials import tunable
from stockpact.scenarios import overrides
from stockpact.scenarios.scenario import (
    CheckedScenario,
    Source,
    free_shortage_warning,
    one_case,
)
from stockpact.scenarios.schema import Table
from stockpact.sim.likeness import can_stack

MOST_ITEMS = 100_000
_ITEMS_A_TASK = 100
_ITEMS_SIDE_BY_SIDE = 1000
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
            return with_demand(document, agent, _STAND_IN, 0, 1)

        scenario = one_case(source, settings, case, prepare)
        assert agent is not None
        site = scenario.built["base"].chain.site(agent)
        default = math.ceil(site.lead_time.mean) + 2
        return Backtest(scenario, agent, holdout, default if cover is None else cover, own)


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


def backtest(test: Backtest, history: History, runner: Runner) -> BacktestResults:
    if len(history.series) > MOST_ITEMS:
        raise InputError(
            f"has over the limit of {MOST_ITEMS:,} items. Split it.", file=history.name
        )
    items = list(history.series.items())
    chain = test.scenario.built["base"].chain
    size = _ITEMS_SIDE_BY_SIDE if can_stack(chain) else _ITEMS_A_TASK
    parts = [items[first : first + size] for first in range(0, len(items), size)]
    settings = test.scenario.document, chain, test.agent, test.holdout, test.cover, history.unit
    trial = Trial(test.scenario, test.agent, test.holdout, test.cover, history.unit)
    tasks = [partial(replay, trial, part) for part in parts]
    done = runner.paced("the backtest").map(
        tasks, lambda index: (settings, parts[index]), Tested, ticks=True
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
