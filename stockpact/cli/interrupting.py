"""Ctrl-C ends the process at once.

No exception is raised, since a library or a policy may catch it, wrap it or print it. Nothing needs
unwinding: saved work survives even a kill.
"""

import os
import signal
import socket
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NoReturn

STATUS = 130
_GRACE = 1
"""Seconds for Python to get to the signal, before the watchdog ends the process."""
_RESTORE_TERMINAL = "\r\x1b[2K\x1b[?25h"
"""Wipes the progress bar, and shows the cursor again."""

_farewells: list[bytes] = []


@contextmanager
def ending_at_once(advice: str = "") -> Iterator[bool]:
    """False where Ctrl-C is not ours: in a job in the background, or outside the main thread."""
    before = signal.getsignal(signal.SIGINT)
    if before in (signal.SIG_IGN, None) or threading.current_thread() != threading.main_thread():
        yield False
        return
    start = _RESTORE_TERMINAL if os.name == "posix" and sys.stderr.isatty() else ""
    _farewells.append(f"{start}Interrupted.{advice}\n".encode(errors="replace"))
    signal.signal(signal.SIGINT, _end)
    try:
        yield True
    finally:
        signal.signal(signal.SIGINT, before)
        _farewells.pop()


@contextmanager
def ending_even_in_c(out: Path | None, resumable: bool) -> Iterator[None]:
    """Python handles a signal only between two of its own steps, so a watchdog listens too."""
    from stockpact.analysis.montecarlo import watchdog

    advice = ""
    if resumable and out:
        advice = f" Finished work is saved in {out}. Run the same command to resume."
    elif resumable:
        advice = " With --out DIR, finished work is saved and the same command resumes."
    with ending_at_once(advice) as ours:
        if not ours:
            yield
            return
        # Or the pool's cleaner would report what it tidies up after us.
        filters = os.environ.get("PYTHONWARNINGS", "")
        os.environ["PYTHONWARNINGS"] = f"{filters},ignore:resource_tracker".lstrip(",")
        listener, bell = socket.socketpair()
        bell.setblocking(False)
        before = signal.set_wakeup_fd(bell.fileno(), warn_on_full_buffer=False)
        thread = watchdog.watch(listener.fileno(), signal.SIGINT, STATUS, _GRACE, _farewells[-1])
        if thread is None:
            thread = threading.Thread(target=_listen, args=[listener], daemon=True)
            thread.start()
        try:
            yield
        finally:
            signal.set_wakeup_fd(before)
            bell.shutdown(socket.SHUT_WR)
            thread.join()
            bell.close()
            listener.close()
            os.environ["PYTHONWARNINGS"] = filters


def _listen(listener: socket.socket) -> None:
    """Where there is no watchdog, this serves for the C calls that let other threads run."""
    while number := listener.recv(1):
        if number[0] == signal.SIGINT:
            threading.Timer(_GRACE, _end).start()


def _end(*_: object) -> NoReturn:
    try:
        if threading.current_thread() == threading.main_thread():
            signal.signal(signal.SIGINT, signal.SIG_IGN)
        with suppress(OSError):
            os.write(2, _farewells[-1])
        # Only what is loaded has anything to tidy, and importing in a signal handler is not safe.
        if disk := sys.modules.get("stockpact.disk"):
            disk.discard_drafts()
        if processes := sys.modules.get("multiprocessing"):
            for worker in processes.active_children():
                worker.terminate()
    finally:
        os._exit(STATUS)
