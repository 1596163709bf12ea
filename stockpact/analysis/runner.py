"""Running the batches of several simulations."""

from collections.abc import Callable
from dataclasses import dataclass

from stockpact.analysis.batches import Outcome, divide, joined, run_batch
from stockpact.scenarios.scenario import Case, check_size
from stockpact.sim.chain import Chain

Progress = Callable[[float], None]
"""Told the share of the work that is done, from 0 to 1."""


@dataclass(frozen=True)
class Simulation:
    """A solved chain to replicate."""

    chain: Chain
    seed: int
    replications: int

    @staticmethod
    def of(case: Case, chain: Chain) -> "Simulation":
        replications = case.table.replications or min(
            _affordable(chain), *(site.policy.default_replications(chain) for site in chain.sites)
        )
        check_size(chain, replications)
        return Simulation(chain, case.seed, replications if chain.random else 1)


def _affordable(chain: Chain) -> int:
    """As many replications as take some seconds, where each runs on its own."""
    return int(max(round(100_000 / chain.steps, -1), 10)) if chain.exact_events else 1000


@dataclass
class Runner:
    progress: Progress | None = None

    def simulate(self, simulations: list[Simulation]) -> list[Outcome]:
        batches = [divide(s.chain, s.seed, s.replications) for s in simulations]
        total, done = sum(map(len, batches)), 0.0

        def tick(share: float) -> None:
            nonlocal done
            done += share
            if self.progress:
                self.progress(done / total)

        return [
            joined([run_batch(s.chain, lanes, tick if self.progress else None) for lanes in parts])
            for s, parts in zip(simulations, batches, strict=True)
        ]
