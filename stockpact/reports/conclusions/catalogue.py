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
    # What a season or a trend explains is not erratic.
    mean = item.model["mean"] if item.caveats else item.mean
    sd = item.model.get("sd", mean**0.5) if item.caveats else item.sd
    if item.pattern == "smooth" and sd > _ERRATIC * mean:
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
        if season := item.model.get("season"):
            low, high = (number(item.model["mean"] * f) for f in (min(season), max(season)))
            text += f". It {item.caveats['season']}, from {low} to {high} a {results.period}"
        if item.trend:
            text += f". It has a trend, and its level is now {number(item.model['mean'])}"
    else:
        patterns = Counter(map(pattern_of, items))
        counts = [f"{count:,} {pattern}" for pattern, count in sorted(patterns.items())]
        text = f"Of {len(items):,} items: {listing(counts)}"
        kinds = Counter(kind for item in items for kind in item.caveats)
        if kinds:
            text += f". There is {listing([f'a {k} in {n:,}' for k, n in sorted(kinds.items())])}"
    return f"{text}.{left_out(results.failed)}"


def left_out(failed: list[FailedItem]) -> str:
    if not failed:
        return ""
    return " 1 item is left out." if len(failed) == 1 else f" {len(failed):,} items are left out."
