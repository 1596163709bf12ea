"""The charts of sweeps, stress tests and tuning."""

from collections.abc import Iterator
from typing import Any

from stockpact.analysis.records.encoding import Json
from stockpact.analysis.records.experiments import (
    Event,
    StressResults,
    StressRow,
    SweepResults,
    SweepRow,
    TuneResults,
)
from stockpact.analysis.records.provenance import Details
from stockpact.reports.charts.drawing import GREY, Chart, axis, bars, categories, curve
from stockpact.reports.charts.runs import party_costs
from stockpact.reports.charts.samples import sample_charts
from stockpact.reports.measures import (
    Figure,
    has_transfers,
    headline_key,
    outcome_of,
    rate_unit_of,
    unit_of,
)
from stockpact.reports.wording import parameter, short_path, spaced

_MOST_CURVES = 12
_MOST_AGENTS = 5
_MOST_SEARCHES = 8

_Points = dict[str, list[tuple[float, Figure]]]
"""By the name of their curve."""


def _scale(values: list[Any], title: str) -> tuple[list[float], Json]:
    """Where the values stand on an axis of numbers, or else of names."""
    if all(type(value) in (int, float) for value in values):
        ticks = {"tickvals": sorted(set(values))} if len(set(values)) <= 7 else {}
        return values, axis(title, zeroline=False, **ticks)
    names = list(dict.fromkeys(map(parameter, values)))
    return [names.index(parameter(value)) for value in values], categories(names, title=title)


def _curves(points: _Points, **keys: Any) -> list[Json]:
    curves = []
    for index, name in enumerate(list(points)[:_MOST_CURVES]):
        ordered = sorted(points[name], key=lambda pair: pair[0])
        curves.append(curve(name, index, [x for x, _ in ordered], [y for _, y in ordered], **keys))
    return curves


def sweep_charts(results: SweepResults) -> Iterator[Chart]:
    rows = results.rows
    key = headline_key(results)
    # The path with the most values runs along the axis, and the others tell the curves apart.
    path = max(rows[0].set, key=lambda path: len({parameter(row.set[path]) for row in rows}))
    places, scale = _scale([row.set[path] for row in rows], short_path(path))
    cases = [case for row in rows for case in row.study.cases.values()]
    agents = list(dict.fromkeys(agent for case in cases for agent in case.best_known.agents))
    parties: list[str | None] = [None]
    if 1 < len(agents) <= _MOST_AGENTS:
        parties += agents
    for agent in parties:
        points: _Points = {}
        for place, row in zip(places, rows, strict=True):
            for name, case in row.study.cases.items():
                line = _curve_name(name, row, path) or key
                points.setdefault(line, []).append((place, outcome_of(results, case, agent)))
        title = f"{agent or 'The chain'}'s {key}"
        caption = "Simulated, with 95% intervals where anything is random."
        if not results.replications:
            caption = "By formula."
        if any(value is None for own in points.values() for _, value in own):
            caption += " A missing point has no feasible plan, or no formula."
        if agent is None and key == "cost" and any(has_transfers(c.best_known) for c in cases):
            caption += " It leaves out what the firms pay each other."
        if len(points) > _MOST_CURVES:
            caption += f" The first {_MOST_CURVES} of {len(points):,} curves."
        layout = {"xaxis": scale, "yaxis": axis(key + unit_of(results))}
        yield Chart("costs", title, caption, _curves(points), layout, 360)


def _curve_name(case: str, row: SweepRow, along: str) -> str:
    words = [] if case == "base" else [case]
    for path, value in row.set.items():
        if path != along:
            words.append(f"{short_path(path)} {parameter(value)}")
    return ", ".join(words)


def stress_charts(results: StressResults, details: Details) -> Iterator[Chart]:
    calm, *shocked = results.rows
    for shock in dict.fromkeys(row.shock for row in shocked):
        rows = [row for row in shocked if row.shock == shock]
        # A user's level is the value of a key, and 0 there need not mean "no shock".
        if shock in results.built_in_shocks:
            rows.insert(0, calm)
        yield from _shock_charts(results, shock, rows)
    yield from party_costs(results, calm.study.cases)
    yield from sample_charts(results, details)


