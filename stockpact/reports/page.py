"""Putting tables and charts on one page."""

from functools import cache
from typing import NamedTuple

import jinja2

from stockpact.analysis.records.commands import Results
from stockpact.analysis.records.plan import PlanResults
from stockpact.analysis.records.provenance import ChainAgent, Provenance
from stockpact.reports import layout
from stockpact.reports.browsing import browsable
from stockpact.reports.charts.deals import POSSIBLE_DEALS
from stockpact.reports.charts.drawing import Chart
from stockpact.reports.tables.block import Block
from stockpact.reports.wording import number

_TOPICS = {
    "orders": "The orders",
    "plans": "The plans",
    "break-even": "Break-even",
    "shocks": "Under stress",
    "costs": "Costs",
    "search": "The search",
    "validation": "Do the formulas hold?",
    "risk": "How much can it vary?",
    "time": "Over time",
    "bookings": "Reserved capacity",
    "deal": "The deal",
    "service": "Service",
    "": "",
}
_MOST_IN_TIER = 5


class _Section(NamedTuple):
    heading: str
    charts: list[tuple[int, Chart]]
    """Each with its number on the page."""
    blocks: list[Block]


@cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__ or "", ""),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["number"] = number
    return environment.get_template("page.html")


def _tiers(agents: list[ChainAgent]) -> list[list[ChainAgent]]:
    """From the furthest supplier to the market."""
    depths = sorted({agent.tier for agent in agents}, reverse=True)
    return [[agent for agent in agents if agent.tier == depth] for depth in depths]


def _sections(charts: list[Chart], blocks: list[Block]) -> list[_Section]:
    sections = []
    # Where firms bargain over terms, the deal is the answer, and the cases are its background.
    leading = {"deal": ""} if any(chart.title == POSSIBLE_DEALS for chart in charts) else {}
    for topic, heading in (leading | _TOPICS).items():
        own_charts = [(index, chart) for index, chart in enumerate(charts) if chart.topic == topic]
        own_blocks = [block for block in blocks if block.topic == topic]
        if own_charts or own_blocks:
            sections.append(_Section(heading, own_charts, own_blocks))
    return sections


def render(results: Results, provenance: Provenance | None) -> str:
    """The report; without a `provenance`, its tables alone."""
    charts = layout.charts(results, provenance.details) if provenance else []
    blocks, items, script = layout.blocks(results), None, ""
    if provenance and isinstance(results, PlanResults):
        # The page lists every item, in place of the table of the largest orders.
        blocks, items = [block for block in blocks if block.topic != "orders"], browsable(results)
    if charts:
        from plotly.offline import get_plotlyjs

        script = get_plotlyjs()
    return _template().render(
        results=results,
        byline=layout.byline(results),
        tiers=_tiers(provenance.details.chain) if provenance else [],
        most_in_tier=_MOST_IN_TIER,
        sections=_sections(charts, blocks),
        browsable=items,
        specs=[chart.spec() for chart in charts],
        plotly=script,
        versions=provenance.versions if provenance else {},
    )
