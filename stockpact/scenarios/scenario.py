"""A loaded scenario: its cases, each checked and built into a chain."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from stockpact.errors import InputError, StockpactError, near_miss
from stockpact.policies.bargaining.registry import PROTOCOLS, STRATEGIES
from stockpact.scenarios import files, limits, overrides, possible_deals, schema
from stockpact.scenarios.building import build_chain
from stockpact.scenarios.cautions import cautions
from stockpact.scenarios.history_demand import Histories
from stockpact.scenarios.idle.judging import Built, Judge, Verdicts
from stockpact.scenarios.idle.wording import idle_warnings
from stockpact.scenarios.schema import ScenarioTable, Table
from stockpact.sim.bargaining import Protocol
from stockpact.sim.chain.chain import Chain
from stockpact.spec import typed, validated


@dataclass(frozen=True, eq=False)
class Case:
    name: str
    document: Table
    """The scenario's keys with the case's overrides applied."""
    table: ScenarioTable
    chain: Chain

    @property
    def seed(self) -> int:
        return self.table.seed


@dataclass
class Origin:
    """Where a scenario came from. Its variants share this."""

    path: Path | None = None
    warnings: list[str] = field(default_factory=list)
    protocols: dict[str, type[Protocol]] = field(default_factory=dict)
    """The one that it was loaded with, for a worker in which that is not registered."""

    def __post_init__(self) -> None:
        self.histories = Histories(self.path.parent if self.path else Path())

    def build(self, document: Table) -> Built:
        """Check a document without cases, and leave no note or warning of it."""
        table = validated(ScenarioTable, self.histories.resolved(document)[0], "")
        return table, build_chain(table)


class Scenario:
    """A checked scenario. Get one from `stockpact.load`."""

    document: Table
    origin: Origin
    built: dict[str, Case]
    """The cases that will run."""

    def __repr__(self) -> str:
        return f"<Scenario {self.name!r}, with cases {', '.join(self.cases)}>"

    @property
    def name(self) -> str:
        path = self.origin.path
        return str(self.document.get("name") or (path.stem if path else "scenario"))

    @property
    def cases(self) -> list[str]:
        """The names of the cases that will run."""
        return list(self.built)

    def to_dict(self) -> Table:
        """The scenario's keys, with all overrides applied. `load` takes this too."""
        return dict(overrides.plain(self.document))


