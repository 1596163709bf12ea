"""The public functions. Their signatures and first lines also make the commands and the manual.

`--help` imports this file, so each function imports what it needs only when it is called.
"""

from collections.abc import Callable, Mapping
from importlib.util import find_spec
from typing import TYPE_CHECKING, Annotated, Any, Unpack

from stockpact.errors import InputError
from stockpact.options import shared
from stockpact.options.declaring import Option, spelled_out
from stockpact.options.shared import CaseOptions, Names, RunOptions, ScenarioOptions, WorkOptions
from stockpact.working import (
    Files,
    carry_out,
    catalogue_of,
    given_only,
    history_of,
    loaded_with,
    names_of,
    settings_of,
)

if TYPE_CHECKING:
    import pandas as pd

    from stockpact.analysis.montecarlo.runner import Runner
    from stockpact.reports.results import Result
    from stockpact.scenarios.scenario import CheckedScenario
    from stockpact.stepping.model import SupplyChainModel
    from stockpact.working import Findings

_VARY = Option(
    "a,b,c or start:stop:step, stop included.",
    "PATH=VALUES",
    typed_as=list[str],
    in_python="A dict from dotted paths to lists of values.",
)


def examples() -> list[str]:
    """The names of the bundled scenarios."""
    from stockpact.scenarios.files import example_paths

    return list(example_paths())


@spelled_out
def load(scenario: shared.ScenarioSource, **options: Unpack[ScenarioOptions]) -> "CheckedScenario":
    """Read and check a scenario: a path, a bundled example's name, or a dict of its keys."""
    return loaded_with(scenario, options)


@spelled_out
def run(scenario: shared.ScenarioSource, **options: Unpack[RunOptions]) -> "Result":
    """Solve every case, simulate it, check the formulas, and negotiate."""
    from stockpact.analysis.study import Study

    loaded = loaded_with(scenario, options)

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
    vary: Annotated[Mapping[str, Any], _VARY],
    *,
    simulate: Annotated[bool, Option("Simulate each cell, or only solve it.")] = True,
    **options: Unpack[RunOptions],
) -> "Result":
    """Run a grid of values for any keys of the scenario."""
    from stockpact.analysis.experiments import sweeping

    loaded = loaded_with(scenario, options)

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
    vary: Annotated[Mapping[str, Any] | None, _VARY] = None,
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
        set={**(options.get("set") or {}), **given_only({"tolerance": tolerance})},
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

    loaded = loaded_with(scenario, options)

    def work(runner: "Runner") -> "Findings":
        return stressing.stress(loaded, names_of(shocks), runner)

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

    loaded = loaded_with(scenario, options)
    request = tuning.Request(
        agent, product, names_of(parameters), fill_rate, objective, evaluations
    )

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
        return fits.fit(history_of(history, options, select)), {}

    return carry_out("fit", work, None, {"jobs": 1, "out": out})


def plan(
    scenario: shared.ScenarioSource,
    history: shared.Sales = None,
    *,
    items: shared.Items = None,
    items_sheet: shared.ItemsSheet = None,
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

    files = Files(history, items, items_sheet, rename, in_stock, select, options)
    loaded, read = catalogue_of(
        scenario, settings_of({"set": set, "seed": seed}), case, agent, files
    )

    def work(runner: "Runner") -> "Findings":
        return planning.plan(read(), runner), {}

    where = WorkOptions(jobs=jobs, scheduler=scheduler, out=out, progress=progress)
    return carry_out("plan", work, loaded, where)


def backtest(
    scenario: shared.ScenarioSource,
    history: shared.Sales = None,
    *,
    items: shared.Items = None,
    items_sheet: shared.ItemsSheet = None,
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
    settings = settings_of({"set": set, "replications": replications, "seed": seed})
    files = Files(history, items, items_sheet, rename, in_stock, select, options)
    loaded, read = catalogue_of(scenario, settings, case, agent, files)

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
