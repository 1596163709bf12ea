"""The tables of `validate`."""

from collections import Counter
from collections.abc import Iterator

from stockpact.analysis.records.formulas import ValidateResults
from stockpact.reports.formula_words import (
    gravity,
    region_name,
    share,
    signed,
    subject_name,
    telling,
    value_name,
)
from stockpact.reports.tables.block import MOST_ROWS, Block
from stockpact.reports.wording import figure, number, short_path

_MOST_NOTES = 8


def validate_blocks(results: ValidateResults) -> Iterator[Block]:
    if results.vary:
        if results.regions:
            yield _regions(results)
        yield _terms(results).fitted()
    yield _checks(results).fitted()
    notes = list(dict.fromkeys([*results.notes, *(n for c in results.cells for n in c.notes)]))
    if notes:
        yield Block("Notes", notes=notes[:_MOST_NOTES])


def _regions(results: ValidateResults) -> Block:
    notes = [
        f"{subject_name(results, region.subject)}: {region_name(results.vary, region)}."
        for region in results.regions[:MOST_ROWS]
    ]
    if more := len(results.regions[MOST_ROWS:]):
        notes.append(f"{more:,} more terms are in the JSON and the CSV files.")
    return Block("Where it fails, among the values tried", notes=notes, topic="validation")


def _terms(results: ValidateResults) -> Block:
    verdicts = ["agrees", "differs", "inconclusive"]
    columns = ["case", "agent", "term", *verdicts, "worst error"]
    block = Block("Cells by verdict", columns, numeric=3, topic="validation")
    for subject, rows in telling(results).items():
        counts = Counter[str](row.verdict for row in rows)
        worst = signed(max(rows, key=gravity).error)
        block.rows.append([*subject, *(f"{counts[verdict]:,}" for verdict in verdicts), worst])
    return block


def _checks(results: ValidateResults) -> Block:
    paths = list(results.vary)
    columns = ["case", *map(short_path, paths), "term", "formula", "simulated", "error"]
    block = Block(
        "Formula against simulation",
        [*columns, "runs", "verdict"],
        numeric=len(paths) + 2,
        topic="validation",
    )
    rows = [row for own in telling(results).values() for row in own]
    if zeros := len(results.rows) - len(rows):
        block.notes.append(f"{zeros:,} checks of terms that are 0 on both sides are left out.")
    if len(rows) > MOST_ROWS:
        rows.sort(key=gravity, reverse=True)
        block.title += ", the worst first"
    several = len({row.agent for row in rows}) > 1
    for row in rows:
        block.rows.append(
            [
                row.case,
                *(value_name(row.set[path]) for path in paths),
                f"{row.agent}'s {row.term}" if several else row.term,
                number(row.analytic),
                figure(row.simulated),
                signed(row.error),
                f"{row.replications:,}",
                row.verdict,
            ]
        )
    block.notes.append(
        "Costs are per time unit, and error is (formula − simulated) / simulated. A term agrees "
        f"if its error is shown to be within {share(results.tolerance)}, and differs if it is "
        "shown to be beyond; a cost under 1% of the agent's costs, purchases aside, is allowed "
        "the gap of one that large. Inconclusive means that the budget ran out first. The test "
        f"allows a chance of {share(results.false_alarms)} that any verdict here is wrong."
    )
    return block
