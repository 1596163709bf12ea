"""Bytes to text, however an editor or a spreadsheet saved them."""

import codecs
import re

from stockpact.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WESTERN = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
_FENCE = re.compile(r"\A\s*```\w*(\n.*\n)```\s*\Z", re.S)


def _marked(data: bytes) -> str | None:
    """The encoding that the bytes themselves show, other than UTF-8."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = (data[start:2000:2].count(0) for start in (0, 1))
    if max(even, odd) > len(data[:2000]) / 4 and min(even, odd) < max(even, odd) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def decode(data: bytes, encoding: str | None = None) -> tuple[str, str | None]:
    """The text with plain line ends, and its encoding: None if Windows-1252 had to be assumed."""
    used: str | None = encoding or _marked(data) or "utf-8"
    try:
        text = data.decode(used or "")
    except LookupError:
        raise InputError(
            f"unknown encoding '{encoding}'. Try cp1250, cp1251, cp932 or gbk.", "--encoding"
        ) from None
    except ValueError:
        if encoding or used != "utf-8":
            raise InputError(f"is not {used} text. Save it again as UTF-8.") from None
        # Byte by byte, so that a UTF-8 file with one stray letter keeps its other letters.
        text, used = data.decode("utf-8", "surrogateescape").translate(_WESTERN), None
    text = text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    fenced = _FENCE.match(text)
    return fenced[1] if fenced else text, used
