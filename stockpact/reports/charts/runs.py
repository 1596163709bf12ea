"""The charts of a run."""

import math
from collections.abc import Iterator

from stockpact.analysis.records.cases import CaseFigures, Check, RunResults, StudyFigures
from stockpact.analysis.records.encoding import Json
from stockpact.analysis.records.estimate import Estimate
from stockpact.analysis.records.header import Header
from stockpact.analysis.records.provenance import Details
from stockpact.reports.charts.bookings import booking_charts
from stockpact.reports.charts.deals import deal_charts
from stockpact.reports.charts.drawing import (
    MOST_NAMES,
    Chart,
    axis,
    bars,
    categories,
    colour,
    curve,
    means,
    whiskers,
)
from stockpact.reports.charts.rules import rule_charts
from stockpact.reports.charts.samples import sample_charts
from stockpact.reports.charts.service import service_charts
from stockpact.reports.doubts import assumptions_fail, doubted_cases
from stockpact.reports.measures import amount_of, has_transfers, money_keys, unit_of
from stockpact.reports.wording import gap_name

_MOST_CASES = 7
_WIDEST_GAP = 1.0
"""The axis reaches no further, so that one small term cannot squash the others."""


def run_charts(results: RunResults, details: Details) -> Iterator[Chart]:
    yield from party_costs(results, results.study.cases)
    checks = [(name, check) for name, check in results.study.checks() if check.analytic]
    if checks:
        yield _validation(results.study, checks)
    yield from service_charts(results)
    yield from sample_charts(results, details)
    yield from booking_charts(results)
    yield from rule_charts(results, details)
    if results.study.negotiation:
        yield from deal_charts(results.study.negotiation, unit_of(results))


def party_costs(results: Header, cases: dict[str, CaseFigures]) -> Iterator[Chart]:
    sides = {name: case.best_known for name, case in list(cases.items())[:_MOST_CASES]}
    agents = list(dict.fromkeys(agent for side in sides.values() for agent in side.agents))
    caption = "By formula."
    if results.replications:
        caption = "Simulated means, with 95% intervals where anything is random."
    if len(agents) > MOST_NAMES:
        caption += f" The first {MOST_NAMES} of {len(agents):,} agents."
    if len(cases) > len(sides):
        caption += f" The first {len(sides)} of {len(cases):,} cases."
    parties: list[str | None] = [*agents[:MOST_NAMES]]
    if len(agents) > 1:
        parties.append(None)
    if any(map(has_transfers, sides.values())):
        caption += " The chain's cost leaves out what the firms pay each other."
    names = ["whole chain" if party is None else party for party in parties]
    for key in money_keys(results):
        series = {
            name: [amount_of(results, side, key, party) for party in parties]
            for name, side in sides.items()
        }
        if any(value is not None for values in series.values() for value in values):
            title = f"Each party's {key} by case" if len(sides) > 1 else f"Each party's {key}"
            yield bars("costs", title, caption, names, series, key + unit_of(results))


def _validation(study: StudyFigures, checks: list[tuple[str, Check]]) -> Chart:
    terms = _terms_to_show([check for _, check in checks])
    shown = [(name, check) for name, check in checks if _term(check) in terms]
    every = [_relative_gap(check) for _, check in shown]
    ends = [abs(end or 0) for gap in every for end in (gap.mean, gap.low, gap.high)]
    reach = min(max(0.005, *ends), _WIDEST_GAP)
    cases = list(dict.fromkeys(name for name, _ in checks))
    data = []
    for turn, case in enumerate(cases):
        own = [check for name, check in shown if name == case]
        shift = 0.6 * ((turn + 0.5) / len(cases) - 0.5)
        places = [terms.index(_term(check)) + shift for check in own]
        gaps = [_relative_gap(check) for check in own]
        data.append(_gap_points(case, list(study.cases).index(case), gaps, places))
    layout = {
        "xaxis": axis("simulated − formula", tickformat="+.2~%", range=[-1.1 * reach, 1.1 * reach]),
        "yaxis": categories([": ".join(term) for term in terms], range=[len(terms) - 0.5, -0.5]),
    }
    caption = "A formula holds where its point, or its 95% interval, meets the line at zero."
    if doubted_cases(study):
        caption = (
            f"{assumptions_fail(study)}, as the notes on the plans say, so gaps are to be "
            "expected. They show how far the formulas alone would mislead."
        )
    if any(abs(gap.mean) > _WIDEST_GAP for gap in every):
        caption += " An arrow is off the scale."
    height = 120 + len(terms) * (24 + 6 * len(cases))
    return Chart("validation", "Analytic against simulated", caption, data, layout, height)


def _gap_points(case: str, index: int, gaps: list[Estimate], places: list[float]) -> Json:
    """A gap that is off the scale is an arrow at its end, with the size beside it."""
    sides = [int(math.copysign(abs(gap.mean) > _WIDEST_GAP, gap.mean)) for gap in gaps]
    drawn = [side * _WIDEST_GAP if side else gap for side, gap in zip(sides, gaps, strict=True)]
    names = [gap_name(gap.mean) for gap in gaps]
    trace = curve(case, index, means(drawn), places, error_x=whiskers(drawn, colour(index)))
    symbols = {-1: "triangle-left", 0: "circle", 1: "triangle-right"}
    trace["marker"] |= {"symbol": [symbols[side] for side in sides], "size": 8}
    return trace | {
        "mode": "markers+text",
        "text": [name if side else "" for side, name in zip(sides, names, strict=True)],
        "textposition": ["middle left" if side > 0 else "middle right" for side in sides],
        "hovertext": names,
        "hoverinfo": "name+text",
    }


def _term(check: Check) -> tuple[str, str]:
    return check.agent, check.term


def _terms_to_show(checks: list[Check]) -> list[tuple[str, str]]:
    """In their own order. If there are too many, those that agree are the first to go."""
    urgent_first = sorted(checks, key=lambda check: check.verdict == "agrees")
    kept = list(dict.fromkeys(map(_term, urgent_first)))[:MOST_NAMES]
    return [term for term in dict.fromkeys(map(_term, checks)) if term in kept]


def _relative_gap(check: Check) -> Estimate:
    """The simulated figure less the formula, as a share of the formula."""
    seen, formula = check.simulated, check.analytic
    low = None if seen.low is None else seen.low - formula
    high = None if seen.high is None else seen.high - formula
    return Estimate(seen.mean - formula, seen.se, low, high).scaled(1 / abs(formula))
