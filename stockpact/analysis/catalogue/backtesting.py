"""Fit on an item's earlier periods, optimise, and replay the later ones beside a simple rule."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from stockpact.analysis.catalogue.fits import pattern_warnings
from stockpact.analysis.montecarlo.batches import Outcome, difference
from stockpact.analysis.montecarlo.estimates import Estimate, mean_of
from stockpact.analysis.montecarlo.runner import Runner, Simulation
from stockpact.analysis.sections import Document
from stockpact.analysis.study import header
from stockpact.arrays import Array
from stockpact.errors import InputError, StockpactError, near_miss
from stockpact.histories.fitting import caveats, fit_model
from stockpact.histories.options import Options
from stockpact.histories.reading import History, known
from stockpact.policies.solving import Solved, solve_chain
from stockpact.reports.conclusion import conclude_backtest
from stockpact.scenarios import overrides
from stockpact.scenarios.scenario import Case, CheckedScenario, Source, one_case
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
    file_options: Document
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
        own: Document = {}

        def prepare(document: Document) -> Document:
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
        self, model: Document, warmup: int, horizon: int, rule: float | None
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

    def _figures(self, outcome: Outcome) -> Document:
        return {
            **{key: mean_of(outcome.values(key), outcome.exact) for key in ("cost", "profit")},
            **{
                key: outcome.estimate(self.agent, key)
                for key in ("fill_rate", "mean_stock", "units_short")
            },
        }

    def item(self, series: Array, unit: str) -> Document:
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
        level = level if (training % 1).any() else float(math.ceil(level - 1e-9))
        try:
            plans = [self._solved(fitted.model, warmup, holdout, rule) for rule in (None, level)]
        except InputError:
            if training.any():
                raise
            raise InputError("has no demand before the hold-out to optimise for") from None
        best, rule = (self._replayed(*plan, values[-holdout - warmup :]) for plan in plans)
        return {
            "periods": len(values),
            "holdout": holdout,
            "demand": float(values[-holdout:].sum()),
            "pattern": fitted.pattern,
            "model": fitted.model,
            "caveats": caveats(series[: np.flatnonzero(~np.isnan(series))[-holdout]], unit),
            "decisions": plans[0][1].plans[self.agent, ""].decisions,
            **self._figures(best),
            "cover_rule": {"level": level, **self._figures(rule)},
            "saving": mean_of(difference("profit", None, best, rule), best.exact and rule.exact),
        }


def _market(document: Document, agent: str | None) -> str:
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
    sources = [table.get("source") for table in agents.values()]
    supplying = [name for s in sources for name in (s if isinstance(s, list) else [s])]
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


def _with_demand(
    document: Document, agent: str, model: Document, warmup: int, horizon: int
) -> Document:
    agents = document["agents"] | {agent: document["agents"][agent] | {"demand": model}}
    return document | {"agents": agents, "warmup": warmup, "horizon": horizon}


def _rows(test: Backtest, items: Sequence[tuple[str, Array]], unit: str) -> list[Document]:
    rows = []
    for name, series in items:
        try:
            rows.append({"item": name, **test.item(series, unit)})
        except StockpactError as error:
            error.file = None
            rows.append({"item": name, "reason": str(error)})
    return rows


def _summed(estimates: list[Estimate], factor: float = 1.0, offset: float = 0.0) -> Estimate:
    """Items share their random numbers, so errors are added as if they all pointed one way."""
    if any(estimate["se"] is None for estimate in estimates):
        return {"mean": offset + factor * sum(e["mean"] for e in estimates)} | dict.fromkeys(
            ("se", "low", "high")
        )
    mean, se, *ends = (
        factor * sum(e[key] for e in estimates) for key in ("mean", "se", "low", "high")
    )
    return {
        "mean": offset + mean,
        "se": abs(se),
        "low": offset + min(ends),
        "high": offset + max(ends),
    }


def _totals(rows: list[Document], side: Callable[[Document], Document]) -> Document:
    demand = sum(row["demand"] for row in rows)
    short = [side(row)["units_short"] for row in rows]
    return {
        **{key: _summed([side(row)[key] for row in rows]) for key in ("cost", "profit")},
        "fill_rate": _summed(short, -1 / demand, 1.0) if demand else None,
    }


def backtest(test: Backtest, history: History, runner: Runner) -> Document:
    if len(history.series) > MOST_ITEMS:
        raise InputError(
            f"has over the limit of {MOST_ITEMS:,} items. Split it.", file=history.name
        )
    items = list(history.series.items())
    parts = [items[first : first + _ITEMS_A_TASK] for first in range(0, len(items), _ITEMS_A_TASK)]
    chain = test.scenario.built["base"].chain
    settings = test.scenario.document, chain, test.agent, test.holdout, test.cover, history.unit
    done = runner.map(
        [partial(_rows, test, part, history.unit) for part in parts], lambda i: (settings, parts[i])
    )
    rows = [row for part in done for row in part if "reason" not in row]
    failed = [row for part in done for row in part if "reason" in row]
    if not rows:
        raise InputError(
            f"no item can be tested. '{failed[0]['item']}' {failed[0]['reason']}", file=history.name
        )
    savings = np.array([row["saving"]["mean"] for row in rows])
    document: Document = header(test.scenario, "backtest") | {
        "replications": 1,
        "horizon": max(row["holdout"] for row in rows),
        "file": history.name,
        "period": history.unit,
        "agent": test.agent,
        "cover": test.cover,
        "notes": history.log.notes,
        "summary": {
            **_totals(rows, lambda row: row),
            "cover_rule": _totals(rows, lambda row: row["cover_rule"]),
            "saving_per_item": mean_of(savings),
            "better": int((savings > 1e-9).sum()),
            "worse": int((savings < -1e-9).sum()),
        },
        "items": rows,
        "failed": failed,
    }
    del document["warmup"]
    document["warnings"] += [*history.log.warnings, *pattern_warnings({r["item"]: r for r in rows})]
    policy = chain.site(test.agent).policy
    given = overrides.lookup(test.scenario.document, ["agents", test.agent, "policy"])
    if fixed := [name for name in policy.tunable() if name in given]:
        document["warnings"].append(
            f"Every item keeps the scenario's {' and '.join(fixed)}. "
            "A built-in policy finds the best for each item where it is left out."
        )
    return document | {"conclusion": conclude_backtest(document)}
