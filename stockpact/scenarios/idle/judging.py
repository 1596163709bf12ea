"""Which written keys are idle in a whole scenario, with all its cases and shocks."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from stockpact.errors import StockpactError
from stockpact.scenarios import overrides
from stockpact.scenarios.idle.chains import Need, idle_in
from stockpact.scenarios.idle.paths import (
    Path,
    default_of,
    is_decision,
    is_default,
    leaves,
    prefixes,
    set_by,
)
from stockpact.scenarios.schema import ScenarioTable, ShockTable, Table
from stockpact.sim.chain.chain import Chain
from stockpact.sim.chain.surprises import Surprise

Built = tuple[ScenarioTable, Chain]
Verdicts = dict[Path, Need]

_NOT_JUDGED = ("cases", "stress", "negotiation", "replications", "precision", "seed", "tolerance")
_OVERRIDDEN = Need("a case that does not override it")
_DECIDED = Need("a sweep or a case. Decisions are made before a shock, and stay as they are")


@dataclass
class _Reading:
    """One way in which the scenario runs: a case, perhaps under a shock."""

    document: Table
    changed: dict[Path, Any]
    idle: Verdicts

    def inherits(self, path: Path, value: Any) -> bool:
        if overrides.lookup(self.document, list(path)) is None:
            return False
        if path not in self.changed:
            return True
        # Only plain values can be compared: from Python, a history's file may be a frame.
        return isinstance(value, str | int | float | list) and bool(self.changed[path] == value)

    def idle_key(self, leaf: Path) -> Path | None:
        """The idle key, or table, to which a value belongs."""
        return next((path for path in prefixes(leaf) if path in self.idle), None)


class Judge:
    """`build` checks a document. `built` holds the cases that run, so they are not built again."""

    def __init__(
        self,
        document: Table,
        cases: Mapping[str, Table],
        built: Mapping[str, Built],
        build: Callable[[Table], Built],
    ) -> None:
        self._base = {key: value for key, value in document.items() if key != "cases"}
        self._build = build
        self._running = list(built)
        self._shocks = next(iter(built.values()))[0].stress
        self._cases: dict[str, _Reading] = {}
        for name, changes in cases.items():
            if reading := self._read(self._base, changes, built.get(name)):
                self._cases[name] = reading
        self._all_read = len(self._cases) == len(cases)

    def verdicts(self) -> Verdicts:
        """By the path at which each key is written."""
        shocked: dict[str, list[_Reading]] = {name: [] for name in self._cases}
        found = self._of_cases(shocked)
        if found:
            # Shocks can only clear a key, so they are built only if there is one to clear.
            for name, case in self._cases.items():
                shocked[name] = list(self._under_shocks(case))
            found = self._of_cases(shocked)
        for name, shock in self._shocks.items():
            found |= self._of_shock(name, shock)
        return found

    def _read(self, base: Table, changes: Table, built: Built | None = None) -> _Reading | None:
        try:
            document = overrides.overridden(base, changes)
            return _Reading(document, set_by(changes), idle_in(*(built or self._build(document))))
        except StockpactError:
            return None  # whatever runs it will say why

    def _under_shocks(self, case: _Reading) -> Iterator[_Reading]:
        for name, shock in self._shocks.items():
            for level in shock.levels:
                changes = shock.settings(level) if shock.vary else _built_in(case, name, level)
                if reading := self._read(case.document, changes):
                    yield reading

    def _of_cases(self, shocked: dict[str, list[_Reading]]) -> Verdicts:
        shared = {path: value for path, value in leaves(self._base) if path[0] not in _NOT_JUDGED}
        takers: dict[Path, list[_Reading]] = {path: [] for path in shared}
        for name, case in self._cases.items():
            for path, value in shared.items():
                if case.inherits(path, value):
                    takers[path] += [case, *(r for r in shocked[name] if r.inherits(path, value))]
        found = _idle_for_all(takers)
        if self._all_read:
            found |= self._overridden(takers)
        for name in self._running:
            case = self._cases[name]
            own = {
                path: [case, *(r for r in shocked[name] if r.inherits(path, value))]
                for path, value in case.changed.items()
            }
            for path, need in _idle_for_all(own).items():
                if not self._switches_off(self._base, case, path):
                    found["cases", name, *path] = need
        return found

    def _overridden(self, takers: dict[Path, list[_Reading]]) -> Verdicts:
        """Shared keys that no case takes, each as the largest table of which that is true."""
        taken = {p for path, readings in takers.items() if readings for p in prefixes(path)}
        return {
            next(p for p in prefixes(path) if p not in taken): _OVERRIDDEN
            for path, readings in takers.items()
            if not readings and not is_default(path, self._base)
        }

    def _switches_off(self, before: Table, after: _Reading, path: Path) -> bool:
        """Whether an override is idle only in that it replaces a value which is not."""
        old = overrides.lookup(before, list(path))
        if old is None:
            return False
        key = overrides.path_to(*path)
        undone = self._read(overrides.overridden(after.document, {key: None}), {key: old})
        return undone is not None and path not in undone.idle and not is_default(path, before)

    def _of_shock(self, name: str, shock: ShockTable) -> Verdicts:
        if not shock.vary:
            return {("stress", name, "set"): Need("a vary in the same table")} if shock.set else {}
        found: Verdicts = {}
        for key in (*shock.vary, *shock.set):
            if need := self._unfelt(shock, key):
                found["stress", name, "vary" if key in shock.vary else "set", key] = need
        return found

    def _unfelt(self, shock: ShockTable, key: str) -> Need | None:
        """Why a key that a shock sets is idle at every level and in every case, if it is."""
        need = None
        for case in self._cases.values():
            for level in shock.levels:
                changes = shock.settings(level)
                if (reading := self._read(case.document, changes)) is None:
                    continue
                for leaf, value in set_by({key: changes[key]}).items():
                    path = reading.idle_key(leaf)
                    if is_decision(leaf):
                        need = _DECIDED
                    elif path and not self._switches_off(case.document, reading, path):
                        need = reading.idle[path]
                    elif value != (overrides.lookup(case.document, list(leaf)) or default_of(leaf)):
                        return None
        return need


def _idle_for_all(takers: dict[Path, list[_Reading]]) -> Verdicts:
    """The keys and tables of which each value is idle wherever it is taken."""
    found: Verdicts = {}
    used: set[Path] = set()
    for leaf, readings in takers.items():
        paths = [reading.idle_key(leaf) for reading in readings]
        if None in paths:
            used.update(prefixes(leaf))
        elif idle := [(path, r) for path, r in zip(paths, readings, strict=True) if path]:
            path, reading = max(idle, key=lambda pair: len(pair[0]))
            found.setdefault(path, reading.idle[path])
    return {path: need for path, need in found.items() if path not in used}


def _built_in(case: _Reading, name: str, level: Any) -> Table:
    """Near enough what a built-in shock does, to tell which keys it makes use of."""
    agents = case.document["agents"]
    if name == "outage":
        return {overrides.path_to("agents", a, name): {"start": 1, "length": 1} for a in agents}
    if name not in Surprise.model_fields:
        return {}
    markets = [a for a, keys in agents.items() if any("demand" in p for p, _ in leaves(keys))]
    return {overrides.path_to("agents", a, "surprise", name): level for a in markets}
