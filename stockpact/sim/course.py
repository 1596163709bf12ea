"""One run of a chain, from its run-in to its horizon."""

from stockpact.sim.carry_over import CarryOver
from stockpact.sim.chain.chain import Chain
from stockpact.sim.continuous.network import ContinuousNetwork
from stockpact.sim.periods.network import PeriodicNetwork
from stockpact.sim.streams import Lanes


class Course:
    """Moves the clock on, and starts the books where measuring starts."""

    def __init__(self, chain: Chain, lanes: Lanes) -> None:
        self.chain = chain
        kind = PeriodicNetwork if chain.clock == "periods" else ContinuousNetwork
        self.network: PeriodicNetwork | ContinuousNetwork = kind(chain, lanes)
        self.now = 0.0
        self.end = chain.warmup + chain.measured_time

    @property
    def running(self) -> bool:
        return self.now < self.end

    def begin(self) -> None:
        """Bring the chain to time 0, once the agents' processes are on the clock."""
        if self.chain.run_in:
            self.network.clock.run(until=0)
        self._start_measuring(0)

    def _start_measuring(self, time: float) -> None:
        self.network.advance(time)
        self.network.reset_ledgers()
        self.carry_over = CarryOver(self.network.points.values())

    def advance(self, until: float) -> None:
        """Run every event before `until`, forgetting the books where the warm-up ends."""
        clock, warmup = self.network.clock, self.chain.warmup
        until = min(until, self.end)
        if warmup and self.now <= warmup < until:
            if warmup > self.now:
                clock.run(until=warmup)
            self._start_measuring(warmup)
        clock.run(until=until)
        self.now = until

    def catch_up(self) -> None:
        """Bring the books up to now, except where an extra step would change the random numbers."""
        if self.chain.exact_events or not self.chain.random or not self.running:
            self.network.advance(self.now)
        else:
            for point in self.network.points.values():
                if point.site.demand is None:
                    point.advance(self.now)

    def finish(self) -> None:
        self.catch_up()
        for point in self.network.points.values():
            point.finish()
