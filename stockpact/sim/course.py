"""One run of a chain, from its run-in to its horizon."""

from collections.abc import Sequence

from stockpact.sim.carry_over import CarryOver
from stockpact.sim.chain.chain import Chain
from stockpact.sim.continuous.network import ContinuousNetwork
from stockpact.sim.periods.network import PeriodicNetwork
from stockpact.sim.streams import Lanes


class Course:
    """Moves the clock on, and starts the books where measuring starts."""

    def __init__(
        self, chain: Chain, lanes: Lanes, variants: Sequence[Chain] = (), in_blocks: bool = False
    ) -> None:
        self.chain = chain
        kind = PeriodicNetwork if chain.clock == "periods" else ContinuousNetwork
        self.network: PeriodicNetwork | ContinuousNetwork = kind(chain, lanes, variants, in_blocks)
        self.now = 0.0
        self.end = chain.warmup + chain.measured_time

    @property
    def running(self) -> bool:
        return self.now < self.end

    def begin(self) -> None:
        """Bring the chain to time 0, once the agents' processes are on the clock."""
        if self.chain.run_in:
            self.network.run(until=0)
        self._start_measuring(0)

    def _start_measuring(self, time: float) -> None:
        self.network.catch_up(time, exactly=True)
        self.network.reset_ledgers()
        self.carry_over = CarryOver(self.network.stepped)

    def advance(self, until: float, in_step: bool = True) -> None:
        """Run every event before `until`, forgetting the books where the warm-up ends.

        Unless `in_step`, lanes that keep their own time may run ahead, instead of waiting idle.
        """
        warmup = self.chain.warmup
        until = min(until, self.end)
        if warmup and self.now <= warmup < until:
            if warmup > self.now:
                self.network.run(until=warmup)
            self._start_measuring(warmup)
        stop = warmup if until <= warmup else self.end
        self.network.run(until, lanes_until=None if in_step else stop)
        self.now = until

    def catch_up(self) -> None:
        """Bring the books up to now, except where an extra step would change the random numbers."""
        self.network.catch_up(self.now, exactly=not self.running)

    def finish(self) -> None:
        self.catch_up()
        for point in self.network.stepped:
            point.finish()
