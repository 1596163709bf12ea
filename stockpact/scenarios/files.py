"""Finding and reading scenario files, and writing any output without ever leaving half of it."""

import os
import secrets
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from stockpact.errors import InputError, near_miss

EXAMPLES = Path(__file__).parent / "examples"
LARGEST_FILE = 10 * 2**20


def example_paths() -> dict[str, Path]:
    return {path.stem: path for path in sorted(EXAMPLES.glob("*.toml"))}


def find(scenario: str | os.PathLike[str]) -> Path:
    """A path, or else a bundled example of that name."""
    path, examples = Path(scenario), example_paths()
    if os.path.isfile(path):
        return path
    if (name := str(scenario).replace("_", "-")) in examples:
        return examples[name]
    if os.path.isdir(path):
        raise InputError("is a folder. Name the scenario file in it.", file=str(path))
    nearby = [str(other) for other in path.parent.glob("*.toml")] if path.suffix else []
    raise InputError(
        f"no such file or bundled example. {near_miss(scenario, [*nearby, *examples])}",
        file=str(scenario),
    )


def read_toml(path: Path) -> dict[str, Any]:
    try:
        if path.stat().st_size > LARGEST_FILE:
            raise InputError(f"is over the limit of {LARGEST_FILE // 2**20} MB", file=str(path))
        return tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}", file=str(path)) from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"is not valid TOML: {error}", file=str(path)) from None


@contextmanager
def replacing(path: Path) -> Iterator[IO[bytes]]:
    """A file that takes the place of `path` only once it is whole."""
    draft = path.parent / f".{path.name}.{secrets.token_hex(4)}.part"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with draft.open("xb") as file:
                yield file
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(
            f"cannot be written: {error.strerror}. Choose another place.", file=str(path)
        ) from None


def write_text(path: Path, text: str) -> None:
    with replacing(path) as file:
        file.write(text.encode())
