"""Maps of a formula's error."""

from collections.abc import Iterator

from stockpact.analysis.records.encoding import Json
from stockpact.analysis.records.formulas import (
    FormulaRow,
    ValidateResults,
    is_numeric,
    places,
    spelling,
)
from stockpact.reports.charts.drawing import INK, MOST_NAMES, Chart, axis, categories, label
from stockpact.reports.formula_words import (
    cell_name,
    gravity,
    region_name,
    share,
    signed,
    subject_name,
    telling,
    value_name,
)
from stockpact.reports.wording import figure, in_case, listing, number, short_path

_STYLES = {
    "agrees": ("#009e73", "circle", ""),
    "inconclusive": ("#e69f00", "diamond-open", "?"),
    "differs": ("#d55e00", "x", "✕"),
}
"""A verdict's colour, its marker, and its sign on a map."""
_SHADES = [[0, "#56a5d8"], [0.5, "#f7f7f7"], [1, "#ec8f4c"]]
"""Light enough at both ends for dark text."""
_ERROR = "(formula − simulated) / simulated"
_MOST_TERMS, _MOST_TICKS = 30, 12
_MOST_FIGURES = 7
"""The columns in which a figure still fits on a phone."""


def validate_charts(results: ValidateResults) -> Iterator[Chart]:
    paths = [path for path, values in results.vary.items() if len(values) > 1]
    paths.sort(key=lambda path: -len(results.vary[path]))
    terms = telling(results)
    gravest = sorted(terms, key=lambda subject: -max(map(gravity, terms[subject]))[0])
    if not paths:
        cases = list(dict.fromkeys(case for case, *_ in gravest))
        for case in cases[:MOST_NAMES]:
            rows = [terms[subject][0] for subject in gravest if subject[0] == case]
            yield _terms(results, rows, in_case(case, {cell.case for cell in results.cells}))
        return
    regions = {region.subject: region for region in results.regions}
    for subject in gravest[:MOST_NAMES]:
        chart = (_map if paths[1:] else _line)(results, terms[subject], paths)
        chart.title = f"The error in {subject_name(results, subject)}"
        if subject in regions:
            where = region_name(results.vary, regions[subject])
            chart.caption = f"It differs {where}. {chart.caption}"
        if len(gravest) > MOST_NAMES and subject == gravest[MOST_NAMES - 1]:
            chart.caption += f" {len(gravest) - MOST_NAMES:,} more terms are not drawn."
        yield chart


def _hover(row: FormulaRow) -> str:
    figures = f"{number(row.analytic)} against {figure(row.simulated)}"
    lines = cell_name(row.set), figures, f"{signed(row.error)}: {row.verdict}"
    return "<br>".join(label(line, 40) for line in lines if line)


def _reaches(row: FormulaRow) -> tuple[float | None, float | None]:
    """How far the error's 95% interval goes below and above it."""
    seen = row.simulated
    if row.error is None or seen is None or not seen.low or not seen.high:
        return None, None
    if seen.low < 0 < seen.high:
        return None, None
    low, high = sorted(row.analytic / end - 1 for end in (seen.low, seen.high))
    return max(row.error - low, 0), max(high - row.error, 0)


def _points(rows: list[FormulaRow], at: list[float], along: str, errors: str) -> list[Json]:
    """A trace for each verdict."""
    traces = []
    for verdict, (ink, symbol, _) in _STYLES.items():
        own = [(row, place) for row, place in zip(rows, at, strict=True) if row.verdict == verdict]
        if not own:
            continue
        reaches = [_reaches(row) for row, _ in own]
        traces.append(
            {
                "type": "scatter",
                "mode": "markers",
                "name": verdict,
                along: [place for _, place in own],
                errors: [row.error for row, _ in own],
                f"error_{errors}": {
                    "array": [above for _, above in reaches],
                    "arrayminus": [below for below, _ in reaches],
                    "symmetric": False,
                    "thickness": 1,
                    "width": 3,
                    "color": ink,
                },
                "marker": {"color": ink, "symbol": symbol, "size": 9},
                "hovertext": [_hover(row) for row, _ in own],
                "hoverinfo": "text",
            }
        )
    return traces


def _frame(results: ValidateResults, along: str, errors: str) -> Json:
    """The axis of errors, with the tolerance as a band."""
    band: Json = {"type": "rect", "layer": "below", "fillcolor": "#d5efe6", "line": {"width": 0}}
    band |= {f"{along}ref": "paper", f"{along}0": 0, f"{along}1": 1}
    band |= {f"{errors}0": -results.tolerance, f"{errors}1": results.tolerance}
    return {f"{errors}axis": axis(_ERROR, tickformat=".2~%"), "shapes": [band], "showlegend": True}


