"""The `fit` command: a demand model for each item of a sales history."""

import math
from collections.abc import Iterator, Mapping

from stockpact.analysis.records.catalogue import FailedItem, FitResults, FittedItem, FittedTrend
from stockpact.analysis.records.encoding import Json
from stockpact.arrays import Array
from stockpact.errors import InputError
from stockpact.histories.fitting import Shape, fit_model, shape_of
from stockpact.histories.options import counted, quoted
from stockpact.histories.reading import History, known
from stockpact.histories.seasons import periods_a_year


def fit(history: History) -> FitResults:
    series: dict[str, FittedItem] = {}
    failed = []
    for name, periods in history.series.items():
        values = known(periods)
        if len(values) < 2:
            reason = f"has {counted(len(values), 'period')}, and a model needs 2"
            failed.append(FailedItem(item=name, reason=reason))
            continue
        series[name] = _fitted(history, name, values)
    if not series:
        raise InputError(
            f"'{failed[0].item}' {failed[0].reason}. " + " ".join(history.log.notes),
            file=history.name,
        )
    notes, warnings = list(history.log.notes), list(history.log.warnings)
    if any("season" in item.model for item in series.values()):
        first = history.calendar.label(history.periods)
        notes.append(f"A season's first factor is for the period after the file's last: {first}.")
    if moving := [name for name, item in series.items() if item.trend]:
        said = f"{len(moving):,} items have a trend: {quoted(moving, 3)}"
        if len(moving) == 1:
            said = f"'{moving[0]}' {series[moving[0]].caveats['trend']}"
        warnings.append(f"{said}. A model stays at the level that its item has reached.")
    return FitResults(
        name=history.name,
        period=history.unit,
        notes=notes,
        warnings=warnings,
        series=series,
        failed=failed,
    )


def _fitted(history: History, name: str, values: Array) -> FittedItem:
    periods = history.series[name]
    shape, steady = shape_of(periods, history.unit), fit_model(values)
    # An item may end before the file does, and all seasons start together.
    start = history.periods - history.starts[name] - len(periods)
    fitted = shape.fitted(start) if shape.caveats else steady
    ahead = min(periods_a_year(history.unit) or 12, len(values))
    return FittedItem(
        periods=len(values),
        total=float(f"{values.sum():.15g}"),
        mean=float(values.mean()),
        sd=float(values.std(ddof=1)),
        pattern=fitted.pattern,
        model=fitted.model,
        caveats=shape.caveats,
        trend=_trend(shape, fitted.model, start, ahead),
        steady_model=steady.model if shape.caveats else None,
    )


def _trend(shape: Shape, model: Json, start: int, ahead: int) -> FittedTrend | None:
    if shape.trend is None:
        return None
    line, mean = shape.trend.recent, model["mean"]
    values = [float(f"{value:.4g}") for value in shape.outlook(start, ahead).tolist()]
    cv = model.get("sd", math.sqrt(mean)) / mean if mean else 0.0
    noise = {"type": "lognormal", "cv": round(min(cv, 100), 3)}
    return FittedTrend(
        periods=line.count,
        slope=line.slope,
        low=line.slope - line.margin(0.05),
        high=line.slope + line.margin(0.05),
        model={"type": "series", "values": values, "noise": noise},
    )


def caveat_warnings(caveats: Mapping[str, Mapping[str, str]]) -> Iterator[str]:
    """From each item's."""
    for kind in ("trend", "season"):
        names = [name for name, found in caveats.items() if kind in found]
        if len(names) == 1:
            yield f"'{names[0]}' {caveats[names[0]][kind]}. The model leaves that out."
        elif names:
            listed = quoted(names, 3)
            yield f"{len(names):,} items have a {kind}, which the models leave out: {listed}."
    if names := [name for name, found in caveats.items() if "time_limit" in found]:
        yield (
            f"The solver proved no plan best within time_limit for {counted(len(names), 'item')}: "
            f"{quoted(names, 3)}. Such orders may differ from run to run. Give the policy a longer "
            "time_limit, or use adaptive, which needs no solver."
        )
