"""Finished work on disk, under names that change whenever anything that it depends on does."""

import dataclasses
import hashlib
import json
import shutil
import sys
import zipfile
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel

import stockpact
from stockpact.analysis.montecarlo.batches import Outcome
from stockpact.analysis.montecarlo.estimates import Moments
from stockpact.disk import replacing

FOLDER = ".stockpact-unfinished"


@cache
def _code() -> str:
    """Our own source, and the versions of the libraries that compute."""
    digest = hashlib.sha256()
    for path in sorted(Path(stockpact.__file__).parent.rglob("*.py")):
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


class Store:
    """Outcomes and JSON documents. Nothing is unpickled, and a damaged file is done again."""

    def __init__(self, out: Path) -> None:
        self._folder = out / FOLDER
        self.reused = 0

    def get(self, key: str) -> Any:
        try:
            with (self._folder / f"{key}.npz").open("rb") as file, np.load(file) as saved:
                found = json.loads(saved["json"].tobytes())
                if "moments" in saved:
                    paths = [tuple(path) for path in found["paths"]]
                    arrays = (
                        Moments(*saved["moments"]),
                        found["agents"],
                        saved["costs"],
                        saved["profits"],
                    )
                    found = Outcome(paths, *arrays, found["exact"])
        except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
            return None
        self.reused += 1
        return found

    def put(self, key: str, value: Any) -> None:
        arrays: dict[str, Any] = {}
        if isinstance(value, Outcome):
            arrays = {
                "moments": dataclasses.astuple(value.moments),
                "costs": value.costs,
                "profits": value.profits,
            }
            value = {"paths": value.paths, "agents": value.agents, "exact": value.exact}
        with replacing(self._folder / f"{key}.npz") as file:
            np.savez(file, json=np.frombuffer(json.dumps(value).encode(), np.uint8), **arrays)

    def clear(self) -> None:
        shutil.rmtree(self._folder, ignore_errors=True)
