"""A grid of scenarios."""

import itertools
import math
from collections.abc import Mapping, Sequence
from decimal import Decimal, InvalidOperation
from functools import partial
from typing import Any

from stockpact.analysis.montecarlo import workers
from stockpact.analysis.montecarlo.runner import Runner
from stockpact.analysis.sections import Document
from stockpact.analysis.study import Study, header
from stockpact.errors import InputError
from stockpact.reports.conclusion import conclude_sweep
from stockpact.scenarios import overrides
from stockpact.scenarios.scenario import CheckedScenario

MOST_CELLS = 10_000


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
) -> Document:
    axes: dict[str, Sequence[Any]] = {}
    for path, values in vary.items():
        axes[path] = (
            parse_values(values, path) if isinstance(values, str) else overrides.plain(values)
        )
        if not isinstance(axes[path], list) or not axes[path]:
            raise InputError("needs a list of at least one value", path)
    if not axes:
        raise InputError("is missing. Give one, such as agents.shop.holding_cost=1,2,3", "--vary")
    if (cells := math.prod(map(len, axes.values()))) > MOST_CELLS:
        raise InputError(f"makes {cells:,} cells, over the limit of {MOST_CELLS:,}", "--vary")
    grid = [dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values())]
    # Every cell is checked before any is run, so that a typo costs no time.
    scenarios = [_cell(scenario, settings) for settings in grid]
    if (
        simulate
        and (runner.scheduler or cells < 2 * (runner.jobs or workers.cores()))
        and cells < 32
    ):
        rows = [_row(s, True, runner.within(i / cells, 1 / cells)) for i, s in enumerate(scenarios)]
    else:
        tasks = [partial(_row, one, simulate, Runner()) for one in scenarios]
        rows = runner.map(
            tasks, lambda i: (simulate, scenarios[i].document, list(scenarios[i].built.values()))
        )
    document = header(scenario, "sweep")
    document["warnings"] = list(dict.fromkeys(w for row in rows for w in row.pop("warnings")))
    counts = [case.get("replications", 0) for row in rows for case in row["cases"].values()]
    document["replications"] = max(counts)
    document["rows"] = [{"set": settings, **row} for settings, row in zip(grid, rows, strict=True)]
    return document | {"conclusion": conclude_sweep(document)}


def _cell(scenario: CheckedScenario, settings: Document) -> CheckedScenario:
    try:
        return scenario.changed(settings)
    except InputError as error:
        if error.key not in settings:
            cell = ", ".join(f"{path} = {value!r}" for path, value in settings.items())
            error.message += f" (In the cell {cell}.)"
        raise


def _row(scenario: CheckedScenario, simulate: bool, runner: Runner) -> Document:
    study = Study.solve(scenario, simulating=simulate, tolerant=True)
    if simulate:
        study.simulate(runner)
    return study.body() | {"warnings": study.warnings()}
