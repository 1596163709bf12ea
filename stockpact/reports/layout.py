"""What each command concludes, shows and saves. mypy names each place that a new one needs."""

from __future__ import annotations

from typing import TYPE_CHECKING, assert_never

from stockpact.analysis.records.backtest import BacktestResults
from stockpact.analysis.records.cases import RunResults
from stockpact.analysis.records.catalogue import FitResults
from stockpact.analysis.records.commands import Results
from stockpact.analysis.records.experiments import StressResults, SweepResults, TuneResults
from stockpact.analysis.records.formulas import ValidateResults
from stockpact.analysis.records.header import Header
from stockpact.analysis.records.papers import ReproduceResults
from stockpact.analysis.records.plan import PlanResults
from stockpact.analysis.records.provenance import Details
from stockpact.reports.conclusions.backtest import conclude_backtest
from stockpact.reports.conclusions.catalogue import conclude_fit
from stockpact.reports.conclusions.experiments import conclude_sweep, conclude_tune
from stockpact.reports.conclusions.formulas import conclude_validate
from stockpact.reports.conclusions.papers import conclude_reproduce
from stockpact.reports.conclusions.plan import conclude_plan
from stockpact.reports.conclusions.runs import conclude_run
from stockpact.reports.conclusions.stress import conclude_stress
from stockpact.reports.tables.backtest import backtest_blocks
from stockpact.reports.tables.block import Block
from stockpact.reports.tables.catalogue import fit_blocks
from stockpact.reports.tables.experiments import stress_blocks, sweep_blocks, tune_blocks
from stockpact.reports.tables.formulas import validate_blocks
from stockpact.reports.tables.papers import paper_blocks
from stockpact.reports.tables.plan import plan_blocks
from stockpact.reports.tables.runs import run_blocks
from stockpact.reports.wording import number

if TYPE_CHECKING:
    from stockpact.reports.charts.drawing import Chart

_OF_CASES = ("figures", "decisions", "validation", "comparisons", "offers")
TABLES = {
    "run": (*_OF_CASES, "options", "order_table"),
    "solve": (*_OF_CASES, "options", "order_table"),
    "sweep": (*_OF_CASES, "deals"),
    "validate": ("rows", "cells", "regions"),
    "stress": ("figures", "decisions", "comparisons", "deals", "breakpoints"),
    "tune": ("choices", "trials"),
    "fit": ("series", "failed"),
    "backtest": ("items", "failed"),
    "plan": ("items", "orders", "failed"),
    "reproduce": ("rows", "instances"),
}
"""The frames that each command offers, and saves as CSV."""


def conclusion(results: Results) -> str:
    match results:
        case RunResults():
            return conclude_run(results)
        case SweepResults():
            return conclude_sweep(results)
        case ValidateResults():
            return conclude_validate(results)
        case StressResults():
            return conclude_stress(results)
        case TuneResults():
            return conclude_tune(results)
        case FitResults():
            return conclude_fit(results)
        case BacktestResults():
            return conclude_backtest(results)
        case PlanResults():
            return conclude_plan(results)
        case ReproduceResults():
            return conclude_reproduce(results)
    assert_never(results)


def blocks(results: Results) -> list[Block]:
    match results:
        case RunResults():
            return list(run_blocks(results))
        case SweepResults():
            return list(sweep_blocks(results))
        case ValidateResults():
            return list(validate_blocks(results))
        case StressResults():
            return list(stress_blocks(results))
        case TuneResults():
            return list(tune_blocks(results))
        case FitResults():
            return list(fit_blocks(results))
        case BacktestResults():
            return list(backtest_blocks(results))
        case PlanResults():
            return list(plan_blocks(results))
        case ReproduceResults():
            return list(paper_blocks(results))
    assert_never(results)


def charts(results: Results, details: Details) -> list[Chart]:
    # Imported late, since the terminal shows no charts.
    from stockpact.reports.charts import backtest, experiments, formulas, plan, runs

    match results:
        case RunResults():
            return list(runs.run_charts(results, details))
        case SweepResults():
            return list(experiments.sweep_charts(results))
        case ValidateResults():
            return list(formulas.validate_charts(results))
        case StressResults():
            return list(experiments.stress_charts(results, details))
        case TuneResults():
            return list(experiments.tune_charts(results, details))
        case BacktestResults():
            return list(backtest.backtest_charts(results))
        case PlanResults():
            return list(plan.plan_charts(results))
        case FitResults() | ReproduceResults():
            return []
    assert_never(results)


def byline(results: Results) -> str:
    """The line under the title."""
    if isinstance(results, BacktestResults):
        return f"{results.file}: the last {results.horizon:,} periods at most are held out"
    if isinstance(results, PlanResults):
        return f"{results.file}, to {results.history.periods[-1]}; the {results.policy} policy"
    if not isinstance(results, Header):
        return ""
    unit = "periods" if results.clock == "periods" else "time units"
    length = f"{number(results.horizon)} {unit}"
    if results.replications == 0:
        return length
    if results.replications == 1:
        return f"{length}, one run"
    count, fewest = f"{results.replications:,}", results.replications
    if isinstance(results, RunResults):
        fewest = min(case.replications or 1 for case in results.study.cases.values())
    elif isinstance(results, ValidateResults):
        fewest = min(cell.replications for cell in results.cells)
    if 1 < fewest < results.replications:
        count = f"{fewest:,} to {count}"
    return f"{length}, {count} replications, seed {results.seed}; ± is a 95% interval"
