"""CSV, TSV and their relatives."""

import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from stockpact.decoding import decode
from stockpact.errors import InputError
from stockpact.histories.cells.grid import SAMPLE, Block, Grid, check_size, clean
from stockpact.histories.cells.kinds import Kind, kind_of
from stockpact.histories.options import Log, Options

_NAMES = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
_NO_DELIMITER = "\x1f"
_LARGE, _NARROW = 2**20, 60
_BLOCK_CELLS = 400_000
_WHOLE = re.compile(r'"[^"]*(?:""[^"]*)*"')
_CONTROL = re.compile(r"[\x01-\x08\x0e-\x1a]")
_DOCUMENT = re.compile(r"\s*(%PDF|<[?!a-z]|[\[{]\s*[\[{\"])(?!.*[,;\t].*\n.*\d)", re.I)
"""The start of PDF, XML, HTML or JSON, unless rows of figures follow."""
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t ]*(?=\n)', re.I)


def read_text(data: bytes, options: Options, log: Log) -> Grid:
    check_size(max(data.count(b"\n"), data.count(b"\r")) - 1, 1)
    text, encoding = decode(data, options.encoding)
    if _is_no_table(text[:4000]):
        raise InputError("is not a table. Save it as CSV or as an Excel workbook.")
    if encoding is None:
        log.warnings.append(
            "The file is not UTF-8, so it was read as Windows-1252. "
            "If names look wrong, give its code page with --encoding."
        )
    if _quoted_whole(text):
        text = "\n".join(line.strip()[1:-1].replace('""', '"') for line in text.split("\n"))
    if declared := _DECLARED.match(text):
        delimiter, text = declared[1], text[declared.end() :]
    else:
        delimiter = _delimiter(text[:1_000_000], options)
    if delimiter == _NO_DELIMITER:
        form = "in one column"
    else:
        form = f"separated by {_NAMES.get(delimiter, repr(delimiter))}"
    log.notes.append(f"The file is {(encoding or 'Windows-1252').upper()} text, {form}.")
    quick = _rectangle(text, delimiter) if len(text) > _LARGE else None
    return quick or Grid.of(_blocks(text, delimiter), delimiter)


def _rectangle(text: str, delimiter: str) -> Grid | None:
    """By pandas, which is quicker but forgets lines. So each line must be a full row."""
    height = text.count("\n") + (not text.endswith("\n"))
    width = text.count(delimiter, 0, text.find("\n")) + 1
    if not 1 < width <= _NARROW or delimiter not in "\t;|," or "\0" in text:
        return None
    if text.count(delimiter) != height * (width - 1):
        return None
    check_size(height, width)
    try:
        frame = pd.read_csv(
            io.BytesIO(text.encode()),
            sep=delimiter,
            header=None,
            dtype="category",
            na_filter=False,
            skipinitialspace=True,
        )
    except ValueError:
        return None
    if frame.shape != (height, width) or (frame == "").all(axis=1).any():
        return None
    columns = [
        (c.cat.codes.to_numpy(), c.cat.categories.to_numpy(object)) for _, c in frame.items()
    ]
    return Grid.of_columns(columns, np.arange(1, height + 1), delimiter)


def _is_no_table(start: str) -> bool:
    binary = len(_CONTROL.findall(start)) > len(start) / 50
    return binary or _DOCUMENT.match(start) is not None


def _quoted_whole(text: str) -> bool:
    """A spreadsheet that did not split the lines into columns saves each as one quoted cell."""
    if not _WHOLE.fullmatch(text[:100_000].lstrip().split("\n")[0]):
        return False
    lines = list(filter(str.strip, text.split("\n")))
    numbers = sum(kind_of(clean(line[1:-1])) is Kind.NUMBER for line in lines[:SAMPLE])
    return numbers < len(lines[:SAMPLE]) / 2 and all(map(_WHOLE.fullmatch, lines))


def _lines(text: str) -> Iterator[str]:
    """A piece at a time, since `StringIO` holds four bytes a character."""

    def pieces() -> Iterator[io.StringIO]:
        start = 0
        while start < len(text):
            end = text.find("\n", start + 2**20) + 1 or len(text)
            yield io.StringIO(text[start:end])
            start = end

    return itertools.chain.from_iterable(pieces())


def _blocks(text: str, delimiter: str) -> Iterator[Block]:
    broken = "has a quote that is never closed. Close it, or remove it."
    try:
        reader = csv.reader(_lines(text), delimiter=delimiter, skipinitialspace=True)
    except ValueError as error:
        raise InputError(f"cannot be read ({error}). Correct its separator.", "line 1") from None
    size = 10
    while True:
        first, fault = reader.line_num + 1, None
        rows: list[Sequence[str]] = []
        try:
            # The garbage collector soon stops watching tuples of text, unlike lists.
            rows.extend(map(tuple, itertools.islice(reader, size)))
        except (csv.Error, ValueError) as error:
            fault = f"cannot be read ({error}). Perhaps it {broken}"
        lines = first + np.arange(len(rows) + 1)
        if reader.line_num >= lines[-1]:
            breaks = np.array(["".join(row).count("\n") for row in rows], dtype=np.intp)
            lines[1:] += np.cumsum(breaks)
            # A stray quote swallows the rows after it, which then look like one long cell.
            for at in np.flatnonzero(breaks):
                if any(_swallowed(cell, delimiter, rows[at]) for cell in rows[at]):
                    raise InputError(broken, f"line {lines[at]}")
        if fault:
            raise InputError(fault, f"line {lines[-1]}")
        if not rows:
            return
        yield lines[:-1], rows
        size = 1 + _BLOCK_CELLS // max(1, *map(len, rows))


def _swallowed(cell: str, delimiter: str, row: Sequence[str]) -> bool:
    later = (line.split(delimiter) for line in cell.split("\n")[1:])
    return any(
        len(fields) >= len(row) and any(kind_of(clean(field)).typed for field in fields)
        for fields in later
    )


def _delimiter(text: str, options: Options) -> str:
    """The one that leaves the most characters in numbers and dates."""
    lines = list(itertools.islice(filter(str.strip, text.split("\n")), SAMPLE))

    def typed(delimiter: str) -> int:
        rows = (next(csv.reader([x[:5000]], delimiter=delimiter)) for x in lines)
        counts = Counter(itertools.chain.from_iterable(row for row in rows if len(row) > 1))
        cells = ((str(clean(cell)), count) for cell, count in counts.items())
        return sum(len(cell) * count for cell, count in cells if kind_of(cell).typed)

    whole = [kind_of(clean(line.strip(' "'))) is Kind.NUMBER for line in lines]
    if any(whole) and sum(whole) >= len(lines) / 2:
        # In one column, 12,5 is a number, unless a header or the user says otherwise.
        above = lines[: whole.index(True)]
        if options.decimal == "," or (above and "," not in above[-1]):
            return _NO_DELIMITER
        if not any("," in line for line, number in zip(lines, whole, strict=True) if number):
            return _NO_DELIMITER
    best = max("\t;|,", key=typed)
    if typed(best):
        return best
    for delimiter in "\t;|,":
        if delimiter in text[:2000]:
            return delimiter
    return " " if typed(" ") else _NO_DELIMITER
