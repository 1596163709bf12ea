"""The conclusion of `validate`."""

from collections import Counter

from stockpact.analysis.records.formulas import FormulaRow, ValidateResults
from stockpact.reports.formula_words import (
    cell_name,
    gravity,
    region_name,
    share,
    signed,
    subject_name,
)
from stockpact.reports.wording import figure, number

_MOST_REGIONS = _MOST_BOXES = 2


def conclude_validate(results: ValidateResults) -> str:
    rows, tolerance = results.rows, share(results.tolerance)
    counts = Counter(row.verdict for row in rows)
    who = f"The formula '{results.formula}'" if results.formula else "The built-in formula"
    of_all = f"of {len(rows):,} checks" if len(rows) > 1 else "of 1 check"
    if counts["agrees"] == len(rows):
        every = f"all {len(rows):,} checks" if len(rows) > 1 else "its one check"
        return f"{who} agrees with simulation in {every}, to a tolerance of {tolerance}."
    if counts["differs"]:
        words = [
            f"{who} differs from simulation in {counts['differs']:,} {of_all} and agrees in "
            f"{counts['agrees']:,}, at a tolerance of {tolerance}.",
            *_regions(results),
            _worst(results, max(rows, key=gravity)),
        ]
    else:
        words = [
            f"{who} is shown to agree in {counts['agrees']:,} {of_all} and to differ in none, "
            f"at a tolerance of {tolerance}."
        ]
    unsettled = [row for row in rows if row.verdict == "inconclusive"]
    if spent := [row.replications for row in unsettled if row.simulated]:
        budget = f"{'up to ' if min(spent) < max(spent) else ''}{max(spent):,}"
        words.append(
            f"{_are(len(spent))} inconclusive: the budget of {budget} replications was spent. "
            "Raise --budget or --tolerance."
        )
    if undefined := len(unsettled) - len(spent):
        words.append(f"{_are(undefined)} inconclusive for want of a simulated value.")
    return " ".join(words)


def _are(count: int) -> str:
    return "1 check is" if count == 1 else f"{count:,} checks are"


def _regions(results: ValidateResults) -> list[str]:
    words = []
    for region in results.regions[:_MOST_REGIONS]:
        where = f" {region_name(results.vary, region, _MOST_BOXES)}" if results.vary else ""
        words.append(f"It fails for {subject_name(results, region.subject)}{where}.")
    if more := len(results.regions[_MOST_REGIONS:]):
        words.append(f"It also fails for {more:,} more {'term' if more == 1 else 'terms'}.")
    return words


def _worst(results: ValidateResults, row: FormulaRow) -> str:
    where = f" at {cell_name(row.set)}" if row.set else ""
    error = "" if row.error is None else f" ({signed(row.error)})"
    return (
        f"The worst is {subject_name(results, row.subject)}{where}: "
        f"{number(row.analytic)} against a simulated {figure(row.simulated)}{error}."
    )
