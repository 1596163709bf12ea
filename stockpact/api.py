"""The public functions. Their signatures and first lines also make the commands and the manual.

`--help` imports this file, so each function imports what it needs only when it is called.
"""

from collections.abc import Callable, Mapping
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple, Unpack

from stockpact.errors import InputError
from stockpact.histories.options import Options
from stockpact.options import shared
from stockpact.options.declaring import Option, spelled_out
from stockpact.options.shared import CaseOptions, Names, RunOptions, ScenarioOptions, WorkOptions
from stockpact.spec import validated

if TYPE_CHECKING:
    import pandas as pd

    from stockpact.analysis.catalogue.items import Catalogue
    from stockpact.analysis.montecarlo.runner import Runner
    from stockpact.analysis.provenance import Samples
    from stockpact.analysis.records.commands import Results
    from stockpact.histories.reading import History
    from stockpact.reports.results import Result
    from stockpact.scenarios.scenario import CheckedScenario, Source
    from stockpact.stepping.model import SupplyChainModel

    Findings = tuple[Results, Samples]
    """A command's figures, and the runs that its report draws."""


def examples() -> list[str]:
    """The names of the bundled scenarios."""
    from stockpact.scenarios.files import example_paths

    return list(example_paths())


@spelled_out
def load(scenario: shared.ScenarioSource, **options: Unpack[ScenarioOptions]) -> "CheckedScenario":
    """Read and check a scenario: a path, a bundled example's name, or a dict of its keys."""
    return _load(scenario, options)


@spelled_out
def run(scenario: shared.ScenarioSource, **options: Unpack[RunOptions]) -> "Result":
    """Solve every case, simulate it, check the formulas, and negotiate."""
    from stockpact.analysis.study import Study

    loaded = _load(scenario, options)

    def work(runner: "Runner") -> "Findings":
        study = Study.solve(loaded, simulating=True, runner=runner)
        study.simulate(runner.paced("the run"))
        study.measure_yardsticks(runner)
        study.draw_service_curves(runner)
        return study.results(), study.samples()

    return carry_out("run", work, loaded, options)


@spelled_out
def solve(
    scenario: shared.ScenarioSource,
    *,
    sensitivity: Annotated[bool, Option("Add shadow prices of demand, by period.")] = False,
    **options: Unpack[CaseOptions],
) -> "Result":
    """Find the best plans and their costs, simulating only where no formula holds."""
    from stockpact.analysis.study import Study

    loaded = load(scenario, **options)

    def work(runner: "Runner") -> "Findings":
        study = Study.solve(loaded, sensitivity, runner=runner)
        if study.searched:
            # Nothing else can say what searched parameters cost.
            study = study.warmed_up(sensitivity, False, runner)
            study.simulate(runner)
        return study.results("solve"), study.samples()

    return carry_out("solve", work, loaded, {"jobs": 1})


@spelled_out
def sweep(
    scenario: shared.ScenarioSource,
    vary: Annotated[
        Mapping[str, Any],
        Option(
            "a,b,c or start:stop:step, stop included.",
            "PATH=VALUES",
            typed_as=list[str],
            in_python="A dict from dotted paths to lists of values.",
        ),
    ],
    *,
    simulate: Annotated[bool, Option("Simulate each cell, or only solve it.")] = True,
    **options: Unpack[RunOptions],
) -> "Result":
    """Run a grid of values for any keys of the scenario."""
    from stockpact.analysis.experiments import sweeping

    loaded = _load(scenario, options)

    def work(runner: "Runner") -> "Findings":
        return sweeping.sweep(loaded, vary, simulate, runner), {}

    return carry_out("sweep", work, loaded, options)


