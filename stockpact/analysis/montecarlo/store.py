"""Finished work on disk, under names that change whenever anything that it depends on does."""

import dataclasses
import hashlib
import json
import shutil
import sys
import zipfile
from collections.abc import Mapping
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np
from pydantic import BaseModel

from stockpact.analysis.montecarlo.batches import Outcome
from stockpact.analysis.montecarlo.estimates import Moments
from stockpact.analysis.records.encoding import Json, decoded, encoded
from stockpact.arrays import Array
from stockpact.disk import replacing

FOLDER = ".stockpact-unfinished"
_PACKAGE = Path(__file__).parents[2]

_Saved = TypeVar("_Saved")


@cache
def _code() -> str:
    """Our own source, and the versions of the libraries that compute."""
    digest = hashlib.sha256()
    for path in sorted(_PACKAGE.rglob("*.py")):
        digest.update(path.read_bytes())
    return digest.hexdigest() + " ".join(map(version, ("numpy", "scipy", "numba", "highspy")))


def _source(kind: type) -> str:
    if kind.__module__.startswith("stockpact."):
        return kind.__qualname__
    import cloudpickle

    file = getattr(sys.modules.get(kind.__module__), "__file__", None)
    text = Path(file).read_bytes() if file and Path(file).is_file() else b""
    return hashlib.sha256(text + cloudpickle.dumps(kind)).hexdigest()


def _plain(value: Any) -> Any:
    if isinstance(value, BaseModel):
        return _source(type(value)), {
            name: getattr(value, name) for name in type(value).model_fields
        }
    if dataclasses.is_dataclass(value):
        return {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    return value.tolist() if hasattr(value, "tolist") else repr(value)


def fingerprint(*parts: Any) -> str:
    return hashlib.sha256(json.dumps([_code(), *parts], default=_plain).encode()).hexdigest()[:32]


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


class Store:
    """Outcomes as arrays, and records as JSON. Nothing is unpickled; a damaged file is redone."""

    def __init__(self, out: Path) -> None:
        self._folder = out / FOLDER
        self.reused = 0

    def get(self, key: str, kind: type[_Saved]) -> _Saved | None:
        try:
            with (self._folder / f"{key}.npz").open("rb") as file, np.load(file) as saved:
                data = json.loads(saved["json"].tobytes())
                found = _outcome(data, saved) if kind is Outcome else decoded(kind, data)
        except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
            return None
        self.reused += 1
        return cast(_Saved, found)

    def put(self, key: str, value: object) -> None:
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
        text = json.dumps(encoded(value))
        with replacing(self._folder / f"{key}.npz") as file:
            np.savez(file, json=np.frombuffer(text.encode(), np.uint8), **arrays)

    def clear(self) -> None:
        shutil.rmtree(self._folder, ignore_errors=True)
