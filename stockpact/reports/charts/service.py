"""Cost against service, around each target."""

from collections.abc import Iterator

from stockpact.analysis.records.cases import RunResults, ServiceCurve
from stockpact.reports.charts.drawing import GREY, Chart, axis, colour, curve, label, whiskers
from stockpact.reports.measures import headline_key, rate_unit_of
from stockpact.reports.wording import in_case, parameter, percent, spaced

_MOST_CHARTS = 8


def service_charts(results: RunResults) -> Iterator[Chart]:
    cases = results.study.cases
    curves = [(name, each) for name, case in cases.items() for each in case.service_curves or ()]
    for name, each in curves[:_MOST_CHARTS]:
        yield _chart(results, each, in_case(name, cases))


def _chart(results: RunResults, found: ServiceCurve, where: str) -> Chart:
    key, measure = headline_key(results), spaced(found.figure)
    data = []
    for index, name in enumerate(("other levels", "chosen")):
        points = [point for point in found.points if point.chosen or not index]
        service = [point.service for point in points]
        money = [point.profit_rate if key == "profit" else point.cost_rate for point in points]
        words = [label(spaced(parameter(point.decisions))) for point in points]
        keys = {"error_x": whiskers(service, colour(index)), "text": words}
        data.append(curve(name, index, [each.mean for each in service], money, **keys))
    data[-1]["mode"] = "markers"
    data[-1]["marker"] |= {"size": 12, "symbol": "diamond"}
    upright = {"type": "line", "yref": "paper", "y0": 0, "y1": 1}
    target = {"x0": found.target, "x1": found.target, "line": {"color": GREY, "dash": "dash"}}
    whose = "the chain's " if found.whose == "chain" else ""
    layout = {
        "xaxis": axis(measure, tickformat=".2~%", zeroline=False),
        "yaxis": axis(whose + key + rate_unit_of(results)),
        "shapes": [upright | target],
    }
    site = f"{found.agent} ({found.product})" if found.product else found.agent
    caption = (
        f"The dashed line is the target, {percent(found.target)}. Only the level moves. "
        "The figures are simulated for the long run, with 95% intervals."
    )
    title = f"{key.capitalize()} against {measure} at {site}{where}"
    return Chart("costs", title, caption, data, layout)