@spelled_out
def validate(
    scenario: shared.ScenarioSource,
    formula: Annotated[
        str | Callable[[dict[str, Any]], Any] | None,
        Option(
            "A registered formula. Default: the built-in ones.",
            "NAME",
            typed_as=str,
            in_python="Or the function itself.",
        ),
    ] = None,
    vary: Annotated[
        Mapping[str, Any] | None,
        Option(
            "a,b,c or start:stop:step, stop included.",
            "PATH=VALUES",
            typed_as=list[str],
            in_python="A dict from dotted paths to lists of values.",
        ),
    ] = None,
    *,
    tolerance: Annotated[
        float | None, Option("The relative error allowed. Default: the scenario's.", "SHARE")
    ] = None,
    budget: Annotated[
        int | None, Option("The most replications of a cell. Default: by a run's length.", "N")
    ] = None,
    **options: Unpack[shared.ValidateOptions],
) -> "Result":
    """Set a formula against simulation over a grid, until each verdict is settled."""
    from stockpact.analysis.formulas import validating

    loaded = load(
        scenario,
        set={**(options.get("set") or {}), **_given({"tolerance": tolerance})},
        case=options.get("case"),
        seed=options.get("seed"),
        replications=options.get("replications"),
    )

    def work(runner: "Runner") -> "Findings":
        return validating.validate(loaded, formula, vary, budget, runner), {}

    return carry_out("validate", work, loaded, options)


@spelled_out
def stress(
    scenario: shared.ScenarioSource,
    *,
    shocks: Annotated[
        Names, Option("Only this shock.", "NAME", name="shock", typed_as=list[str])
    ] = None,
    **options: Unpack[RunOptions],
) -> "Result":
    """Meet every case with growing noise, bias, spikes, delays and outages.

    Decisions are made for the scenario as written, before any shock.
    """
    from stockpact.analysis.experiments import stressing

    loaded = _load(scenario, options)

    def work(runner: "Runner") -> "Findings":
        return stressing.stress(loaded, _names(shocks), runner)

    return carry_out("stress", work, loaded, options)


@spelled_out
def tune(
    scenario: shared.ScenarioSource,
    agent: Annotated[
        str | None, Option("Whose policy to tune. Default: all together, for the chain.", "NAME")
    ] = None,
    *,
    product: Annotated[str | None, Option("Which of its products.", "NAME")] = None,
    parameters: Annotated[
        Names, Option("Only this one.", "NAME", name="parameter", typed_as=list[str])
    ] = None,
    fill_rate: Annotated[float | None, Option("The least fill rate.", "SHARE")] = None,
    objective: Annotated[
        str | None, Option("Whose profit. Default: as control says.", "agent|chain")
    ] = None,
    evaluations: Annotated[int | None, Option("The most settings to try.", "N")] = None,
    **options: Unpack[RunOptions],
) -> "Result":
    """Search the policy parameters of an agent, or of the whole chain, by simulation.

    The search is in the first case, or the one named.
    """
    from stockpact.analysis.experiments import tuning

    loaded = _load(scenario, options)
    request = tuning.Request(agent, product, _names(parameters), fill_rate, objective, evaluations)

    def work(runner: "Runner") -> "Findings":
        return tuning.tune(loaded, request, runner)

    return carry_out("tune", work, loaded, options)


def fit(
    history: shared.HistorySource,
    *,
    select: shared.Select = None,
    out: shared.Out = None,
    **options: shared.Reading,
) -> "Result":
    """Read a sales history and pick a demand model for each item.

    Further keywords say how to read it: `value`, `item`, `date`, `sheet`, `per` and others.
    """
    from stockpact.analysis.catalogue import fits

    def work(_: "Runner") -> "Findings":
        return fits.fit(_history(history, options, select)), {}

    return carry_out("fit", work, None, {"jobs": 1, "out": out})


def plan(
    scenario: shared.ScenarioSource,
    history: shared.HistorySource,
    *,
    items: shared.Items = None,
    rename: shared.Rename = None,
    in_stock: shared.InStock = None,
    agent: shared.Seller = None,
    select: shared.Select = None,
    set: shared.Set = None,
    case: shared.OneCase = None,
    seed: shared.Seed = None,
    jobs: shared.Jobs = None,
    scheduler: shared.Scheduler = None,
    out: shared.Out = None,
    progress: shared.Progress = None,
    **options: shared.Reading,
) -> "Result":
    """The orders to place now, for every item of a sales history.

    Now is the start of the period after the history's last.
    Further keywords say how to read the history, as for `fit`.
    """
    from stockpact.analysis.catalogue import planning

    files = _Files(history, items, rename, in_stock, select, options)
    loaded, read = _catalogue(scenario, _settings({"set": set, "seed": seed}), case, agent, files)

    def work(runner: "Runner") -> "Findings":
        return planning.plan(read(), runner), {}

    where = WorkOptions(jobs=jobs, scheduler=scheduler, out=out, progress=progress)
    return carry_out("plan", work, loaded, where)


