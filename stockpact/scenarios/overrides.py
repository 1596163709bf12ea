"""The one way to change a scenario: a dotted path and a value."""

import copy
import re
import tomllib
from collections.abc import Mapping
from pathlib import PurePath
from typing import Any

from stockpact.errors import InputError, near_miss
from stockpact.scenarios.schema import Table

_STEP = re.compile(r'"([^"]*)"|\[(\d+)\]|([^."\[\]]+)')
_PATH = re.compile(r'(?:"[^"]*"|[^."\[\]]+)(?:\[\d+\]|\.(?:"[^"]*"|[^."\[\]]+))*')
_TAGS = ("type", "protocol")


def steps(path: str) -> list[str]:
    """The parts of `agents."a.b".demand.values[0]`."""
    if not _PATH.fullmatch(path.strip()):
        raise InputError("is not a path. Write it like agents.shop.holding_cost", path or "''")
    return [quoted or index or bare.strip() for quoted, index, bare in _STEP.findall(path.strip())]


def path_to(*parts: str) -> str:
    return ".".join(part if re.fullmatch(r"[\w-]+", part) else f'"{part}"' for part in parts)


def parse_value(text: str, key: str) -> Any:
    """A TOML value. A bare word is taken as text, since shells eat quotes."""
    try:
        parsed = tomllib.loads(f"value = {text}")
        if len(parsed) == 1:
            return parsed["value"]
    except (ValueError, RecursionError):
        if text.strip() and text.strip()[0] not in "[{\"'":
            return text.strip()
    raise InputError(
        f'{text[:60]!r} is not a TOML value. Write it like 12, "lost", [1, 2] or {{ cv = 0.2 }}.',
        key,
    )


def parse_setting(text: str, option: str = "--set") -> tuple[str, str]:
    """Split PATH=VALUE."""
    path, equals, value = text.partition("=")
    if not equals:
        raise InputError(f"{text!r} has no value. Write PATH=VALUE.", option)
    return path.strip(), value


def plain(value: Any) -> Any:
    """A Python caller's value as TOML would give it: no tuples, arrays or NumPy scalars."""
    if isinstance(value, Mapping):
        return {str(key): plain(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple | range):
        return [plain(entry) for entry in value]
    if isinstance(value, PurePath):
        return str(value)
    return value.tolist() if hasattr(value, "tolist") else value


def merged(base: Any, change: Any) -> Any:
    """Tables merge; a table of another type, and anything else, replaces. None removes a key."""
    if not (isinstance(base, dict) and isinstance(change, dict)):
        return copy.deepcopy(change)
    if any(tag in base and change.get(tag, base[tag]) != base[tag] for tag in _TAGS):
        kept = {key: base[key] for key in ("between", "basis", "over") if key in base}
        return kept | copy.deepcopy(change)
    result = base | {key: merged(base.get(key), value) for key, value in change.items()}
    return {key: value for key, value in result.items() if value is not None}


def overridden(document: Table, settings: Mapping[str, Any]) -> Table:
    """A copy of `document` with each path set to its value."""
    for path, value in settings.items():
        parts = steps(path)
        _check_agent(document, parts, path)
        document = _set(document, parts, plain(value), path)
    return document


def _check_agent(document: Table, parts: list[str], path: str) -> None:
    """A path into an agent that does not exist is a typo, unless it starts a new agent."""
    known = document.get("agents")
    into_agent = parts[0] == "agents" and len(parts) > 2 and parts[2] != "role"
    if into_agent and isinstance(known, dict) and parts[1] not in known:
        raise InputError(f"unknown agent '{parts[1]}'. {near_miss(parts[1], known)}", path)


def _set(node: Any, parts: list[str], value: Any, path: str) -> Any:
    if not parts:
        return merged(node, value)
    step, rest = parts[0], parts[1:]
    if isinstance(node, list):
        if not (step.isdecimal() and int(step) < len(node)):
            raise InputError(f"this list has entries [0] to [{len(node) - 1}], not [{step}]", path)
        index = int(step)
        return [*node[:index], _set(node[index], rest, value, path), *node[index + 1 :]]
    table = node if isinstance(node, dict) else {}
    if not rest:
        return merged(table, {step: value})
    return table | {step: _set(table.get(step), rest, value, path)}


def lookup(document: Any, parts: list[str]) -> Any:
    """The value at a path, or None."""
    for step in parts:
        if isinstance(document, list) and step.isdecimal() and int(step) < len(document):
            document = document[int(step)]
        else:
            document = document.get(step) if isinstance(document, dict) else None
    return document
