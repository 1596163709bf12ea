"""The names of items."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from stockpact.histories.cells.grid import Cell, Column, Rows, spelled
from stockpact.histories.options import Log, counted, quoted

UNNAMED = "(no name)"
JOINT = " / "
_WHOLE = re.compile(r"^(\d+)\.0$")
_RUNS = re.compile(r"\d+|\D+")


@dataclass
class Items:
    names: list[str]
    keys: list[tuple[str, ...]]
    """Each item's cells in `columns`. Where no column names the items, its name alone."""
    columns: list[str]

    @staticmethod
    def called(names: list[str]) -> "Items":
        return Items(names, [(name,) for name in names], [])


def item_text(cell: Cell) -> str:
    """A code that passed through a column of floats is still the same code."""
    return _WHOLE.sub(r"\1", spelled(cell))


def combined(columns: list[Column]) -> Rows:
    """For each row, a code from 0 that it shares with the rows that agree in all `columns`."""
    codes = columns[0].codes
    for column in columns[1:]:
        codes = pd.factorize(codes * len(column.distinct) + column.codes)[0]
    return codes


def items_in(columns: list[Column], log: Log) -> tuple[Items, Rows]:
    """The items in order, and each row's item."""
    parts = [_names_in(column, log) for column in columns]
    codes = parts[0][1]
    keys: list[tuple[str, ...]] = [(name,) for name in parts[0][0]]
    for names, more in parts[1:]:
        codes, used = pd.factorize(codes * len(names) + more, sort=True)
        keys = [(*keys[code // len(names)], names[code % len(names)]) for code in used.tolist()]
    titles = [JOINT.join(key) for key in keys]
    if len(set(titles)) < len(titles):  # the joint stands inside a name too
        titles = [JOINT.join(f"({part})" for part in key) for key in keys]
    return Items(titles, keys, [column.name for column in columns]), codes


def _natural(name: str) -> list[tuple[int, str]]:
    """An order in which item 2 comes before item 10."""
    return [(len(part) if part.isdigit() else 0, part) for part in _RUNS.findall(name)]


def _names_in(column: Column, log: Log) -> tuple[list[str], Rows]:
    """The names in order, and each row's. Letter case does not tell them apart."""
    texts = list(map(item_text, column.distinct))
    codes, counts = column.codes, np.bincount(column.codes)
    blank = column.where(lambda cell: cell == "")
    if blank.any() and not blank[0] and (~blank).sum() == len(set(texts) - {""}):
        # Merged cells: each name stands once, above its rows.
        codes = codes[np.maximum.accumulate(np.where(blank, 0, np.arange(len(blank))))]
        log.notes.append("Rows with no item belong to the item above them.")
    elif blank.any():
        log.warnings.append(
            f"{counted(int(blank.sum()), 'row')} with no item, from line "
            f"{column.lines[blank][0]} on, went to '{UNNAMED}'."
        )
    spellings: dict[str, str] = {}
    for code in sorted(pd.unique(codes).tolist(), key=lambda code: (-counts[code], texts[code])):
        spellings.setdefault(texts[code].casefold(), texts[code] or UNNAMED)
    if merged := sorted({t for t in texts if t and spellings[t.casefold()] != t}):
        log.notes.append(
            f"Names that differ only in letter case are one item: {quoted(merged, 3)}."
        )
    if rounded := [text for text in texts if re.fullmatch(r"\d[.,]\d+E\+\d\d", text)]:
        log.warnings.append(
            f"A spreadsheet has rounded item codes, as in '{rounded[0]}', so different items may "
            "have become one. Export the codes as text."
        )
    places = {key: place for place, key in enumerate(sorted(spellings, key=_natural))}
    item_of = np.array([places.get(text.casefold(), 0) for text in texts])
    return [spellings[key] for key in places], item_of[codes]
