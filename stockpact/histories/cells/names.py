"""What the names of columns and rows suggest."""

import re
import unicodedata
from enum import IntEnum
from functools import lru_cache

from stockpact.errors import InputError, near_miss
from stockpact.histories.cells import vocabulary as v
from stockpact.histories.cells.grid import Cell

_PLAIN = v.CODE | v.NAME
_PARTS = frozenset().union(*v.CALENDAR.values())
_COUNTING = v.UNITS | v.SOLD | v.SALES | v.VAGUE
_NO_SPACES = re.compile("[\u3040-\u9fff]")
_TOTAL = re.compile(
    r"(grand |sub-? ?|overall )?(totals?|totale|totaal|sum|summe|gesamt(summe)?|average|avg|mean|"
    r"итого|合计|合計)( general| général)?:?"
)


class Naming(IntEnum):
    """What a column would name, from the likeliest to be the items."""

    PRODUCT = 0
    PRODUCT_CODE = 1
    PRODUCT_NAME = 2
    PRODUCT_GROUP = 3
    GROUP = 4
    SHOP = 5
    AREA = 6


@lru_cache(maxsize=4096)
def tokens(name: str) -> frozenset[str]:
    """The words of a name, however they are joined: OrderDate, order_date or ORDERDATE."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", name[:200]).casefold()
    bare = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFD", spaced))
    words = re.findall(r"[^\W\d_]+", unicodedata.normalize("NFC", bare))
    return frozenset(part for word in words for part in _split(word) or _compound(word))


@lru_cache(maxsize=4096)
def _split(word: str) -> tuple[str, ...]:
    """Into known words, or nothing. Short ones would be found by chance, except at the end."""
    if word in v.KNOWN:
        return (word,)
    for end in range(min(len(word) - 2, 12), 2, -1):
        if word[:end] in v.KNOWN and (rest := _split(word[end:])):
            return word[:end], *rest
    return ()


def _compound(word: str) -> list[str]:
    if _NO_SPACES.match(word):
        return [known for known in v.KNOWN if len(known) > 1 and known in word] or [word]
    for head in v.HEADS:
        if word.endswith(head):
            start = word.removesuffix(head)
            return [start[:-1] if start[:-1] in v.KNOWN else start, head]
    return [word]


def quantity_rank(name: str) -> int | None:
    """0 for a name that surely means a quantity sold, more for a weaker hint, None for none."""
    words = tokens(name)
    if denies_quantity(name):
        return None
    if words & v.UNITS or {"unit", "sales"} <= words:
        return 2 if words & v.LATER else 0 if words & (v.SOLD | v.SALES) else 1
    if words & v.SOLD and not words & {"volume", "value", "amount"}:
        return 3
    if words & (v.SALES | v.SOLD):
        return 5 if words & {"value", "amount"} else 4
    return 6 if words & v.VAGUE else None


UNITS_RANK = 3
"""Up to this rank, a name cannot mean money."""


def counts(name: str) -> bool:
    return bool(tokens(name) & _COUNTING) and not means_money(name)


def means_money(name: str) -> bool:
    return bool(tokens(name) & (v.MONEY | v.PRICE) or set(name) & set("$€£¥₹"))


def means_price(name: str) -> bool:
    return bool(tokens(name) & v.PRICE)


def denies_quantity(name: str) -> bool:
    words = tokens(name)
    counted = words & _COUNTING
    codes = v.CODE - {"no", "number", "num"} if counted - v.SALES or "of" in words else v.CODE
    if means_money(name) or words & (codes | v.MEASURE) or "%" in name:
        return True
    if counted:
        packing = "per" in words and words & {"unit", "pack", "case", "box", "pallet"}
        return bool(packing or words & (v.DATE | v.NOT_NOW | {"person", "rep"}))
    return bool(words & (v.DOCUMENT | v.PERSON | v.STATE)) or is_calendar(name)


def is_calendar(name: str) -> bool:
    words = tokens(name) - _PLAIN - v.FILLER - {"type"}
    return bool(words) and words <= _PARTS | v.CLOCK | v.TIME


def is_understood(name: str) -> bool:
    """Whether every word is known. 'Stock' is no item, but 'Stock cubes' may be."""
    return tokens(name) <= v.KNOWN


def may_number_rows(name: str) -> bool:
    plain = {"column", "unnamed", "row", "line", "record", "index", "obs", "n", "x", "s", "sr"}
    return not tokens(name) - _PLAIN - plain and not name.isdigit()


def denies_item(name: str) -> bool:
    words = tokens(name)
    if words == {"stock", "code"} or words & v.BARCODE:
        return False
    other = (_COUNTING - {"y"}) | v.MONEY | v.PRICE | v.MEASURE | v.PERSON | v.STATE | v.DATE
    if words & (v.SHOP | v.AREA):
        other -= v.SALES
    document = words & v.DOCUMENT and not (words & v.PRODUCT and words & v.NAME)
    return bool(words & other or document) or is_calendar(name)


def item_rank(name: str) -> Naming | None:
    words = tokens(name)
    rest = words - _PLAIN - {"de", "do", "del", "da"}
    if denies_item(name):
        return None
    if words == {"stock", "code"} or (rest and rest <= v.PRODUCT - {"lineitem"}):
        return Naming.PRODUCT
    if words & v.BARCODE:
        return Naming.PRODUCT_CODE
    if words & v.PRODUCT:
        if words & v.GROUP and not {"line", "item"} <= words:
            return Naming.PRODUCT_GROUP
        if words & _PLAIN or rest <= v.PRODUCT | {"line", "menu"}:
            return Naming.PRODUCT_NAME
    if words & v.NAME - {"name"} and not rest:
        return Naming.PRODUCT_NAME
    for naming, hints in ((Naming.GROUP, v.GROUP), (Naming.SHOP, v.SHOP), (Naming.AREA, v.AREA)):
        if rest & hints and rest <= hints | v.SALES | {"sub"}:
            return naming
    return None


def text_rank(name: str) -> Naming | None:
    """As `item_rank`, over cells of text, where 'Items' or 'Product sold' can count nothing."""
    words = {word.removesuffix("s") for word in tokens(name) - v.SOLD - {"ordered", "purchased"}}
    rank = item_rank(name)
    return Naming.PRODUCT_NAME if rank is None and words and words <= v.PRODUCT else rank


def calendar_part(name: str) -> str | None:
    words = tokens(name) - _PLAIN - {"fiscal", "calendar", "iso"} - v.SALE_EVENT - v.DATE
    if words == {"week", "of", "year"} or words == {"day", "of", "month"}:
        return "week" if "week" in words else "day"
    if tokens(name) & v.SALES and name.casefold().endswith(tuple(v.SALES)):
        return None  # Week Sales, unlike Sales Week
    return next((part for part, hints in v.CALENDAR.items() if words and words <= hints), None)


def means_time(name: str) -> bool:
    words = tokens(name) - _PLAIN
    if words and words <= v.TIME | _PARTS:
        return True
    return bool(words & (v.DATE - {"data"})) or calendar_part(name) is not None


def date_rank(name: str) -> int:
    """0 for the date of a sale, more for one that is less likely to be."""
    words = tokens(name)
    if words & v.ASIDE:
        return 4
    if words & v.LATER:
        return 3
    if (words and words <= v.DATE) or words & v.SALE_EVENT:
        return 0
    return 1 if means_time(name) else 2


def is_total(cell: Cell) -> bool:
    return isinstance(cell, str) and len(cell) < 20 and bool(_TOTAL.fullmatch(cell.casefold()))


def mentions_total(cell: Cell) -> bool:
    return isinstance(cell, str) and any(map(is_total, cell.split()))


def may_be_total(name: str) -> bool:
    return mentions_total(name) or "all" in tokens(name)


def folded(name: str) -> str:
    return re.sub(r"[\s_]+", " ", name).strip().casefold()


def find_columns(names: list[str], wanted: str, option: str) -> list[int]:
    """By name in any letter case, or by number from 1. Several are joined by commas."""
    found = [index for index, name in enumerate(names) if folded(name) == folded(wanted)]
    if len(found) > 1:
        numbers = " or ".join(str(index + 1) for index in found)
        raise InputError(
            f"several columns are named '{wanted}'. Give its number: {numbers}.", option
        )
    if found:
        return found
    if wanted.strip().isdecimal() and 1 <= int(wanted[:9]) <= len(names):
        return [int(wanted) - 1]
    if "," in wanted:
        return [find_columns(names, part, option)[0] for part in wanted.split(",")]
    raise InputError(f"unknown column '{wanted}'. {near_miss(wanted, names)}", option)
