"""Running a user's Python files, so that they can register policies.

They and the modules that they import run from copies in memory: a worker needs no files, and an
edit during a run changes nothing.
"""

import hashlib
import importlib
import linecache
import os
import sys
import traceback
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from importlib.abc import SourceLoader
from importlib.machinery import ModuleSpec
from importlib.util import decode_source, spec_from_file_location
from pathlib import Path
from types import ModuleType

from stockpact.errors import InputError
from stockpact.scenarios import by_path
from stockpact.scenarios.sources import Source, Sources


@dataclass
class UserCode:
    sources: Sources = field(default_factory=Sources)
    plugins: dict[str, str] = field(default_factory=dict)
    """The modules to run, in order, and the paths that the user gave for them."""
    folders: list[str] = field(default_factory=list)
    """Where to look for what could not be copied, such as compiled modules."""


class Copy(SourceLoader):
    """Loads a module from its copy."""

    def __init__(self, source: Source) -> None:
        self._source = source

    def get_filename(self, fullname: str) -> str:
        return self._source.path

    def get_data(self, path: str) -> bytes:
        return self._source.text if path == self._source.path else Path(path).read_bytes()

    def exec_module(self, module: ModuleType) -> None:
        path, text = self._source.path, self._source.text
        # Errors then quote the lines that ran.
        linecache.cache[path] = len(text), None, decode_source(text).splitlines(True), path
        super().exec_module(module)


class _Importer:
    def __init__(self) -> None:
        self.code = UserCode()

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        source = self.code.sources.modules.get(name)
        if source is None:
            return None
        if not os.path.exists(source.path):
            source = self._local_twin(name, path, source)
        return spec_from_file_location(name, source.path, loader=Copy(source))

    def _local_twin(self, name: str, path: Sequence[str] | None, source: Source) -> Source:
        """A worker may have the same file elsewhere, with data beside it."""
        for finder in sys.meta_path:
            if finder is not self and (spec := finder.find_spec(name, path)) and spec.origin:
                with suppress(OSError):
                    if Path(spec.origin).read_bytes() == source.text:
                        return Source(spec.origin, source.text)
        return source


_IMPORTER = _Importer()


def current() -> UserCode:
    return _IMPORTER.code


@contextmanager
def loaded(paths: Sequence[str | os.PathLike[str]]) -> Iterator[None]:
    """Run the plugins, and forget their modules afterwards."""
    try:
        if paths:
            _load(paths)
        yield
    finally:
        unload()


def _load(paths: Sequence[str | os.PathLike[str]]) -> None:
    importlib.invalidate_caches()
    code, read = UserCode(), []
    for path in paths:
        source = _read(path)
        folder = Path(source.path).parent
        own = Sources()
        own.follow(source, folder)
        name = _module_name(source, own)
        own.modules[name] = source
        for module, found in own.modules.items():
            if (other := code.sources.modules.setdefault(module, found)).text != found.text:
                raise InputError(
                    f"imports {found.path}, and another plugin imports {other.path}. Rename one.",
                    file=str(path),
                )
        code.sources.libraries |= own.libraries
        code.plugins[name] = str(path)
        if str(folder) not in sys.path + code.folders:
            code.folders.append(str(folder))
        read.append(source)
    install(code)
    # A plugin may have added to `sys.path`, so that more can be found now.
    for source in [*read, *code.sources.modules.values()]:
        code.sources.follow(source)


def _read(path: str | os.PathLike[str]) -> Source:
    try:
        source = Source(str(Path(path).absolute()), Path(path).read_bytes())
        decode_source(source.text)
    except (OSError, SyntaxError, ValueError) as error:
        reason = error.strerror if isinstance(error, OSError) else "it is not UTF-8 text"
        raise InputError(f"the plugin cannot be read: {reason}", file=str(path)) from None
    return source


def _module_name(source: Source, imported: Sources) -> str:
    """Its own name if a module imports it back, so that it runs once. Otherwise a unique one."""
    stem = Path(source.path).stem
    if imported.modules.get(stem) == source:
        return stem
    return "stockpact_plugin_" + hashlib.sha256(source.text).hexdigest()[:16]


def install(code: UserCode) -> None:
    """Let imports find the copies, and run the plugins."""
    _IMPORTER.code = code
    sys.meta_path.insert(0, _IMPORTER)
    sys.path += code.folders
    by_path.watch_for(code.sources)
    for name, path in code.plugins.items():
        try:
            importlib.import_module(name)
        except Exception as error:
            raise _failure(error, code, name, path) from None


def _failure(error: Exception, code: UserCode, name: str, path: str) -> InputError:
    """An error that names the last of the user's own lines."""
    shown = {source.path: source.path for source in code.sources.modules.values()}
    shown[code.sources.modules[name].path] = path
    frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename in shown]
    message = f"the plugin fails with {type(error).__name__}: {error}"
    if not frames:
        return InputError(message, file=path)
    return InputError(message, f"line {frames[-1].lineno}", shown[frames[-1].filename])


def unload() -> None:
    code, _IMPORTER.code = _IMPORTER.code, UserCode()
    for name, source in code.sources.modules.items():
        linecache.cache.pop(source.path, None)
        if isinstance(getattr(sys.modules.get(name), "__loader__", None), Copy):
            del sys.modules[name]
    sys.path[:] = [folder for folder in sys.path if folder not in code.folders]
    if _IMPORTER in sys.meta_path:
        sys.meta_path.remove(_IMPORTER)
