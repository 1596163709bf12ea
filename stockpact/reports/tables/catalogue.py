"""Fitted models and backtests as small tables."""

import json
from collections.abc import Iterator

from stockpact.analysis.sections import Document
from stockpact.reports.conclusion import headline_key
from stockpact.reports.tables.runs import MOST_ROWS, Block
from stockpact.reports.wording import figure, number, parameter


def _failed(document: Document) -> Iterator[Block]:
    if document["failed"]:
        items: dict[str, list[str]] = {}
        for row in document["failed"]:
            items.setdefault(row["reason"], []).append(row["item"])
        rows = [[_some(names), reason] for reason, names in items.items()]
        yield Block("Items left out", ["item", "reason"], rows, numeric=2).fitted()


def _some(names: list[str]) -> str:
    return ", ".join(names[:3]) + f" and {len(names) - 3:,} more" * (len(names) > 3)


def _total(value: float) -> str:
    """In full, since a reader checks it against the spreadsheet's own sum."""
    return f"{round(value, 3 if value >= 1 else 6):,.15g}"


def fit_blocks(document: Document) -> Iterator[Block]:
    yield Block("How the file was read", notes=document["notes"])
    series = document["series"]
    columns = ["item", "pattern", "periods", "total", "mean", "sd"]
    rows = [
        [
            name,
            ", ".join([item["pattern"], *item["caveats"]]),
            *((_total if key == "total" else number)(item[key]) for key in columns[2:]),
        ]
        for name, item in series.items()
    ]
    yield Block(f"Demand a {document['period']}", columns, rows, numeric=2).fitted()
    yield from _failed(document)
    block = Block("To paste under an agent in a scenario")
    for name, item in list(series.items())[:MOST_ROWS]:
        keys = ", ".join(f"{key} = {json.dumps(value)}" for key, value in item["model"].items())
        block.code.append(f"demand = {{ {keys} }}" + f"  # {name}" * (len(series) > 1))
    yield block


def backtest_blocks(document: Document) -> Iterator[Block]:
    key, summary = headline_key(document), document["summary"]

    def cells(side: Document) -> list[str]:
        return [figure(side[key]), figure(side["fill_rate"], share=True)]

    rule = f"{number(document['cover'])} periods of cover"
    rows = [["optimised", *cells(summary)], [rule, *cells(summary["cover_rule"])]]
    yield Block(
        "All items, over the held-out periods", ["policy", key, "fill rate"], rows, topic="costs"
    )
    columns = ["item", "recommended", key, "fill rate", f"rule's {key}", "rule's fill rate"]
    rows = [
        [
            row["item"],
            parameter(row["decisions"]).replace("_", " "),
            *cells(row),
            *cells(row["cover_rule"]),
        ]
        for row in sorted(document["items"], key=lambda row: -abs(row["saving"]["mean"]))
    ]
    yield Block("Items, the largest difference first", columns, rows, numeric=2).fitted()
    yield from _failed(document)
    yield Block("How the file was read", notes=document["notes"])
