"""Decisions that are made for the scenario as written, and then meet a different world."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from stockpact.analysis import deals, sections
from stockpact.analysis.experiments import shocks
from stockpact.analysis.montecarlo.batches import Outcome, difference
from stockpact.analysis.montecarlo.estimates import mean_of
from stockpact.analysis.montecarlo.runner import Runner, Simulation
from stockpact.analysis.record import Findings
from stockpact.analysis.sections import Document
from stockpact.analysis.study import Study, header
from stockpact.errors import InputError
from stockpact.reports.conclusion import conclude_stress
from stockpact.scenarios.scenario import CheckedScenario, free_shortage_warning

_THRIFT = 3


def stress(scenario: CheckedScenario, names: Sequence[str] | None, runner: Runner) -> Findings:
    study = Study.solve(scenario, simulating=True)
    first = next(iter(study.solved))
    with scenario.located():
        chosen = shocks.chosen(study.solved[first].chain, study.cases[first].table.stress, names)
        trials: list[tuple[str, Any, Document]] = [("none", 0, {})]
        trials += [
            (name, level, shock.settings(level))
            for name, shock in chosen.items()
            for level in shock.levels
        ]
        simulations = [
            _shocked(study, case, shock, changes)
            for shock, _, changes in trials
            for case in study.solved
        ]
        done = iter(runner.simulate(simulations))
    outcomes = [{case: next(done) for case in study.solved} for _ in trials]
    deal = replace(study, outcomes=outcomes[0]).body()["negotiation"]
    rows = []
    for (shock, level, changes), seen in zip(trials, outcomes, strict=True):
        cases = replace(study, outcomes=seen).case_sections(validating=False)
        risks = deal and deal | deals.under_noise(deal, study.solved[first].chain, seen) | {
            "offers": []
        }
        row = {"cases": cases, "comparisons": sections.comparisons(seen), "negotiation": risks}
        rows.append({"shock": shock, "level": level, "set": changes, **row})
    document = header(study.scenario, "stress")
    free = (
        free_shortage_warning(site) for case in study.cases.values() for site in case.chain.sites
    )
    document["warnings"] = list(dict.fromkeys([*document["warnings"], *filter(None, free)]))
    document["replications"] = max(simulation.replications for simulation in simulations)
    document |= {"rows": rows, "negotiation": deal, "breakpoints": _breakpoints(rows, outcomes)}
    own = study.cases[first].table.stress
    document["built_in_shocks"] = [name for name in chosen if name not in own or not own[name].vary]
    calm = replace(study, outcomes=outcomes[0])
    return document | {"conclusion": conclude_stress(document)}, calm.samples()


def _shocked(study: Study, name: str, shock: str, changes: Document) -> Simulation:
    scenario, case, solved = study.scenario, study.cases[name], study.solved[name]
    world = scenario.build_case(name, changes).chain
    if [(s.id, s.sources) for s in world.sites] != [
        (s.id, s.sources) for s in case.chain.sites
    ] or ((world.periods, world.clock) != (case.chain.periods, case.chain.clock)):
        raise InputError(
            "must leave the agents, sources, clock and horizon as they are", f"stress.{shock}"
        )
    return Simulation.of(case, solved, solved.adopted_by(world), _THRIFT)


def _breakpoints(rows: list[Document], outcomes: list[dict[str, Outcome]]) -> list[Document]:
    """For each shock and direction, the mildest level at which each event is beyond doubt."""
    found: dict[tuple[Any, ...], Document] = {}

    def size(index: int) -> float:
        return (
            abs(level)
            if isinstance(level := rows[index]["level"], int | float)
            and rows[index]["shock"] == "bias"
            else 0
        )

    for index in sorted(range(1, len(rows)), key=size):
        row = rows[index]
        for event, detail in (*_reversals(outcomes[0], outcomes[index]), *_losers(rows[0], row)):
            key = row["shock"], size(index) and row["level"] > 0, event, detail
            found.setdefault(
                key,
                {"shock": row["shock"], "level": row["level"], "event": event, "detail": detail},
            )
    order = [row["shock"] for row in rows]
    return sorted(found.values(), key=lambda point: order.index(point["shock"]))


def _sign(values: Any, exact: bool, size: float) -> int:
    estimate, rounding = mean_of(values, exact), 1e-9 * (abs(size) + 1)
    if estimate["se"] is None:
        return 0
    return int(estimate["low"] > rounding) - int(estimate["high"] < -rounding)


def _reversals(before: dict[str, Outcome], after: dict[str, Outcome]) -> Iterator[tuple[str, str]]:
    for a, b in itertools.permutations(before, 2):
        was, now = (
            _sign(
                difference("profit", None, seen[a], seen[b]),
                seen[a].exact and seen[b].exact,
                seen[a].costs.mean(),
            )
            for seen in (before, after)
        )
        if was < 0 < now:
            yield "rank", f"'{a}' overtakes '{b}'"


def _losers(before: Document, after: Document) -> Iterator[tuple[str, str]]:
    deal = after["negotiation"]
    for name, gain in (deal or {}).get("gains", {}).items():
        rounding = 1e-9 * (abs(deal["costs"][name]) + 1)
        was, now = (
            g["high"] is not None and g["high"] < -rounding
            for g in (before["negotiation"]["gains"][name], gain)
        )
        if now and not was:
            yield "deal", f"the deal stops paying for {name}"
