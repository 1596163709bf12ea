"""Erdoğdu (2009): vendor-managed lot sizing, Example 4.1 and a sample of the study."""

from collections.abc import Iterator
from functools import partial

from stockpact.analysis.montecarlo.batches import run_batch
from stockpact.analysis.montecarlo.runner import Runner
from stockpact.analysis.records.papers import VmiInstance
from stockpact.api import load, run, solve
from stockpact.papers import vmi_study
from stockpact.papers.reading import analytic_of, both_sides, study_of
from stockpact.papers.rows import Row, cross_check
from stockpact.sim.policy import Policy
from stockpact.sim.state import State
from stockpact.sim.streams import Lanes

# Dispatches, then production.
_RELAXED = (
    [81, 54, 69, 0, 108, 160, 39, 0, 147, 55, 55, 64],
    [204, 0, 0, 0, 307, 0, 0, 0, 321, 0, 0, 0],
)
_REPAIRED = (
    [81, 54, 69, 0, 108, 160, 39, 57, 90, 55, 55, 64],
    [204, 0, 0, 0, 307, 0, 0, 57, 264, 0, 0, 0],
)
_MEAN_GAP, _WORST_GAP = 0.036, 0.91
"""The thesis's heuristic against the optimum, at 40 to 60 periods: its best mean, and its worst."""


class _AsPrinted(Policy):
    orders: list[int]

    def order(self, state: State) -> float:
        return self.orders[int(state.time)]


def _played(plan: tuple[list[int], list[int]]) -> tuple[float, float]:
    """What a printed plan costs the manufacturer, dispatches included, and its summed backlog."""
    chain = load("vmi").built["independent"].chain
    given = {s.id: {"policy": _AsPrinted(orders=o)} for s, o in zip(chain.sites, plan, strict=True)}
    outcome = run_batch(chain.changed(given), Lanes(0, 0, 1))
    cost = outcome.figure("plant", "cost").mean
    dispatches = outcome.figure("shop", "components", "order").mean
    backlog = outcome.figure("shop", "mean_backlog").mean
    return cost + dispatches, backlog * chain.horizon


def rows() -> Iterator[Row]:
    where = "Example 4.1"
    planned, seen = both_sides(study_of(run("vmi", case="vmi")).cases["vmi"])
    plant = planned.agents["plant"]
    limits = plant.extras["vmi"]["limits"]["shop"]
    yield Row(where, "limits on stock and backlog", "0, 54", list(limits.values()))

    relaxed, relaxed_backlog = _played(_RELAXED)
    repaired, repaired_backlog = _played(_REPAIRED)
    backlogs = [relaxed_backlog, repaired_backlog]
    yield Row(where, "backlog of the relaxed and repaired plans", "72, 15", backlogs)
    reason = "the printed plan costs 500 more"
    yield Row(where, "cost of the relaxed plan", "2287", relaxed, "2787", reason)
    reason = "the repair's extra setup and dispatch go uncounted, so it beats the optimum"
    yield Row(where, "cost of the repaired plan", "2787", repaired, "3337", reason)

    simulated = seen.agents["plant"].cost
    yield Row(where, "least cost within the limits", "2787", plant.cost, "2891", reason, simulated)
    relaxing = {"agents.plant.policy.method": "lagrangian"}
    bound = analytic_of(solve("vmi", case="vmi", set=relaxing)).bound
    yield Row(where, "best Lagrangian bound", None, bound, "2856.79")


def study(full: bool, runner: Runner) -> list[VmiInstance]:
    """Every instance of the study, or one demand series of each parameter set at 12 periods."""
    if full:
        chosen = [one for periods in vmi_study.HORIZONS for one in vmi_study.instances(periods)]
    else:
        chosen = vmi_study.instances(12, samples=1)
    tasks = [partial(vmi_study.measure, one) for one in chosen]
    return runner.map(tasks, chosen.__getitem__, VmiInstance)


def study_rows(instances: list[VmiInstance]) -> Iterator[Row]:
    where, count = "Chapter 5", f"{len(instances):,} instances"
    ordered = all(min(row.lower_gap, row.upper_gap) > -1e-6 for row in instances)
    evidence = f"in all {count}" if ordered else ""
    yield cross_check(where, "bound ≤ optimum ≤ heuristic", ordered, evidence)
    gaps = [row.upper_gap for row in instances]
    mean, worst = sum(gaps) / len(gaps), max(gaps)
    yield cross_check(
        where,
        f"our heuristic beats its {_MEAN_GAP:.1%} on average, {_WORST_GAP:.0%} at worst",
        mean <= _MEAN_GAP and worst <= _WORST_GAP,
        f"ours: {mean:.3%} and {worst:.2%} over {count}",
    )
