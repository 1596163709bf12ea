"""Writing a folder of results without touching any file that is not ours."""

import hashlib
import json
import os
import shutil
from collections.abc import Iterable
from pathlib import Path

from stockpact.disk import read_bytes, unwritable
from stockpact.errors import InputError
from stockpact.reports import layout
from stockpact.reports.claiming import claimed

RESULTS, REPORT = "results.json", "report.html"
LARGEST = 2**30
_RECEIPT = ".stockpact-files.json"
"""The digests of what was written, by which an unchanged file of ours is known."""
_STAGE = ".stockpact-saving"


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
    """Replace our files, all or none. The old ones stay until every new one is on the disk."""
    with claimed(folder, "Result.save"):
        old = check_folder(folder, command)
        new = {name: _digest(text.encode()) for name, text in texts.items()}
        # Both versions count as ours until the last file is in place, in case we are cut off.
        both = {name: [found[name] for found in (old, new) if name in found] for name in old | new}
        after = {name: [digest] for name, digest in new.items()}
        staged = texts | {"both": json.dumps(both), "after": json.dumps(after)}
        stage = folder / _STAGE
        shutil.rmtree(stage, ignore_errors=True)
        try:
            (stage / "old").mkdir(parents=True)
            for name, text in staged.items():
                (stage / name).write_bytes(text.encode())
            (stage / "both").replace(folder / _RECEIPT)
            # Old and new never stand side by side, and results.json stands only among a whole set.
            leaving = sorted(old, key=lambda name: name != RESULTS)
            coming = sorted(new, key=lambda name: name == RESULTS)
            _move_all(
                [(folder / name, stage / "old" / name) for name in leaving]
                + [(stage / name, folder / name) for name in coming]
            )
            (stage / "after").replace(folder / _RECEIPT)
        except OSError as error:
            raise unwritable(folder, error) from None
        finally:
            shutil.rmtree(stage, ignore_errors=True)


def _move_all(moves: list[tuple[Path, Path]]) -> None:
    """If one fails, as on Windows with a file that is open, the others are taken back."""
    made = []
    try:
        for source, target in moves:
            source.replace(target)
            made.append((source, target))
    except BaseException:
        for source, target in reversed(made):
            target.replace(source)
        raise
