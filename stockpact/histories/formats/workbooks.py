"""Excel and OpenDocument workbooks."""

import io
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

from stockpact.errors import InputError, near_miss
from stockpact.histories.cells.grid import SAMPLE, Grid, clean
from stockpact.histories.cells.kinds import Kind, kind_of
from stockpact.histories.formats.extents import check_archive
from stockpact.histories.options import Log, quoted


def is_workbook(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except PasswordError:
        raise InputError("has a password. Save a copy without one.") from None
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException as error:  # a panic in the Rust reader is no Exception
        raise InputError(f"is not a readable workbook ({error}). Save it again.") from None


def read_workbook(data: bytes, sheet: str | None, log: Log) -> Grid:
    with _explained():
        if data.startswith(b"PK"):
            check_archive(data)
        with CalamineWorkbook.from_filelike(io.BytesIO(data)) as book:
            name = _only_table(book) if sheet is None else _named(book.sheet_names, sheet)
            rows = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
    log.notes.append(f"The table is on sheet '{name}'.")
    return Grid.of([(np.arange(1, len(rows) + 1), rows)])


def _named(names: list[str], wanted: str) -> str:
    for name in names:
        if name.strip().casefold() == wanted.strip().casefold():
            return name
    if wanted.isdecimal() and 1 <= int(wanted[:9]) <= len(names):
        return names[int(wanted) - 1]
    raise InputError(f"unknown sheet '{wanted}'. {near_miss(wanted, names)}", "--sheet")


def _only_table(book: CalamineWorkbook) -> str:
    names = [
        sheet.name
        for sheet in book.sheets_metadata
        if sheet.typ == SheetTypeEnum.WorkSheet and sheet.visible == SheetVisibleEnum.Visible
    ] or book.sheet_names

    def has_numbers(name: str) -> bool:
        rows = book.get_sheet_by_name(name).to_python(nrows=SAMPLE)
        return sum(kind_of(clean(cell)) is Kind.NUMBER for row in rows for cell in row[:50]) > 2

    tables = list(filter(has_numbers, names)) if len(names) > 1 else names
    if len(tables) > 1:
        raise InputError(f"several sheets hold numbers: {quoted(tables)}. Name one with --sheet.")
    return (tables or names)[0]
