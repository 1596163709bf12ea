"""Workbooks whose few cells span a huge rectangle, in every zipped format."""

import io
import struct
import zipfile

import pytest

import stockpact
from stockpact.histories.formats.workbooks import read_workbook
from stockpact.histories.options import Log


def zipped(parts):
    with zipfile.ZipFile(data := io.BytesIO(), "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return data.getvalue()


def cell(repeats=1, value=None):
    keys = f' office:value-type="float" office:value="{value}"' if value else ""
    return f'<table:table-cell table:number-columns-repeated="{repeats}"{keys}/>'


def row(*cells, repeats=1):
    keys = f'table:number-rows-repeated="{repeats}"'
    return f"<table:table-row {keys}>{''.join(cells)}</table:table-row>"


def ods(*sheets):
    tables = [f'<table:table table:name="S{n}">{s}</table:table>' for n, s in enumerate(sheets)]
    parts = {
        "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
        "META-INF/manifest.xml": "<manifest:manifest/>",
        "content.xml": f"<office:document-content>{''.join(tables)}</office:document-content>",
    }
    return zipped(parts)


def record(kind, body=b""):
    head = bytes([kind]) if kind < 128 else bytes([kind & 127 | 128, kind >> 7])
    return head + bytes([len(body)]) + body


def xlsb(cells):
    """The least that the reader takes: a list of one sheet, and that sheet's numbers."""

    def text(words):
        return struct.pack("<I", len(words)) + words.encode("utf-16-le")

    data = b"".join(
        record(0, struct.pack("<I", r) + bytes(21)) + record(5, struct.pack("<IId", c, 0, value))
        for (r, c), value in cells.items()
    )
    sheets = record(156, bytes(8) + text("rId1") + text("S0"))
    link = '<Relationship Id="rId1" Target="worksheets/sheet1.bin"/>'
    parts = {
        "xl/workbook.bin": sheets + record(144) + record(132),
        "xl/_rels/workbook.bin.rels": f"<Relationships>{link}</Relationships>",
        "xl/worksheets/sheet1.bin": record(148, bytes(16)) + record(145) + data + record(146),
    }
    return zipped(parts)


def cells_of(data):
    return read_workbook(data, "1", Log()).cells.tolist()


TABLE = row(cell(value=4), cell(1023)) + row(cell(value=7), cell(16_383), repeats=2)
LONG_TEXT = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'


def test_the_empty_rows_and_columns_that_end_a_sheet_do_not_count():
    assert cells_of(ods(TABLE + row(cell(16_384), repeats=1_048_000))) == [[4], [7], [7]]


def test_a_binary_workbook_is_read():
    assert cells_of(xlsb({(0, 0): 4, (1, 0): 7})) == [[4], [7]]


TOO_LARGE = {
    "stray cell": ods(TABLE + row(cell(), repeats=1_048_000) + row(cell(90), cell(value=1))),
    "repeated value": ods(row(cell(16_384, value=1), repeats=1_048_576)),
    "many sheets": ods(*[TABLE + row(cell(), repeats=10**6) + row(cell(9), cell(value=1))] * 50),
    "repeated text": ods(row(LONG_TEXT.format("x" * 30_000), repeats=10**6)),
    "xlsb": xlsb({(0, 0): 4, (1_048_575, 16_383): 7}),
    "xlsx, with its keys in another order": zipped(
        {"xl/worksheets/sheet1.xml": '<c s="1" r="XFD1048576"><v>1</v></c><c r="A1"><v>1</v></c>'}
    ),
}


@pytest.mark.parametrize("name", TOO_LARGE)
def test_a_huge_rectangle_is_refused_before_the_reader_sees_it(name, monkeypatch):
    monkeypatch.setattr("stockpact.histories.formats.workbooks.CalamineWorkbook", None)
    with pytest.raises(stockpact.InputError, match="Split it"):
        cells_of(TOO_LARGE[name])
