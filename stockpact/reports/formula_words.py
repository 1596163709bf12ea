"""What the conclusion, the tables and the charts of `validate` all say alike."""

from typing import Any

from stockpact.analysis.records.encoding import Json
from stockpact.analysis.records.formulas import (
    Axes,
    FormulaRow,
    Region,
    Subject,
    ValidateResults,
    by_subject,
    is_numeric,
)
from stockpact.reports.wording import in_case, parameter, short_path

_GRAVITY = {"agrees": 0, "inconclusive": 1, "differs": 2}


def gravity(row: FormulaRow) -> tuple[int, float]:
    """The worst row has the most."""
    if row.error is None:
        return _GRAVITY[row.verdict], float("inf") if row.verdict == "differs" else 0.0
    return _GRAVITY[row.verdict], abs(row.error)


def telling(results: ValidateResults) -> dict[Subject, list[FormulaRow]]:
    """The terms that are not zero throughout, unless all are."""
    every = by_subject(results.rows)
    return {
        subject: rows
        for subject, rows in every.items()
        if any(row.analytic or row.simulated is None or row.simulated.mean for row in rows)
    } or every


def subject_name(results: ValidateResults, subject: Subject) -> str:
    case, agent, term = subject
    return f"{agent}'s {term}{in_case(case, {cell.case for cell in results.cells})}"


def share(value: float) -> str:
    return f"{100 * value:.3g}%"


def signed(error: float | None) -> str:
    if error is None:
        return "–"
    if abs(error) < 5e-5:
        return "0%"
    if abs(error) >= 1000:
        return f"{error:+.1e}×"
    return f"{error:+,.{0 if abs(error) >= 0.1 else 1 if abs(error) >= 0.01 else 2}%}"


def value_name(value: Any) -> str:
    return f"{value:g}" if type(value) is float and abs(value) < 0.01 else parameter(value)


def cell_name(settings: Json) -> str:
    return ", ".join(f"{short_path(path)} = {value_name(v)}" for path, v in settings.items())


def region_name(axes: Axes, region: Region, most: int | None = None) -> str:
    """Such as "where shop.demand.mean ≤ 5", with at most so many of its boxes."""
    if not all(region.boxes):
        return "in every cell"
    boxes = [
        " and ".join(_side(path, values, axes[path]) for path, values in box.items())
        for box in region.boxes[:most]
    ]
    more = region.elsewhere or len(boxes) < len(region.boxes)
    return "where " + ", or ".join(boxes) + (", and elsewhere" if more else "")


def _side(path: str, values: list[Any], whole: list[Any]) -> str:
    name, first, last = short_path(path), value_name(values[0]), value_name(values[-1])
    if len(values) == 1:
        return f"{name} = {first}"
    if not is_numeric(whole):
        return f"{name} is one of ({'; '.join(map(value_name, values))})"
    if values[0] == whole[0]:
        return f"{name} ≤ {last}"
    return f"{name} ≥ {first}" if values[-1] == whole[-1] else f"{first} ≤ {name} ≤ {last}"
