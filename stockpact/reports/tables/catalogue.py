"""Fitted models and backtests as small tables."""

import json
import math
from collections.abc import Iterator

from stockpact.analysis.records.catalogue import (
    BacktestResults,
    FailedItem,
    FitResults,
    Performance,
)
from stockpact.reports.conclusions.catalogue import cover_rule, pattern_of
from stockpact.reports.tables.block import MOST_ROWS, Block
from stockpact.reports.wording import figure, number, parameter, spaced


def _left_out(failed: list[FailedItem]) -> Block:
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
        yield _left_out(results.failed)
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


def backtest_blocks(results: BacktestResults) -> Iterator[Block]:
    key = "profit" if results.priced else "cost"

    def cells(policy: Performance) -> list[str]:
        return [figure(policy.outcome(results.priced)), figure(policy.fill_rate, share=True)]

    rows = [
        ["optimised", *cells(results.summary.optimised)],
        [cover_rule(results), *cells(results.summary.cover_rule)],
    ]
    columns = ["policy", key, "fill rate"]
    block = Block("All items, over the held-out periods", columns, rows, topic="costs")
    optimised = results.summary.optimised
    if not results.priced and not math.isclose(optimised.cost.mean, -optimised.profit.mean):
        block.notes.append("Costs are the chain's, without what its firms pay each other.")
    yield block

    columns = ["item", "optimised", key, "fill rate", f"rule's {key}", "rule's fill rate"]
    block = Block("Items, the largest difference first", columns, numeric=2)
    for row in sorted(results.items, key=lambda row: -abs(row.saving.mean)):
        decisions = spaced(parameter(row.decisions))
        figures = cells(row.optimised) + cells(row.cover_rule.performance)
        block.rows.append([row.item, decisions, *figures])
    yield block.fitted()
    if results.failed:
        yield _left_out(results.failed)
    yield Block("How the file was read", notes=results.notes)
