"""What the Python API returns."""

from __future__ import annotations

import copy
import json
import os
from pathlib import Path
from typing import TYPE_CHECKING

from stockpact.analysis.sections import Document
from stockpact.scenarios.files import write_text
from stockpact.scenarios.scenario import Scenario

if TYPE_CHECKING:
    import pandas as pd


class Result:
    """The results of one command: the JSON document, and tidy pandas frames made from it."""

    def __init__(self, document: Document, scenario: Scenario | None = None) -> None:
        self._document = document
        self._scenario = scenario
        self._resumed = 0

    def save(self, folder: str | os.PathLike[str]) -> None:
        write_text(Path(folder) / "results.json", self.to_json())

    def __repr__(self) -> str:
        return f"<Result of {self._document['command']}: {self.conclusion}>"

    @property
    def conclusion(self) -> str:
        """The answer in plain words."""
        return str(self._document["conclusion"])

    @property
    def warnings(self) -> list[str]:
        return list(self._document["warnings"])

    def to_dict(self) -> Document:
        """The document that `--json` prints."""
        return copy.deepcopy(self._document)

    def to_json(self) -> str:
        return json.dumps(self._document, allow_nan=False, indent=1)

    def table(self, name: str = "figures") -> pd.DataFrame:
        """One of `tables`, as a frame."""
        from stockpact.analysis import frames
        from stockpact.errors import InputError, near_miss

        if name not in frames.TABLES:
            raise InputError(f"unknown table '{name}'. {near_miss(name, self.tables)}")
        return frames.TABLES[name](self._document)

    @property
    def tables(self) -> list[str]:
        """The names that `table` takes."""
        from stockpact.analysis import frames

        return list(frames.TABLES)
