"""The answers of `sweep`, `stress` and `tune`."""

import math

from stockpact.analysis.records.cases import CaseFigures
from stockpact.analysis.records.estimate import point
from stockpact.analysis.records.experiments import Event, StressResults, SweepResults, TuneResults
from stockpact.analysis.records.header import Header
from stockpact.reports.measures import headline_key, outcome_of, rate_unit_of, unit_of
from stockpact.reports.wording import figure, listing, parameter, spaced


def _merit(results: Header, case: CaseFigures) -> float:
    """Higher is better for the chain."""
    outcome = outcome_of(results, case)
    if outcome is None:
        return -math.inf
    return point(outcome) if results.priced else -point(outcome)


def conclude_sweep(results: SweepResults) -> str:
    cells = [(row, name, case) for row in results.rows for name, case in row.study.cases.items()]
    failed = sum(case.analytic.infeasible for _, _, case in cells)
    rest = f"; {failed} of {len(cells)} have no feasible plan." if failed else "."
    row, name, case = max(cells, key=lambda cell: _merit(results, cell[2]))
    best = outcome_of(results, case)
    if best is None:
        return f"No cell has a figure to compare{rest}"
    verb = "earns most" if results.priced else "pays least"
    where = listing(f"{path} = {parameter(value)}" for path, value in row.set.items())
    if name != "base":
        where += f" in case '{name}'"
    return f"The chain {verb}, {figure(best)}{unit_of(results)}, at {where}{rest}"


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


def conclude_tune(results: TuneResults) -> str:
    key = headline_key(results)
    tuned, gain = results.tuned, results.gain_rate
    who = results.agent if results.objective == "agent" else "the chain"
    verb = "earns" if key == "profit" else "pays"
    text = (
        f"With {spaced(parameter(tuned.decisions))}, "
        f"{who} {verb} {figure(tuned.rate(key))}{rate_unit_of(results)}"
    )
    if results.target_fill_rate:
        text += f" at a fill rate of {figure(tuned.fill_rate, share=True)}"
    if not gain.sign():
        return f"{text}: no different from the scenario's own choice."
    side = "better" if gain.mean > 0 else "worse"
    return f"{text}: {figure(gain).removeprefix('-')} {side} than the scenario's own choice."
