"""Writing a folder of results without touching any file that is not ours."""

import hashlib
import json
import os
from collections.abc import Iterable
from pathlib import Path

from stockpact.disk import read_bytes, write_text
from stockpact.errors import InputError
from stockpact.reports import layout

RESULTS, REPORT = "results.json", "report.html"
LARGEST = 2**30
_RECEIPT = ".stockpact-files.json"
"""The digests of what was written, by which an unchanged file of ours is known."""


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def _names(commands: Iterable[str]) -> list[str]:
    tables = [f"{name}.csv" for command in commands for name in layout.TABLES[command]]
    return [RESULTS, REPORT, *tables]


def _ours(folder: Path) -> dict[str, str]:
    try:
        receipt = dict(json.loads((folder / _RECEIPT).read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}
    present = (name for name in _names(layout.TABLES) if (folder / name).is_file())
    digests = {
        name: _digest(read_bytes(folder / name, LARGEST)) for name in present if name in receipt
    }
    return {name: digest for name, digest in digests.items() if digest in str(receipt[name])}


def check_folder(folder: Path, command: str) -> dict[str, str]:
    """Refuse now what could not be saved later. Returns our own files in the folder."""
    existing = next(path for path in (folder, *folder.absolute().parents) if os.path.exists(path))
    if not existing.is_dir() or not os.access(existing, os.W_OK):
        raise InputError(
            f"'{existing}' is not a folder that can be written to. Name another.", "--out"
        )
    ours = _ours(folder)
    for name in _names([command]):
        if name not in ours and os.path.lexists(folder / name):
            raise InputError(
                "is not as stockpact wrote it, and will not be overwritten. "
                "Move it, or give another folder with --out.",
                file=str(folder / name),
            )
    return ours


def write_folder(folder: Path, command: str, texts: dict[str, str]) -> None:
    old = check_folder(folder, command)
    new = {name: _digest(text.encode()) for name, text in texts.items()}
    # Both versions count as ours until the last file is in place, in case we are cut off.
    both = {name: [found[name] for found in (old, new) if name in found] for name in old | new}
    write_text(folder / _RECEIPT, json.dumps(both))
    for name, text in texts.items():
        write_text(folder / name, text)
    for name in old.keys() - new.keys():
        (folder / name).unlink(missing_ok=True)
    write_text(folder / _RECEIPT, json.dumps({name: [digest] for name, digest in new.items()}))
