"""The charts of sweeps, stress tests, tuning and backtests."""

from collections.abc import Iterator
from typing import Any

from stockpact.analysis.sections import Document
from stockpact.reports.charts.drawing import GREY, Chart, axis, bars, categories, curve, label
from stockpact.reports.charts.runs import party_costs, samples
from stockpact.reports.conclusion import headline_key, outcome_of, unit_of
from stockpact.reports.wording import parameter, short_path

_MOST_CURVES = 12


def _scale(values: list[Any], title: str) -> tuple[list[Any], Document]:
    """Where the values stand on an axis of numbers, or else of names."""
    if all(type(value) in (int, float) for value in values):
        ticks = {"tickvals": sorted(set(values))} if len(set(values)) <= 7 else {}
        return values, axis(title, zeroline=False, **ticks)
    names = list(dict.fromkeys(map(parameter, values)))
    return [names.index(parameter(value)) for value in values], categories(names, title=title)


def _curves(points: dict[str, list[tuple[Any, Any]]], **keys: Any) -> list[Document]:
    ordered = [(name, sorted(own, key=lambda p: p[0])) for name, own in points.items()]
    return [
        curve(name, index, [x for x, _ in own], [y for _, y in own], **keys)
        for index, (name, own) in enumerate(ordered[:_MOST_CURVES])
    ]


def sweep_charts(document: Document, details: Document) -> Iterator[Chart]:
    rows, key = document["rows"], headline_key(document)
    path = max(rows[0]["set"], key=lambda path: len({parameter(row["set"][path]) for row in rows}))
    places, scale = _scale([row["set"][path] for row in rows], short_path(path))
    solved = [
        case.get("simulated", case["analytic"]) for row in rows for case in row["cases"].values()
    ]
    agents = list(dict.fromkeys(agent for side in solved for agent in side["agents"]))
    for agent in [None, *agents] if 1 < len(agents) <= 5 else [None]:
        points: dict[str, list[tuple[Any, Any]]] = {}
        for place, row in zip(places, rows, strict=True):
            others = [f"{short_path(p)} {parameter(v)}" for p, v in row["set"].items() if p != path]
            for name, case in row["cases"].items():
                line = ", ".join([name] * (name != "base") + others) or key
                points.setdefault(line, []).append((place, outcome_of(document, case, agent)))
        caption = "Intervals are 95%. A missing point has no feasible plan, or no formula."
        if len(points) > _MOST_CURVES:
            caption += f" The first {_MOST_CURVES} of {len(points):,} curves."
        layout = {"xaxis": scale, "yaxis": axis(key + unit_of(document))}
        yield Chart(
            "costs", f"{agent or 'The chain'}'s {key}", caption, _curves(points), layout, 360
        )


def stress_charts(document: Document, details: Document) -> Iterator[Chart]:
    calm, *rows = document["rows"]
    for shock in dict.fromkeys(row["shock"] for row in rows):
        own = [row for row in rows if row["shock"] == shock]
        # A user's level is the value of a key, and 0 there need not mean "no shock".
        yield from _shock_charts(
            document, shock, [calm] * (shock in document["built_in_shocks"]) + own
        )
    yield from party_costs(document, calm["cases"])
    yield from samples(document, details)


def _shock_charts(document: Document, shock: str, rows: list[Document]) -> Iterator[Chart]:
    key, levels = headline_key(document), [row["level"] for row in rows]
    places, scale = _scale(levels, f"level of {shock}")
    pairs = list(zip(places, rows, strict=True))

    def chart(topic: str, event: str, title: str, unit: str, points: Document) -> Chart:
        marked = [p for p in document["breakpoints"] if (p["shock"], p["event"]) == (shock, event)]
        upright = {
            "type": "line",
            "yref": "paper",
            "y0": 0,
            "y1": 1,
            "line": {"color": GREY, "dash": "dash"},
        }
        lines = [
            upright | dict.fromkeys(("x0", "x1"), places[levels.index(p["level"])]) for p in marked
        ]
        said = [f"At {parameter(point['level'])}, {point['detail']}." for point in marked]
        layout = {"xaxis": scale, "yaxis": axis(unit + unit_of(document)), "shapes": lines}
        return Chart(topic, title, " ".join(said), _curves(points), layout, 280)

    costs = {
        name: [(x, outcome_of(document, row["cases"][name])) for x, row in pairs]
        for name in rows[0]["cases"]
    }
    yield chart("shocks", "rank", f"The chain's {key} under {shock}", key, costs)
    if parties := (rows[0]["negotiation"] or {}).get("gains"):
        gains = {
            name: [(x, row["negotiation"]["gains"][name]) for x, row in pairs] for name in parties
        }
        yield chart("deal", "deal", f"Gain from the deal under {shock}", "gain", gains)


def tune_charts(document: Document, details: Document) -> Iterator[Chart]:
    key, unit = headline_key(document), unit_of(document) or " a period"
    series = {key: [side[f"{key}_rate"] for side in (document, document["analytic"])]}
    caption = "On fresh random numbers, with 95% intervals."
    yield bars(
        "costs", "Before and after tuning", caption, ["tuned", "scenario's own"], series, key + unit
    )
    for name, best in document["decisions"].items():
        groups = {
            "tried": [t for t in document["trials"] if t["meets_target"]],
            "below the fill-rate target": [t for t in document["trials"] if not t["meets_target"]],
            "chosen": [t for t in document["trials"] if t["decisions"] == document["decisions"]],
        }
        points = {
            group: [(trial["decisions"][name], trial[f"{key}_rate"]) for trial in trials]
            for group, trials in groups.items()
            if trials
        }
        layout = {"xaxis": axis(name.replace("_", " "), zeroline=False), "yaxis": axis(key + unit)}
        caption = f"Every setting met the same random numbers. The choice is {parameter(best)}."
        title = f"The search over {name.replace('_', ' ')}"
        data = _curves(points, mode="markers")
        data[-1]["marker"] |= {"size": 12, "symbol": "diamond"}
        yield Chart("search", title, caption, data, layout)
    yield from samples(document, details)


def backtest_charts(document: Document, details: Document) -> Iterator[Chart]:
    for key, words in ((headline_key(document), None), ("fill_rate", "fill rate")):
        items = [row for row in document["items"] if row[key] and row["cover_rule"][key]][:5000]
        ours = [row[key]["mean"] for row in items]
        rule = [row["cover_rule"][key]["mean"] for row in items]
        if not items:
            continue
        ends, words = [min(ours + rule), max(ours + rule)], words or key
        level = {"mode": "lines", "line": {"color": GREY, "width": 1}, "hoverinfo": "skip"}
        dots = {"mode": "markers", "opacity": 0.55, "text": [label(row["item"]) for row in items]}
        data = [curve("equal", 0, ends, ends, **level), curve("item", 0, rule, ours, **dots)]
        ticks: Document = {"tickformat": ".0%"} if key == "fill_rate" else {}
        if key == "cost" and ends[0] > 0 and ends[1] > 50 * ends[0]:
            ticks = {"type": "log", "dtick": 1}
        layout = {
            "xaxis": axis(f"{words}, cover rule", zeroline=False, **ticks),
            "yaxis": axis(f"{words}, optimised", zeroline=False, **ticks),
            "showlegend": False,
        }
        side = "Below" if key == "cost" else "Above"
        caption = f"A point is an item. {side} the line, the optimised policy does better."
        yield Chart("costs", f"{words.capitalize()} by item", caption, data, layout, 360)
