"""The `fit` command: a demand model for each item of a sales history."""

from collections.abc import Iterator

from stockpact.analysis.sections import FORMAT, Document
from stockpact.errors import InputError
from stockpact.histories.fitting import caveats, fit_model
from stockpact.histories.options import counted, quoted
from stockpact.histories.reading import History, known
from stockpact.reports.wording import figure, listing, number


def fit(history: History) -> Document:
    series: Document = {}
    failed = []
    for name, periods in history.series.items():
        values = known(periods)
        if len(values) < 2:
            reason = f"has {counted(len(values), 'period')}, and a model needs 2"
            failed.append({"item": name, "reason": reason})
            continue
        fitted = fit_model(values)
        series[name] = {
            "periods": len(values),
            "total": float(f"{values.sum():.15g}"),
            "mean": float(values.mean()),
            "sd": float(values.std(ddof=1)),
            "pattern": fitted.pattern,
            "model": fitted.model,
            "caveats": caveats(periods, history.unit),
        }
    if not series:
        raise InputError(
            f"'{failed[0]['item']}' {failed[0]['reason']}. " + " ".join(history.log.notes),
            file=history.name,
        )
    return {
        "format": FORMAT,
        "command": "fit",
        "name": history.name,
        "period": history.unit,
        "notes": history.log.notes,
        "warnings": [*history.log.warnings, *pattern_warnings(series)],
        "series": series,
        "failed": failed,
        "conclusion": _conclusion(series, history.unit),
    }


def pattern_warnings(series: Document) -> Iterator[str]:
    for kind in ("trend", "season"):
        names = [name for name, item in series.items() if kind in item["caveats"]]
        if len(names) == 1:
            yield f"'{names[0]}' {series[names[0]]['caveats'][kind]}. The model leaves that out."
        elif names:
            yield f"{len(names):,} items have a {kind}, which no model covers: {quoted(names, 3)}."


def _conclusion(series: Document, unit: str) -> str:
    if len(series) == 1:
        ((name, item),) = series.items()
        return (
            f"'{name}' is {item['pattern']}, with a mean of {figure(item['mean'])} a {unit} "
            f"and a standard deviation of {number(item['sd'])}."
        )
    patterns = [item["pattern"] for item in series.values()]
    counts = (f"{patterns.count(pattern):,} {pattern}" for pattern in sorted(set(patterns)))
    return f"Of {len(series):,} items: {listing(counts)}."
