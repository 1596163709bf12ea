"""The answer of `fit`."""

from collections import Counter

from stockpact.analysis.records.catalogue import FailedItem, FitResults, FittedItem
from stockpact.reports.wording import listing, number

_ERRATIC = 0.7
"""The sd, as a share of the mean, above which demand is not called smooth."""


def pattern_of(item: FittedItem) -> str:
    """The pattern in a reader's words. The fitted one only says how the model was chosen."""
    if not item.total:
        return "without demand"
    if item.pattern == "smooth" and item.sd > _ERRATIC * item.mean:
        return "erratic"
    return item.pattern


def conclude_fit(results: FitResults) -> str:
    items = results.series.values()
    if len(items) == 1:
        ((name, item),) = results.series.items()
        text = f"'{name}' is {pattern_of(item)}"
        if item.total:
            text += (
                f", with a mean of {number(item.mean)} a {results.period} "
                f"and a standard deviation of {number(item.sd)}"
            )
        if item.caveats:
            text += f". It has a {' and a '.join(item.caveats)}, which the model leaves out"
    else:
        patterns = Counter(map(pattern_of, items))
        counts = [f"{count:,} {pattern}" for pattern, count in sorted(patterns.items())]
        text = f"Of {len(items):,} items: {listing(counts)}"
        if moving := sum(bool(item.caveats) for item in items):
            text += f". The models leave out a trend or a season in {moving:,}"
    return f"{text}.{left_out(results.failed)}"


def left_out(failed: list[FailedItem]) -> str:
    if not failed:
        return ""
    return " 1 item is left out." if len(failed) == 1 else f" {len(failed):,} items are left out."
