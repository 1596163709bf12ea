"""The `fit` command: a demand model for each item of a sales history."""

from collections.abc import Iterator, Mapping

from stockpact.analysis.records.catalogue import FailedItem, FitResults, FittedItem
from stockpact.errors import InputError
from stockpact.histories.fitting import caveats, fit_model
from stockpact.histories.options import counted, quoted
from stockpact.histories.reading import History, known


def fit(history: History) -> FitResults:
    series: dict[str, FittedItem] = {}
    failed = []
    for name, periods in history.series.items():
        values = known(periods)
        if len(values) < 2:
            reason = f"has {counted(len(values), 'period')}, and a model needs 2"
            failed.append(FailedItem(item=name, reason=reason))
            continue
        fitted = fit_model(values)
        series[name] = FittedItem(
            periods=len(values),
            total=float(f"{values.sum():.15g}"),
            mean=float(values.mean()),
            sd=float(values.std(ddof=1)),
            pattern=fitted.pattern,
            model=fitted.model,
            caveats=caveats(periods, history.unit),
        )
    if not series:
        raise InputError(
            f"'{failed[0].item}' {failed[0].reason}. " + " ".join(history.log.notes),
            file=history.name,
        )
    left_out = {name: item.caveats for name, item in series.items()}
    return FitResults(
        name=history.name,
        period=history.unit,
        notes=history.log.notes,
        warnings=[*history.log.warnings, *pattern_warnings(left_out)],
        series=series,
        failed=failed,
    )


def pattern_warnings(left_out: Mapping[str, Mapping[str, str]]) -> Iterator[str]:
    """From each item's caveats."""
    for kind in ("trend", "season"):
        names = [name for name, found in left_out.items() if kind in found]
        if len(names) == 1:
            yield f"'{names[0]}' {left_out[names[0]][kind]}. The model leaves that out."
        elif names:
            yield f"{len(names):,} items have a {kind}, which no model covers: {quoted(names, 3)}."
