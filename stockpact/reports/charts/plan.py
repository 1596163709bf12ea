"""The chart of a whole plan. Each item's own are drawn by the page, on demand."""

from collections.abc import Iterator

from stockpact.analysis.records.plan import PlanResults
from stockpact.reports.charts.drawing import Chart, axis, curve


def plan_charts(results: PlanResults) -> Iterator[Chart]:
    past = len(results.history.periods)
    forecasts = [sum(own) for own in zip(*(item.forecasts for item in results.items), strict=False)]
    labels = results.history.periods + results.periods[: len(forecasts)]
    data = [
        curve("sales", 0, range(past), results.history.totals, text=labels[:past]),
        curve("forecast", 1, range(past, len(labels)), forecasts, text=labels[past:]),
    ]
    for trace in data:
        trace["hoverinfo"] = "text+y"
    ticks = list(range(past, -1, -max(past // 2, 1)))
    layout = {
        "xaxis": axis(tickvals=ticks, ticktext=[labels[tick] for tick in ticks], zeroline=False),
        "yaxis": axis(f"units a {results.period}", rangemode="tozero"),
    }
    yield Chart("time", "Sales and forecast", "Summed over the items planned.", data, layout)
