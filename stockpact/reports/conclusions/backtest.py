"""The answer of `backtest`."""

from stockpact.analysis.records.backtest import BacktestResults, Performance
from stockpact.analysis.records.estimate import Estimate
from stockpact.reports.conclusions.catalogue import left_out
from stockpact.reports.wording import figure, number

_ROUNDING = 1e-9


def cover_rule(results: BacktestResults) -> str:
    unit = "period" if results.cover == 1 else "periods"
    return f"{number(results.cover)} {unit} of cover"


def conclude_backtest(results: BacktestResults) -> str:
    summary = results.summary
    sides = [
        ("the optimised policy", summary.optimised),
        (f"the rule of {cover_rule(results)}", summary.cover_rule),
    ]
    lead = sum(item.saving.mean for item in results.items)
    if lead < -_ROUNDING:
        sides.reverse()
    (ahead, its), (behind, others) = sides
    verb, way = ("earns", "more") if results.priced else ("costs", "less")
    margin = f"{number(abs(lead))} {way} than" if abs(lead) > _ROUNDING else "the same as"
    text = (
        f"In the held-out periods {ahead} {verb} {margin} {behind}: "
        f"{_fared(its, results)}, against {_fared(others, results)}."
    )
    if results.free_shortages and abs(lead) > _ROUNDING and _serves_less(its, others):
        text += " But it serves less, and a shortage costs nothing in this scenario."
    if len(results.items) > 1:
        text += f" {_over_items(results)}"
    elif abs(lead) > _ROUNDING:
        text += f" {_on_one_item(results.items[0].saving)}"
    return text + left_out(results.failed)


def _serves_less(policy: Performance, other: Performance) -> bool:
    if policy.fill_rate is None or other.fill_rate is None:
        return False
    return policy.fill_rate.mean < other.fill_rate.mean - _ROUNDING


def _fared(policy: Performance, results: BacktestResults) -> str:
    amount = figure(policy.outcome(results.priced))
    if policy.fill_rate is None:
        return f"{amount} with no demand"
    return f"{amount} at a fill rate of {figure(policy.fill_rate, share=True)}"


def _size(saving: Estimate) -> str:
    return figure(saving if saving.mean >= 0 else saving.negated())


def _on_one_item(saving: Estimate) -> str:
    if not saving.sign(_ROUNDING):
        return f"The difference, {_size(saving)}, cannot be told from noise."
    return "A hold-out is one path of demand, so the difference may be chance."


def _over_items(results: BacktestResults) -> str:
    summary = results.summary
    mean = summary.saving_per_item
    if not any(abs(item.saving.mean) > _ROUNDING for item in results.items):
        return f"They tie on all {len(results.items):,} items."
    text = (
        f"Of {len(results.items):,} items the optimised policy does better on {summary.better:,} "
        f"and the rule on {summary.worse:,}"
    )
    difference = f"the difference, {_size(mean)} an item,"
    if not mean.sign(_ROUNDING):
        return f"{text}; {difference} cannot be told from noise."
    # Items share their random numbers, so the spread between them hides the simulation's error.
    reaches = [item.saving.reach for item in results.items]
    if None in reaches or sum(filter(None, reaches)) >= abs(mean.mean) * len(reaches):
        return f"{text}; the difference cannot be told from noise without more replications."
    return f"{text}; {difference} is beyond noise."
