"""What one cell looks like: a number, a date, a mark for a gap, or text."""

import re
import unicodedata
from enum import Enum
from functools import lru_cache

from stockpact.histories.cells.grid import Cell
from stockpact.histories.cells.labels import parse_label

_GAP = re.compile(
    r"|n\.?/?a\.?|nan|nat|null|none|missing|[-–—?.:x*]+|#.*[!?]|#n/[av]|#nv|\([a-z]+\)"
)
DOTTED_MONTH = re.compile(r"(0?[1-9]|1[0-2])\.(19|20)\d\d|(19|20)\d\d\.(0[1-9]|1[0-2])")
_CURRENCY = re.compile(r"^([-+(]?) ?[$€£¥₹] ?| ?[$€£¥₹]$")


def _spelling(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:(?P<by>[{thousands} '’])\d{{3}})(?:(?P=by)\d{{3}})*"
    if decimal == ".":
        lakhs = r"[1-9]\d?(?:,\d\d)+,\d{3}"
        grouped = f"{lakhs}|{grouped}"
    return re.compile(
        rf"([-+]?)(\d*|{grouped})(?:[{decimal}](\d*))?([eE][-+]?\d{{1,3}})?", re.ASCII
    )


_SPELLINGS = {".": _spelling(".", ","), ",": _spelling(",", ".")}


class Kind(Enum):
    GAP, NUMBER, DATE, TEXT = range(4)

    @property
    def typed(self) -> bool:
        return self in (Kind.NUMBER, Kind.DATE)


def is_gap(cell: Cell) -> bool:
    return isinstance(cell, str) and bool(_GAP.fullmatch(cell.lower()))


def number_in(cell: Cell, decimal: str) -> float | None:
    """The cell's value if `decimal` is the decimal mark; None if it is then no number."""
    if not isinstance(cell, str):
        return cell
    if cell.isascii() and cell.replace(decimal, "", 1).isdigit():
        return float(cell.replace(decimal, "."))
    if not cell.isascii() and any(unicodedata.category(letter) == "No" for letter in cell):
        return None  # the footnote in 12² is no digit
    text = _CURRENCY.sub(r"\1", unicodedata.normalize("NFKC", cell).replace("−", "-"))
    if text.endswith("-") or (text.startswith("(") and text.endswith(")")):
        text = "-" + text.removeprefix("(")[:-1]  # as accountants write a negative amount
    found = _SPELLINGS[decimal].fullmatch(text)
    if not found:
        return None
    sign, whole, _, fraction, exponent = found.groups("")
    if not whole and not fraction:
        return None
    digits = re.sub(r"[^0-9]", "", whole)
    return float(f"{sign}0{digits}.{fraction or 0}{exponent}")


def is_number(cell: Cell) -> bool:
    return number_in(cell, ".") is not None or number_in(cell, ",") is not None


@lru_cache(maxsize=4096)
def kind_of(cell: Cell) -> Kind:
    if is_number(cell):
        return Kind.NUMBER
    if is_gap(cell):
        return Kind.GAP
    return Kind.DATE if parse_label(str(cell)) else Kind.TEXT
