"""A grid of scenarios."""

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from decimal import Decimal, InvalidOperation
from functools import partial
from typing import Any, cast

from stockpact.analysis import memory
from stockpact.analysis.experiments import sharing
from stockpact.analysis.montecarlo.runner import Runner, Simulation
from stockpact.analysis.ranking import Contender, deciders_among, rank
from stockpact.analysis.records.cases import StudyFigures
from stockpact.analysis.records.experiments import SweepResults, SweepRow
from stockpact.analysis.starts import Start, common, levelling, unlike_starts
from stockpact.analysis.study import Study, header
from stockpact.errors import InputError, StockpactError
from stockpact.policies.protocols import USUAL_REPLICATIONS
from stockpact.policies.solving import solve_chain
from stockpact.scenarios import overrides
from stockpact.scenarios.idle.paths import is_default
from stockpact.scenarios.idle.wording import idle_warnings
from stockpact.scenarios.scenario import CheckedScenario
from stockpact.scenarios.schema import Table

MOST_CELLS = 10_000
_LARGE_CELL = 2 * 10**8
"""Cases × steps × replications that take some seconds."""
_FEW_CELLS = 32
_MOST_DECIDERS = 5
_GROUPS = 50
"""Each cell keeps this many means of its replications, to be paired with the other cells'."""


@dataclass(frozen=True)
class _Terms:
    """What is the same for every cell."""

    simulate: bool
    deciders: list[str]
    start: Start | None = None


@dataclass(frozen=True)
class _Cell:
    figures: StudyFigures
    contenders: list[Contender]
    starts: list[Start]
    warnings: list[str]


def parse_values(text: str, path: str) -> list[Any]:
    """`a,b,c` of TOML values or bare words, or `start:stop:step` with the stop included."""
    if text.count(":") == 2 and not set(text) & set("\"'{["):
        return _range(text, path)
    try:
        values = overrides.parse_value(f"[{text}]", path)
    except InputError:
        values = [overrides.parse_value(part, path) for part in text.split(",")]
    return list(values)


def _range(text: str, path: str) -> list[Any]:
    try:
        start, stop, step = ends = [Decimal(part) for part in text.split(":")]
        count = math.floor((stop - start) / step) + 1
    except (InvalidOperation, ArithmeticError, ValueError):
        count = 0
    if count < 1:
        raise InputError(
            f"{text!r} is not start:stop:step with a step that leads to the stop", path
        )
    if count > MOST_CELLS:
        raise InputError(
            f"has more than the limit of {MOST_CELLS:,} values. Take larger steps.", path
        )
    kind = int if all(end == end.to_integral_value() for end in ends) else float
    return [kind(start + index * step) for index in range(count)]


def sweep(
    scenario: CheckedScenario, vary: Mapping[str, Any], simulate: bool, runner: Runner
) -> SweepResults:
    grid = grid_of(vary)
    memory.check_cells((case.chain for case in scenario.built.values()), len(grid), simulate)
    # Every cell is checked before any is run, so that a typo costs no time.
    scenarios = [cell_of(scenario, settings) for settings in grid]
    deciders = deciders_among([case.chain for one in scenarios for case in one.built.values()])
    terms = _Terms(simulate, deciders[:_MOST_DECIDERS])
    if simulate:
        _announce(scenarios, runner)
    runner = runner.paced("the sweep")
    cells = _cells(scenarios, terms, runner)
    starts = [start for cell in cells for start in cell.starts]
    if simulate and levelling(starts):
        cells = _cells(scenarios, replace(terms, start=common(starts)), runner)
    counts = [case.replications or 0 for cell in cells for case in cell.figures.cases.values()]
    warnings = [warning for cell in cells for warning in cell.warnings]
    if simulate:
        warnings += unlike_starts(starts)
    start = replace(
        header(scenario, "sweep"),
        replications=max(counts),
        warnings=list(dict.fromkeys(warnings + idle_in_every_cell(scenarios, grid[0]))),
    )
    rows = [
        SweepRow(set=settings, study=cell.figures)
        for settings, cell in zip(grid, cells, strict=True)
    ]
    contenders = [
        replace(contender, entry=replace(contender.entry, row=index))
        for index, cell in enumerate(cells)
        for contender in cell.contenders
    ]
    return SweepResults(
        **vars(start), rows=rows, ranked=[c.entry for c in contenders], ranking=rank(contenders)
    )


