"""Charts of rules that are tables."""

from collections.abc import Iterator

import numpy as np

from stockpact.analysis.records.cases import RunResults
from stockpact.analysis.records.provenance import Details, OrderTable
from stockpact.reports.charts.drawing import MOST_NAMES, Chart, axis, colour, curve
from stockpact.reports.wording import in_case

_RARE = 1e-5
"""A state with less than this share of the likeliest one's periods is not drawn."""


def rule_charts(results: RunResults, details: Details) -> Iterator[Chart]:
    for table in (details.order_tables or [])[:MOST_NAMES]:
        product = f" of {table.product}" if table.product else ""
        where = in_case(table.case, results.study.cases)
        if any(table.columns["share"]):
            yield _chart(f"What {table.agent} orders{product}{where}", table)


def _chart(title: str, table: OrderTable) -> Chart:
    shares = np.array(table.columns["share"])
    usual = shares >= _RARE * shares.max()
    positions, places = np.unique(np.array(table.columns["position"])[usual], return_inverse=True)
    weights = np.bincount(places, shares[usual])
    data = [
        {
            "type": "bar",
            "name": "how often",
            "x": positions.tolist(),
            "y": (weights / shares.sum()).tolist(),
            "marker": {"color": "#dde3e8"},
            "hovertemplate": "%{y:.2%}",
        }
    ]
    spread = False
    for index, name in enumerate(name for name in table.columns if name.startswith("order")):
        orders = np.array(table.columns[name], dtype=float)[usual]
        mean = (np.bincount(places, shares[usual] * orders) / weights).round(6)
        least, most = mean.copy(), mean.copy()
        np.minimum.at(least, places, orders)
        np.maximum.at(most, places, orders)
        spread = spread or bool((most > least).any())
        reach = {"array": (most - mean).tolist(), "arrayminus": (mean - least).tolist()}
        whiskers = reach | {"symmetric": False, "thickness": 1, "width": 0, "color": colour(index)}
        label = name.replace("order.", "order from ", 1)
        data.append(
            curve(label, index, positions.tolist(), mean.tolist(), error_y=whiskers, yaxis="y2")
        )
    caption = "In the states that it meets in the long run."
    if spread:
        caption += " The order depends on more than the position: this is its mean and its range."
    listed = "every state" if table.whole else f"only the {len(shares):,} likeliest states"
    layout = {
        "xaxis": axis("position before ordering", zeroline=False),
        # The orders are on the second axis, so that they are drawn over the bars.
        "yaxis": axis("share of order days", side="right", tickformat=".1~%", showgrid=False),
        "yaxis2": axis(
            "units ordered", side="left", overlaying="y", rangemode="tozero", tickmode="auto"
        ),
    }
    return Chart("plans", title, f"{caption} order_table.csv lists {listed}.", data, layout)
