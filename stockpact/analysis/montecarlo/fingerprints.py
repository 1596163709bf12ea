"""Names for pieces of work, which change whenever their data or any of their code does."""

import dataclasses
import hashlib
import io
import json
import os
import pickle
import sys
import types
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from stockpact.analysis.montecarlo.user_code import (
    imported_by,
    sources_of,
    travels_by_value,
)
from stockpact.scenarios import plugins
from stockpact.scenarios.sources import Sources

_PACKAGE = Path(__file__).parents[2]
_LIBRARIES = ("highspy", "mesa", "numba", "numpy", "pandas", "pulp", "pydantic", "scipy", "simpy")

_described: dict[type, str] = {}


def fingerprint(*parts: Any) -> str:
    text = json.dumps([_our_code(), _plugin_code(), *parts], default=_plain)
    return _digest(text)[:32]


def look_again() -> None:
    """The user's code may have changed since the last command."""
    _described.clear()
    _plugin_code.cache_clear()
    sources_of.cache_clear()


def has_user_code() -> bool:
    return bool(_described or plugins.current().plugins)


def _digest(value: object) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()


def _plain(value: Any) -> Any:
    if isinstance(value, BaseModel):
        fields = {name: getattr(value, name) for name in type(value).model_fields}
        return _class_code(type(value)), fields
    if dataclasses.is_dataclass(value):
        return {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    return value.tolist() if hasattr(value, "tolist") else repr(value)


@cache
def _our_code() -> str:
    """Our own source, and the versions of Python and of the libraries that compute."""
    digest = hashlib.sha256()
    for path in sorted(_PACKAGE.rglob("*.py")):
        digest.update(path.read_bytes())
    return " ".join([digest.hexdigest(), sys.version, *map(version, _LIBRARIES)])


@cache
def _plugin_code() -> str:
    code = plugins.current()
    return _digest([list(code.plugins), _state_of(code.sources)]) if code.plugins else ""


def _class_code(kind: type) -> str:
    if kind.__module__.startswith("stockpact."):
        return kind.__qualname__
    if kind not in _described:
        description = _Description(kind)
        sources = sources_of(frozenset(description.modules | {kind.__module__}), kind.__module__)
        script = b""
        with suppress(AttributeError, KeyError, OSError, TypeError):
            if kind.__module__ == "__main__":
                script = Path(vars(sys.modules["__main__"])["__file__"]).read_bytes()
        _described[kind] = _digest([description.data, script, _state_of(sources)])
    return _described[kind]


def _state_of(sources: Sources) -> object:
    """The user's texts, the files of the libraries that they import, and what those may import."""
    places = sorted(place for found in sources.libraries.values() for place in found)
    folders = {Path(source.path).parent for source in sources.modules.values() if source.is_package}
    compiled = sorted(
        file for folder in folders for end in ("so", "pyd") for file in folder.glob(f"*.{end}")
    )
    return sources.digest(), list(_stamps([*places, *compiled])), _installed()


def _stamps(places: Iterable[Path]) -> Iterator[tuple[str, int, int]]:
    for place in places:
        for file in sorted(place.rglob("*")) if place.is_dir() else [place]:
            if file.suffix in (".py", ".so", ".pyd"):
                with suppress(OSError):
                    status = file.stat()
                    yield file.name, status.st_size, status.st_mtime_ns


def _installed() -> list[str]:
    """The names of the folders that record each installed library and its version."""
    names: set[str] = set()
    for folder in sys.path:
        with suppress(OSError):
            names.update(n for n in os.listdir(folder) if n.endswith((".dist-info", ".egg-info")))
    return sorted(names)


class _Description(pickle.Pickler):
    """A class as bytes that are the same in every process, which its pickle is not.

    What a script or a notebook defines is spelled out, with the values that it refers to.
    The rest is only named, and its module noted.
    """

    def __init__(self, kind: type) -> None:
        file = io.BytesIO()
        super().__init__(file)
        self.modules: set[str] = set()
        self._seen: list[object] = []
        try:
            self.dump(kind)
        except Exception:
            # What cannot be described cannot be known to be unchanged.
            file.write(os.urandom(16))
        self.data = file.getvalue()

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, types.ModuleType):
            self.modules.add(value.__name__)
            return str, (value.__name__,)
        if isinstance(value, types.CodeType):
            self.modules.update(imported_by(value))
            constants = [
                sorted(map(repr, each)) if isinstance(each, frozenset) else each
                for each in value.co_consts
            ]
            return list, ([value.co_code, value.co_names, value.co_exceptiontable, constants],)
        if isinstance(value, property):
            return list, ([value.fget, value.fset],)
        if not isinstance(value, type | types.FunctionType):
            # A compiled or cached function, or a static method, stands for what it wraps.
            inner = getattr(value, "__wrapped__", None) or getattr(value, "func", None)
            if isinstance(inner, types.FunctionType) and not hasattr(value, "args"):
                return list, ([inner],)
            return NotImplemented
        if not travels_by_value(value):
            self.modules.add(value.__module__)
            return NotImplemented
        if any(value is each for each in self._seen):
            return str, (value.__qualname__,)
        self._seen.append(value)
        parts = _class_parts(value) if isinstance(value, type) else _function_parts(value)
        return list, (parts,)


def _class_parts(kind: type) -> list[object]:
    made_for_it = ("__", "_abc_")
    members = [
        (name, member)
        for name, member in vars(kind).items()
        if not name.startswith(made_for_it)
        or (isinstance(member, types.FunctionType) and member.__module__ == kind.__module__)
    ]
    private = getattr(kind, "__private_attributes__", {})
    defaults = [(name, each.get_default(), each.default_factory) for name, each in private.items()]
    return [kind.__qualname__, kind.__bases__, members, defaults]


def _function_parts(function: types.FunctionType) -> list[object]:
    names = sorted(_names(function.__code__) & function.__globals__.keys())
    return [
        function.__code__,
        function.__defaults__,
        function.__kwdefaults__,
        [cell.cell_contents for cell in function.__closure__ or ()],
        [(name, function.__globals__[name]) for name in names],
    ]


def _names(code: types.CodeType) -> set[str]:
    inner = [_names(each) for each in code.co_consts if isinstance(each, types.CodeType)]
    return set(code.co_names).union(*inner)
