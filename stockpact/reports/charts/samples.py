"""Charts of the spread over replications, and of the first replication over time."""

from collections.abc import Iterator

from stockpact.analysis.records.encoding import Json
from stockpact.analysis.records.header import Header
from stockpact.analysis.records.money import Money
from stockpact.analysis.records.provenance import Details, Histogram, Trace
from stockpact.reports.charts.drawing import INK, Chart, axis, colour, curve, label, tint
from stockpact.reports.measures import money_keys, span_of, unit_of
from stockpact.reports.wording import in_case, number


def sample_charts(results: Header, details: Details) -> Iterator[Chart]:
    for key in money_keys(results):
        histogram = details.distributions.get(key)
        if histogram and any(max(shares) < 1 for shares in histogram.shares.values()):
            yield _spread(results, key, histogram)
    for case, traces in details.traces.items():
        title = f"Stock and orders{in_case(case, details.traces)}"
        summed = any(agent.products > 1 for agent in details.chain if agent.name in traces)
        yield _over_time(results, title, traces, summed)


def _spread(results: Header, key: Money, histogram: Histogram) -> Chart:
    edges = [edge / span_of(results) for edge in histogram.edges]
    data = []
    for index, (name, shares) in enumerate(histogram.shares.items()):
        # Outlines, since bars of several colours would hide each other.
        outline = curve(name, index, [edges[0], *edges], [0, *shares, 0], mode="lines")
        outline["line"]["shape"] = "hv"
        data.append(outline | {"fill": "tozeroy", "fillcolor": tint(index)})
    over = unit_of(results) or f" over {number(results.horizon)} periods"
    layout = {
        "xaxis": axis(f"the chain's {key}{over}"),
        "yaxis": axis("share of replications", tickformat=".0%"),
    }
    return Chart("risk", f"The spread of {key}", "One outcome for each replication.", data, layout)


def _over_time(results: Header, title: str, traces: dict[str, Trace], summed: bool) -> Chart:
    periodic = results.clock == "periods"
    data = []
    for index, (name, trace) in enumerate(traces.items()):
        group = {"legendgroup": str(index)}
        orders = _period_orders if periodic else _event_orders
        data.append(curve(name, index, trace.time, trace.stock, **group))
        data.append(orders(name, index, trace) | group | {"yaxis": "y2", "showlegend": False})
    if periodic and len(results.markets) == 1 and (market := traces.get(results.markets[0])):
        dots = {"mode": "lines", "line": {"color": INK, "width": 1, "dash": "dot"}, "yaxis": "y2"}
        data.append(curve("demand", 0, market.time, market.demand, **dots))
    *_, last = traces.values()
    ticks = {"dtick": 1} if periodic and len(last.time) <= 12 else {}
    layout = {
        "xaxis": axis("period" if periodic else "time", anchor="y2", zeroline=False, **ticks),
        "yaxis": axis("stock", domain=[0.54, 1], rangemode="tozero"),
        "yaxis2": axis("orders", domain=[0, 0.44], rangemode="tozero"),
    }
    caption = "From the start of the first replication."
    if any(stock < 0 for trace in traces.values() for stock in trace.stock):
        caption += " Stock below zero is backlog."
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
