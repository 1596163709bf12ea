"""Finding and reading scenario files."""

import os
import re
import tomllib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from stockpact.decoding import decode
from stockpact.disk import read_bytes
from stockpact.errors import InputError, near_miss

EXAMPLES = Path(__file__).parent / "examples"
LARGEST_FILE = 10 * 2**20


def example_paths() -> dict[str, Path]:
    return {path.stem: path for path in sorted(EXAMPLES.glob("*.toml"))}


def example_question(path: Path) -> str:
    """Each example opens with the question that it answers, as a comment."""
    return path.read_text(encoding="utf-8").splitlines()[0].removeprefix("# ")


def example_files(path: Path) -> dict[str, Path]:
    """The "sales" and "items" files that come with a bundled example. Other scenarios have none."""
    files = {kind: path.with_name(f"{path.stem}-{kind}.csv") for kind in ("sales", "items")}
    return {kind: file for kind, file in files.items() if path.parent == EXAMPLES and file.exists()}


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
        fix = _slip(text, str(error))
        if encoding is None:
            # In another code page, the bytes of a letter can pass for a quote or a backslash.
            fix = f" It is not UTF-8 text, so save it as UTF-8.{fix if _is_western(text) else ''}"
        raise InputError(f"is not valid TOML: {error}.{fix}", file=str(path)) from None


def _is_western(text: str) -> bool:
    """Read as Windows-1252, other scripts give runs of unusual letters."""
    return not re.search(r"[^\x00-\x7f]{3}|[\ufffdƒ]", text)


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
