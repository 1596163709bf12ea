"""The answers of `fit` and `backtest`."""

from collections import Counter

from stockpact.analysis.records.catalogue import BacktestResults, FitResults, Performance
from stockpact.analysis.records.money import Money
from stockpact.reports.measures import headline_key
from stockpact.reports.wording import figure, listing, number


def conclude_fit(results: FitResults) -> str:
    if len(results.series) == 1:
        ((name, item),) = results.series.items()
        return (
            f"'{name}' is {item.pattern}, with a mean of {number(item.mean)} a {results.period} "
            f"and a standard deviation of {number(item.sd)}."
        )
    patterns = Counter(item.pattern for item in results.series.values())
    counts = [f"{count:,} {pattern}" for pattern, count in sorted(patterns.items())]
    return f"Of {len(results.series):,} items: {listing(counts)}."


def conclude_backtest(results: BacktestResults) -> str:
    key = headline_key(results)
    summary = results.summary
    verb = "earns" if key == "profit" else "costs"
    text = (
        f"In the held-out periods the optimised policy {verb} {_fared(summary.optimised, key)}, "
        f"against {_fared(summary.cover_rule, key)} for {number(results.cover)} periods of cover"
    )
    if len(results.items) > 1:
        text += (
            f"; it does better on {summary.better:,} of {len(results.items):,} items and worse on "
            f"{summary.worse:,}, and gains {figure(summary.saving_per_item)} an item"
        )
    if results.failed:
        text += f". Left out: {len(results.failed):,}"
    return f"{text}."


def _fared(policy: Performance, key: Money) -> str:
    return f"{figure(policy.total(key))} at a fill rate of {figure(policy.fill_rate, share=True)}"
