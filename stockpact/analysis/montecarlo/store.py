"""Finished work on disk, by fingerprint."""

import dataclasses
import json
import shutil
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np

from stockpact.analysis.montecarlo import user_code
from stockpact.analysis.montecarlo.batches import Outcome
from stockpact.analysis.montecarlo.estimates import Moments
from stockpact.analysis.montecarlo.fingerprints import has_user_code
from stockpact.analysis.montecarlo.halting import Halted
from stockpact.analysis.records.encoding import Json, decoded, encoded
from stockpact.arrays import Array
from stockpact.disk import replacing
from stockpact.errors import InputError

FOLDER = ".stockpact-unfinished"

_Saved = TypeVar("_Saved")


def _outcome(data: Json, arrays: Mapping[str, Array]) -> Outcome:
    return Outcome(
        paths=[tuple(path) for path in data["paths"]],
        moments=Moments(*arrays["moments"]),
        agents=data["agents"],
        costs=arrays["costs"],
        profits=arrays["profits"],
        transfers=arrays["transfers"],
        carried=arrays["carried"],
        exact=data["exact"],
        ongoing=data["ongoing"],
    )


def _as_array(document: object) -> Any:
    return np.frombuffer(json.dumps(document).encode(), np.uint8)


class Store:
    """Outcomes as arrays, and records as JSON. Nothing is unpickled; a damaged file is redone."""

    def __init__(self, out: Path) -> None:
        self._out, self._folder = out, out.absolute() / FOLDER
        self.reused = 0
        """The pieces taken over from an earlier run."""
        self._written: set[str] = set()

    def get(self, key: str, kind: type[_Saved]) -> _Saved | None:
        try:
            with (self._folder / f"{key}.npz").open("rb") as file, np.load(file) as saved:
                if not user_code.unchanged(json.loads(saved["files"].tobytes())):
                    return None
                data = json.loads(saved["json"].tobytes())
                found = _outcome(data, saved) if kind is Outcome else decoded(kind, data)
        except (OSError, ValueError, KeyError, EOFError, RuntimeError, zipfile.BadZipFile):
            return None
        self.reused += key not in self._written
        return cast(_Saved, found)

    def put(self, key: str, value: object, files: user_code.Files | None = None) -> None:
        """`files` are the user's modules that a worker read for this piece."""
        self._written.add(key)
        files = user_code.loaded_files() | (files or {}) if has_user_code() else {}
        arrays: dict[str, Any] = {}
        if isinstance(value, Outcome):
            arrays = {
                "moments": dataclasses.astuple(value.moments),
                "costs": value.costs,
                "profits": value.profits,
                "transfers": value.transfers,
                "carried": value.carried,
            }
            value = {
                "paths": value.paths,
                "agents": value.agents,
                "exact": value.exact,
                "ongoing": value.ongoing,
            }
        try:
            with replacing(self._folder / f"{key}.npz") as file:
                np.savez(file, json=_as_array(encoded(value)), files=_as_array(files), **arrays)
        except InputError as error:
            raise Halted(error.message, None, str(self._out)) from None

    def has_pieces(self) -> bool:
        return any(self._folder.glob("*.npz"))

    def clear(self) -> None:
        shutil.rmtree(self._folder, ignore_errors=True)