def backtest(
    scenario: shared.ScenarioSource,
    history: shared.HistorySource,
    *,
    items: shared.Items = None,
    rename: shared.Rename = None,
    in_stock: shared.InStock = None,
    agent: shared.Seller = None,
    holdout: Annotated[
        int | None, Option("Periods to hold out. Default: the last quarter.", "N")
    ] = None,
    cover: Annotated[
        float | None, Option("The rule's periods of cover. Default: lead time + 2.", "N")
    ] = None,
    # Not a group: type checkers would then refuse the reader's keys in `options`.
    select: shared.Select = None,
    set: shared.Set = None,
    case: shared.OneCase = None,
    replications: shared.Replications = None,
    seed: shared.Seed = None,
    jobs: shared.Jobs = None,
    scheduler: shared.Scheduler = None,
    out: shared.Out = None,
    progress: shared.Progress = None,
    **options: shared.Reading,
) -> "Result":
    """Replay each item's last periods under the policy, beside two rules of cover.

    Further keywords say how to read the history, as for `fit`.
    """
    from stockpact.analysis.catalogue import backtesting

    request = backtesting.Request(holdout, cover)
    settings = _settings({"set": set, "replications": replications, "seed": seed})
    files = _Files(history, items, rename, in_stock, select, options)
    loaded, read = _catalogue(scenario, settings, case, agent, files)

    def work(runner: "Runner") -> "Findings":
        return backtesting.backtest(read(), request, runner), {}

    where = WorkOptions(jobs=jobs, scheduler=scheduler, out=out, progress=progress)
    return carry_out("backtest", work, loaded, where)


@spelled_out
def trace(
    scenario: shared.ScenarioSource, *, replication: int = 1, **options: Unpack[CaseOptions]
) -> "pd.DataFrame":
    """One replication of a run, numbered from 1: a row for each case, period and agent."""
    from stockpact.analysis.study import Study
    from stockpact.analysis.tracing import trace_study

    study = Study.solve(load(scenario, **options), simulating=True)
    return trace_study(study, replication)


def build_model(
    scenario: shared.ScenarioSource,
    *,
    case: shared.OneCase = None,
    set: shared.Set = None,
    replications: int = 1,
    seed: shared.Seed = None,
) -> "SupplyChainModel":
    """A Mesa model of one solved case (by default the first), ready to step."""
    from stockpact.stepping.model import remembering

    kind = remembering(scenario=scenario, case=case, set=set, replications=replications, seed=seed)
    model = kind()
    model.datacollector = None
    return model


def make_env(
    scenario: shared.ScenarioSource,
    agent: str,
    *,
    case: shared.OneCase = None,
    set: shared.Set = None,
    seed: shared.Seed = None,
) -> Any:
    """A Gymnasium environment in which a learner places `agent`'s orders."""
    environments, arena = _arena(load(scenario, set=set, case=case, seed=seed), agent, 1)
    return environments.StockEnv(arena)


def make_vector_env(
    scenario: shared.ScenarioSource,
    agent: str,
    replications: int,
    *,
    case: shared.OneCase = None,
    set: shared.Set = None,
    seed: shared.Seed = None,
) -> Any:
    """The same for many replications side by side."""
    loaded = load(scenario, set=set, case=case, seed=seed, replications=replications)
    environments, arena = _arena(loaded, agent, replications)
    return environments.StockVectorEnv(arena, replications)


