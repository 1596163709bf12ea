"""Fitted models, and the items left out, as small tables."""

import json
from collections.abc import Iterator

from stockpact.analysis.records.catalogue import FailedItem, FitResults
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
    yield _models(results)


def _models(results: FitResults) -> Block:
    block = Block("To paste under an agent in a scenario")
    for name, item in list(results.series.items())[:MOST_ROWS]:
        keys = ", ".join(f"{key} = {json.dumps(value)}" for key, value in item.model.items())
        line = f"demand = {{ {keys} }}"
        if len(results.series) > 1:
            line += f"  # {name}"
        block.code.append(line)
    return block