def _shock_charts(results: StressResults, shock: str, rows: list[StressRow]) -> Iterator[Chart]:
    levels = [row.level for row in rows]
    places, scale = _scale(levels, f"level of {shock}")

    def chart(topic: str, event: Event, title: str, measure: str, points: _Points) -> Chart:
        turns = [turn for turn in results.breakpoints if (turn.shock, turn.event) == (shock, event)]
        lines = [_upright(places[levels.index(turn.level)]) for turn in turns]
        caption = " ".join(f"At {parameter(turn.level)}, {turn.detail}." for turn in turns)
        layout = {"xaxis": scale, "yaxis": axis(measure + unit_of(results)), "shapes": lines}
        return Chart(topic, title, caption, _curves(points), layout, 280)

    outcomes: _Points = {}
    gains: _Points = {}
    for place, row in zip(places, rows, strict=True):
        for name, case in row.study.cases.items():
            outcomes.setdefault(name, []).append((place, outcome_of(results, case)))
        deal = row.study.negotiation
        if deal and deal.gains:
            for name, gain in deal.gains.items():
                gains.setdefault(name, []).append((place, gain))
    key = headline_key(results)
    yield chart("shocks", "rank", f"The chain's {key} under {shock}", key, outcomes)
    if gains:
        yield chart("deal", "deal", f"Gain from the deal under {shock}", "gain", gains)


def _upright(place: float) -> Json:
    ends = {"x0": place, "x1": place, "y0": 0, "y1": 1}
    return {"type": "line", "yref": "paper", "line": {"color": GREY, "dash": "dash"}, **ends}


def tune_charts(results: TuneResults, details: Details) -> Iterator[Chart]:
    key = headline_key(results)
    names = ["tuned", "scenario's own"]
    series: dict[str, list[Figure]] = {key: [results.tuned.rate(key), results.analytic.rate(key)]}
    caption = "On fresh random numbers, with 95% intervals."
    unit = key + rate_unit_of(results)
    yield bars("costs", "Before and after tuning", caption, names, series, unit)
    for name in list(_by_path(results.tuned.decisions))[:_MOST_SEARCHES]:
        yield _search(results, name)
    yield from sample_charts(results, details)


def _by_path(decisions: Json, within: str = "") -> dict[str, float]:
    found: dict[str, float] = {}
    for name, value in decisions.items():
        nested = isinstance(value, dict)
        found |= _by_path(value, f"{within}{name}: ") if nested else {within + name: value}
    return found


def _search(results: TuneResults, name: str) -> Chart:
    """Every trial, along one parameter."""
    key = headline_key(results)
    chosen = results.tuned.decisions
    groups = {
        "tried": [trial for trial in results.trials if trial.meets_target],
        "below the target": [trial for trial in results.trials if not trial.meets_target],
        "chosen": [trial for trial in results.trials if trial.decisions == chosen],
    }
    points: _Points = {
        group: [(_by_path(trial.decisions)[name], trial.rate(key)) for trial in trials]
        for group, trials in groups.items()
        if trials
    }
    data = _curves(points, mode="markers")
    data[-1]["marker"] |= {"size": 12, "symbol": "diamond"}
    # A few far settings must not flatten those near the best.
    rates = [trial.rate(key).mean for trial in results.trials]
    wide = min(rates) > 0 and max(rates) > 10 * min(rates)
    scale = {"type": "log", "dtick": "D2", "tickformat": ",~r"} if wide else {}
    layout = {
        "xaxis": axis(spaced(name), zeroline=False),
        "yaxis": axis(key + rate_unit_of(results), **scale),
    }
    choice = parameter(_by_path(chosen)[name])
    caption = f"Every setting met the same random numbers. The choice is {choice}."
    return Chart("search", f"The search over {spaced(name)}", caption, data, layout)
