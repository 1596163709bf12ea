"""Local worker processes, which are kept between tasks and never outlive their parent."""

import atexit
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from typing import Any

from stockpact.analysis.montecarlo import watchdog

_IDLE_SECONDS = 300
_THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


class Pool:
    def __init__(self, size: int) -> None:
        from joblib.externals.loky import ProcessPoolExecutor

        self.size = size
        # Nothing is ever sent. The system closes our end when we die, however that happens.
        self._lifeline = multiprocessing.Pipe(duplex=False)
        with _deaf_to_ctrl_c():
            self._executor = ProcessPoolExecutor(
                size,
                timeout=_IDLE_SECONDS,
                initializer=_follow_parent,
                initargs=(self._lifeline[0],),
                env={name: os.environ.get(name, "1") for name in _THREAD_LIMITS},
            )

    def submit(self, function: Callable[..., bytes], *arguments: object) -> Future[bytes]:
        with _deaf_to_ctrl_c():
            future: Future[bytes] = self._executor.submit(function, *arguments)
        return future

    def kill(self) -> None:
        self._executor.shutdown(kill_workers=True)
        for end in self._lifeline:
            end.close()


_idle: list[Pool] = []
# An executor that is let go while Python shuts down prints a traceback.
atexit.register(_idle.clear)


def take(size: int) -> Pool:
    """A pool for the caller alone, to `give_back` or to kill."""
    with suppress(IndexError):
        pool = _idle.pop()
        if pool.size == size:
            return pool
        pool.kill()
    return Pool(size)


def give_back(pool: Pool) -> None:
    _idle.append(pool)


@contextmanager
def _deaf_to_ctrl_c() -> Iterator[None]:
    """A terminal signals every process. Workers inherit this, or each would print a traceback."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    from multiprocessing import resource_tracker

    from joblib.externals.loky.backend import resource_tracker as loky_tracker

    # Starting these would undo the mask.
    resource_tracker.ensure_running()
    loky_tracker.ensure_running()
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


_kept_open: list[object] = []


def _follow_parent(lifeline: Any) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    _kept_open.append(lifeline)
    if watchdog.watch(lifeline.fileno(), watchdog.CLOSED, status=1):
        return

    def wait() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv_bytes()
        os._exit(1)

    threading.Thread(target=wait, daemon=True).start()
