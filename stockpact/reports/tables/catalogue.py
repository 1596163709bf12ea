"""Fitted models, and the items left out, as small tables."""

import json
from collections.abc import Callable, Iterator
from operator import attrgetter

from stockpact.analysis.records.catalogue import FailedItem, FitResults, FittedItem
from stockpact.analysis.records.encoding import Json
from stockpact.reports.conclusions.catalogue import pattern_of
from stockpact.reports.tables.block import MOST_ROWS, Block
from stockpact.reports.wording import number


def left_out(failed: list[FailedItem]) -> Block:
    items: dict[str, list[str]] = {}
    for row in failed:
        items.setdefault(row.reason, []).append(row.item)
    rows = [[_some(names), reason] for reason, names in items.items()]
    return Block("Items left out", ["item", "reason"], rows, numeric=2).fitted()


def _some(names: list[str]) -> str:
    first = ", ".join(names[:3])
    return f"{first} and {len(names) - 3:,} more" if len(names) > 3 else first


def _total(value: float) -> str:
    """In full, since a reader checks it against the spreadsheet's own sum."""
    return f"{round(value, 3 if value >= 1 else 6):,.15g}"


def fit_blocks(results: FitResults) -> Iterator[Block]:
    yield Block("How the file was read", notes=results.notes)
    columns = ["item", "pattern", "periods", "total", "mean", "sd"]
    block = Block(f"Demand a {results.period}", columns, numeric=2)
    for name, item in results.series.items():
        pattern = ", ".join([pattern_of(item), *item.caveats])
        figures = [number(item.periods), _total(item.total), number(item.mean), number(item.sd)]
        block.rows.append([name, pattern, *figures])
    yield block.fitted()
    if results.failed:
        yield left_out(results.failed)
    yield _models("To paste under an agent in a scenario", results, attrgetter("model"))
    if any(item.trend for item in results.series.values()):
        yield _trends(results)
        yield _models(
            "Or, if the trend goes on", results, lambda i: i.trend.model if i.trend else None
        )


def _trends(results: FitResults) -> Block:
    columns = ["item", "level now", f"change a {results.period}", "95% interval", "over periods"]
    block = Block("Trends", columns)
    for name, item in results.series.items():
        if trend := item.trend:
            interval = f"{number(trend.low)} to {number(trend.high)}"
            figures = [number(item.model["mean"]), number(trend.slope), interval]
            block.rows.append([name, *figures, number(trend.periods)])
    return block.fitted()


def _models(title: str, results: FitResults, of: Callable[[FittedItem], Json | None]) -> Block:
    block = Block(title)
    models = [(name, model) for name, item in results.series.items() if (model := of(item))]
    for name, model in models[:MOST_ROWS]:
        comment = f"  # {name}" if len(results.series) > 1 else ""
        block.code.append(f"demand = {_inline(model)}{comment}")
    return block


def _inline(value: object) -> str:
    if not isinstance(value, dict):
        return json.dumps(value)
    return "{ " + ", ".join(f"{key} = {_inline(each)}" for key, each in value.items()) + " }"
