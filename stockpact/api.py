"""The public functions. The command line is a thin layer over them."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from stockpact.analysis.montecarlo.runner import Progress, Runner
from stockpact.analysis.montecarlo.store import Store
from stockpact.analysis.record import Findings, record
from stockpact.analysis.study import Study
from stockpact.errors import InputError
from stockpact.reports.results import Result
from stockpact.reports.saving import check_folder
from stockpact.scenarios.files import example_paths
from stockpact.scenarios.scenario import CheckedScenario, Source, load_scenario
from stockpact.sim.streams import Lanes
from stockpact.spec import validated

if TYPE_CHECKING:
    import pandas as pd

    from stockpact.agents.model import SupplyChainModel
    from stockpact.histories.reading import History

Settings = Mapping[str, Any] | None
Names = str | Sequence[str] | None
Folder = str | os.PathLike[str] | None


def examples() -> list[str]:
    """The names of the bundled scenarios."""
    return list(example_paths())


def _names(names: Names) -> list[str] | None:
    return [names] if isinstance(names, str) else list(names or ()) or None


def _settings(paths: Settings, **keys: Any) -> dict[str, Any]:
    return {**(paths or {}), **{key: value for key, value in keys.items() if value is not None}}


def load(
    scenario: Source,
    *,
    set: Settings = None,
    case: Names = None,
    replications: int | None = None,
    seed: int | None = None,
    precision: float | None = None,
) -> CheckedScenario:
    """Read and check a scenario: a path, a bundled example's name, or a dict of its keys.

    `set` maps dotted paths to values, and `case` keeps only the cases named.
    """
    settings = _settings(set, replications=replications, seed=seed, precision=precision)
    return load_scenario(scenario, settings, _names(case))


def solve(
    scenario: Source,
    *,
    set: Settings = None,
    case: Names = None,
    seed: int | None = None,
    sensitivity: bool = False,
) -> Result:
    """The analytic part alone. `sensitivity` adds shadow prices."""
    loaded = load(scenario, set=set, case=case, seed=seed)
    return Result(Study.solve(loaded, sensitivity).document(), partial(record, loaded, {}))


def _carried_out(
    command: str,
    work: Callable[[Runner], Findings],
    scenario: CheckedScenario | None,
    progress: Progress | None,
    jobs: int | None,
    scheduler: str | None,
    out: Folder,
) -> Result:
    """Do the work; with `out`, keep what is finished until the results are safely written."""
    store = None
    if out is not None:
        check_folder(Path(out), command)
        store = Store(Path(out))
    document, samples = work(Runner(progress, jobs, scheduler, store))
    result = Result(document, partial(record, scenario, samples))
    if store is not None and out is not None:
        result._resumed = store.reused
        result.save(out)
        store.clear()
    return result


def run(
    scenario: Source,
    *,
    set: Settings = None,
    case: Names = None,
    replications: int | None = None,
    seed: int | None = None,
    precision: float | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    out: Folder = None,
    progress: Progress | None = None,
) -> Result:
    """Solve every case, simulate them on common random numbers, validate, and negotiate."""
    loaded = load(
        scenario, set=set, case=case, replications=replications, seed=seed, precision=precision
    )

    def work(runner: Runner) -> Findings:
        study = Study.solve(loaded, simulating=True)
        study.simulate(runner)
        study.measure_yardsticks(runner)
        return study.document(), study.samples()

    return _carried_out("run", work, loaded, progress, jobs, scheduler, out)


def sweep(
    scenario: Source,
    vary: Mapping[str, Any],
    *,
    simulate: bool = True,
    set: Settings = None,
    case: Names = None,
    replications: int | None = None,
    seed: int | None = None,
    precision: float | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    out: Folder = None,
    progress: Progress | None = None,
) -> Result:
    """Run every combination of the values that `vary` lists for each dotted path."""
    from stockpact.analysis.experiments import sweeping

    loaded = load(
        scenario, set=set, case=case, replications=replications, seed=seed, precision=precision
    )
    return _carried_out(
        "sweep",
        lambda r: (sweeping.sweep(loaded, vary, simulate, r), {}),
        loaded,
        progress,
        jobs,
        scheduler,
        out,
    )


def stress(
    scenario: Source,
    *,
    shocks: Names = None,
    set: Settings = None,
    case: Names = None,
    replications: int | None = None,
    seed: int | None = None,
    precision: float | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    out: Folder = None,
    progress: Progress | None = None,
) -> Result:
    """Decide for the scenario as written, then meet growing shocks: all, or those named."""
    from stockpact.analysis.experiments import stressing

    loaded = load(
        scenario, set=set, case=case, replications=replications, seed=seed, precision=precision
    )
    return _carried_out(
        "stress",
        lambda r: stressing.stress(loaded, _names(shocks), r),
        loaded,
        progress,
        jobs,
        scheduler,
        out,
    )


def tune(
    scenario: Source,
    agent: str,
    *,
    product: str | None = None,
    parameters: Names = None,
    fill_rate: float | None = None,
    objective: str | None = None,
    evaluations: int | None = None,
    set: Settings = None,
    case: Names = None,
    replications: int | None = None,
    seed: int | None = None,
    precision: float | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    out: Folder = None,
    progress: Progress | None = None,
) -> Result:
    """Search an agent's policy parameters by simulation, in the first case or the one named."""
    from stockpact.analysis.experiments import tuning

    loaded = load(
        scenario, set=set, case=case, replications=replications, seed=seed, precision=precision
    )
    request = tuning.Request(agent, product, _names(parameters), fill_rate, objective, evaluations)
    return _carried_out(
        "tune", lambda r: tuning.tune(loaded, request, r), loaded, progress, jobs, scheduler, out
    )


