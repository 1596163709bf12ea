"""The SimPy clock, with a fixed order among things that happen at the same time."""

import simpy
from simpy.events import EventPriority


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
    def turn(self, time: float, rank: int) -> simpy.Event:
        """An event at `time`. Lower ranks go first."""
        return _Turn(self, time, rank)
