"""Finding and reading scenario files, and writing any output without ever leaving half of it."""

import os
import re
import secrets
import tomllib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from stockpact.errors import InputError, near_miss
from stockpact.scenarios.decoding import decode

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


def read_bytes(path: Path, most: int) -> bytes:
    try:
        with path.open("rb") as file:
            # A pipe has no size, so the read is limited too.
            if os.fstat(file.fileno()).st_size <= most and len(data := file.read(most + 1)) <= most:
                return data
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", error)
        raise InputError(f"cannot be read: {reason}. Check the path.", file=str(path)) from None
    raise InputError(f"is over the limit of {most // 2**20} MB. Split it.", file=str(path))


def read_toml(path: Path, warn: Callable[[str], None] | None = None) -> dict[str, Any]:
    try:
        text, encoding = decode(read_bytes(path, LARGEST_FILE))
    except InputError as error:
        error.file = str(path)
        raise
    if encoding is None and warn:
        warn(f"{path.name} was read as Windows-1252. If names look wrong, save it as UTF-8.")
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"is not valid TOML: {error}.{_slip(text, str(error))}", file=str(path)
        ) from None


def _slip(text: str, error: str) -> str:
    """The likely cause of a syntax error, where an editor or a habit is to blame."""
    found = re.search(r"at line (\d+)", error)
    line = text.split("\n")[int(found[1]) - 1] if found else ""
    causes = {
        "\xa0": "Replace the no-break space with a plain one.",
        "[“”‘’]": "Replace the curly quotes with straight ones.",
        r'"[^"]*\\': "Write a path with / or in 'single quotes'.",
        r"=\s*\d+,\d+\s*$": "Write numbers with a decimal point and no commas.",
    }
    return next((f" {fix}" for pattern, fix in causes.items() if re.search(pattern, line)), "")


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
