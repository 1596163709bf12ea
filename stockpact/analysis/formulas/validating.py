"""A formula against simulation over a grid, replicated until every verdict is settled."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from numbers import Integral
from typing import Any

from stockpact.analysis import memory, sections
from stockpact.analysis.experiments import sweeping
from stockpact.analysis.formulas import claims, registry
from stockpact.analysis.formulas.regions import regions
from stockpact.analysis.formulas.replicating import Series, extend
from stockpact.analysis.formulas.verdicts import FEWEST, Look
from stockpact.analysis.montecarlo.runner import Runner, Simulation
from stockpact.analysis.records.formulas import (
    Axes,
    FormulaCell,
    FormulaRow,
    ValidateResults,
    is_numeric,
    spelling,
)
from stockpact.analysis.study import Study, header
from stockpact.analysis.validation import FALSE_ALARMS
from stockpact.errors import InputError
from stockpact.policies.planning import Flaw
from stockpact.policies.solving import Solved
from stockpact.scenarios.scenario import Case, CheckedScenario
from stockpact.scenarios.schema import Table

_MOST_NAMED = 5


@dataclass
class _Cell:
    """One case at one point of the grid."""

    settings: Table
    case: Case
    solved: Solved
    claims: claims.Claims
    series: Series
    rows: list[FormulaRow] = field(default_factory=list)


def validate(
    scenario: CheckedScenario,
    formula: str | registry.Function | None,
    vary: Mapping[str, Any] | None,
    budget: int | None,
    runner: Runner,
) -> ValidateResults:
    own = None if formula is None else registry.find(formula)
    if budget is not None and (not isinstance(budget, Integral) or budget < 2):
        raise InputError(f"must be a whole number from 2 up, not {budget!r}", "--budget")
    if vary is not None and not isinstance(vary, Mapping):
        raise InputError("must be a dict from dotted paths to lists of values", "--vary")
    grid = list({spelling(s): s for s in (sweeping.grid_of(vary) if vary else [{}])}.values())
    memory.check_cells((case.chain for case in scenario.built.values()), len(grid), True)
    scenarios = [sweeping.cell_of(scenario, settings) if vary else scenario for settings in grid]
    studies = _solved(scenarios, runner.within(0, 0.1))
    cells, warnings = _cells(grid, studies, own, budget and int(budget))
    _settle(cells, own, scenario, runner.within(0.1, 0.9))

    rows = [row for cell in cells for row in cell.rows]
    warnings += [warning for study in studies for warning in study.warnings()]
    if vary:
        warnings += sweeping.idle_in_every_cell(scenarios, grid[0])
    start = replace(
        header(scenario, "validate"),
        replications=max(cell.series.count for cell in cells),
        warnings=list(dict.fromkeys(warnings + _cautions(cells))),
    )
    axes = _axes(grid)
    return ValidateResults(
        **vars(start),
        formula=own.name if own else None,
        vary=axes,
        tolerance=max(cell.case.table.tolerance for cell in cells),
        false_alarms=FALSE_ALARMS,
        rows=rows,
        cells=[_record(cell, own is None) for cell in cells],
        regions=regions(axes, rows),
    )


def _solved(scenarios: list[CheckedScenario], runner: Runner) -> list[Study]:
    """In a grid, a cell without a plan is passed over, unless every cell is such."""
    if len(scenarios) > 1:
        tasks = [partial(Study.solve, one, simulating=True, tolerant=True) for one in scenarios]
        studies = replace(runner, store=None).paced("the solving").map(tasks, str, Study)
        if any(study.solved for study in studies):
            return studies
    return [Study.solve(scenarios[0], simulating=True, runner=runner)]


def _where(settings: Table, case: str, scenario: CheckedScenario) -> str:
    cell = ", ".join(f"{path} = {value!r}" for path, value in settings.items())
    named = f" in case '{case}'" if "cases" in scenario.document else ""
    return named + (f" at {cell}" if cell else "")


def _cells(
    grid: list[Table], studies: list[Study], own: registry.Formula | None, budget: int | None
) -> tuple[list[_Cell], list[str]]:
    """Those of which the formula says something, and a warning for the others."""
    cells, skipped = [], []
    for settings, study in zip(grid, studies, strict=True):
        for name, case in study.cases.items():
            where = _where(settings, name, study.scenario)
            if name in study.failed:
                skipped.append(f"Nothing is checked{where}: no plan. {study.failed[name]}")
                continue
            solved = study.solved[name]
            said = claims.of_user(own, case, solved, where) if own else claims.built_in(solved)
            if not said:
                skipped.append(f"Nothing is checked{where}: there is no formula for it.")
                continue
            with study.scenario.located(name):
                series = Series.of(Simulation.of(case, solved), budget)
            cells.append(_Cell(settings, case, solved, said, series))
    if not cells and own:
        raise InputError(f"'{own.name}' returns no term, so nothing can be checked", "--formula")
    if not cells:
        with studies[0].scenario.located():
            raise InputError(
                "no built-in formula prices this scenario. Name one of your own, which "
                "@register_formula has registered.",
                "--formula",
            )
    if more := skipped[_MOST_NAMED:]:
        skipped[_MOST_NAMED:] = [f"Nor is anything checked in {len(more):,} more cells."]
    return cells, skipped


def _settle(
    cells: list[_Cell], own: registry.Formula | None, scenario: CheckedScenario, runner: Runner
) -> None:
    """Bonferroni's bound over every term, cell and possible look, so any rule may stop a cell."""
    wanted = [(cell, cell.series.looks[0]) for cell in cells]
    done, risk = 0.0, None
    while wanted:
        # How many rounds there will be is not known, so each takes a part of what is left.
        share = (1 - done) / 4
        with scenario.located():
            extend([(cell.series, count) for cell, count in wanted], runner.within(done, share))
        done += share
        if risk is None:
            _match_ledgers(cells, own, scenario)
            tests = sum(len(c.claims) * len(c.series.looks) for c in cells if c.solved.chain.random)
            risk = FALSE_ALARMS / max(tests, 1)
        growths = [(cell, _judge(cell, risk)) for cell, _ in wanted]
        wanted = [
            (cell, cell.series.next_look(growth))
            for cell, growth in growths
            if growth is not None and cell.series.count < cell.series.budget
        ]
    if runner.progress:
        runner.progress(1.0)


