"""The SimPy clock, with a fixed order among things that happen at the same time."""

from collections.abc import Generator

import simpy
from simpy.events import EventPriority

Process = Generator[simpy.Event, None, None]


class _Turn(simpy.Event):
    """A timeout at an absolute time, with a rank that breaks ties."""

    def __init__(self, clock: "Clock", time: float, rank: int) -> None:
        self.env = clock
        self.callbacks = []
        self._value = None
        self._ok = True
        # Priorities 0 and 1 are SimPy's own, so `run(until=t)` stops before any turn at t.
        clock.schedule(self, EventPriority(2 + rank), max(time - clock.now, 0))


class Clock(simpy.Environment):
    """SimPy rebuilds a process's exception from its arguments, so here it never sees one."""

    _failure: Exception | None = None

    def start(self, process: Process) -> None:
        self.process(self._guarded(process))

    def _guarded(self, process: Process) -> Process:
        try:
            yield from process
        except Exception as error:
            self._failure = error

    def step(self) -> None:
        super().step()
        if self._failure is not None:
            failure, self._failure = self._failure, None
            raise failure

    def turn(self, time: float, rank: int) -> simpy.Event:
        """An event at `time`. Lower ranks go first."""
        return _Turn(self, time, rank)
