"""Putting tables and charts on one page."""

from functools import cache
from typing import Any

import jinja2

from stockpact.analysis.sections import Document
from stockpact.reports import layout
from stockpact.reports.wording import number

_TOPICS = {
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


def _tiers(agents: list[Document]) -> list[list[Document]]:
    """From the furthest supplier to the market."""
    depths = sorted({agent["tier"] for agent in agents}, reverse=True)
    return [[agent for agent in agents if agent["tier"] == depth] for depth in depths]


def render(document: Document, record: Document | None) -> str:
    """The report; without a `record`, its tables alone."""
    details = record["details"] if record else {}
    blocks = layout.blocks(document)
    charts = layout.charts(document, details) if record else []
    sections: list[dict[str, Any]] = [
        {
            "heading": heading,
            "charts": [
                (index, chart) for index, chart in enumerate(charts) if chart.topic == topic
            ],
            "blocks": [block for block in blocks if block.topic == topic],
        }
        for topic, heading in _TOPICS.items()
    ]
    script = ""
    if charts:
        from plotly.offline import get_plotlyjs

        script = get_plotlyjs()
    return _template().render(
        document=document,
        byline=layout.byline(document),
        tiers=_tiers(details.get("chain", [])),
        most_in_tier=_MOST_IN_TIER,
        sections=[section for section in sections if section["charts"] or section["blocks"]],
        specs=[chart.spec() for chart in charts],
        plotly=script,
        versions=record["versions"] if record else {},
    )
