"""Running tasks on a Dask cluster, whose workers and scheduler may go away."""

import itertools
import logging
import time
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from functools import cached_property
from typing import Any

from stockpact.analysis.montecarlo import parcels
from stockpact.analysis.montecarlo.halting import Halted
from stockpact.analysis.montecarlo.parcels import Done, Task

PATIENCE = 60
"""Seconds to wait for a worker, or for a silent scheduler."""
_CONNECTING = 10
_BETWEEN_COUNTS = 0.5
_LOUD = ("distributed", "distributed.client", "tornado.application", "asyncio")

_log = logging.getLogger("stockpact")


class Link:
    """One command's connection to a scheduler. It opens at its first use."""

    def __init__(self, address: str) -> None:
        self._address, self._held = address, ExitStack()

    @cached_property
    def _cluster(self) -> "_Cluster":
        return self._held.enter_context(_connected(self._address))

    def close(self) -> None:
        self._held.close()

    def threads(self) -> int:
        """How many tasks the cluster can run at once, as soon as it has a worker."""
        while not self._cluster.threads():
            time.sleep(_BETWEEN_COUNTS)
        return self._cluster.threads()

    def run(self, tasks: dict[int, Task]) -> Done:
        cluster, waiting = self._cluster, iter(tasks.items())
        running: dict[int, Any] = {}
        left = len(tasks)
        while left:
            room = max(64, 4 * cluster.threads()) - len(running)
            for index, task in itertools.islice(waiting, max(room, 0)):
                running[index] = cluster.submit(task)
            ready = [index for index, future in running.items() if future.done()]
            if not ready:
                time.sleep(0.005)
            for index in ready:
                reply = cluster.reply(running[index])
                if reply is None:
                    break
                running.pop(index).release()
                left -= 1
                # A worker's own files are not ours to check.
                yield replace(parcels.opened(index, reply), files={})


class _Cluster:
    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address = client, address
        self._threads, self._next_count = 0, 0.0
        self._empty_since: float | None = None
        self._fetching = 2.0

    def threads(self) -> int:
        """A recent count. It halts the work once there has been no worker for too long."""
        if time.monotonic() < self._next_count:
            return self._threads
        with self._talking():
            self._threads = sum(self._client.nthreads(callback_timeout=PATIENCE).values())
        now = time.monotonic()
        self._next_count = now + _BETWEEN_COUNTS
        if self._threads:
            if self._empty_since is not None:
                _log.warning("A worker has joined, and the work goes on.")
            self._empty_since = None
        elif self._empty_since is None:
            self._empty_since = now
            _log.warning(f"{self._address} has no workers. Waiting {PATIENCE} seconds for one.")
        elif now - self._empty_since > PATIENCE:
            raise Halted(
                f"{self._address} has had no workers for {PATIENCE} seconds. Start one.",
                "--scheduler",
            )
        return self._threads

    def submit(self, task: Task) -> Any:
        parcel = parcels.packed(task)
        with self._talking():
            return self._client.submit(parcels.run, *parcel, pure=False)

    def reply(self, future: Any) -> bytes | None:
        """None if it is slow to come, as when the worker that held it has died."""
        with self._talking():
            try:
                return bytes(future.result(timeout=self._fetching))
            except TimeoutError:
                self._fetching = min(2 * self._fetching, PATIENCE)
                return None

    @contextmanager
    def _talking(self) -> Iterator[None]:
        from distributed import KilledWorker

        gone = Halted(
            f"the scheduler at {self._address} has stopped answering. Start it again.",
            "--scheduler",
        )
        if self._client.status != "running":
            raise gone
        try:
            yield
        except KilledWorker:
            raise Halted(
                "workers keep dying on one task, perhaps for lack of memory. Give each more.",
                "--scheduler",
            ) from None
        except (OSError, CancelledError):
            raise gone from None
        except Exception as error:
            if self._client.status != "running":
                raise gone from None
            raise Halted(
                f"the cluster cannot run the work: {error} Install the same stockpact on "
                "the scheduler and every worker.",
                "--scheduler",
            ) from None


@contextmanager
def _connected(address: str) -> Iterator[_Cluster]:
    try:
        from distributed import Client
    except ImportError:
        raise Halted(
            'needs Dask. Install stockpact with its "dask" extra.', "--scheduler"
        ) from None
    with _quiet():
        try:
            client = Client(address, timeout=_CONNECTING, set_as_default=False)
        except (OSError, ValueError) as error:
            raise Halted(
                f"no Dask scheduler answers at {address}: {error}", "--scheduler"
            ) from None
        try:
            yield _Cluster(client, address)
        finally:
            with suppress(OSError, CancelledError):
                client.close(timeout=1)


@contextmanager
def _quiet() -> Iterator[None]:
    """Dask logs a traceback for each message that a dead scheduler misses."""
    levels = {logger: logger.level for logger in map(logging.getLogger, _LOUD)}
    for logger in levels:
        logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        for logger, level in levels.items():
            logger.setLevel(level)
