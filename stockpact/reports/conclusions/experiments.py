"""The answers of `sweep` and `tune`."""

import math

from stockpact.analysis.records.cases import CaseFigures
from stockpact.analysis.records.estimate import point
from stockpact.analysis.records.experiments import SweepResults, TuneResults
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