def fit(history: Any, *, select: Names = None, out: Folder = None, **options: Any) -> Result:
    """Read a sales history, from a path or a pandas frame, and pick a demand model for each item.

    `options` say how to read it: `value`, `item`, `date`, `sheet`, `per` and others.
    """
    from stockpact.analysis.catalogue import fits

    def work(_: Runner) -> Findings:
        return fits.fit(_history(history, options, select)), {}

    return _carried_out("fit", work, None, None, 1, None, out)


def _history(source: Any, options: Mapping[str, Any], select: Names) -> History:
    from stockpact.histories.options import Options
    from stockpact.histories.reading import read_history

    given = {key: value for key, value in options.items() if value is not None}
    chosen = [select] if isinstance(select, str | int) else select or ()
    return read_history(source, validated(Options, given, ""), list(map(str, chosen)))


def backtest(
    scenario: Source,
    history: Any,
    *,
    agent: str | None = None,
    holdout: int | None = None,
    cover: float | None = None,
    select: Names = None,
    set: Settings = None,
    case: str | None = None,
    replications: int | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    out: Folder = None,
    progress: Progress | None = None,
    **options: Any,
) -> Result:
    """For each item: fit, optimise, and replay the last `holdout` periods (default: a quarter).

    The policy is compared with ordering up to `cover` periods of mean demand (default: the lead
    time plus 2). `history` and `options` are as for `fit`.
    """
    from stockpact.analysis.catalogue import backtesting

    settings = _settings(set, replications=replications, seed=seed)
    test = backtesting.Backtest.of(scenario, settings, case, agent, holdout, cover)
    given = {key: value for key, value in options.items() if value is not None}

    def work(runner: Runner) -> Findings:
        read = _history(history, test.file_options | given, select)
        return backtesting.backtest(test, read, runner), {}

    return _carried_out("backtest", work, test.scenario, progress, jobs, scheduler, out)


def reproduce(
    paper: str | None = None,
    *,
    full: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    out: Folder = None,
    progress: Progress | None = None,
) -> Result:
    """The papers' printed figures beside the computed ones. `full` adds the whole VMI study."""
    from stockpact.papers import reproducing

    def work(runner: Runner) -> Findings:
        return reproducing.reproduce(paper, full, runner), {}

    return _carried_out("reproduce", work, None, progress, jobs, scheduler, out)


def trace(
    scenario: Source,
    *,
    replication: int = 1,
    set: Settings = None,
    case: Names = None,
    seed: int | None = None,
) -> pd.DataFrame:
    """One replication of a run, numbered from 1: a row for each case, period and agent."""
    from stockpact.analysis.tracing import trace_study

    study = Study.solve(load(scenario, set=set, case=case, seed=seed), simulating=True)
    return trace_study(study, replication)


def build_model(
    scenario: Source,
    *,
    case: str | None = None,
    set: Settings = None,
    replications: int = 1,
    seed: int | None = None,
) -> SupplyChainModel:
    """A Mesa model of one solved case (by default the first), ready to step."""
    from stockpact.agents.model import SupplyChainModel

    if replications > 100_000:
        raise InputError("one model holds at most 100,000. Use `run` for more.", "replications")
    loaded = load(scenario, set=set, case=case, replications=replications, seed=seed)
    name = loaded.cases[0]
    study = Study.solve(load(loaded, case=name), simulating=True)
    chain = study.solved[name].chain
    if chain.exact_events and replications > 1:
        raise InputError("must be 1, because this model's event times are its own", "replications")
    return SupplyChainModel(chain, Lanes(study.cases[name].seed, 0, replications))
