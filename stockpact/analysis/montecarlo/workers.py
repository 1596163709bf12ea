"""Running tasks here or on local cores. The results are the same."""

import itertools
import threading
import time
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import closing, suppress
from typing import Any

from stockpact.analysis.montecarlo import parcels, pool
from stockpact.analysis.montecarlo.halting import Halted
from stockpact.analysis.montecarlo.parcels import Done, Finished, Task

_WORTH_WORKERS = 6.0
"""Seconds of work left, from which starting other processes pays."""
_LOADING = 3.0
"""Seconds that the first task may take to load compiled code."""
_LONG_TASK = 4.0
_ATTEMPTS = 3


def cores() -> int:
    from joblib import cpu_count

    return int(cpu_count())


def here(tasks: dict[int, Task], local: Callable[[int], Any]) -> Done:
    for index in tasks:
        yield Finished(index, local(index))


def here_then_on_cores(tasks: dict[int, Task], local: Callable[[int], Any]) -> Done:
    """Start here, and go to the other cores once the work shows itself to be long."""
    with closing(_Crew(tasks)) as crew:
        for done, index in enumerate(tasks):
            del crew.left[index]
            # The other cores need not wait for the end of a long task.
            timer = threading.Timer(_LONG_TASK, crew.start_beside)
            start = time.perf_counter()
            timer.start()
            try:
                result = local(index)
            finally:
                timer.cancel()
                timer.join()
            taken = time.perf_counter() - start - (0 if done else _LOADING)
            yield Finished(index, result)
            is_long = len(crew.left) > 1 and taken * len(crew.left) > _WORTH_WORKERS
            if crew.running or (is_long and cores() > 1):
                yield from crew.finish(cores())
                return


def on_cores(tasks: dict[int, Task], jobs: int) -> Done:
    with closing(_Crew(tasks)) as crew:
        yield from crew.finish(jobs)


class _Crew:
    """Hands tasks to a pool of processes, and again if one of these dies."""

    def __init__(self, tasks: dict[int, Task]) -> None:
        self.left = dict(tasks)
        self.running: dict[Future[bytes], int] = {}
        self._pool: pool.Pool | None = None

    def start_beside(self) -> None:
        """Occupy every core but this one. Any failure will come up again in `finish`."""
        with suppress(Exception):
            self._submit(cores(), cores() - 1)

    def finish(self, jobs: int) -> Done:
        deaths = 0
        while self.left:
            try:
                self._submit(jobs, 2 * jobs)
                for future in wait(self.running, return_when=FIRST_COMPLETED).done:
                    finished = parcels.opened(self.running[future], future.result())
                    del self.running[future], self.left[finished.index]
                    yield finished
            except BrokenExecutor:
                self._kill()
                deaths += 1
                if deaths == _ATTEMPTS:
                    raise Halted(
                        "workers keep dying, perhaps for lack of memory. Use fewer.", "--jobs"
                    ) from None

    def _submit(self, jobs: int, most: int) -> None:
        busy = set(self.running.values())
        waiting = (index for index in self.left if index not in busy)
        for index in itertools.islice(waiting, most - len(busy)):
            parcel = parcels.packed(self.left[index])
            self._pool = self._pool or pool.take(jobs)
            self.running[self._pool.submit(parcels.run, *parcel)] = index

    def _kill(self) -> None:
        if self._pool:
            self._pool.kill()
        self._pool, self.running = None, {}

    def close(self) -> None:
        if self.left or self.running:
            self._kill()
        elif self._pool:
            pool.give_back(self._pool)