class CheckedScenario(Scenario):
    """A scenario as the rest of the package uses it. `Scenario` is its public part."""

    def __init__(self, document: Table, origin: Origin, only: Sequence[str] | None = None) -> None:
        self.document = document
        self.origin = origin
        self._warnings = list(origin.warnings)
        self.one_of_many = False
        """A cell of a sweep cannot tell alone that a key is idle: another cell may use it."""
        self.as_written: CheckedScenario | None = None
        """The scenario from which this one differs only in its warm-ups."""
        self.notes: list[str] = []
        self._only = only
        with self.located():
            self.built = self._build_cases()
            self.protocol = self._read_protocol()

    @property
    def warnings(self) -> list[str]:
        return self._warnings + ([] if self.one_of_many else idle_warnings(self.idle))

    @cached_property
    def idle(self) -> Verdicts:
        """The keys that have no effect. Judged on demand: most variants are never asked."""
        built = {name: (case.table, case.chain) for name, case in self.built.items()}
        cases = self.case_tables()
        if self.protocol and self.protocol.over:
            # A key may take effect only in a possible deal.
            second = cases[self.protocol.between[1]]
            deals = possible_deals.samples(self.protocol)
            cases = cases | {f"\0{place}": second | terms for place, terms in enumerate(deals)}
        verdicts = Judge(self.document, cases, built, self.origin.build).verdicts()
        # What "auto" comes to is written into each case, which is no override of the user's.
        key = ("warmup",)
        if key in verdicts and self.as_written and key not in self.as_written.idle:
            del verdicts[key]
        return verdicts

    def changed(
        self, settings: Mapping[str, Any], only: Sequence[str] | None = None
    ) -> CheckedScenario:
        variant = _with_settings(self.document, self.origin, settings, only or self._only)
        varied = any(overrides.steps(path)[-1] != "warmup" for path in settings)
        variant.one_of_many = self.one_of_many or varied
        variant.as_written = None if varied else self
        return variant

    @contextmanager
    def located(self, case: str | None = None) -> Iterator[None]:
        """Make errors name this file, and the case in which they arose."""
        try:
            yield
        except StockpactError as error:
            if error.file is None and (path := self.origin.path):
                error.file = path.name if path.parent == files.EXAMPLES else str(path)
            changes = self.document["cases"][case] if case and "cases" in self.document else None
            if changes and error.key and _sets(changes, error.key):
                error.key = f"cases.{case}.{error.key}"
            elif changes and not isinstance(error, InputError):
                error.message = f"in case '{case}', {error.message}"
            raise

    def case_tables(self) -> dict[str, Table]:
        return _case_tables(self.document)

    def _build_cases(self) -> dict[str, Case]:
        version = self.document.get("format")
        if isinstance(version, int | float) and version > schema.FORMAT:
            raise InputError(
                f"format {version} is newer than this version of stockpact reads "
                f"(format {schema.FORMAT}). Upgrade stockpact.",
                "format",
            )
        tables = self.case_tables()
        for name in self._only or ():
            _check_case(name, tables, "--case")
        return {name: self.build_case(name) for name in self._only or tables}

    def build_case(self, name: str, settings: Mapping[str, Any] | None = None) -> Case:
        """Build one case. `settings` come after its own overrides."""
        changes = self.case_tables()[name]
        base = {key: value for key, value in self.document.items() if key != "cases"}
        with self.located(name if changes else None):
            for key in ("cases", "negotiation", "format", "name", "stress"):
                if key in changes:
                    raise InputError("belongs to the whole scenario. Move it to the top.", key)
            document = overrides.overridden(overrides.overridden(base, changes), settings or {})
            _check_agents_exist(base, changes)
            document, notes, warnings = self.origin.histories.resolved(document)
            table = validated(ScenarioTable, document, "")
            chain = build_chain(table)
            limits.check_size(chain, table.replications or 1)
        self.notes = list(dict.fromkeys(self.notes + notes))
        self._warnings = list(dict.fromkeys([*self._warnings, *warnings, *cautions(chain)]))
        return Case(name, document, table, chain)

    def warn(self, warning: str) -> None:
        if warning not in self._warnings:
            self._warnings.append(warning)

    def _read_protocol(self) -> Protocol | None:
        """The negotiation, unless one of its cases is left out of this run."""
        if "negotiation" not in self.document:
            return None
        table, kinds = self.document["negotiation"], PROTOCOLS | self.origin.protocols | STRATEGIES
        protocol = typed(kinds, table, "negotiation", "protocol")
        self.origin.protocols[table["protocol"]] = type(protocol)
        key, known = "negotiation.between", self.case_tables()
        for name in protocol.between:
            _check_case(name, known, key)
        if len(set(protocol.between)) < 2:
            raise InputError("must name two different cases", key)
        if not set(protocol.between) <= set(self.built):
            return None
        first, second = (self.built[name].chain for name in protocol.between)
        if len(first.agents) < 2 or set(first.agents) != set(second.agents):
            raise InputError("both cases need the same agents, and at least two", key)
        if (first.clock, first.horizon) != (second.clock, second.horizon):
            raise InputError("both cases need the same clock and horizon", key)
        protocol.check({name: sites[0].role for name, sites in first.agents.items()})
        for name, need in protocol.idle_keys().items():
            self.warn(f"negotiation.{name} has no effect. It needs {need}.")
        if protocol.over is not None:
            document = self.built[protocol.between[1]].document
            possible_deals.check_over(protocol, document, self.origin.build)
            for warning in possible_deals.idle_terms(protocol, document, self.origin.build):
                self.warn(warning)
        return protocol


Source = str | os.PathLike[str] | Mapping[str, Any] | Scenario


