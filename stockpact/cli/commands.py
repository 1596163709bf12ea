"""The list of commands. Each takes its options and its help from a function."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from stockpact import api
from stockpact.cli import terminal
from stockpact.cli.deriving import plain
from stockpact.cli.live import live
from stockpact.cli.options import PLUGIN, TRACE, TRACE_REPLICATION, Json, ignored
from stockpact.cli.running import reporting
from stockpact.errors import InputError, near_miss
from stockpact.options.declaring import Option
from stockpact.papers.command import reproduce
from stockpact.version import __version__

if TYPE_CHECKING:
    from stockpact.reports.results import Result


def examples(json: Json = False) -> None:
    """List the bundled scenarios, and the question that each answers."""
    from stockpact.scenarios import files

    rows = [
        {
            "name": name,
            "title": files.read_toml(path)["name"],
            "question": files.example_question(path),
            "command": f"stockpact {'plan' if files.example_files(path) else 'run'} {name}",
        }
        for name, path in files.example_paths().items()
    ]
    terminal.show_examples(rows, json)


def init(
    example: Annotated[str, Option("A name from `stockpact examples`.", kind="argument")],
    path: Annotated[
        Path | None, Option("A file or folder. Default: EXAMPLE.toml here.", kind="argument")
    ] = None,
) -> None:
    """Copy a bundled scenario and any files of its own, to edit them."""
    from stockpact.disk import write_text
    from stockpact.scenarios.files import example_files, example_paths

    known = example_paths()
    if example not in known:
        raise InputError(f"unknown example '{example}'. {near_miss(example, known)}")
    target = path or Path()
    if target.is_dir():
        target /= known[example].name
    own = example_files(known[example])
    beside = {kind: target.parent / file.name for kind, file in own.items()}
    copies = [(known[example], target), *((own[kind], beside[kind]) for kind in own)]
    for _, copy in copies:
        if copy.exists():
            raise InputError("exists already. Give another path, or delete it.", file=str(copy))
    for original, copy in copies:
        write_text(copy, original.read_text(encoding="utf-8"))
    if own:
        print(f"Wrote {target}, {beside['sales']} and {beside['items']}. Edit them, then:")
        print(f"stockpact plan {target} {beside['sales']} --items {beside['items']} --out orders")
    else:
        print(f"Wrote {target}. Edit it, then: stockpact run {target}")


def _has_mismatch(result: "Result") -> bool:
    from stockpact.analysis.records.papers import ReproduceResults

    return isinstance(result.record, ReproduceResults) and result.record.mismatches > 0


COMMANDS = [
    reporting(api.run, TRACE, TRACE_REPLICATION, PLUGIN),
    reporting(api.solve, TRACE, PLUGIN, ignored("jobs"), ignored("replications")),
    reporting(api.sweep, TRACE, PLUGIN),
    reporting(api.validate, PLUGIN),
    reporting(api.stress, TRACE, PLUGIN),
    reporting(api.tune, TRACE, PLUGIN),
    reporting(api.fit),
    reporting(api.plan, PLUGIN),
    reporting(api.backtest, PLUGIN),
    reporting(reproduce, fails=_has_mismatch),
    plain(live),
    plain(examples),
    plain(init),
]

app = typer.Typer(
    help="Solve, simulate, validate and negotiate supply-chain replenishment policies.",
    epilog="Start with: stockpact run shirts",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in COMMANDS:
    command.add_to(app)


def _version(wanted: bool) -> None:
    if wanted:
        print(f"stockpact {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    pass
