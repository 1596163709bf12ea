"""What the names of columns and rows suggest."""

import re

from stockpact.errors import InputError, near_miss
from stockpact.histories.cells.grid import Cell


def _words(text: str) -> set[str]:
    return set(text.split())


_QUANTITIES = (
    _words("quantity qty units demand menge anzahl stück quantité cantidad aantal quantità"),
    _words("sales sold sale volume absatz ventes ventas usage consumption shipped shipments"),
    _words("orders value values amount count y"),
)
_NO_QUANTITY = _words(
    "price cost id no number code revenue stock inventory forecast flag returns "
    "cumulative cum ytd hand balance budget"
)
_ITEMS = (
    _words("sku item product part article artikel material produkt produit producto stockcode"),
    _words("series store shop location branch unique"),
)
_PLAIN = _words("id no nr number code name key")
_DATES = _words("date datum fecha data ds timestamp datetime time period periode t index")
_CALENDAR = {
    "year": _words("year yr jahr année año"),
    "quarter": _words("quarter qtr quartal"),
    "month": _words("month monat mois mes"),
    "week": _words("week wk woche kw semaine semana"),
    "day": _words("day tag jour día"),
}
_TOTAL = re.compile(
    r"(grand |sub-? ?|overall )?(totals?|totale|totaal|sum|summe|gesamt(summe)?|average|avg|mean|"
    r"итого|合计|合計)( general| général)?:?"
)


def tokens(name: str) -> set[str]:
    return set(re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold()))


def quantity_rank(name: str) -> int | None:
    """0 for a name that surely means a quantity, more for a weaker hint, None for no hint."""
    if denies_quantity(name):
        return None
    words = tokens(name)
    return next((rank for rank, hints in enumerate(_QUANTITIES) if words & hints), None)


def denies_quantity(name: str) -> bool:
    words = tokens(name)
    counting = {"no", "number"} if words & {"of", "sold"} else set()
    return bool(words & (_NO_QUANTITY - counting))


def may_number_rows(name: str) -> bool:
    words = tokens(name) - _PLAIN - _words("column unnamed row line record index obs n x s sr")
    return not words and not name.isdigit()


def item_rank(name: str) -> int | None:
    words = ({name.casefold()} & _ITEMS[0]) or (tokens(name) - _PLAIN)
    return next((rank for rank, hints in enumerate(_ITEMS) if words and words <= hints), None)


def calendar_part(name: str) -> str | None:
    words = tokens(name) - _PLAIN - {"fiscal", "calendar", "iso"}
    return next((part for part, hints in _CALENDAR.items() if words and words <= hints), None)


def means_time(name: str) -> bool:
    words = tokens(name) - _PLAIN
    if words and words <= _DATES.union(*_CALENDAR.values()):
        return True
    return "date" in words or "datum" in words or calendar_part(name) is not None


def is_total(cell: Cell) -> bool:
    return isinstance(cell, str) and len(cell) < 20 and bool(_TOTAL.fullmatch(cell.casefold()))


def mentions_total(cell: Cell) -> bool:
    return isinstance(cell, str) and any(map(is_total, cell.split()))


def may_be_total(name: str) -> bool:
    return mentions_total(name) or "all" in tokens(name)


def folded(name: str) -> str:
    return re.sub(r"[\s_]+", " ", name).strip().casefold()


def find_columns(names: list[str], wanted: str, option: str) -> list[int]:
    """By name in any letter case, or by number from 1. `--item` may list several."""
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
    if option == "--item" and "," in wanted:
        return [find_columns(names, part, option)[0] for part in wanted.split(",")]
    raise InputError(f"unknown column '{wanted}'. {near_miss(wanted, names)}", option)
