"""Which of the user's code some work depends on: by reading it, and by seeing what was loaded."""

import dis
import hashlib
import logging
import os
import secrets
import sys
import time
import types
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from stockpact.scenarios import by_path, plugins
from stockpact.scenarios.sources import Sources, is_given, is_installed

Files = dict[str, str]
"""Digests by path."""


def travels_by_value(value: Any) -> bool:
    """Whether another process cannot import this class or function by its name."""
    module = value.__module__
    return module == "__main__" or module not in sys.modules or "<" in value.__qualname__


def imported_by(code: types.CodeType) -> list[str]:
    return [each.argval for each in dis.get_instructions(code) if each.opname == "IMPORT_NAME"]


@cache
def sources_of(modules: frozenset[str], home: str = "") -> Sources:
    """The plugins, these modules, and all that they import. `home` is read even if installed."""
    known = plugins.current().sources
    sources = Sources(dict(known.modules), dict(known.libraries))
    sources.add(sorted(modules))
    sources.follow_library(home.partition(".")[0])
    by_path.watch_for(sources)
    return sources


@dataclass(frozen=True)
class _Sighting:
    spec: object
    """Reloading a module gives it a new one."""
    path: str | None = None
    digest: str = ""


_sightings: dict[str, _Sighting] = {}
_started = time.time() - logging.makeLogRecord({}).relativeCreated / 1000
"""When `logging` was loaded, which is before any policy was. Python keeps no earlier time."""


def loaded_modules() -> dict[str, tuple[str, str]]:
    """The path and digest of each of the user's modules that this process read from disk.

    This catches the imports that no reading of the code can foresee.
    """
    found = {}
    for name, module in list(sys.modules.items()):
        if type(module) is not types.ModuleType:
            continue
        spec = vars(module).get("__spec__")
        if name not in _sightings or _sightings[name].spec is not spec:
            _sightings[name] = _sight(name, spec)
        if path := _sightings[name].path:
            found[name] = path, _sightings[name].digest
    return found


def _sight(name: str, spec: Any) -> _Sighting:
    if is_given(name) or not getattr(spec, "has_location", False):
        return _Sighting(spec)
    path = spec.origin
    if isinstance(spec.loader, plugins.Copy) or is_installed(path) or not os.path.isfile(path):
        return _Sighting(spec)
    digest = digest_of(path)
    if _started < os.path.getmtime(path) <= time.time():
        # It may have been edited after it was loaded, so it matches only this very loading.
        digest += secrets.token_hex(8)
    return _Sighting(spec, path, digest)


def loaded_files() -> Files:
    return by_path.digests | dict(loaded_modules().values())


def digest_of(path: str) -> str:
    try:
        return hashlib.sha256(Path(path).read_bytes()).hexdigest()
    except OSError:
        return "missing"


def unchanged(files: Files) -> bool:
    """Whether this process would run the same code from these files."""
    loaded = loaded_files() if files else {}
    for path, digest in files.items():
        on_disk = digest_of(path)
        if not digest.startswith(on_disk) or digest != loaded.get(path, on_disk):
            return False
    return True
