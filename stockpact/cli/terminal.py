"""Writing to the terminal. Users' text is never read as markup or as control codes."""

from __future__ import annotations

import json
import logging
import math
import re
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rich.console import Console
    from rich.text import Text

    from stockpact.reports.results import Result
    from stockpact.reports.tables.block import Block

_SECONDS_A_LINE = 10
_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")
_VERDICTS = {"agrees": "green", "differs": "red", "inconclusive": "yellow"}
_VERDICTS |= {"match": "green", "mismatch": "red", "known": "yellow"}


def _console(stderr: bool = False) -> Console:
    from rich.console import Console

    console = Console(stderr=stderr, markup=False, emoji=False, highlight=False)
    if not console.is_terminal:
        console.width = max(console.width, 100)
    return console


def _text(text: str, style: str = "") -> Text:
    from rich.text import Text

    return Text(_CONTROL.sub("?", text), style)


def complain(kind: str, message: str) -> None:
    label = _text(f"{kind}: ", "bold red" if kind == "Error" else "bold yellow")
    _console(stderr=True).print(label, _text(message), sep="", soft_wrap=True)


class _Notices(logging.Handler):
    """Warnings are printed. Anything less says how a solve is going, and goes to `status`."""

    def __init__(self, status: Callable[[str], None]) -> None:
        super().__init__()
        self._status = status

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno >= logging.WARNING:
            complain("Warning", record.getMessage())
        else:
            self._status(_CONTROL.sub("?", record.getMessage()))


@contextmanager
def _notices(status: Callable[[str], None]) -> Iterator[None]:
    logger, handler = logging.getLogger("stockpact"), _Notices(status)
    level = logger.level
    logger.setLevel(logging.INFO)
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)


def _now_and_then() -> Callable[[str], None]:
    """For a log file, in which each status is another line."""
    last = -math.inf

    def status(text: str) -> None:
        nonlocal last
        if time.monotonic() - last >= _SECONDS_A_LINE:
            last = time.monotonic()
            print(text, file=sys.stderr, flush=True)

    return status


@contextmanager
def working() -> Iterator[Callable[[float], None] | None]:
    """Show progress and warnings at once, and keep what plugins print out of standard output."""
    if not sys.stderr.isatty():
        with redirect_stdout(sys.stderr), _notices(_now_and_then()):
            yield None
        return
    from rich.markup import escape
    from rich.progress import Progress

    with (
        Progress(console=_console(stderr=True), transient=True) as bar,
        redirect_stdout(sys.stderr),
    ):
        task = bar.add_task("Solving", total=None)
        with _notices(lambda text: bar.update(task, description=escape(text))):
            yield lambda share: bar.update(task, description="Running", total=1, completed=share)


def show(result: Result, as_json: bool, out: Path | None = None) -> None:
    from stockpact.reports import layout

    for warning in result.warnings:
        complain("Warning", warning)
    if result.resumed:
        complain("Resumed", f"{result.resumed:,} finished pieces of work were reused.")
    if as_json:
        print(result.to_json())
        return
    console = _console()
    console.print(_text(result.record.name, "bold"))
    if byline := layout.byline(result.record):
        console.print(_text(byline, "dim"))
    for block in layout.blocks(result.record):
        _show_block(console, block)
    console.print()
    console.print(_text(result.conclusion, "bold"), soft_wrap=not console.is_terminal)
    if out:
        console.print(_text(f"Open {out / 'report.html'} for the report.", "dim"), soft_wrap=True)


def _show_block(console: Console, block: Block) -> None:
    from rich.padding import Padding
    from rich.table import Table

    console.print()
    console.print(_text(block.title, "bold cyan"))
    table = Table(box=None, header_style="dim", pad_edge=False)
    for index, column in enumerate(block.columns):
        side: Any = "right" if block.is_numeric(index) else "left"
        table.add_column(_text(column), justify=side, overflow="fold")
    for row in block.shown_rows() if block.rows else ():
        cells = [_text(cell) for cell in row]
        if block.columns[-1] == "verdict":
            cells[-1].style = _VERDICTS.get(row[-1].split()[0], "")
        table.add_row(*cells)
    if block.rows:
        console.print(Padding(table, (0, 0, 0, 2), expand=False))
    for line in block.code:
        console.print(_text(f"  {line}"), soft_wrap=True)
    for note in block.notes:
        console.print(Padding(_text(note), (0, 0, 0, 2), expand=False))


def show_examples(rows: list[dict[str, str]], as_json: bool) -> None:
    if as_json:
        print(json.dumps({"examples": rows}, indent=1))
        return
    for row in rows:
        print(f"{row['command'].removeprefix('stockpact '):<17}{row['question']}")
    print("\nTry `stockpact run shirts --out report`. `stockpact init NAME` copies one to edit.")
