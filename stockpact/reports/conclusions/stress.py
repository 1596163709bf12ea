"""The answer of `stress`."""

import math

from stockpact.analysis.records.cases import CaseFigures
from stockpact.analysis.records.estimate import point
from stockpact.analysis.records.experiments import Event, StressResults
from stockpact.analysis.records.header import Header
from stockpact.reports.measures import headline_key, outcome_of, unit_of
from stockpact.reports.wording import figure, parameter


def _merit(results: Header, case: CaseFigures) -> float:
    """Higher is better for the chain."""
    outcome = outcome_of(results, case)
    if outcome is None:
        return -math.inf
    return point(outcome) if results.priced else -point(outcome)


def conclude_stress(results: StressResults) -> str:
    calm, *shocked = results.rows
    cases = calm.study.cases
    best = max(cases, key=lambda name: _merit(results, cases[name]))
    worst = min(shocked, key=lambda row: _merit(results, row.study.cases[best]))
    before = figure(outcome_of(results, cases[best]))
    after = figure(outcome_of(results, worst.study.cases[best]))
    whose = "the chain's" if best == "base" else f"under '{best}' the chain's"
    text = (
        f"The hardest shock is {worst.shock} {parameter(worst.level)}: "
        f"{whose} {headline_key(results)} goes from {before} to {after}{unit_of(results)}"
    )
    if turn := _first_breakpoint(results, "rank"):
        text += f"; {turn}"
    elif len(cases) > 1:
        text += "; no shock changes the order of the cases"
    if turn := _first_breakpoint(results, "deal"):
        text += f"; {turn}"
    elif results.negotiation and results.negotiation.agreed:
        text += "; no shock turns the deal against a party"
    return f"{text}."


def _first_breakpoint(results: StressResults, event: Event) -> str | None:
    for found in results.breakpoints:
        if found.event == event:
            return f"at {found.shock} {parameter(found.level)}, {found.detail}"
    return None
