"""How far a zipped workbook's cells reach, found before the reader allocates their rectangle.

One stray cell far out would otherwise fill the memory. The old Excel format needs no such look:
its largest sheet is within the limits.
"""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from typing import IO
from xml.parsers import expat

from stockpact.errors import InputError
from stockpact.histories.cells.grid import MOST_BYTES, check_size

MOST_UNPACKED = 5 * MOST_BYTES

_FILLED = re.compile(rb"""<(?:\w+:)?c\s(?:[^>]*?\s)??r=["']([A-Z]+)(\d+)["'][^>/]*>""")
_ROW_RECORD, _VALUE_RECORDS = 0, range(2, 12)


def check_archive(data: bytes) -> None:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            check_unpacked(sum(entry.file_size for entry in archive.infolist()))
            for name in archive.namelist():
                with archive.open(name) as part:
                    if name == "content.xml":
                        _OpenDocument().check(part)
                    elif "worksheets/" in name and name.endswith(".xml"):
                        _check_xlsx(part)
                    elif re.search(r"worksheets/(?!binaryIndex)[^/]*\.bin$", name):
                        _check_xlsb(part.read())
    except (zipfile.BadZipFile, zlib.error, EOFError, expat.ExpatError):
        raise InputError("is a damaged workbook. Save it again.") from None


def check_unpacked(size: int) -> None:
    if size > MOST_UNPACKED:
        raise InputError(f"unpacks to over {MOST_UNPACKED // 2**20:,} MB. Split it.")


def _check_xlsx(sheet: IO[bytes]) -> None:
    rows, columns, tail = 0, 0, b""
    while chunk := sheet.read(2**22):
        if found := _FILLED.findall(tail + chunk):
            widest = max({letters for letters, _ in found}, key=lambda x: (len(x), x))
            width = sum((letter - 64) * 26**place for place, letter in enumerate(widest[::-1]))
            rows = max(rows, *map(int, {digits for _, digits in found}))
            columns = max(columns, width)
            check_size(rows, columns)
        tail = chunk[-200:]


def _check_xlsb(sheet: bytes) -> None:
    row = rows = columns = 0
    for kind, index in _records(sheet):
        if kind == _ROW_RECORD:
            row = index + 1
        elif kind in _VALUE_RECORDS and (row > rows or index >= columns):
            rows, columns = max(rows, row), max(columns, index + 1)
            check_size(rows, columns)


def _records(sheet: bytes) -> Iterator[tuple[int, int]]:
    """Each record's kind and first number, which is a row's index or a cell's column."""
    at = 0

    def number(most_bytes: int) -> int:
        """Seven bits a byte; the eighth says that another follows."""
        nonlocal at
        value = 0
        for place, byte in enumerate(sheet[at : at + most_bytes]):
            value |= (byte & 127) << 7 * place
            at += 1
            if byte < 128:
                break
        return value

    while at < len(sheet):
        kind, size = number(2), number(4)
        yield kind, int.from_bytes(sheet[at : at + 4], "little")
        at += size


class _OpenDocument:
    """One element may stand for many rows or cells. Empty ones count only if a value follows."""

    def __init__(self) -> None:
        self._earlier_cells = self._characters = 0
        self._rows = self._columns = 0
        """Up to the last value so far in this sheet."""
        self._row = self._column = 0
        self._row_copies = self._copies = 1

    def check(self, content: IO[bytes]) -> None:
        parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartElementHandler = self._element
        parser.CharacterDataHandler = lambda text: self._count_text(len(text))
        parser.ParseFile(content)

    def _element(self, name: str, keys: dict[str, str]) -> None:
        if name in ("table:table-cell", "table:covered-table-cell"):
            repeats = int(keys.get("table:number-columns-repeated", 1))
            self._column += repeats
            self._copies = 0
            if any(key.startswith("office:") or key == "table:formula" for key in keys):
                self._copies = repeats * self._row_copies
                self._count_text(len(keys.get("office:string-value", "")))
                self._count_text(len(keys.get("table:formula", "")))
                self._reach()
        elif name == "table:table-row":
            self._row_copies = int(keys.get("table:number-rows-repeated", 1))
            self._row += self._row_copies
            self._column = self._copies = 0
        elif name == "text:s":
            self._count_text(int(keys.get("text:c", 1)))
        elif name == "table:table":
            self._earlier_cells += self._rows * self._columns
            self._rows = self._columns = self._row = self._copies = 0

    def _reach(self) -> None:
        if self._row > self._rows or self._column > self._columns:
            self._rows, self._columns = self._row, max(self._columns, self._column)
            check_size(self._rows, self._columns)
            # The reader loads all sheets at once.
            check_size(1, self._earlier_cells + self._rows * self._columns)

    def _count_text(self, length: int) -> None:
        self._characters += length * self._copies
        check_unpacked(self._characters)
