"""The commands: each one parses its options, calls the Python API and shows the result."""

from pathlib import Path
from typing import Annotated

import typer

import stockpact
from stockpact.cli import histories, terminal
from stockpact.cli import options as o
from stockpact.errors import InputError, near_miss

app = typer.Typer(
    help="Solve, simulate, validate and negotiate supply-chain replenishment policies.",
    epilog="Start with: stockpact run shirts",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def _version(wanted: bool) -> None:
    if wanted:
        print(f"stockpact {stockpact.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    pass


@app.command()
def run(
    scenario: o.ScenarioName,
    set_: o.Set = None,
    case: o.CaseNames = None,
    replications: o.Replications = None,
    seed: o.Seed = None,
    precision: o.Precision = None,
    jobs: o.Jobs = None,
    scheduler: o.Scheduler = None,
    json: o.Json = False,
    out: o.Out = None,
    trace: o.Trace = None,
    trace_replication: o.TraceReplication = 1,
    plugin: o.Plugins = None,
) -> None:
    """Solve every case, simulate it, check the formulas, and negotiate."""
    with terminal.working() as progress:
        loaded = o.loaded(scenario, set_, case, plugin, replications, seed, precision)
        o.write_trace(loaded, trace, trace_replication)
        result = stockpact.run(loaded, jobs=jobs, scheduler=scheduler, out=out, progress=progress)
    terminal.show(result, json, out)


@app.command()
def solve(
    scenario: o.ScenarioName,
    sensitivity: Annotated[
        bool, typer.Option("--sensitivity", help="Add shadow prices of demand, by period.")
    ] = False,
    set_: o.Set = None,
    case: o.CaseNames = None,
    seed: o.Seed = None,
    jobs: Annotated[int | None, typer.Option(hidden=True)] = None,
    replications: Annotated[int | None, typer.Option(hidden=True)] = None,
    json: o.Json = False,
    out: o.Out = None,
    trace: o.Trace = None,
    plugin: o.Plugins = None,
) -> None:
    """Find the best plans and their costs, without simulating."""
    with terminal.working():
        loaded = o.loaded(scenario, set_, case, plugin, seed=seed)
        o.write_trace(loaded, trace)
        result = stockpact.solve(loaded, sensitivity=sensitivity)
        if out:
            result.save(out)
    terminal.show(result, json, out)


@app.command()
def sweep(
    scenario: o.ScenarioName,
    vary: Annotated[
        list[str],
        typer.Option(
            metavar="PATH=VALUES", help="a,b,c or start:stop:step, stop included. Repeatable."
        ),
    ],
    simulate: Annotated[bool, typer.Option(help="Simulate each cell, or only solve it.")] = True,
    set_: o.Set = None,
    case: o.CaseNames = None,
    replications: o.Replications = None,
    seed: o.Seed = None,
    precision: o.Precision = None,
    jobs: o.Jobs = None,
    scheduler: o.Scheduler = None,
    json: o.Json = False,
    out: o.Out = None,
    trace: o.Trace = None,
    plugin: o.Plugins = None,
) -> None:
    """Run a grid of values for any keys of the scenario."""
    from stockpact.scenarios.overrides import parse_setting

    with terminal.working() as progress:
        loaded = o.loaded(scenario, set_, case, plugin, replications, seed, precision)
        axes = dict(parse_setting(text, "--vary") for text in vary)
        if len(axes) < len(vary):
            raise InputError("names a key twice. List all its values at once.", "--vary")
        o.write_trace(loaded, trace)
        result = stockpact.sweep(
            loaded,
            axes,
            simulate=simulate,
            jobs=jobs,
            scheduler=scheduler,
            out=out,
            progress=progress,
        )
    terminal.show(result, json, out)


@app.command()
def stress(
    scenario: o.ScenarioName,
    shock: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Only this shock. Repeatable.")
    ] = None,
    set_: o.Set = None,
    case: o.CaseNames = None,
    replications: o.Replications = None,
    seed: o.Seed = None,
    precision: o.Precision = None,
    jobs: o.Jobs = None,
    scheduler: o.Scheduler = None,
    json: o.Json = False,
    out: o.Out = None,
    trace: o.Trace = None,
    plugin: o.Plugins = None,
) -> None:
    """Meet every case with growing noise, bias, spikes, delays and outages."""
    with terminal.working() as progress:
        loaded = o.loaded(scenario, set_, case, plugin, replications, seed, precision)
        o.write_trace(loaded, trace)
        result = stockpact.stress(
            loaded, shocks=shock, jobs=jobs, scheduler=scheduler, out=out, progress=progress
        )
    terminal.show(result, json, out)


@app.command()
def tune(
    scenario: o.ScenarioName,
    agent: Annotated[str, typer.Option(metavar="NAME", help="Whose policy to tune.")],
    product: Annotated[
        str | None, typer.Option(metavar="NAME", help="Which of its products.")
    ] = None,
    parameter: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Only this one. Repeatable.")
    ] = None,
    fill_rate: Annotated[
        float | None, typer.Option(metavar="SHARE", help="The least fill rate.")
    ] = None,
    objective: Annotated[
        str | None,
        typer.Option(metavar="agent|chain", help="Whose profit. Default: as control says."),
    ] = None,
    evaluations: Annotated[
        int | None, typer.Option(metavar="N", help="The most settings to try.")
    ] = None,
    set_: o.Set = None,
    case: o.CaseNames = None,
    replications: o.Replications = None,
    seed: o.Seed = None,
    precision: o.Precision = None,
    jobs: o.Jobs = None,
    scheduler: o.Scheduler = None,
    json: o.Json = False,
    out: o.Out = None,
    trace: o.Trace = None,
    plugin: o.Plugins = None,
) -> None:
    """Search an agent's policy parameters by simulation."""
    with terminal.working() as progress:
        loaded = o.loaded(scenario, set_, case, plugin, replications, seed, precision)
        o.write_trace(loaded, trace)
        result = stockpact.tune(
            loaded,
            agent,
            product=product,
            parameters=parameter,
            fill_rate=fill_rate,
            objective=objective,
            evaluations=evaluations,
            jobs=jobs,
            scheduler=scheduler,
            out=out,
            progress=progress,
        )
    terminal.show(result, json, out)


