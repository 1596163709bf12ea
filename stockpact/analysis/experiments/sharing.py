"""Simulating several studies at once, to fill a batch or to keep many workers busy."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeVar

from stockpact.analysis.montecarlo import workers
from stockpact.analysis.montecarlo.batches import Outcome, divide
from stockpact.analysis.montecarlo.runner import Runner, Simulation
from stockpact.analysis.search.deciding import to_search
from stockpact.analysis.study import Study
from stockpact.errors import StockpactError
from stockpact.policies.protocols import USUAL_BATCH
from stockpact.policies.solving import solve_chain
from stockpact.scenarios.scenario import CheckedScenario
from stockpact.sim.likeness import can_stack

_BATCHES_A_WORKER = 4
"""Enough in one round that little time goes on waiting for its last batch."""
_MOST_AT_ONCE = 256

_Summary = TypeVar("_Summary")


def workers_of(runner: Runner) -> int:
    if runner.scheduler:
        return runner.scheduler.threads()
    return runner.jobs or workers.cores()


def is_divisible(study: Study, spare_workers: bool) -> bool:
    """Whether a case has several batches or, with workers to spare, the study has."""
    simulations = _simulations(study)
    if any(simulation.precision for simulation in simulations):
        return True
    return _batches(study) > (1 if spare_workers else len(simulations))


def finish_together(
    studies: list[Study], finish: Callable[[Study, Runner], _Summary], runner: Runner, size: int
) -> list[_Summary]:
    """`finish` each study, with the simulations of several given to `size` workers at once."""
    summaries: list[_Summary] = []
    for group in _groups(studies, _BATCHES_A_WORKER * size):
        part = runner.within(len(summaries) / len(studies), len(group) / len(studies))
        summaries += finish_at_once(group, finish, part)
    return summaries


def finish_at_once(
    studies: list[Study], finish: Callable[[Study, Runner], _Summary], runner: Runner
) -> list[_Summary]:
    simulations = [simulation for study in studies for simulation in _simulations(study)]
    with studies[0].scenario.located():
        ready = dict(zip(map(_key, simulations), runner.simulate(simulations), strict=True))
    primed = _Primed(**vars(replace(runner, progress=None)), ready=ready)
    # Copies, so that the outcomes are let go.
    return [finish(replace(study), primed) for study in studies]


def fitting_one_batch(scenario: CheckedScenario) -> int:
    """How many such scenarios can run side by side. 1 if solving them is the greater work."""
    room = USUAL_BATCH
    for case in scenario.built.values():
        chain = case.chain
        if not can_stack(chain):
            return 1
        try:
            solved = solve_chain(chain, case.seed)
            simulation = Simulation.of(case, solved)
        except StockpactError:
            return 1
        if to_search(chain, solved) or simulation.precision or not can_stack(solved.chain):
            return 1
        widest = divide(solved.chain, case.seed, USUAL_BATCH)[0].count
        room = min(room, widest // simulation.replications)
    return min(max(room, 1), _MOST_AT_ONCE)


def _groups(studies: list[Study], most_batches: int) -> Iterator[list[Study]]:
    group: list[Study] = []
    for study in studies:
        if group and sum(map(_batches, [*group, study])) > most_batches:
            yield group
            group = []
        group.append(study)
    if group:
        yield group


def _simulations(study: Study) -> list[Simulation]:
    with study.scenario.located():
        return [Simulation.of(study.cases[name], solved) for name, solved in study.solved.items()]


def _batches(study: Study) -> int:
    return sum(len(simulation.batches) for simulation in _simulations(study))


def _key(simulation: Simulation) -> object:
    return id(simulation.chain), simulation.seed, simulation.replications, simulation.precision


@dataclass
class _Primed(Runner):
    """A runner that has some outcomes already."""

    ready: dict[object, Outcome] = field(default_factory=dict)

    def simulate(self, simulations: Sequence[Simulation]) -> list[Outcome]:
        if all(_key(simulation) in self.ready for simulation in simulations):
            return [self.ready[_key(simulation)] for simulation in simulations]
        return super().simulate(simulations)
