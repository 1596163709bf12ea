"""The names of items."""

import re

import numpy as np

from stockpact.histories.cells.grid import Column, Rows, spelled
from stockpact.histories.options import Log, counted, quoted

UNNAMED = "(no name)"


def joined_items(columns: list[Column]) -> Column:
    if len(columns) == 1:
        return columns[0]
    joined = columns[0].texts()
    for column in columns[1:]:
        joined = joined + " / " + column.texts()
    return Column.of(" / ".join(column.name for column in columns), joined, columns[0].lines)


def _natural(name: str) -> list[tuple[int, str]]:
    """An order in which item 2 comes before item 10."""
    return [(len(part) if part.isdigit() else 0, part) for part in re.findall(r"\d+|\D+", name)]


def item_names(column: Column, log: Log) -> tuple[list[str], Rows]:
    """The items in order, and each row's item. Letter case does not tell items apart."""
    texts = [re.sub(r"^(\d+)\.0$", r"\1", spelled(cell)) for cell in column.distinct]
    codes, counts = column.codes, np.bincount(column.codes)
    blank = column.where(lambda cell: cell == "")
    if blank.any() and not blank[0] and (~blank).sum() == len(set(texts) - {""}):
        # Merged cells: each name stands once, above its rows.
        codes = column.filled_down(blank).codes
        log.notes.append("Rows with no item belong to the item above them.")
    elif blank.any():
        log.warnings.append(
            f"{counted(int(blank.sum()), 'row')} with no item, from line "
            f"{column.lines[blank][0]} on, went to '{UNNAMED}'."
        )
    spellings: dict[str, str] = {}
    for code in sorted(set(codes.tolist()), key=lambda code: (-counts[code], texts[code])):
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