def load_scenario(
    source: Source, settings: Mapping[str, Any], only: Sequence[str] | None = None
) -> CheckedScenario:
    if isinstance(source, CheckedScenario):
        if not (settings or only):
            return source
        scenario = source.changed(settings, only)
        scenario.one_of_many = False
        return scenario
    return _with_settings(*_unchecked(source), settings, only)


def one_case(
    source: Source, settings: Mapping[str, Any], name: str | None, prepare: Callable[[Table], Table]
) -> CheckedScenario:
    """One case, by default the first, as a scenario that `prepare` completes before the checks."""
    document, origin = _unchecked(source)
    try:
        document = overrides.overridden(document, settings)
        cases = _case_tables(document)
        name = name or (source.cases[0] if isinstance(source, Scenario) else next(iter(cases)))
        _check_case(name, cases, "--case")
        shared = {k: v for k, v in document.items() if k not in ("cases", "negotiation", "stress")}
        scenario = CheckedScenario(prepare(overrides.overridden(shared, cases[name])), origin)
        scenario.idle = _idle_in_one_case(scenario, document, name)
        return scenario
    except InputError as error:
        error.file = error.file or (origin.path.name if origin.path else None)
        raise


def _idle_in_one_case(scenario: CheckedScenario, whole: Table, name: str) -> Verdicts:
    """The file's other cases may use a key too, and the run's length is yet to be settled."""
    cases: dict[str, Table] = _case_tables(whole) | {name: {}}
    document = scenario.document | {"stress": whole.get("stress", {})}
    try:
        built = {name: scenario.origin.build(document)}
    except StockpactError:
        return {}
    found = Judge(document, cases, built, scenario.origin.build).verdicts()
    return {path: need for path, need in found.items() if path[-1] not in ("outage", "spike")}


def _case_tables(document: Table) -> dict[str, Table]:
    cases = document.get("cases", {})
    if not isinstance(cases, dict) or not all(isinstance(c, dict) for c in cases.values()):
        raise InputError("each case must be a table, such as [cases.NAME]", "cases")
    if len(cases) > limits.MOST_CASES:
        raise InputError(f"has more than the limit of {limits.MOST_CASES}", "cases")
    return cases or {"base": {}}


def _check_case(name: str, cases: Mapping[str, Table], key: str) -> None:
    if name not in cases:
        raise InputError(f"unknown case '{name}'. {near_miss(name, cases)}", key)


def _unchecked(source: Source) -> tuple[Table, Origin]:
    """A scenario's keys as they are written."""
    if isinstance(source, Scenario):
        return source.document, source.origin
    if isinstance(source, Mapping):
        return overrides.plain(source), Origin()
    origin = Origin(path := files.find(source))
    return files.read_toml(path, origin.warnings.append), origin


def _with_settings(
    document: Table, origin: Origin, settings: Mapping[str, Any], only: Sequence[str] | None
) -> CheckedScenario:
    try:
        document = overrides.overridden(document, settings)
    except InputError as error:
        error.file = origin.path.name if origin.path else None
        raise
    scenario = CheckedScenario(document, origin, only)
    for name, changes in scenario.case_tables().items():
        for setting in settings:
            own = overrides.lookup(changes, overrides.steps(setting))
            if name in scenario.built and own is not None and not isinstance(own, dict):
                scenario.warn(
                    f"Case '{name}' has its own {setting}, which wins. "
                    f"To change it there, set cases.{name}.{setting}."
                )
    return scenario


def _sets(changes: Table, key: str) -> bool:
    try:
        return overrides.lookup(changes, overrides.steps(key)) is not None
    except InputError:
        return False


def _check_agents_exist(base: Table, changes: Table) -> None:
    known, changed = base.get("agents"), changes.get("agents")
    if isinstance(known, dict) and isinstance(changed, dict):
        for name, table in changed.items():
            if name not in known and not (isinstance(table, dict) and "role" in table):
                raise InputError(f"unknown agent. {near_miss(name, known)}", f"agents.{name}")
