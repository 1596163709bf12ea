"""Options that several commands share."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

if TYPE_CHECKING:
    from stockpact.scenarios.scenario import Scenario

ScenarioName = Annotated[
    str, Argument(metavar="SCENARIO", help="A scenario file, or a bundled example's name.")
]
Set = Annotated[
    list[str] | None,
    Option("--set", metavar="PATH=VALUE", help="Override a key with a TOML value. Repeatable."),
]
CaseNames = Annotated[
    list[str] | None, Option("--case", metavar="NAME", help="Only this case. Repeatable.")
]
Replications = Annotated[int | None, Option(metavar="N", help="The number of replications.")]
Seed = Annotated[int | None, Option(metavar="N", help="The seed of the random numbers.")]
Json = Annotated[bool, Option("--json", help="Print one JSON document and nothing else.")]
Trace = Annotated[
    Path | None,
    Option(metavar="FILE.csv", help="Write one replication of the scenario as written."),
]
TraceReplication = Annotated[int, Option(metavar="N", min=1, help="The replication to trace.")]
Precision = Annotated[
    float | None,
    Option(
        metavar="SHARE", help="Replicate until the cost is known to ± this share, such as 0.001."
    ),
]
Jobs = Annotated[
    int | None, Option(metavar="N", help="Processes; -1 is every core. Default: as the work needs.")
]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler.")]
Out = Annotated[
    Path | None,
    Option(metavar="DIR", help="Write results, tables and a report here; resume if interrupted."),
]
Plugins = Annotated[
    list[Path] | None,
    Option("--plugin", metavar="FILE.py", help="Run a file that registers policies. Repeatable."),
]


def prepared(settings: list[str] | None, plugins: list[Path] | None) -> dict[str, object]:
    """Run the plugins, and read the `--set` options."""
    from stockpact.scenarios.overrides import merged, parse_setting, parse_value
    from stockpact.scenarios.plugins import load_plugin

    for plugin in plugins or ():
        load_plugin(plugin)
    values: dict[str, object] = {}
    for path, text in map(parse_setting, settings or ()):
        values[path] = merged(values.pop(path, None), parse_value(text, path))
    return values


def loaded(
    scenario: str,
    settings: list[str] | None,
    cases: list[str] | None,
    plugins: list[Path] | None,
    replications: int | None = None,
    seed: int | None = None,
    precision: float | None = None,
) -> Scenario:
    from stockpact.api import load

    values = prepared(settings, plugins)
    return load(
        scenario, set=values, case=cases, replications=replications, seed=seed, precision=precision
    )


def write_trace(scenario: Scenario, path: Path | None, replication: int = 1) -> None:
    if path:
        from stockpact.api import trace
        from stockpact.disk import write_text
        from stockpact.reports.frames import as_csv

        write_text(path, as_csv(trace(scenario, replication=replication)))
