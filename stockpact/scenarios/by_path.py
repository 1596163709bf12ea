"""Noticing code that is loaded by its path. It need never appear in `sys.modules`."""

import hashlib
import os
import sys
import threading
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import CodeType

from stockpact.scenarios.sources import Sources, is_installed

_PACKAGE = str(Path(__file__).parents[1])
_LOADERS = (b"spec_from_file_location", b"run_path", b"SourceFileLoader", b"exec(")

digests: dict[str, str] = {}
"""Each file that has been run or read since the watch began, as it was then."""
_busy = threading.local()


def watch_for(sources: Sources) -> None:
    """An audit hook cannot be taken off, so only code that may need one gets it."""
    if any(word in source.text for source in sources.modules.values() for word in _LOADERS):
        _watch()


@cache
def _watch() -> None:
    sys.addaudithook(_audit)


def _audit(event: str, arguments: tuple[object, ...]) -> None:
    if event not in ("exec", "open") or vars(_busy):
        return
    target = arguments[0]
    if isinstance(target, CodeType):
        target = target.co_filename
    if isinstance(target, str | Path) and (path := os.path.abspath(target)).endswith(".py"):
        _busy.reading = True
        try:
            _note(path)
        finally:
            del _busy.reading


def _note(path: str) -> None:
    if not (is_installed(path) or Path(path).is_relative_to(_PACKAGE)):
        with suppress(OSError):
            digests[path] = hashlib.sha256(Path(path).read_bytes()).hexdigest()
