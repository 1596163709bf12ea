"""Paths of keys, as tuples of their steps."""

from collections.abc import Iterator
from typing import Any

from stockpact.scenarios import overrides
from stockpact.scenarios.schema import AgentTable, ScenarioTable, Table
from stockpact.sim.chain.surprises import Surprise
from stockpact.sim.chain.vmi_terms import VmiTerms

Path = tuple[str, ...]


def leaves(node: Any, path: Path = ()) -> Iterator[tuple[Path, Any]]:
    if not isinstance(node, dict):
        yield path, node
        return
    for key, value in node.items():
        yield from leaves(value, (*path, key))


def set_by(changes: Table) -> dict[Path, Any]:
    found: dict[Path, Any] = {}
    for path, value in changes.items():
        found.update(leaves(value, tuple(overrides.steps(path))))
    return found


def prefixes(path: Path) -> list[Path]:
    return [path[:length] for length in range(1, len(path) + 1)]


def within_agent(path: Path) -> Path:
    """What is left of a path after the agent and the product."""
    if path[0] != "agents":
        return ()
    return path[4:] if path[2:3] == ("products",) else path[2:]


def is_decision(path: Path) -> bool:
    return path[0] in ("control", "vmi") or within_agent(path)[:1] == ("policy",)


def default_of(path: Path) -> Any:
    """Of a key that the schema itself declares, and else None."""
    rest = within_agent(path)
    table: Any = AgentTable if rest else ScenarioTable
    *tables, key = rest or path
    for step in tables:
        table = {"surprise": Surprise, "vmi": VmiTerms}.get(step)
        if table is None:
            return None
    field = table.model_fields.get(key)
    return field.default if field else None


def is_default(path: Path, document: Table) -> bool:
    default = default_of(path)
    return default is not None and bool(overrides.lookup(document, list(path)) == default)
