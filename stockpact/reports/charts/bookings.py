"""Charts of reserved capacity."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

from stockpact.analysis.records.cases import CaseFigures, RunResults
from stockpact.analysis.records.estimate import Estimate
from stockpact.reports.charts.drawing import GREY, MOST_NAMES, Chart, axis, curve
from stockpact.reports.wording import in_case


class _Band(NamedTuple):
    period: int
    lower: float
    upper: float
    ordered: Estimate | None = None


def booking_charts(results: RunResults) -> Iterator[Chart]:
    cases = results.study.cases
    caption = "Means over replications." if results.replications else "As first planned."
    charts = (
        _chart(f"{agent}'s bands with {supplier}{in_case(name, cases)}", caption, bands)
        for name, case in cases.items()
        for agent in case.analytic.agents
        for supplier, bands in _bands(case, agent).items()
    )
    return itertools.islice(charts, MOST_NAMES)


def _bands(case: CaseFigures, agent: str) -> dict[str, list[_Band]]:
    """By supplier: as simulated, or else as planned."""
    if case.simulated:
        booked = case.simulated.agents[agent].bookings or {}
        return {
            supplier: [_Band(b.period, b.lower.mean, b.upper.mean, b.ordered) for b in bands]
            for supplier, bands in booked.items()
        }
    planned = case.analytic.agents[agent].decisions.get("bookings", {})
    return {
        supplier: [_Band(band["period"], band["lower"], band["upper"]) for band in bands]
        for supplier, bands in planned.items()
    }


def _chart(title: str, caption: str, bands: list[_Band]) -> Chart:
    periods = [band.period for band in bands]
    reserved = {
        "type": "bar",
        "name": "reserved band",
        "x": periods,
        "y": [(band.upper or 0) - (band.lower or 0) for band in bands],
        "base": [band.lower for band in bands],
        "marker": {"color": "#bcdcf0", "line": {"color": GREY, "width": 1}},
        "width": 0.6,
    }
    data = [reserved]
    if bands[0].ordered:
        data.append(curve("ordered", 5, periods, [band.ordered for band in bands], mode="markers"))
    ticks = {"dtick": 1} if len(periods) <= 12 else {}
    layout = {
        "xaxis": axis("period", range=[0.4, len(periods) + 0.6], zeroline=False, **ticks),
        "yaxis": axis("hours", rangemode="tozero"),
    }
    return Chart("bookings", title, caption, data, layout, 260)