def _match_ledgers(
    cells: list[_Cell], own: registry.Formula | None, scenario: CheckedScenario
) -> None:
    """A user's terms must be known ones. Ours claim 0 for any cost that they leave out."""
    booked = [
        (cell, agent, name)
        for cell in cells
        if (outcome := cell.series.outcome)
        for agent in outcome.agents
        for name in outcome.names_under(agent, "components")
    ]
    if own:
        names = dict.fromkeys(name for *_, name in booked)
        for cell in cells:
            where = _where(cell.settings, cell.case.name, scenario)
            claims.check_terms(own, cell.claims, names, where)
        return
    for cell, agent, name in booked:
        if (agent, "total") in cell.claims:
            cell.claims.setdefault((agent, name), 0.0)


def _judge(cell: _Cell, risk: float) -> float | None:
    """Write the cell's rows. Returns by how much it should grow, or None if it is settled."""
    outcome, count = cell.series.outcome, cell.series.count
    assert outcome is not None
    look, tolerance = Look(cell.solved.chain, outcome, count, risk), cell.case.table.tolerance
    cell.rows, shortfalls = [], []
    for (agent, term), value in cell.claims.items():
        row = FormulaRow(
            set=cell.settings,
            case=cell.case.name,
            agent=agent,
            term=term,
            analytic=value,
            simulated=None,
            error=None,
            verdict="inconclusive",
            lowest=None,
            highest=None,
            allowed=0.0,
            replications=count,
        )
        if evidence := look.evidence(agent, term):
            mean = evidence.estimate.mean
            row = replace(
                row,
                simulated=evidence.estimate,
                error=_error(value, mean),
                verdict=evidence.verdict(value, tolerance, count, outcome.exact),
                lowest=evidence.interval[0],
                highest=evidence.interval[1],
                allowed=evidence.allowed(tolerance, mean),
            )
            if row.verdict == "inconclusive":
                shortfalls.append(evidence.shortfall(value, tolerance))
        cell.rows.append(row)
    return max(shortfalls, default=None)


def _error(value: float, simulated: float) -> float | None:
    if value == simulated:
        return 0.0
    error = (value - simulated) / abs(simulated) if simulated else math.inf
    return error if math.isfinite(error) else None


def _cautions(cells: list[_Cell]) -> list[str]:
    found = []
    for cell in cells:
        if cell.case.table.precision:
            found.append("precision has no effect on validate. Set tolerance or --budget.")
        if cell.solved.chain.random and cell.series.budget < FEWEST:
            found.append(f"A verdict takes at least {FEWEST} replications. Raise --budget.")
        found += [
            f"{row.agent} has no {row.term} to simulate where it meets no demand or ends no cycle."
            for row in cell.rows
            if row.simulated is None
        ]
        found += [
            f"{row.agent}'s total is mostly purchases, so it can agree though the other costs are "
            "far off. Check those as terms of their own, or set unit_cost = 0."
            for row in cell.rows
            if row.term == "total" and row.verdict == "agrees" and _rests_on_purchases(cell, row)
        ]
    return found


def _rests_on_purchases(cell: _Cell, row: FormulaRow) -> bool:
    """Whether they are nine tenths of the total, and no other cost is checked apart."""
    outcome = cell.series.outcome
    assert outcome is not None
    apart = set(outcome.names_under(row.agent, "components")) - {"purchase"}
    if any((row.agent, term) in cell.claims for term in apart):
        return False
    total = outcome.mean(row.agent, "cost")
    return 0.9 * total < outcome.mean(row.agent, "components", "purchase") < total


def _axes(grid: list[Table]) -> Axes:
    axes = {path: list({spelling(s[path]): s[path] for s in grid}.values()) for path in grid[0]}
    return {path: sorted(values) if is_numeric(values) else values for path, values in axes.items()}


def _record(cell: _Cell, built_in: bool) -> FormulaCell:
    """Of our formulas' doubts, only a run too short for the long run bears on a user's."""
    doubts = [doubt for own in cell.solved.doubts.values() for doubt in own]
    notes = [doubt.text for doubt in doubts if built_in or doubt.flaw is Flaw.START]
    agents = sections.analytic(cell.solved).agents
    return FormulaCell(
        set=cell.settings,
        case=cell.case.name,
        replications=cell.series.count,
        budget=cell.series.budget,
        tolerance=cell.case.table.tolerance,
        decisions={name: agent.decisions for name, agent in agents.items()},
        notes=list(dict.fromkeys(notes)),
    )
