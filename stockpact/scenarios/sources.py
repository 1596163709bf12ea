"""Finding the user's own modules that some code imports, directly or not, early or late."""

import ast
import hashlib
import importlib.util
import site
import sys
import sysconfig
import warnings
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path

_COMPUTED_IMPORTS = (b"import_module", b"__import__", b"run_path", b"spec_from_file_location")


@dataclass(frozen=True)
class Source:
    """A module's text, which can travel to a worker that does not see the file."""

    path: str
    text: bytes

    @property
    def is_package(self) -> bool:
        return Path(self.path).name == "__init__.py"


@dataclass
class Sources:
    """The user's modules by name, each as it was when first read."""

    modules: dict[str, Source] = field(default_factory=dict)
    libraries: dict[str, list[Path]] = field(default_factory=dict)
    """What they import that is installed or compiled, and so does not travel."""

    def digest(self) -> str:
        texts = [(name, self.modules[name].text) for name in sorted(self.modules)]
        return hashlib.sha256(repr(texts).encode()).hexdigest()

    def follow(self, source: Source, beside: Path | None = None) -> None:
        """Add all that `source` may import. The folder `beside` is searched first."""
        self.add(_imports(source.text), beside)
        if any(word in source.text for word in _COMPUTED_IMPORTS):
            # The name is known only when it runs, so any neighbour may be meant.
            folder = Path(source.path).parent
            if folder == beside or str(folder) in sys.path:
                files = [*folder.glob("*.py"), *folder.glob("*/__init__.py")]
                self.add(sorted(file.relative_to(folder).parts[0] for file in files), beside)

    def add(self, names: Iterable[str], beside: Path | None = None) -> None:
        """Add these modules, each with its whole package, and all that they may import."""
        for name in names:
            top = name.partition(".")[0]
            if top in self.modules or top in self.libraries or is_given(top):
                continue
            places = _places(top, beside)
            if any(is_installed(str(place)) or _is_compiled(place) for place in places):
                self.libraries[top] = places
                continue
            found = {name: source for place in places for name, source in _read(top, place)}
            self.modules |= found
            for source in found.values():
                self.follow(source, beside)

    def follow_library(self, name: str) -> None:
        """Add all that an installed package may import."""
        for place in self.libraries.get(name, ()):
            for _, source in _read(name, place):
                self.add(_imports(source.text))


def is_given(name: str) -> bool:
    """Whether a module is Python's, ours or the running script, and so is never sent."""
    top = name.partition(".")[0]
    return top in sys.stdlib_module_names or top in ("", "stockpact", "__main__", "__mp_main__")


def is_installed(path: str) -> bool:
    return any(Path(path).is_relative_to(folder) for folder in _installed_folders())


@cache
def _installed_folders() -> set[str]:
    folders = {sysconfig.get_path(kind) for kind in ("stdlib", "purelib", "platlib")}
    named = [path for path in sys.path if path.endswith(("site-packages", "dist-packages"))]
    return {*folders, *named, site.getusersitepackages()}


def _is_compiled(place: Path) -> bool:
    return not place.is_dir() and place.suffix != ".py"


def _places(name: str, beside: Path | None) -> list[Path]:
    """The file of a top-level module, or the folders of a package."""
    spec: ModuleSpec | None = None
    if name in sys.modules:
        spec = getattr(sys.modules[name], "__spec__", None)
    else:
        spec = PathFinder.find_spec(name, [str(beside)]) if beside else None
        if spec is None or spec.origin is None:
            with suppress(ImportError, ValueError):
                spec = importlib.util.find_spec(name) or spec
    if spec is None:
        return []
    if spec.submodule_search_locations is not None:
        return [Path(folder).absolute() for folder in spec.submodule_search_locations]
    return [Path(spec.origin).absolute()] if spec.origin and spec.has_location else []


def _read(name: str, place: Path) -> Iterator[tuple[str, Source]]:
    if not place.is_dir():
        if place.suffix == ".py":
            with suppress(OSError):
                yield name, Source(str(place), place.read_bytes())
        return
    files = [file.relative_to(place) for file in sorted(place.rglob("*.py"))]
    files = [file for file in files if all(map(str.isidentifier, file.with_suffix("").parts))]
    # A folder is a package even without an __init__.py.
    for folder in {parent for file in files for parent in file.parents}:
        yield ".".join([name, *folder.parts]), Source(str(place / folder / "__init__.py"), b"")
    for file in files:
        parts = [part for part in file.with_suffix("").parts if part != "__init__"]
        yield from _read(".".join([name, *parts]), place / file)


@cache
def _imports(text: bytes) -> list[str]:
    """The absolute imports anywhere in a text. Relative ones stay within its package."""
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(text)
    except (SyntaxError, ValueError):
        return []
    names = []
    for node in ast.walk(tree):
        match node:
            case ast.Import():
                names += [alias.name for alias in node.names]
            case ast.ImportFrom(module=str(name), level=0):
                names.append(name)
            case ast.Call(
                func=ast.Name("import_module" | "__import__") | ast.Attribute(attr="import_module"),
                args=[ast.Constant(str(name)), *_],
            ):
                names.append(name)
    return names