def _arena(loaded: "CheckedScenario", agent: str, replications: int) -> tuple[Any, Any]:
    """The module of environments, and the first case as they take it."""
    if find_spec("gymnasium") is None:
        raise InputError('environments need Gymnasium. Run: pip install "stockpact[gym]"')
    from stockpact.analysis import environments

    first = load(loaded, case=loaded.cases[0])
    return environments, environments.Arena.of(first, agent, replications)


def carry_out(
    command: str,
    work: Callable[["Runner"], "Findings"],
    scenario: "CheckedScenario | None",
    options: WorkOptions,
) -> "Result":
    """Do a command's work, and make its result.

    With `out`, what is finished is kept until the results are safely written.
    """
    from stockpact.analysis.montecarlo import fingerprints
    from stockpact.analysis.montecarlo.halting import Halted
    from stockpact.analysis.montecarlo.notice import Notice
    from stockpact.analysis.montecarlo.runner import Runner
    from stockpact.analysis.montecarlo.store import Store
    from stockpact.analysis.provenance import provenance
    from stockpact.reports.claiming import claimed
    from stockpact.reports.layout import TABLES
    from stockpact.reports.results import concluded
    from stockpact.reports.saving import check_folder

    def result_of(store: Store | None) -> "Result":
        fingerprints.look_again()
        where = options.get("jobs"), options.get("scheduler")
        try:
            results, samples = work(Runner(options.get("progress"), *where, store, Notice()))
        except Halted as halt:
            raise with_advice(InputError(*halt.args), store) from None
        resumed = store.reused if store else 0
        with_tables = "order_table" in TABLES[command]
        return concluded(results, partial(provenance, scenario, samples, with_tables), resumed)

    def with_advice(error: InputError, store: Store | None) -> InputError:
        if store and store.has_pieces():
            error.message += " Finished work is saved, and the same command resumes."
        return error

    out = options.get("out")
    if out is None:
        return result_of(None)
    with claimed(Path(out), f"stockpact.{command}", working=True):
        check_folder(Path(out), command)
        store = Store(Path(out))
        result = result_of(store)
        try:
            result.save(out)
        except InputError as error:
            raise with_advice(error, store) from None
        store.clear()
    return result


def _load(source: "Source", options: ScenarioOptions) -> "CheckedScenario":
    from stockpact.scenarios.scenario import load_scenario

    return load_scenario(source, _settings(options), _names(options.get("case")))


def _settings(options: ScenarioOptions) -> dict[str, Any]:
    """The paths of `set`, then the options that stand for a key of the scenario."""
    keys = {key: options.get(key) for key in ("replications", "seed", "precision")}
    return {**(options.get("set") or {}), **_given(keys)}


def _history(source: Any, options: Mapping[str, Any], select: Names) -> "History":
    from stockpact.histories.reading import read_history

    return read_history(source, validated(Options, _given(options), ""), _selected(select))


def _selected(select: Names) -> list[str]:
    return [str(item) for item in ([select] if isinstance(select, str | int) else select or ())]


class _Files(NamedTuple):
    """What `plan` and `backtest` read, and how."""

    history: Any
    items: Any
    rename: Mapping[str, str] | Names
    in_stock: Any
    select: Names
    options: Mapping[str, Any]


def _catalogue(
    source: "Source", settings: dict[str, Any], case: str | None, agent: str | None, files: _Files
) -> tuple["CheckedScenario", Callable[[], "Catalogue"]]:
    """The checked scenario, and the slow rest of the reading."""
    from stockpact.analysis.catalogue.item_files import ItemFile
    from stockpact.analysis.catalogue.items import Catalogue
    from stockpact.analysis.catalogue.setting import Setting

    given, select = _given(files.options), _selected(files.select)
    items = ItemFile.read(files.items, files.rename, given)
    setting = Setting.of(source, settings, case, agent, items.samples if items else {})
    reading = validated(Options, setting.file_options | given, "")
    read = partial(Catalogue.read, setting, files.history, reading, select, items, files.in_stock)
    return setting.scenario, read


def _given(options: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in options.items() if value is not None}


def _names(names: Names) -> list[str] | None:
    if isinstance(names, str):
        return [names]
    return list(names or ()) or None
