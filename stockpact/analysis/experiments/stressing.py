"""Decisions that are made for the scenario as written, and then meet a different world."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from stockpact.analysis import deals, deals_over_terms, sections
from stockpact.analysis.deal_options import Prospect
from stockpact.analysis.experiments import shocks
from stockpact.analysis.montecarlo.batches import Outcome, mean_gain
from stockpact.analysis.montecarlo.runner import Runner, Simulation
from stockpact.analysis.provenance import Samples
from stockpact.analysis.records.cases import StudyFigures
from stockpact.analysis.records.deals import Deal
from stockpact.analysis.records.experiments import (
    Breakpoint,
    Event,
    Level,
    StressResults,
    StressRow,
)
from stockpact.analysis.starts import Start, common, levelling
from stockpact.analysis.study import Study, header
from stockpact.errors import InputError
from stockpact.scenarios.cautions import free_shortage_warning
from stockpact.scenarios.scenario import CheckedScenario
from stockpact.scenarios.schema import Table
from stockpact.sim.chain.chain import Chain

_THRIFT = 3


class _Trial(NamedTuple):
    shock: str
    level: Level
    changes: dict[str, Table]
    """By case."""


def stress(
    scenario: CheckedScenario, names: Sequence[str] | None, runner: Runner
) -> tuple[StressResults, Samples]:
    study = Study.solve(scenario, simulating=True, runner=runner)
    first = next(iter(study.solved))
    chain, own = study.solved[first].chain, study.cases[first].table.stress
    with scenario.located():
        chosen = shocks.chosen(chain, own, names)
        trials = [_Trial("none", 0, {case: {} for case in study.cases})]
        for name, shock in chosen.items():
            for level in shock.levels:
                changes = {key: shock.settings(c.chain, level) for key, c in study.cases.items()}
                trials.append(_Trial(name, level, changes))
        alike = common(study.starts())
        cases = study.prospects()
        simulations = [
            _shocked(study.scenario, case, trial, alike)
            for trial in trials
            for case in cases.values()
        ]
        done = iter(runner.paced("the stress test").simulate(simulations))
    outcomes = [{case: next(done) for case in study.solved} for _ in trials]
    calm = replace(study, outcomes=outcomes[0], compared=outcomes[0])
    deal = calm.figures().negotiation
    with scenario.located():
        struck = _under_shocks(calm, deal, trials, outcomes, runner)
    rows = [
        _row(trial, replace(study, outcomes=seen, compared=seen), own)
        for trial, seen, own in zip(trials, outcomes, struck, strict=True)
    ]
    start = replace(
        header(study.scenario, "stress"),
        replications=max(simulation.replications for simulation in simulations),
        warnings=_warnings(study),
    )
    results = StressResults(
        **vars(start),
        rows=rows,
        negotiation=deal,
        breakpoints=_breakpoints(rows, outcomes),
        built_in_shocks=[name for name in chosen if name not in own or not own[name].vary],
    )
    return results, calm.samples()


def _under_shocks(
    calm: Study,
    deal: Deal | None,
    trials: list[_Trial],
    outcomes: list[dict[str, Outcome]],
    runner: Runner,
) -> Sequence[Deal | None]:
    """The deal in each trial. It was struck before the shock, so only its risks are new."""
    if deal is None:
        return [None] * len(trials)
    status_quo = calm.prospects()[deal.between[0]]
    brief = replace(deal, offers=[], options=None, centralized=None)
    if deal.options is None:
        return [deals.under_noise(brief, status_quo.solved.chain, seen) for seen in outcomes]
    if calm.agreed is None:
        return [replace(brief, simulated_surplus=None)] * len(trials)
    start = common(calm.starts())
    runs = [_shocked(calm.scenario, calm.agreed, trial, start) for trial in trials]
    under_terms = runner.paced("the stress test of the deal").simulate(runs)
    return [
        deals_over_terms.under_noise(brief, status_quo, seen[deal.between[0]], outcome)
        for seen, outcome in zip(outcomes, under_terms, strict=True)
    ]


def _shocked(scenario: CheckedScenario, own: Prospect, trial: _Trial, start: Start) -> Simulation:
    case, solved = own.case, own.solved
    world = scenario.build_case(case.name, own.terms | trial.changes[case.name]).chain
    if _outline(world) != _outline(case.chain):
        raise InputError(
            "must leave the agents, sources, clock and horizon as they are", f"stress.{trial.shock}"
        )
    chain = solved.adopted_by(world)
    return Simulation.of(case, solved, start.imposed_on(chain) or chain, _THRIFT)


def _outline(chain: Chain) -> object:
    """What a shock may not change."""
    return [(site.id, site.sources) for site in chain.sites], chain.periods, chain.clock


def _row(trial: _Trial, shocked: Study, deal: Deal | None) -> StressRow:
    cases = shocked.case_figures(validating=False)
    figures = StudyFigures(
        cases=cases,
        comparisons=sections.comparisons(shocked.outcomes, shocked.outcomes),
        ranking=shocked.rank(cases),
        negotiation=deal,
    )
    first = next(iter(trial.changes.values()))
    return StressRow(shock=trial.shock, level=trial.level, set=first, study=figures)


def _warnings(study: Study) -> list[str]:
    """A shock can make any site run short, so each free shortage is worth a warning."""
    found = study.warnings()
    if changes := levelling(study.starts()):
        found.append(
            f"The cases do not start alike, so here all run {' and '.join(changes.values())}. "
            "Their figures without a shock may differ from those of `run`."
        )
    for case in study.cases.values():
        found += filter(None, map(free_shortage_warning, case.chain.sites))
    return list(dict.fromkeys(found))


def _bias(row: StressRow) -> float:
    """Only a bias has two directions. The levels of other shocks come mildest first."""
    if row.shock == "bias" and isinstance(row.level, int | float):
        return row.level
    return 0


def _breakpoints(rows: list[StressRow], outcomes: list[dict[str, Outcome]]) -> list[Breakpoint]:
    """For each shock and direction, the mildest level at which each event is beyond doubt."""
    found: dict[tuple[str, bool, Event, str], Breakpoint] = {}
    for index in sorted(range(1, len(rows)), key=lambda index: abs(_bias(rows[index]))):
        row = rows[index]
        events = [
            *_reversals(outcomes[0], outcomes[index]),
            *_losers(rows[0].study.negotiation, row.study.negotiation),
        ]
        for event, detail in events:
            point = Breakpoint(shock=row.shock, level=row.level, event=event, detail=detail)
            found.setdefault((row.shock, _bias(row) > 0, event, detail), point)
    order = [row.shock for row in rows]
    return sorted(found.values(), key=lambda point: order.index(point.shock))


def _lead(case: Outcome, against: Outcome) -> int:
    """1 if `case` earns the chain more beyond doubt, -1 if less, and else 0."""
    rounding = 1e-9 * (abs(case.costs.mean()) + 1)
    return mean_gain(None, case, against).sign(rounding)


def _reversals(
    before: dict[str, Outcome], after: dict[str, Outcome]
) -> Iterator[tuple[Event, str]]:
    for a, b in itertools.permutations(before, 2):
        if _lead(before[a], before[b]) < 0 < _lead(after[a], after[b]):
            yield "rank", f"'{a}' overtakes '{b}'"


def _losers(before: Deal | None, after: Deal | None) -> Iterator[tuple[Event, str]]:
    if not (before and before.gains and after and after.gains):
        return
    for name, gain in after.gains.items():
        rounding = 1e-9 * (abs(after.costs[name]) + 1)
        lost_already = before.gains[name].sign(rounding) < 0
        if gain.sign(rounding) < 0 and not lost_already:
            yield "deal", f"the deal stops paying for {name}"
