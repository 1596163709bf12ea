"""What the Python API returns."""

from __future__ import annotations

import copy
import html
import json
import os
from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from stockpact.analysis.sections import FORMAT, Document
from stockpact.disk import read_bytes
from stockpact.errors import InputError, near_miss
from stockpact.reports import layout, saving

if TYPE_CHECKING:
    import pandas as pd

_RECORD = ("scenario", "resolved", "versions", "details")
"""What results.json holds beyond the document."""


class Result:
    """The results of one command: the JSON document, and the tables and figures made from it."""

    def __init__(self, document: Document, record: Callable[[], Document]) -> None:
        self._document = document
        self._make_record = record
        self._resumed = 0

    @cached_property
    def _record(self) -> Document:
        """Made only when asked for, since its traces are simulated anew."""
        return self._make_record()

    def __repr__(self) -> str:
        return f"<Result of {self._document['command']}: {self.conclusion}>"

    def _repr_html_(self) -> str:
        from stockpact.reports.page import render

        # In a frame of its own, so that its style stays out of the notebook.
        page = html.escape(render(self._document, None))
        return f'<iframe sandbox srcdoc="{page}" style="width:100%;height:36em;border:0"></iframe>'

    @property
    def conclusion(self) -> str:
        """The answer in plain words."""
        return str(self._document["conclusion"])

    @property
    def warnings(self) -> list[str]:
        return list(self._document["warnings"])

    @property
    def scenario(self) -> Document | None:
        """The scenario's keys with all overrides, as `load` and `run` take them."""
        keys: Document | None = self._record["scenario"]
        return copy.deepcopy(keys)

    @property
    def versions(self) -> dict[str, str]:
        """Of stockpact, Python and the libraries that computed these results."""
        return dict(self._record["versions"])

    def to_dict(self) -> Document:
        """The document that `--json` prints."""
        return copy.deepcopy(self._document)

    def to_json(self) -> str:
        return json.dumps(self._document, allow_nan=False, indent=1)

    @property
    def tables(self) -> list[str]:
        """The names that `table` takes."""
        return list(layout.tables(self._document["command"]))

    def table(self, name: str | None = None) -> pd.DataFrame:
        """One of `tables`, by default the first, as a tidy frame."""
        from stockpact.reports import frames

        if name is not None and name not in self.tables:
            raise InputError(f"unknown table '{name}'. {near_miss(name, self.tables)}")
        return frames.table(self._document, name or self.tables[0])

    def figures(self) -> dict[str, Any]:
        """The report's charts as Plotly figures, by title."""
        charts = layout.charts(self._document, self._record["details"])
        return {chart.title: chart.figure() for chart in charts}

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write results.json, the tables as CSV, and report.html. Other files are left alone."""
        from stockpact.reports.frames import as_csv
        from stockpact.reports.page import render

        frames = {name: self.table(name) for name in self.tables}
        texts = {
            saving.RESULTS: json.dumps(self._document | self._record, allow_nan=False, indent=1),
            **{f"{name}.csv": as_csv(frame) for name, frame in frames.items() if len(frame)},
            saving.REPORT: render(self._document, self._record),
        }
        saving.write_folder(Path(folder), self._document["command"], texts)


def load_result(path: str | os.PathLike[str]) -> Result:
    """Open what `--out` or `Result.save` wrote, or what `--json` printed: a folder or a file."""
    from stockpact.decoding import decode

    file = Path(path) / saving.RESULTS if Path(path).is_dir() else Path(path)
    data = read_bytes(file, saving.LARGEST)
    try:
        document = dict(json.loads(decode(data)[0]))
        newer = document["format"] > FORMAT
        whole = newer or (document["command"] in layout.COMMANDS and "conclusion" in document)
    except (ValueError, TypeError, KeyError, RecursionError):
        whole = False
    if not whole:
        raise InputError("does not hold stockpact's results. Name a results.json.", file=str(file))
    if newer:
        raise InputError(
            f"format {document['format']} is newer than this version reads. Upgrade stockpact.",
            "format",
            str(file),
        )
    record = {key: document.pop(key, None if key == "scenario" else {}) for key in _RECORD}
    return Result(document, record.copy)
