"""Charts of the spread over replications, and of the first replication over time."""

import itertools
from collections.abc import Iterator

from stockpact.analysis.records.encoding import Json
from stockpact.analysis.records.header import Header
from stockpact.analysis.records.money import Money
from stockpact.analysis.records.provenance import Details, Histogram, Trace
from stockpact.reports.charts.drawing import Chart, axis, colour, curve, label
from stockpact.reports.measures import money_keys, span_of, unit_of
from stockpact.reports.wording import in_case


def sample_charts(results: Header, details: Details) -> Iterator[Chart]:
    for key in money_keys(results):
        if key in details.distributions:
            yield _spread(results, key, details.distributions[key])
    for case, traces in details.traces.items():
        title = f"Stock and orders{in_case(case, details.traces)}"
        summed = any(agent.products > 1 for agent in details.chain if agent.name in traces)
        yield _over_time(title, traces, results.clock == "periods", summed)


def _spread(results: Header, key: Money, histogram: Histogram) -> Chart:
    edges = [edge / span_of(results) for edge in histogram.edges]
    middles = [(low + high) / 2 for low, high in itertools.pairwise(edges)]
    data = [
        {
            "type": "bar",
            "name": label(name),
            "x": middles,
            "y": shares,
            "opacity": 0.65,
            "marker": {"color": colour(index)},
        }
        for index, (name, shares) in enumerate(histogram.shares.items())
    ]
    layout = {
        "barmode": "overlay",
        "bargap": 0.04,
        "xaxis": axis(f"the chain's {key}{unit_of(results)}"),
        "yaxis": axis("share of replications", tickformat=".0%"),
    }
    return Chart("risk", f"The spread of {key}", "One outcome for each replication.", data, layout)


def _over_time(title: str, traces: dict[str, Trace], periodic: bool, summed: bool) -> Chart:
    data = []
    for index, (name, trace) in enumerate(traces.items()):
        group = {"legendgroup": str(index)}
        orders = _period_orders if periodic else _event_orders
        data.append(curve(name, index, trace.time, trace.stock, **group))
        data.append(orders(name, index, trace) | group | {"yaxis": "y2", "showlegend": False})
    *_, last = traces.values()
    ticks = {"dtick": 1} if periodic and len(last.time) <= 12 else {}
    layout = {
        "xaxis": axis("period" if periodic else "time", anchor="y2", zeroline=False, **ticks),
        "yaxis": axis("stock", domain=[0.54, 1], rangemode="tozero"),
        "yaxis2": axis("orders", domain=[0, 0.44], rangemode="tozero"),
    }
    caption = "From the start of the first replication. Stock below zero is backlog."
    if summed:
        caption += " An agent's products are added up."
    return Chart("time", title, caption, data, layout, 380)


def _period_orders(name: str, index: int, trace: Trace) -> Json:
    if len(trace.time) > 30:
        return curve(name, index, trace.time, trace.order)
    return {
        "type": "bar",
        "name": label(name),
        "x": trace.time,
        "y": trace.order,
        "marker": {"color": colour(index)},
    }


def _event_orders(name: str, index: int, trace: Trace) -> Json:
    times = [time for time, order in zip(trace.time, trace.order, strict=True) if order]
    quantities = [order for order in trace.order if order]
    rings = curve(name, index, times, quantities, mode="markers")
    # Of different sizes, since a supplier often orders just as its customer does.
    rings["marker"] |= {"symbol": "circle-open", "size": 7 + 5 * index, "line": {"width": 2}}
    return rings
