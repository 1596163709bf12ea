"""Sharing out simulations and other tasks, keeping what is finished, and reporting progress."""

import math
import os
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TypeVar

from stockpact.analysis import memory
from stockpact.analysis.montecarlo import cluster, workers
from stockpact.analysis.montecarlo.batches import Outcome, by_variant, divide, joined, run_batch
from stockpact.analysis.montecarlo.effort import affordable_replications
from stockpact.analysis.montecarlo.fingerprints import fingerprint
from stockpact.analysis.montecarlo.notice import Notice, Run
from stockpact.analysis.montecarlo.packing import packed
from stockpact.analysis.montecarlo.store import Store
from stockpact.errors import InputError
from stockpact.policies.protocols import USUAL_REPLICATIONS
from stockpact.policies.solving import Solved
from stockpact.scenarios.limits import check_size, most_replications
from stockpact.scenarios.scenario import Case
from stockpact.sim.chain.chain import Chain
from stockpact.sim.streams import Lanes

Progress = Callable[[float], None]
"""Told the share of the work that is done, from 0 to 1."""

MOST_JOBS = 512

_Done = TypeVar("_Done")


@dataclass(frozen=True)
class Simulation:
    """A solved chain to replicate."""

    chain: Chain
    seed: int
    replications: int
    origin: object = None
    """Whatever else its policies depend on, for recognising saved work."""
    precision: float | None = None

    @staticmethod
    def of(case: Case, solved: Solved, chain: Chain | None = None, thrift: int = 1) -> "Simulation":
        """`chain` is the world that the decisions meet. `thrift` cuts a costly default size."""
        chain = chain or solved.chain
        usual = affordable_replications(chain)
        if usual < USUAL_REPLICATIONS:
            usual = max(usual // thrift, 10)
        replications = case.table.replications or usual
        check_size(chain, replications)
        origin = case.chain, case.seed, [plan.decisions for plan in solved.plans.values()]
        return Simulation(
            chain, case.seed, replications if chain.random else 1, origin, case.table.precision
        )

    @cached_property
    def batches(self) -> list[Lanes]:
        return divide(self.chain, self.seed, self.replications)

    def batched(self) -> Run:
        return self.chain, self.batches


def reach(outcome: Outcome) -> float:
    """Half the width of the interval of the chain's cost, as a share of that cost."""
    cost = outcome.total("cost")
    if cost.high is None:
        return math.inf
    if not cost.se:
        return 0.0
    return (cost.high - cost.mean) / (abs(cost.mean) or 1e-300)


@dataclass
class Runner:
    progress: Progress | None = None
    jobs: int | None = 1
    """None lets the length of the work decide."""
    scheduler: cluster.Link | None = None
    store: Store | None = None
    notice: Notice | None = None
    """Announces long work. The runners inside a task have none."""

    def __post_init__(self) -> None:
        if self.jobs == -1:
            self.jobs = workers.cores()
        if self.jobs is not None and not 1 <= self.jobs <= MOST_JOBS:
            raise InputError(f"must be from 1 to {MOST_JOBS}, or -1 for every core", "--jobs")

    def map(
        self,
        tasks: Sequence[Callable[..., _Done]],
        keys: Callable[[int], object],
        kind: type[_Done],
        ticks: bool = False,
        keep: Callable[[_Done], bool] | None = None,
    ) -> list[_Done]:
        """Each task's result, which is a `kind`: an outcome, a record, or a list of records.

        `keys` identifies a task. With `ticks`, a task takes a function to report its progress to.
        With `keep`, only the results that it accepts are saved, and the others may be anything.
        """
        store = self.store
        results: dict[int, _Done] = {}
        names: list[str] = []
        if store:
            names = [fingerprint(keys(index)) for index in range(len(tasks))]
            for index, name in enumerate(names):
                if (found := store.get(name, kind)) is not None:
                    results[index] = found
        part = 0.0

        def tick(share: float) -> None:
            nonlocal part
            part += share
            if self.progress:
                self.progress(min((len(results) + part) / len(tasks), 1.0))

        def local(index: int) -> _Done:
            task = tasks[index]
            return task(tick) if ticks and self.progress else task()

        left = {index: task for index, task in enumerate(tasks) if index not in results}
        if self.scheduler and left:
            done = self.scheduler.run(left)
        elif self.jobs is None:
            done = workers.here_then_on_cores(left, local)
        elif self.jobs > 1 and len(left) > 1:
            done = workers.on_cores(left, self.jobs)
        else:
            done = workers.here(left, local)
        with closing(done):
            for piece in done:
                results[piece.index], part = piece.result, 0.0
                if store and (keep is None or keep(piece.result)):
                    store.put(names[piece.index], piece.result, piece.files)
                tick(0.0)
        return [results[index] for index in range(len(tasks))]

    def simulate(self, simulations: Sequence[Simulation]) -> list[Outcome]:
        """Replicate each, and go on with those whose interval is wider than they ask for."""
        self._look_ahead(simulations)
        outcomes = self._replicate(simulations)
        for index, simulation in enumerate(simulations):
            most = most_replications(simulation.chain)
            while simulation.precision:
                ratio = reach(outcomes[index]) / simulation.precision
                count = simulation.replications
                if ratio <= 1 or count >= most:
                    break
                # A little extra, so that one more round is usually the last.
                more = math.ceil(count * min(1.15 * min(ratio, 10) ** 2, 100 if count > 1 else 10))
                simulation = replace(simulation, replications=min(more, most))
                self._look_ahead([simulation])
                (outcomes[index],) = self._replicate([simulation])
        return outcomes

    def _look_ahead(self, simulations: Sequence[Simulation]) -> None:
        runs = [simulation.batched() for simulation in simulations]
        memory.check_replications(runs)
        if self.notice:
            self.notice.before("Simulating", runs, self.cores)

    def _replicate(self, simulations: Sequence[Simulation]) -> list[Outcome]:
        batches = [simulation.batches for simulation in simulations]
        return [joined(own) for own in self.run_batches(simulations, batches)]

    def run_batches(
        self,
        simulations: Sequence[Simulation],
        batches: Sequence[list[Lanes]],
        run: Callable[..., Outcome] = run_batch,
    ) -> list[list[Outcome]]:
        """The outcomes of these batches of each simulation. `run` is called like `run_batch`."""
        chains = [simulation.chain for simulation in simulations]
        packs = packed(chains, batches)
        names = [fingerprint(s.chain, s.origin) for s in simulations] if self.store else []
        tasks = [
            partial(run, chains[first], lanes, variants=[chains[i] for i in others])
            for (first, *others), lanes in packs
        ]

        def key(index: int) -> object:
            members, lanes = packs[index]
            return run.__name__, [names[member] for member in members], lanes

        parts: list[list[Outcome]] = [[] for _ in simulations]
        outcomes = self.map(tasks, key, Outcome, ticks=True)
        for (members, _), outcome in zip(packs, outcomes, strict=True):
            for member, part in zip(members, by_variant(outcome, len(members)), strict=True):
                parts[member].append(part)
        return parts

    @property
    def cores(self) -> int | None:
        """How many share long work; None for a cluster."""
        return None if self.scheduler else self.jobs or os.cpu_count() or 1

    def pace(self, what: str) -> Progress:
        """Tell this how far some work has come, and it announces the rest if that is long."""
        return self.notice.pace(what) if self.notice else lambda share: None

    def paced(self, what: str) -> "Runner":
        """A runner that judges by its own progress whether the rest of its work is long."""
        if self.notice is None:
            return self
        pace, shown = self.notice.pace(what), self.progress

        def progress(share: float) -> None:
            pace(share)
            if shown:
                shown(share)

        return replace(self, progress=progress)

    def within(self, start: float, share: float) -> "Runner":
        """A runner for one part of the work."""
        progress = self.progress
        if progress is None:
            return replace(self)
        return replace(self, progress=lambda done: progress(start + share * done))
