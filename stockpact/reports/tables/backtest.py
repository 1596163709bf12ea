"""A backtest as small tables."""

import math
from collections.abc import Iterator

from stockpact.analysis.records.backtest import BacktestResults, Performance
from stockpact.reports.conclusions.backtest import cover_rule
from stockpact.reports.tables.block import Block
from stockpact.reports.tables.catalogue import left_out
from stockpact.reports.wording import figure, parameter, spaced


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
        yield left_out(results.failed)
    yield Block("How the file was read", notes=results.notes)
