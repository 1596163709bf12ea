"""`history` demand. On loading it becomes a plain table that holds the file's figures."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from pydantic import Field

from stockpact.errors import InputError
from stockpact.histories.options import Name, Options, quoted
from stockpact.scenarios.overrides import lookup
from stockpact.scenarios.schema import Table
from stockpact.sim.demand.series import Noise
from stockpact.spec import validated


class HistoryTable(Options):
    """Demand from a sales file."""

    file: Any = Field(description="A path from the scenario's folder; from Python, also a frame.")
    select: Name | None = Field(None, description="The item, where the file has several.")
    use: Literal["replay", "bootstrap", "fit"] = Field(
        "replay", description="As it happened, its periods drawn at random, or a fitted model."
    )
    noise: Noise | None = Field(None, description="The scatter around a replay.")

    @property
    def options(self) -> Options:
        return Options(**{name: getattr(self, name) for name in Options.model_fields})


def demand_paths(document: Table) -> list[list[str]]:
    """Where the demand tables stand in a scenario that is not checked yet."""

    def names(*path: str) -> list[str]:
        found = lookup(document, list(path))
        return list(found) if isinstance(found, dict) else []

    owners = [
        ["agents", agent, *inside]
        for agent in names("agents")
        for inside in ([], *(["products", p] for p in names("agents", agent, "products")))
    ]
    return [[*owner, "demand"] for owner in owners if names(*owner, "demand")]


@dataclass
class Histories:
    """The files that a scenario has read, so that its cases and variants read each only once."""

    folder: Path
    _read: dict[tuple[str, str], Any] = field(default_factory=dict)

    def resolved(self, document: Table) -> tuple[Table, list[str], list[str]]:
        """The document with no `history` in it, and the reader's notes and warnings."""
        notes: list[str] = []
        warnings: list[str] = []
        paths, lengths = demand_paths(document), []
        for path in paths:
            if lookup(document, path).get("type") == "history":
                table, length = self._table(lookup(document, path), ".".join(path), notes, warnings)
                document = _replaced(document, path, table)
                lengths.append(length)
        endless = not any(
            lookup(document, path).get("type") in ("series", "forecast") for path in paths
        )
        if lengths and endless and "horizon" not in document:
            document = document | {"horizon": max(lengths)}
        return document, notes, warnings

    def _table(
        self, keys: Table, key: str, notes: list[str], warnings: list[str]
    ) -> tuple[Table, int]:
        # pandas is slow to import, and most scenarios read no file.
        from stockpact.histories import fitting
        from stockpact.histories.reading import as_keys, known, read_history

        asked = validated(HistoryTable, {k: v for k, v in keys.items() if k != "type"}, key)
        if asked.noise is not None and asked.use != "replay":
            raise InputError('is for use = "replay" alone. Remove it.', f"{key}.noise")
        try:
            if isinstance(asked.file, str):
                path = self.folder / asked.file
                if "\\" in asked.file and not path.exists():
                    path = self.folder / asked.file.replace("\\", "/")
                known_as = str(path), asked.options.model_dump_json()
                if known_as not in self._read:
                    self._read[known_as] = read_history(path, asked.options)
                history = self._read[known_as]
            else:
                history = read_history(asked.file, asked.options)
            if asked.select is None and len(history.series) > 1:
                raise InputError(
                    f"{history.name} has several items: {quoted(list(history.series), 6)}. "
                    "Name one with --select."
                )
            name = (
                next(iter(history.series)) if asked.select is None else history.find(asked.select)
            )
        except InputError as error:
            raise InputError(as_keys(str(error)), key) from None
        values = known(history.series[name])
        if len(values) < (2 if asked.use == "fit" else 1):
            raise InputError(f"'{name}' has too few figures in {history.name}", key)
        notes += [f"{history.name}: {as_keys(note)}" for note in history.log.notes]
        warnings += [f"{history.name}: {as_keys(text)}" for text in history.log.warnings]
        if asked.use == "replay":
            noise = {"noise": keys["noise"]} if asked.noise else {}
            return {"type": "series", "values": values.tolist(), **noise}, len(values)
        warnings += [
            f"'{name}' {caveat}, which use = \"{asked.use}\" leaves out."
            for caveat in fitting.caveats(history.series[name], history.unit).values()
        ]
        if asked.use == "fit":
            return fitting.fit_model(values).model, len(values)
        return {"type": "empirical", "values": values.tolist()}, len(values)


def _replaced(node: Table, path: list[str], table: Table) -> Table:
    step, *rest = path
    return node | {step: _replaced(node[step], rest, table) if rest else table}
