"""What the Python API returns."""

from __future__ import annotations

import copy
import html
import json
import os
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from stockpact.analysis.records.commands import KINDS, Results
from stockpact.analysis.records.encoding import Json, from_json, to_json
from stockpact.analysis.records.header import FORMAT
from stockpact.analysis.records.provenance import Provenance
from stockpact.disk import read_bytes
from stockpact.errors import InputError, near_miss
from stockpact.reports import layout, saving

if TYPE_CHECKING:
    import pandas as pd

_MOST_ITEMS_INDENTED = 5000

_OCCASIONAL = ("options", "order_table")
"""Tables that are listed only where they have rows."""


class Result:
    """The results of one command: the JSON document, and the tables and figures made from it."""

    # These two are for the rest of the package, and are not part of the public API.
    record: Results
    """The document, typed. It lacks any key that this version does not know."""
    resumed: int
    """How many finished pieces of work were reused."""

    def __init__(
        self,
        record: Results,
        document: Callable[[], Json],
        provenance: Callable[[], Json],
        resumed: int = 0,
    ) -> None:
        self.record = record
        self.resumed = resumed
        self._make_document = document
        self._make_provenance = provenance

    @cached_property
    def _document(self) -> Json:
        return self._make_document()

    @cached_property
    def _provenance_json(self) -> Json:
        """Made only when asked for, since its traces are simulated anew."""
        return self._make_provenance()

    @cached_property
    def _provenance(self) -> Provenance:
        return from_json(Provenance, self._provenance_json)

    def __repr__(self) -> str:
        return f"<Result of {self.record.command}: {self.conclusion}>"

    def _repr_html_(self) -> str:
        from stockpact.reports.page import render

        # In a frame of its own, so that its style stays out of the notebook.
        page = html.escape(render(self.record, None))
        return f'<iframe sandbox srcdoc="{page}" style="width:100%;height:36em;border:0"></iframe>'

    @property
    def conclusion(self) -> str:
        """The answer in plain words."""
        return self.record.conclusion

    @property
    def warnings(self) -> list[str]:
        return list(self.record.warnings)

    @property
    def scenario(self) -> Json | None:
        """The scenario's keys with all overrides, as `load` and `run` take them."""
        return copy.deepcopy(self._provenance.scenario)

    @property
    def versions(self) -> dict[str, str]:
        """Of stockpact, Python and the libraries that computed these results."""
        return dict(self._provenance.versions)

    def to_dict(self) -> Json:
        """The document that `--json` prints."""
        return copy.deepcopy(self._document)

    def to_json(self) -> str:
        return _dumped(self._document)

    @property
    def tables(self) -> list[str]:
        """The names that `table` takes."""
        names = layout.TABLES[self.record.command]
        return [name for name in names if name not in _OCCASIONAL or len(self.table(name))]

    def table(self, name: str | None = None) -> pd.DataFrame:
        """One of `tables`, by default the first, as a tidy frame."""
        from stockpact.reports import frames

        names = layout.TABLES[self.record.command]
        if name is not None and name not in names:
            raise InputError(f"unknown table '{name}'. {near_miss(name, self.tables)}")
        if name == "order_table":
            return frames.order_table(self._provenance.details.order_tables or [])
        return frames.table(self.record, name or names[0])

    def figures(self) -> dict[str, Any]:
        """The report's charts as Plotly figures, by title."""
        charts = layout.charts(self.record, self._provenance.details)
        return {chart.title: chart.figure() for chart in charts}

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write results.json, the tables as CSV, and report.html. Other files are left alone."""
        from stockpact.reports.frames import as_csv
        from stockpact.reports.page import render

        texts = {saving.RESULTS: _dumped(self._document | self._provenance_json)}
        for name in layout.TABLES[self.record.command]:
            frame = self.table(name)
            if len(frame):
                texts[f"{name}.csv"] = as_csv(frame)
        texts[saving.REPORT] = render(self.record, self._provenance)
        saving.write_folder(Path(folder), self.record.command, texts)


def _dumped(document: Json) -> str:
    # Indenting takes five times as long, and nobody reads a large catalogue by eye.
    indent = 1 if len(document.get("items", ())) <= _MOST_ITEMS_INDENTED else None
    return json.dumps(document, allow_nan=False, indent=indent)


def concluded(results: Results, provenance: Callable[[], Provenance], resumed: int = 0) -> Result:
    """A command's figures, with their conclusion added."""
    record = replace(results, conclusion=layout.conclusion(results))
    return Result(record, partial(to_json, record), partial(_as_json, provenance), resumed)


def _as_json(provenance: Callable[[], Provenance]) -> Json:
    return to_json(provenance())


def load_result(path: str | os.PathLike[str]) -> Result:
    """Open what `--out` or `Result.save` wrote, or what `--json` printed: a folder or a file."""
    from stockpact.decoding import decode

    file = Path(path) / saving.RESULTS if Path(path).is_dir() else Path(path)
    data = read_bytes(file, saving.LARGEST)
    try:
        document = dict(json.loads(decode(data)[0]))
        record = None if document["format"] > FORMAT else _record_of(document)
        absent: Json = {"scenario": None, "resolved": {}, "versions": {}, "details": {}}
        provenance = {key: document.pop(key, None) or default for key, default in absent.items()}
        if record is not None:
            from_json(Provenance, provenance)
    except (ValueError, TypeError, KeyError, RecursionError) as error:
        fault = f" ({error})" if type(error) is ValueError else ""
        message = f"does not hold stockpact's results{fault}. Name a results.json."
        raise InputError(message, file=str(file)) from None
    if record is None:
        raise InputError(
            f"format {document['format']} is newer than this version reads. Upgrade stockpact.",
            "format",
            str(file),
        )
    return Result(record, document.copy, provenance.copy)


def _record_of(document: Json) -> Results:
    if "conclusion" not in document:
        raise KeyError("conclusion")
    return from_json(KINDS[document["command"]], document)
