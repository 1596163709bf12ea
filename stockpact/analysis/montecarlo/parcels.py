"""A task packed with the user's code that it needs, and what a worker does with it."""

import importlib
import io
import os
import pickle
import secrets
import sys
import threading
import traceback
import types
from collections.abc import Callable, Generator, Iterator
from contextlib import contextmanager, redirect_stdout
from dataclasses import dataclass, field, replace
from typing import Any

import cloudpickle

from stockpact.analysis.montecarlo import user_code
from stockpact.analysis.montecarlo.halting import Halted
from stockpact.policies.registry import register_policy, registered
from stockpact.scenarios import plugins
from stockpact.sim.demand.registry import REGISTERED, register_demand
from stockpact.version import __version__

Task = Callable[[], Any]


@dataclass(frozen=True)
class Finished:
    index: int
    result: Any
    files: user_code.Files = field(default_factory=dict)
    """The user's modules that a local worker read from disk."""


Done = Generator[Finished, None, None]

_SESSION = secrets.token_hex(8)


def _process() -> str:
    return f"{_SESSION} {os.getpid()}"


class _Packer(cloudpickle.Pickler):  # type: ignore[misc]
    """Notes the modules and the classes that it meets."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.modules: set[str] = set()
        self.classes: list[type] = []

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, type):
            self.classes.append(value)
        if isinstance(value, type | types.FunctionType):
            self.modules.add(value.__module__ or "")
        elif isinstance(value, types.ModuleType):
            self.modules.add(value.__name__)
        elif isinstance(value, types.CodeType):
            self.modules.update(user_code.imported_by(value))
        return super().reducer_override(value)


def packed(task: Task) -> tuple[str, bytes]:
    """The arguments of `run`."""
    file = io.BytesIO()
    packer = _Packer(file)
    try:
        packer.dump(task)
        # A worker may build a case anew, and so needs the user's classes by name.
        registries = (register_policy, registered()), (register_demand, REGISTERED)
        packer.dump(
            [
                (register, name, kind)
                for register, kinds in registries
                for name, kind in kinds.items()
                if kind in packer.classes
            ]
        )
    except (pickle.PicklingError, TypeError) as error:
        raise Halted(
            f"the work cannot be sent to other processes: {error}. Use --jobs 1.", "--jobs"
        ) from None
    code = replace(plugins.current(), sources=user_code.sources_of(frozenset(packer.modules)))
    return __version__, pickle.dumps((_process(), code, file.getvalue()))


def run(version: str, parcel: bytes) -> bytes:
    """Run a task on a worker. Its error is returned, to tell it from the cluster's own."""
    try:
        if version != __version__:
            raise Halted(
                f"a worker has stockpact {__version__}, not {version}. Install the same.",
                "--scheduler",
            )
        sender, code, data = pickle.loads(parcel)
        with redirect_stdout(sys.stderr), _WORKBENCH.holding(sender, code):
            reader = pickle.Unpickler(io.BytesIO(data))
            task = reader.load()
            for register, name, kind in reader.load():
                register(name)(kind)
            return bytes(cloudpickle.dumps((task(), user_code.loaded_files(), None)))
    except Exception as error:
        return bytes(cloudpickle.dumps((None, {}, _fit_to_travel(error))))


def _fit_to_travel(error: Exception) -> Exception:
    note = "On a worker:\n" + "".join(traceback.format_tb(error.__traceback__))
    try:
        pickle.loads(cloudpickle.dumps(error))
    except Exception:
        error = RuntimeError(f"{type(error).__name__}: {error}")
    error.add_note(note)
    return error


def opened(index: int, reply: bytes) -> Finished:
    """What `run` returned."""
    result, files, error = pickle.loads(reply)
    if error is not None:
        raise error
    return Finished(index, result, files)


class _Workbench:
    """A worker outlives commands, and holds the user's code of one at a time."""

    def __init__(self) -> None:
        self._turn = threading.Condition()
        self._tasks = 0
        self._held: object = None
        self._own: set[str] | None = None
        """The modules that the worker had before its first task."""

    @contextmanager
    def holding(self, sender: str, code: plugins.UserCode) -> Iterator[None]:
        if sender == _process():
            # The cluster's workers are threads of the command itself.
            yield
            return
        wanted = sender, code.sources.digest(), code.plugins
        with self._turn:
            self._turn.wait_for(lambda: self._held == wanted or not self._tasks)
            if not self._tasks and (self._held != wanted or self._is_stale()):
                self._held = None
                self._change_to(code)
                self._held = wanted
            self._tasks += 1
        try:
            yield
        finally:
            with self._turn:
                self._tasks -= 1
                self._turn.notify_all()

    def _read_from_disk(self) -> dict[str, tuple[str, str]]:
        modules = user_code.loaded_modules()
        if self._own is None:
            self._own = set(modules)
        return {name: file for name, file in modules.items() if name not in self._own}

    def _is_stale(self) -> bool:
        files = self._read_from_disk().values()
        return any(not digest.startswith(user_code.digest_of(path)) for path, digest in files)

    def _change_to(self, code: plugins.UserCode) -> None:
        plugins.unload()
        for name in [*self._read_from_disk(), *code.sources.modules]:
            sys.modules.pop(name, None)
        importlib.invalidate_caches()
        plugins.install(replace(code, folders=[f for f in code.folders if f not in sys.path]))


_WORKBENCH = _Workbench()
