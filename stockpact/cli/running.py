"""What every command with a result does: read its flags, call its function, show the result."""

from __future__ import annotations

import shlex
import sys
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from stockpact import api
from stockpact.cli import interrupting, options, terminal
from stockpact.cli.deriving import ONE_CASE, Command
from stockpact.options.declaring import Declared, options_of
from stockpact.options.shared import ScenarioOptions

if TYPE_CHECKING:
    from stockpact.reports.results import Result
    from stockpact.scenarios.scenario import Scenario


def reporting(
    function: Callable[..., Result],
    *flags: Declared,
    fails: Callable[[Result], bool] | None = None,
) -> Command:
    """The command of a public function, with `--json`, `--out` and any further `flags`.

    It exits with 1 if its result `fails`.
    """
    own = options_of(function)

    def action(values: dict[str, Any]) -> None:
        resumable = any(each.keyword == "scheduler" for each in own)
        with interrupting.ending_even_in_c(values["out"], resumable), ExitStack() as held:
            result = _call(function, own, values, held)
            terminal.show(result, values["json"], values["out"])
        if fails and fails(result):
            raise typer.Exit(1)

    leading = [each for each in own if each != options.OUT]
    return Command(function, [*leading, options.JSON, options.OUT, *flags], action)


def _call(
    function: Callable[..., Result], own: list[Declared], values: dict[str, Any], held: ExitStack
) -> Result:
    """`held` keeps the folder and the plugins until the result has been shown."""
    from stockpact.reports.claiming import claimed
    from stockpact.scenarios import plugins

    if values["out"]:
        held.enter_context(claimed(values["out"], shlex.join(["stockpact", *sys.argv[1:]])))
    arguments = {each.keyword: values.get(each.keyword) for each in own}
    if ONE_CASE in own:
        arguments["case"] = options.read_one_case(values["case"], function.__name__)
    with terminal.working() as progress:
        if "progress" in arguments:
            arguments["progress"] = progress
        if "plugin" in values:
            held.enter_context(plugins.loaded(values["plugin"] or ()))
        if "set" in arguments:
            arguments["set"] = options.read_settings(values["set"])
        scenario = None
        if "trace" in values:
            # Loaded once, for the trace and the command alike.
            scenario = arguments["scenario"] = _take_scenario(arguments)
        if arguments.get("vary"):
            arguments["vary"] = options.read_by_path(values["vary"], "--vary")
        if scenario is not None and values["trace"]:
            _write_trace(scenario, values["trace"], values.get("trace_replication", 1))
        result = function(**arguments)
        if values["out"] and "out" not in arguments:
            result.save(values["out"])
    return result


def _take_scenario(arguments: dict[str, Any]) -> Scenario:
    """Load the scenario, and take the options that this uses up out of `arguments`."""
    used = {key: arguments.pop(key) for key in ScenarioOptions.__annotations__ if key in arguments}
    return api.load(arguments["scenario"], **used)


def _write_trace(scenario: Scenario, path: Path, replication: int) -> None:
    from stockpact.disk import replacing
    from stockpact.reports.frames import as_csv

    frame, rows = api.trace(scenario, replication=replication), 10_000
    # In parts, since the whole text would take several times the frame's memory.
    with replacing(path) as file:
        for first in range(0, len(frame), rows):
            file.write(as_csv(frame.iloc[first : first + rows], header=not first).encode())
