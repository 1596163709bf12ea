"""The SimPy clock, with a fixed order among things that happen at the same time."""

from collections.abc import Callable, Generator
from itertools import count
from typing import Any

import simpy
from simpy.events import EventPriority

Process = Generator[simpy.Event, None, None]
Routine = Callable[[], Process]
"""Makes a process that keeps its place outside itself, so that a new one can take over."""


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

    def __init__(self, initial_time: float = 0) -> None:
        super().__init__(initial_time)
        self._routines: dict[simpy.Process, Routine] = {}

    def start(self, process: Process) -> simpy.Process:
        return self.process(self._guarded(process))

    def keep(self, routine: Routine) -> None:
        """Start a process that also runs in a copy of this clock."""
        self._routines[self.start(routine())] = routine

    def __getstate__(self) -> dict[str, Any]:
        """Generators cannot be pickled, so routines go without theirs, and without their turns."""
        own = {*self._routines, *(process.target for process in self._routines)}
        return vars(self) | {
            "_queue": sorted(entry for entry in self._queue if entry[-1] not in own),
            "_eid": max((entry[2] for entry in self._queue), default=0) + 1,
            "_routines": [
                routine for process, routine in self._routines.items() if process.is_alive
            ],
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _eid=count(state["_eid"]), _routines={})
        for routine in state["_routines"]:
            self.keep(routine)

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
