"""A plan's orders as small tables."""

from collections.abc import Iterator

from stockpact.analysis.records.plan import PlannedItem, PlanResults
from stockpact.reports.tables.block import MOST_ROWS, Block
from stockpact.reports.tables.catalogue import left_out
from stockpact.reports.wording import number

_FEW = 5


def largest_first(items: list[PlannedItem]) -> list[int]:
    """Their places, by the order's value and then by its size."""
    return sorted(range(len(items)), key=lambda n: (-(items[n].value or 0), -items[n].order))


def plan_blocks(results: PlanResults) -> Iterator[Block]:
    priced, few = results.summary.value is not None, len(results.items) <= _FEW
    columns = ["item", "arrives", "order", *["value"] * priced, "on hand", "due", "forecast"]
    block = Block("Orders, the largest first", columns, numeric=2, topic="orders")
    ranked = (results.items[place] for place in largest_first(results.items))
    shown = [item for item in ranked if item.order or few]
    for item in shown[:MOST_ROWS]:
        figures = [item.order, *[item.value] * priced, item.on_hand, sum(item.due)]
        cells = map(number, [*figures, round(item.forecast, 2)])
        block.rows.append([item.item, item.arrives if item.order else "", *cells])
        if few:
            block.notes.append(f"{item.item}: {item.reason}")
    if more := len(shown[MOST_ROWS:]):
        block.notes.append(f"{more:,} more orders are in the JSON, and in orders.csv with --out.")
    if shown:
        yield block
    if results.failed:
        yield left_out(results.failed)
    yield Block("How the files were read", notes=results.notes)
