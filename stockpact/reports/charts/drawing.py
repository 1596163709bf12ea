"""Charts as plain Plotly data, in one style."""

import html
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from stockpact.analysis.records.encoding import Json
from stockpact.analysis.records.estimate import Estimate, point
from stockpact.reports.measures import Figure
from stockpact.reports.wording import number

COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#555555")
"""Okabe and Ito's, which readers with colour blindness can tell apart."""
GREY, INK = "#8a949e", "#1c2530"
MOST_NAMES = 12


def colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


def tint(index: int) -> str:
    """The same colour, for an area that others show through."""
    red, green, blue = bytes.fromhex(colour(index)[1:])
    return f"rgba({red}, {green}, {blue}, 0.15)"


def label(text: object, width: int = 60) -> str:
    """Users' text, which Plotly would otherwise read as markup, a template or mathematics."""
    lines = (html.escape(line, quote=False) for line in textwrap.wrap(str(text), width))
    return "<br>".join(lines).replace("%{", "%&#123;").replace("$", "&#36;")


def axis(title: str = "", **keys: Any) -> Json:
    style = {"automargin": True, "gridcolor": "#e8ebee", "zerolinecolor": GREY, "zerolinewidth": 1}
    return {"title": {"text": label(title, 40), "standoff": 8}, **style, **keys}


def categories(names: Sequence[str], **keys: Any) -> Json:
    """An axis of names at 0, 1, 2…, so that none is taken for a number or a date."""
    ticks: Json = {
        "tickvals": list(range(len(names))),
        "ticktext": [label(name, 18) for name in names],
    }
    return axis(**ticks, showgrid=False, zeroline=False, ticklabelstandoff=4, **keys)


def means(values: Iterable[Figure]) -> list[float | None]:
    return [None if value is None else point(value) for value in values]


def _reaches(value: Figure) -> tuple[float | None, float | None]:
    """How far its interval goes below and above the mean."""
    if not isinstance(value, Estimate) or not value.se or value.low is None or value.high is None:
        return None, None
    return value.mean - value.low, value.high - value.mean


def whiskers(values: Sequence[Figure], ink: str = "#333") -> Json:
    """The 95% intervals of those values that have one."""
    reaches = [_reaches(value) for value in values]
    return {
        "array": [above for _, above in reaches],
        "arrayminus": [below for below, _ in reaches],
        "visible": any(above is not None for _, above in reaches),
        "symmetric": False,
        "thickness": 1,
        "width": 3,
        "color": ink,
    }


def curve(
    name: str, index: int, x: Sequence[float | None], y: Sequence[Figure], **keys: Any
) -> Json:
    dash = ("solid", "dash", "dot")[index // len(COLOURS) % 3]
    return {
        "type": "scatter",
        "mode": "lines+markers" if len(x) <= 30 else "lines",
        "name": label(name),
        "x": list(x),
        "y": means(y),
        "error_y": whiskers(y, colour(index)),
        "line": {"color": colour(index), "width": 2, "dash": dash},
        "marker": {"color": colour(index), "size": 6},
    } | keys


@dataclass
class Chart:
    topic: str
    title: str
    caption: str
    data: list[Json]
    layout: Json = field(default_factory=dict)
    height: int = 320

    def spec(self) -> Json:
        legend = {
            "orientation": "h",
            "yanchor": "bottom",
            "y": 1.02,
            "x": 0,
            "traceorder": "normal",
        }
        style = {
            "font": {"family": "system-ui, sans-serif", "size": 12, "color": INK},
            "margin": {"l": 10, "r": 14, "t": 16, "b": 10},
            "paper_bgcolor": "white",
            "plot_bgcolor": "white",
            "legend": legend,
            "showlegend": sum(trace.get("showlegend", True) for trace in self.data) > 1,
            "height": self.height,
            "dragmode": False,
        }
        return {"data": self.data, "layout": style | self.layout}

    def figure(self) -> Any:
        from plotly import graph_objects

        title = {"text": label(self.title, 90), "x": 0.01, "y": 0.98, "yanchor": "top"}
        return graph_objects.Figure(self.spec()).update_layout(
            template="none", title=title, margin_t=80, height=self.height + 64, dragmode="zoom"
        )


def bars(
    topic: str,
    title: str,
    caption: str,
    names: list[str],
    series: Mapping[str, Sequence[Figure]],
    unit: str,
) -> Chart:
    """A group of bars for each name, and in it a bar for each series."""
    data = [
        {
            "type": "bar",
            "orientation": "h",
            "name": label(name),
            "y": list(range(len(names))),
            "x": means(values),
            "error_x": whiskers(values),
            "marker": {"color": colour(index)},
            "text": ["" if mean is None else f"{number(mean)}\u2003" for mean in means(values)],
            "textposition": "auto",
            "cliponaxis": False,
            "hoverinfo": "name+text",
        }
        for index, (name, values) in enumerate(series.items())
    ]
    layout = {"xaxis": axis(unit), "yaxis": categories(names, autorange="reversed"), "bargap": 0.3}
    height = 110 + len(names) * (18 + 18 * len(series))
    return Chart(topic, title, caption, data, layout, height)
