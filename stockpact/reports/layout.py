"""What each command shows, and the tables that it saves."""

from importlib import import_module
from typing import Any, NamedTuple

from stockpact.analysis.sections import Document
from stockpact.reports.tables.runs import Block, subtitle


class _Layout(NamedTuple):
    blocks: str
    charts: str | None
    tables: tuple[str, ...]


_CASES = ("figures", "decisions", "validation", "comparisons", "offers")

# Functions are named, not imported, so that a plain run loads no more than it shows.
_LAYOUTS = {
    "run": _Layout("tables.runs.run_blocks", "runs.run_charts", _CASES),
    "solve": _Layout("tables.runs.run_blocks", "runs.run_charts", _CASES),
    "sweep": _Layout(
        "tables.experiments.sweep_blocks", "experiments.sweep_charts", (*_CASES, "deals")
    ),
    "stress": _Layout(
        "tables.experiments.stress_blocks",
        "experiments.stress_charts",
        ("figures", "decisions", "comparisons", "deals", "breakpoints"),
    ),
    "tune": _Layout(
        "tables.experiments.tune_blocks", "experiments.tune_charts", ("choices", "trials")
    ),
    "fit": _Layout("tables.catalogue.fit_blocks", None, ("series", "failed")),
    "backtest": _Layout(
        "tables.catalogue.backtest_blocks", "experiments.backtest_charts", ("items", "failed")
    ),
    "reproduce": _Layout("tables.papers.paper_blocks", None, ("rows", "instances")),
}
COMMANDS = tuple(_LAYOUTS)


def _function(name: str) -> Any:
    module, _, function = name.rpartition(".")
    return getattr(import_module(f"{__package__}.{module}"), function)


def blocks(document: Document) -> list[Block]:
    shown = list(_function(_LAYOUTS[document["command"]].blocks)(document))
    if document["command"] in ("run", "solve") and document["notes"]:
        shown.append(Block("How the sales files were read", notes=document["notes"]))
    return shown


def charts(document: Document, details: Document) -> list[Any]:
    name = _LAYOUTS[document["command"]].charts
    return list(_function(f"charts.{name}")(document, details)) if name else []


def tables(command: str) -> tuple[str, ...]:
    return _LAYOUTS[command].tables


def byline(document: Document) -> str:
    """The line under the title."""
    if document["command"] == "backtest":
        return f"{document['file']}: the last {document['horizon']:,} periods at most are held out"
    return subtitle(document) if "horizon" in document else ""