def _announce(scenarios: list[CheckedScenario], runner: Runner) -> None:
    """Time the middle cell, if cells are so large that their pace would be slow to show."""
    cases = scenarios[len(scenarios) // 2].built.values()
    case = next(iter(cases))
    replications = case.table.replications or USUAL_REPLICATIONS
    if runner.notice and len(cases) * case.chain.steps * replications > _LARGE_CELL:
        with suppress(StockpactError):  # the cell's row will say why it has no plan
            run = Simulation.of(case, solve_chain(case.chain, case.seed)).batched()
            runner.notice.before("The sweep", [run], runner.cores, len(scenarios) * len(cases))


def idle_in_every_cell(scenarios: list[CheckedScenario], settings: Table) -> list[str]:
    """`settings` are the first cell's. Where that shows nothing idle, no other is asked."""
    first = scenarios[0]
    hidden = any(
        isinstance(value, dict) or is_default(tuple(overrides.steps(path)), first.document)
        for path, value in settings.items()
    )
    if not (first.idle or hidden):
        return []
    idle = {path: need for cell in scenarios for path, need in cell.idle.items()}
    for cell in scenarios:
        idle = {
            p: need for p, need in idle.items() if p in cell.idle or is_default(p, cell.document)
        }
    return idle_warnings(idle)


def grid_of(vary: Mapping[str, Any]) -> list[Table]:
    axes: dict[str, Sequence[Any]] = {}
    for path, values in vary.items():
        if isinstance(values, str):
            axes[path] = parse_values(values, path)
        else:
            axes[path] = overrides.plain(values)
        if not isinstance(axes[path], list) or not axes[path]:
            raise InputError("needs a list of at least one value", path)
    if not axes:
        raise InputError("is missing. Give one, such as agents.shop.holding_cost=1,2,3", "--vary")
    if (cells := math.prod(map(len, axes.values()))) > MOST_CELLS:
        raise InputError(f"makes {cells:,} cells, over the limit of {MOST_CELLS:,}", "--vary")
    return [dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values())]


def _cells(scenarios: list[CheckedScenario], terms: _Terms, runner: Runner) -> list[_Cell]:
    """Workers share out the cells and, if these are few, the replications of the long ones."""
    count = len(scenarios)
    if count == 1 and terms.simulate:
        return [_cell(scenarios[0], terms, runner)]

    def key(index: int) -> object:
        cell = scenarios[index]
        return terms, cell.document, list(cell.built.values()), cell.protocol

    workers = sharing.workers_of(runner) if terms.simulate else 0
    seeds = {next(iter(scenario.built.values())).seed for scenario in scenarios}
    on_shared_numbers = terms.simulate and len(seeds) < count
    size = sharing.fitting_one_batch(scenarios[count // 2]) if on_shared_numbers else 1
    if workers > 1:
        # Two bundles a worker even out the load, but a pair of cells draws its demand once.
        size = min(size, count // workers, max(count // (2 * workers), 2))
    if size > 1:
        bundles = [range(first, min(first + size, count)) for first in range(0, count, size)]
        work = [partial(_bundle, [scenarios[i] for i in bundle], terms) for bundle in bundles]
        done = runner.map(
            work, lambda index: list(map(key, bundles[index])), list[_Cell], ticks=True
        )
        return list(itertools.chain.from_iterable(done))
    if count >= min(2 * workers, _FEW_CELLS):
        tasks = [partial(_cell, scenario, terms, Runner()) for scenario in scenarios]
        return runner.map(tasks, key, _Cell)
    begin = [partial(_cell_or_study, scenario, terms, count < workers) for scenario in scenarios]
    begun = runner.within(0, 0.5).map(
        begin, key, cast(type[_Cell | Study], _Cell), keep=lambda done: isinstance(done, _Cell)
    )
    studies = [each for each in begun if isinstance(each, Study)]
    finish = partial(_finished, terms=terms)
    cells = iter(sharing.finish_together(studies, finish, runner.within(0.5, 0.5), workers))
    return [next(cells) if isinstance(each, Study) else each for each in begun]


def _bundle(
    scenarios: list[CheckedScenario], terms: _Terms, tick: Callable[[float], None] | None = None
) -> list[_Cell]:
    """Cells that differ only in numbers share their batches."""
    told = 0.0

    def progress(share: float) -> None:
        nonlocal told
        if tick:
            tick(max(share - told, 0.0))
        told = max(share, told)

    studies = [Study.solve(scenario, simulating=True, tolerant=True) for scenario in scenarios]
    return sharing.finish_at_once(studies, partial(_finished, terms=terms), Runner(progress))


def _cell_or_study(scenario: CheckedScenario, terms: _Terms, spare_workers: bool) -> _Cell | Study:
    """A finished cell, or only a solved one if other workers can help to simulate it."""
    study = Study.solve(scenario, simulating=True, tolerant=True)
    if sharing.is_divisible(study, spare_workers):
        return study
    return _finished(study, Runner(), terms)


def cell_of(scenario: CheckedScenario, settings: Table) -> CheckedScenario:
    try:
        return scenario.changed(settings)
    except InputError as error:
        if error.key not in settings:
            cell = ", ".join(f"{path} = {value!r}" for path, value in settings.items())
            error.message += f" (In the cell {cell}.)"
        raise


def _cell(scenario: CheckedScenario, terms: _Terms, runner: Runner) -> _Cell:
    study = Study.solve(scenario, simulating=terms.simulate, tolerant=True, runner=runner)
    return _finished(study, runner, terms)


def _finished(study: Study, runner: Runner, terms: _Terms) -> _Cell:
    if terms.simulate:
        study.simulate(runner, terms.start)
    figures = study.figures()
    contenders = study.contenders(figures.cases, terms.deciders, _GROUPS)
    return _Cell(figures, contenders, study.starts(), study.warnings())
