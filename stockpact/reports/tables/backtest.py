"""A backtest as small tables."""

import math
from collections.abc import Iterator

from stockpact.analysis.records.backtest import BacktestResults, Performance
from stockpact.reports.conclusions.backtest import closest_first, policy_name, rivals
from stockpact.reports.measures import headline_key
from stockpact.reports.tables.block import Block
from stockpact.reports.tables.catalogue import left_out
from stockpact.reports.wording import figure, parameter, spaced


def backtest_blocks(results: BacktestResults) -> Iterator[Block]:
    key = headline_key(results)

    def cells(policy: Performance) -> list[str]:
        return [figure(policy.outcome(results.priced)), figure(policy.fill_rate, share=True)]

    optimised, rules = results.summary.optimised, rivals(results)
    rows = [[policy_name(results), *cells(optimised)]]
    rows += [[rule.name, *cells(rule.performance)] for rule in rules]
    columns = ["policy", key, "fill rate"]
    block = Block("All items, over the held-out periods", columns, rows, topic="costs")
    if rules[1:]:
        block.notes.append("The moving rule has the one cover that did best before the hold-out.")
    if not results.priced and not math.isclose(optimised.cost.mean, -optimised.profit.mean):
        block.notes.append("Costs are the chain's, without what its firms pay each other.")
    if results.priced:
        block.notes.append("Goods are a cost when bought. Comparisons also count the stock left.")
    yield block

    # A learning policy's settings change from period to period, and would fill the table.
    named = ["item"] if results.learner else ["item", "parameters"]
    columns = [*named, "gain", key, "fill rate", f"fixed rule's {key}", "its fill rate"]
    columns += [f"moving rule's {key}", "its fill rate"] if rules[1:] else []
    block = Block("Items, the largest difference first", columns, numeric=len(named))
    best = closest_first(results)[0]
    ranked = sorted(zip(best.savings, results.items, strict=True), key=lambda p: -abs(p[0].mean))
    for lead, row in ranked:
        sides = [row.optimised, row.cover_rule.performance, row.moving_cover]
        names = [row.item] if results.learner else [row.item, spaced(parameter(row.decisions))]
        figures = (cell for side in sides if side for cell in cells(side))
        block.rows.append([*names, figure(lead), *figures])
    block.notes.append(
        f"The gain is the policy's over the rule of {best.name}, and counts the stock left."
    )
    yield block.fitted()
    if results.failed:
        yield left_out(results.failed)
    yield Block("How the file was read", notes=results.notes)
