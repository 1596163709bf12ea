"""The charts of a backtest."""

from collections.abc import Iterator
from typing import NamedTuple

from stockpact.analysis.records.backtest import BacktestResults
from stockpact.analysis.records.encoding import Json
from stockpact.reports.charts.drawing import GREY, Chart, axis, curve, label
from stockpact.reports.conclusions.backtest import closest_first
from stockpact.reports.measures import headline_key

_MOST_ITEMS = 5000


class _Dot(NamedTuple):
    item: str
    optimised: float
    rule: float


def backtest_charts(results: BacktestResults) -> Iterator[Chart]:
    rival = closest_first(results)[0]
    amounts, fill_rates = [], []
    for row, rule, saving in zip(results.items, rival.by_item, rival.savings, strict=True):
        # From the lead and not from the rule's books, which leave out the stock at the end.
        own = row.optimised.outcome(results.priced).mean
        theirs = own - saving.mean if results.priced else own + saving.mean
        amounts.append(_Dot(row.item, own, theirs))
        if row.optimised.fill_rate and rule.fill_rate:
            fill_rates.append(_Dot(row.item, row.optimised.fill_rate.mean, rule.fill_rate.mean))
    if amounts:
        chart = _by_item(headline_key(results), amounts[:_MOST_ITEMS], rival.name)
        chart.caption += " The rule's figure counts any difference in the stock left."
        yield chart
    if fill_rates:
        yield _by_item("fill rate", fill_rates[:_MOST_ITEMS], rival.name)


def _by_item(measure: str, dots: list[_Dot], rival: str) -> Chart:
    optimised = [dot.optimised for dot in dots]
    rule = [dot.rule for dot in dots]
    least, most = min(optimised + rule), max(optimised + rule)
    line_style = {"mode": "lines", "line": {"color": GREY, "width": 1}, "hoverinfo": "skip"}
    dot_style = {"mode": "markers", "opacity": 0.55, "text": [label(dot.item) for dot in dots]}
    data = [
        curve("equal", 0, [least, most], [least, most], **line_style),
        curve("item", 0, rule, optimised, **dot_style),
    ]
    ticks: Json = {}
    if measure == "fill rate":
        ticks = {"tickformat": ".0%"}
    elif measure == "cost" and least > 0 and most > 50 * least:
        ticks = {"type": "log", "dtick": 1}
    layout = {
        "xaxis": axis(f"{measure}, the rule", zeroline=False, **ticks),
        "yaxis": axis(f"{measure}, the policy", zeroline=False, **ticks),
        "showlegend": False,
    }
    side = "Below" if measure == "cost" else "Above"
    caption = f"A point is an item. {side} the line, the policy beats the rule of {rival}."
    return Chart("costs", f"{measure.capitalize()} by item", caption, data, layout, 360)
