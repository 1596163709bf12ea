"""Keeping a folder of results to one command at a time."""

import errno
import json
import os
import socket
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from datetime import datetime
from pathlib import Path

from stockpact.disk import unwritable
from stockpact.errors import InputError

_LOCK, _HOLDER = ".stockpact-lock", ".stockpact-holder.json"
"""Two files, because Windows lets nobody read one that is locked."""
_NO_FOLDER = (errno.EACCES, errno.EEXIST, errno.ENOTDIR, errno.EPERM, errno.EROFS)
_ATTEMPTS = 10
_WAIT = 0.3
"""Seconds in which a new holder gives its name, or a killed one lets go."""

_held: dict[tuple[int, Path], bool] = {}
"""By thread and folder: whether work is under way there."""


@contextmanager
def claimed(folder: Path, holder: str, working: bool = False) -> Iterator[None]:
    """Refuse the folder to everyone else. The system frees it if this process is killed.

    A thread may claim again what it holds, but not for a second piece of `working`.
    """
    key = threading.get_ident(), Path(os.path.realpath(folder))
    before = _held.get(key)
    if before and working:
        raise _refusal(folder)
    with _locked(folder, holder) if before is None else ExitStack():
        _held[key] = bool(before) or working
        try:
            yield
        finally:
            if before is None:
                del _held[key]
            else:
                _held[key] = before


@contextmanager
def _locked(folder: Path, holder: str) -> Iterator[None]:
    place = folder.absolute()
    missing = [path for path in (place, *place.parents) if not os.path.exists(path)]
    with ExitStack() as stack:
        stack.callback(_remove_empty, missing)
        try:
            _lock(folder, stack)
        except OSError as error:
            if error.errno not in _NO_FOLDER:
                raise unwritable(folder, error) from None
            existing = (place, *place.parents)[len(missing)]
            raise InputError(
                f"'{existing}' is not a folder that can be written to. Name another.", "--out"
            ) from None
        since = f"{datetime.now():%Y-%m-%d %H:%M:%S}"
        who = {"holder": holder, "since": since, "pid": os.getpid(), "host": socket.gethostname()}
        with suppress(OSError):
            (place / _HOLDER).unlink(missing_ok=True)
            (place / _HOLDER).write_text(json.dumps(who), encoding="utf-8")
        stack.callback(_remove, place / _HOLDER)
        yield


def _lock(folder: Path, stack: ExitStack) -> None:
    """A holder that leaves removes the lock's file, and a folder that it made for nothing."""
    for attempt in range(1, _ATTEMPTS + 1):
        try:
            if _try_lock(folder, stack):
                return
        except (FileNotFoundError, FileExistsError):
            if attempt == _ATTEMPTS:
                raise
    raise _refusal(folder)


def _try_lock(folder: Path, stack: ExitStack) -> bool:
    """False if the last holder removed the file meanwhile: a lock on that keeps nobody out."""
    from filelock import FileLock, Timeout

    path = folder.absolute() / _LOCK
    path.parent.mkdir(parents=True, exist_ok=True)
    lock = FileLock(path)
    with path.open("ab") as file:
        try:
            lock.acquire(timeout=_WAIT)
        except Timeout:
            raise _refusal(folder) from None
        try:
            is_current = os.path.samestat(os.fstat(file.fileno()), path.stat())
        except FileNotFoundError:
            is_current = False
    if not is_current:
        lock.release()
        return False
    # Windows removes only a file that nobody has open. Elsewhere, it must go while it is locked.
    if os.name == "nt":
        stack.callback(_remove, path)
        stack.callback(lock.release)
    else:
        stack.callback(lock.release)
        stack.callback(_remove, path)
    return True


def _refusal(folder: Path) -> InputError:
    try:
        who = json.loads((folder / _HOLDER).read_bytes())
        holder = "`{holder}` since {since} (process {pid} on {host})".format_map(who)
    except (OSError, ValueError, KeyError, TypeError):
        holder = "another stockpact command"
    return InputError(
        f"'{folder}' is in use by {holder}. Wait for it to end, or name another folder.", "--out"
    )


def _remove(path: Path) -> None:
    with suppress(OSError):
        path.unlink()


def _remove_empty(folders: list[Path]) -> None:
    with suppress(OSError):
        for folder in folders:
            folder.rmdir()