def _caption(results: ValidateResults, rows: list[FormulaRow]) -> str:
    caption = f"The band is the tolerance of {share(results.tolerance)}. Intervals are 95%."
    if any(row.error is None for row in rows):
        caption += " There is no point where the simulated value is 0."
    return caption


def _terms(results: ValidateResults, every: list[FormulaRow], where: str) -> Chart:
    rows = every[:_MOST_TERMS]
    names = [f"{row.agent}'s {row.term}" for row in rows]
    layout = _frame(results, "y", "x") | {"yaxis": categories(names, autorange="reversed")}
    data = _points(rows, list(range(len(rows))), "y", "x")
    caption = _caption(results, rows)
    if len(every) > len(rows):
        caption += f" {len(every) - len(rows):,} more terms are not drawn."
    height = 170 + 34 * len(rows)
    return Chart("validation", f"The error in each term{where}", caption, data, layout, height)


def _names(results: ValidateResults, path: str) -> Json:
    """An axis with a place for each of the path's values."""
    values = results.vary[path]
    scale = categories([value_name(value) for value in values])
    step = -(-len(values) // _MOST_TICKS)
    ticks = {key: scale[key][::step] for key in ("tickvals", "ticktext")}
    return scale | ticks | {"title": axis(short_path(path))["title"]}


def _line(results: ValidateResults, rows: list[FormulaRow], paths: list[str]) -> Chart:
    (path,) = paths
    values = results.vary[path]
    if is_numeric(values):
        wide = values[0] > 0 and values[-1] >= 50 * values[0]
        scale = axis(short_path(path), zeroline=False, type="log" if wide else "linear")
        if len(values) <= _MOST_TICKS:
            scale["tickvals"] = values
        at = [row.set[path] for row in rows]
    else:
        scale, found = _names(results, path), places(values)
        at = [found[spelling(row.set[path])] for row in rows]
    layout = _frame(results, "x", "y") | {"xaxis": scale}
    return Chart("validation", "", _caption(results, rows), _points(rows, at, "x", "y"), layout)


def _map(results: ValidateResults, rows: list[FormulaRow], paths: list[str]) -> Chart:
    across, up, *hidden = paths
    columns, lines = places(results.vary[across]), places(results.vary[up])
    grid: list[list[FormulaRow | None]] = [[None] * len(columns) for _ in lines]
    for row in sorted(rows, key=gravity):
        grid[lines[spelling(row.set[up])]][columns[spelling(row.set[across])]] = row

    def text(row: FormulaRow) -> str:
        sign = _STYLES[row.verdict][2]
        if len(columns) > _MOST_FIGURES:
            return sign
        return f"{signed(row.error)}<br>{sign}" if sign else signed(row.error)

    # One wild cell must not bleach the others, and noise within the tolerance stays pale.
    largest = max(abs(row.error or 0.0) for row in rows)
    reach = max(min(largest, 0.25), 4 * results.tolerance, 1e-6)

    def shade(row: FormulaRow) -> float:
        if row.error is None:
            return reach * ((row.analytic > 0) - (row.analytic < 0)) * (row.verdict == "differs")
        return row.error

    trace = {
        "type": "heatmap",
        "z": [[shade(row) if row else None for row in line] for line in grid],
        "text": [[text(row) if row else "" for row in line] for line in grid],
        "hovertext": [[_hover(row) if row else "" for row in line] for line in grid],
        "hoverinfo": "text",
        "texttemplate": "%{text}",
        "textfont": {"size": 11, "color": INK},
        "colorscale": _SHADES,
        "zmin": -reach,
        "zmax": reach,
        "xgap": 2,
        "ygap": 2,
        "colorbar": {"orientation": "h", "thickness": 8, "tickformat": ".2~%", "outlinewidth": 0},
    }
    caption = f"The colour is {_ERROR}. ✕ differs, ? is inconclusive, and the rest agree."
    if any(None in line for line in grid):
        caption += " An empty square was not checked."
    if hidden:
        caption += f" Each square is the worst over {listing(map(short_path, hidden))}."
    layout = {"xaxis": _names(results, across), "yaxis": _names(results, up)}
    return Chart("validation", "", caption, [trace], layout, min(150 + 42 * len(lines), 640))
