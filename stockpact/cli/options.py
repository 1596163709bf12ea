"""The flags that no function takes, and the reading of those whose text has a grammar."""

from pathlib import Path
from typing import Annotated

from stockpact.errors import InputError
from stockpact.options import shared
from stockpact.options.declaring import Declared, Option, declare

Json = Annotated[bool, Option("Print one JSON document and nothing else.")]
JSON = declare("json", Json, False)
OUT = declare("out", shared.Out)
TRACE = Declared(
    "trace", Path, None, Option("Write one replication of the scenario as written.", "FILE.csv")
)
TRACE_REPLICATION = Declared(
    "trace_replication", int, 1, Option("The replication to trace.", "N", minimum=1)
)
PLUGIN = Declared(
    "plugin", list[Path], None, Option("Run a file that registers policies or formulas.", "FILE.py")
)


def ignored(keyword: str) -> Declared:
    """A numeric flag that a command accepts only so that one line of flags suits several."""
    return Declared(keyword, int, None, Option("", kind="hidden flag"))


def read_settings(texts: list[str] | None) -> dict[str, object]:
    """The values of `--set`, by path."""
    from stockpact.scenarios.overrides import merged, parse_setting, parse_value

    values: dict[str, object] = {}
    for path, text in map(parse_setting, texts or ()):
        values[path] = merged(values.pop(path, None), parse_value(text, path))
    return values


def read_by_path(texts: list[str], flag: str) -> dict[str, str]:
    """The values of `--vary` or `--slider`, as text."""
    from stockpact.scenarios.overrides import parse_setting

    found = dict(parse_setting(text, flag) for text in texts)
    if len(found) < len(texts):
        raise InputError("names a key twice. Give all its values at once.", flag)
    return found


def read_one_case(names: list[str] | None, command: str) -> str | None:
    if not names:
        return None
    if len(names) > 1:
        raise InputError(f"a {command} takes one case at a time", "--case")
    return names[0]