app.command()(histories.fit)
app.command()(histories.backtest)


@app.command()
def reproduce(
    paper: Annotated[
        str | None, typer.Argument(help="shirts, vmi, order-up-to, display or reservation.")
    ] = None,
    full: Annotated[bool, typer.Option("--full", help="Add the whole VMI study.")] = False,
    jobs: o.Jobs = None,
    scheduler: o.Scheduler = None,
    json: o.Json = False,
    out: o.Out = None,
) -> None:
    """Show the papers' printed figures beside the computed ones."""
    with terminal.working() as progress:
        result = stockpact.reproduce(
            paper, full=full, jobs=jobs, scheduler=scheduler, out=out, progress=progress
        )
    terminal.show(result, json, out)
    if result._document["counts"]["mismatch"]:
        raise typer.Exit(1)


@app.command()
def examples(json: o.Json = False) -> None:
    """List the bundled scenarios."""
    from stockpact.scenarios.files import example_paths, read_toml

    titles = {name: read_toml(path)["name"] for name, path in example_paths().items()}
    terminal.show_examples(titles, json)


@app.command()
def init(
    example: Annotated[str, typer.Argument(help="A name from `stockpact examples`.")],
    path: Annotated[
        Path | None, typer.Argument(help="A file or folder. Default: EXAMPLE.toml here.")
    ] = None,
) -> None:
    """Copy a bundled scenario, to edit it."""
    from stockpact.disk import write_text
    from stockpact.scenarios.files import example_paths

    known = example_paths()
    if example not in known:
        raise InputError(f"unknown example '{example}'. {near_miss(example, known)}")
    target = path or Path()
    if target.is_dir():
        target /= known[example].name
    if target.exists():
        raise InputError("exists already. Give another path, or delete it.", file=str(target))
    write_text(target, known[example].read_text(encoding="utf-8"))
    print(f"Wrote {target}. Edit it, then: stockpact run {target}")
