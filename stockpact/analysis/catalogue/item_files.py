"""The items file: a row an item, with its own costs and terms, and its stock."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from functools import cache
from typing import Any

import numpy as np

from stockpact.arrays import Array
from stockpact.errors import InputError, near_miss
from stockpact.histories.cells.names import folded, tokens
from stockpact.histories.history import History
from stockpact.histories.options import Options, quoted
from stockpact.histories.plain import PlainTable, read_table
from stockpact.scenarios.schema import AgentTable, Table
from stockpact.sim.chain.lead_time import LONGEST
from stockpact.sim.chain.site import Site
from stockpact.spec import validated

Renames = Mapping[str, str] | Sequence[str] | str | None

ON_HAND = "on_hand"
_DUE = re.compile(r"due_?(\d{1,9})")
_SIZES = {"min_order", "order_multiple", "max_order", "max_stock", "production_rate"}
_DAYS = {"day": 1.0, "week": 7.0, "month": 30.0}
_TIMES = {"lead_time": (np.ceil, "up"), "shelf_life": (np.floor, "down")}
"""The keys that count periods, and the safe way to round each."""


@cache
def numeric_keys() -> list[str]:
    """The keys of an agent that take one number, and that an item may therefore have."""

    def takes_a_number(key: str) -> bool:
        try:
            validated(AgentTable, {"role": "retailer", key: 1}, "")
        except InputError:
            return False
        return key not in ("demand", "policy", "initial_stock")

    of_a_site = {field.name for field in fields(Site)}
    return [key for key in AgentTable.model_fields if key in of_a_site and takes_a_number(key)]


def _key_of(name: str) -> str | None:
    """What a column of this name holds, however it is spelled."""
    key = folded(name).replace(" ", "_")
    if due := _DUE.fullmatch(key):
        return f"due_{int(due[1])}"
    if key in (ON_HAND, "initial_stock"):
        return ON_HAND
    return key if key in numeric_keys() else None


def _may_be_a_total(name: str) -> bool:
    """Reports head what was spent with 'Holding Cost', and a rate must not be taken from that."""
    return folded(name).endswith((" cost", " value")) and "_" not in name


def _unit_named(heading: str, history: History) -> tuple[str, float]:
    """The heading's unit of time, and the periods that it lasts. 1 where either is unknown."""
    words, calendar = tokens(heading), history.calendar
    units = [unit for unit in _DAYS if words & {unit, f"{unit}s"}]
    if len(units) != 1 or calendar.scale == "count" or history.unit == "period":
        return "period", 1
    unit, days = units[0], _DAYS[units[0]]
    if calendar.scale == "open day":
        return unit, 1 if unit == "day" else days * calendar.open_days / 7
    if unit == "day" and words & {"working", "work", "business"}:
        unit, days = "working day", 7 / 5
    return unit, days / (calendar.step * _DAYS[calendar.scale])


def _pairs(rename: Renames) -> list[tuple[str, str]]:
    if isinstance(rename, Mapping):
        return [(str(old), str(new)) for old, new in rename.items()]
    pairs = []
    for text in rename or () if isinstance(rename, list | tuple | None) else [rename]:
        old, _, new = str(text).rpartition("=")
        if not (old.strip() and new.strip()):
            raise InputError(
                f"must be COLUMN=KEY, as in \"End Inventory=on_hand\", not '{text}'", "--rename"
            )
        pairs.append((old.strip(), new.strip()))
    return pairs


@dataclass
class ItemFile:
    table: PlainTable
    renamed: dict[int, str]
    """By a column's place, the name that it was given."""
    places: dict[str, int]
    """By key, the place of its column."""
    columns: dict[str, Array]
    """By key. NaN is an empty cell."""

    @staticmethod
    def read(
        source: Any, rename: Renames, reading: Mapping[str, Any], sheet: str | None = None
    ) -> "ItemFile | None":
        """`reading` has the options given for the sales file."""
        pairs = _pairs(rename)
        if source is None:
            if pairs:
                raise InputError("renames a column of the items file. Give --items.", "--rename")
            if sheet is not None:
                raise InputError("names a sheet of the items file. Give --items.", "--items-sheet")
            return None
        shared = {key: reading[key] for key in ("decimal", "encoding") if key in reading}
        try:
            table = read_table(source, validated(Options, shared | {"sheet": sheet}, ""))
        except InputError as error:
            # `--sheet` is the sales file's.
            error.message = error.message.replace("--sheet", "--items-sheet")
            if error.key in ("--sheet", "sheet"):
                error.key = "--items-sheet"
            raise
        if table.name == "the frame":
            table.name = "the items frame"
        file = ItemFile(table, {}, {}, {})
        file._rename(pairs)
        file._find_keys()
        for key, place in file.places.items():
            file.columns[key] = table.numbers(place)
            file._check(key)
        return file

    @property
    def name(self) -> str:
        return self.table.name

    @property
    def terms(self) -> list[str]:
        """Its keys that are the scenario's too."""
        return [key for key in self.columns if key in numeric_keys()]

    @property
    def stock(self) -> list[str]:
        return [key for key in self.columns if key not in numeric_keys()]

    @property
    def samples(self) -> Table:
        """A value for each key that cannot contradict another, to check the scenario with."""
        keys = [key for key in self.terms if key not in {*_SIZES, "salvage_value", "buyback_price"}]
        largest = {key: float(np.nan_to_num(self.columns[key]).max()) for key in keys}
        return {key: value for key, value in largest.items() if value > 0}

    def error(self, message: str, key: str | None = None, row: int | None = None) -> InputError:
        where = [] if row is None else [f"row {self.table.lines[row]:,}"]
        if key is not None:
            where.append(f"column '{self.table.header[self.places[key]]}'")
        return InputError(message, ", ".join(where) or None, self.name)

    def _rename(self, pairs: list[tuple[str, str]]) -> None:
        for old, new in pairs:
            place = self.table.place(old)
            if place is None:
                hint = near_miss(old, self.table.header)
                raise InputError(f"has no column '{old}'. {hint}", "--rename", self.name)
            if place in self.renamed:
                raise InputError(f"names '{old}' twice. Remove one.", "--rename", self.name)
            self.renamed[place] = new

    def _find_keys(self) -> None:
        named = {
            place: key
            for place, name in enumerate(self.table.header)
            if place not in self.renamed and (key := _key_of(name)) and not _may_be_a_total(name)
        }
        given = {place: key for place, name in self.renamed.items() if (key := _key_of(name))}
        # A renamed column displaces one that had the name already.
        named = {place: key for place, key in named.items() if key not in given.values()}
        for place, key in sorted((named | given).items()):
            if key in self.places:
                both = quoted([self.table.header[self.places[key]], self.table.header[place]])
                raise self.error(f"has two columns for {key}: {both}. Keep one.")
            self.places[key] = place

    def _check(self, key: str) -> None:
        """A key's rules are a range and perhaps wholeness, so three rows stand for them all."""
        if (due := _DUE.fullmatch(key)) and not 1 <= int(due[1]) <= LONGEST:
            raise self.error(
                f"must be from due_1, for the period being planned, to due_{LONGEST}", key
            )
        values = self.columns[key]
        if np.isnan(values).all():
            return
        rows = {np.nanargmin(values), np.nanargmax(values), np.nanargmax(values % 1 > 0)}
        for row in sorted(map(int, rows)):
            if not np.isnan(values[row]) and (fault := _fault(key, float(values[row]))):
                fix = "" if key in self.stock else ", or leave it empty for the scenario's value"
                raise self.error(f"{fault}. Correct it{fix}.", key, row)

    def items_in(self, history: History) -> tuple[list[str], list[str | None], list[int]]:
        """Each row's name, its item in the history if it has one, and the columns that name it."""
        places = self._item_places(history)
        if not places:
            return list(history.series), list(history.series), []
        keys = self.table.keys(places)
        matched = history.matching(keys)
        names = [" / ".join(key) for key in keys]
        if not any(matched):
            raise self.error(
                f"has none of the items of {history.name}: it has {quoted(names, 3)}, "
                f"not {quoted(list(history.series), 3)}. Name them as that file does."
            )
        seen: dict[str, int] = {}
        for row, item in enumerate(matched):
            if item is not None and seen.setdefault(item, row) != row:
                earlier = self.table.lines[seen[item]]
                raise self.error(f"'{item}' is in row {earlier:,} too. Keep one.", None, row)
        return names, matched, places

    def _item_places(self, history: History) -> list[int]:
        """Empty where both files are about one item, which needs no name."""
        header, wanted = self.table.header, [folded(name) for name in history.item_columns]
        free = [place for place in range(len(header)) if place not in self.places.values()]
        for place, name in self.renamed.items():
            if place in free and folded(name) not in wanted:
                known = [ON_HAND, "due_1", *history.item_columns, *numeric_keys()]
                hint = near_miss(name, known)
                raise InputError(f"unknown key '{name}'. {hint}", "--rename", self.name)
        named = {folded(header[place]): place for place in free if place not in self.renamed}
        named |= {folded(name): place for place, name in self.renamed.items()}
        if wanted and all(name in named for name in wanted):
            return [named[name] for name in wanted]

        def matches(place: int) -> int:
            return len(set(filter(None, history.matching(self.table.keys([place])))))

        # Items may be numbers, which any column could hit by chance: a tie goes to the first.
        counts = {place: matches(place) for place in free}
        best = max(free, key=counts.__getitem__, default=None)
        if best is not None and 2 * counts[best] >= min(len(self.table.lines), len(history.series)):
            return [best]
        if len(self.table.lines) == len(history.series) == 1 and not wanted:
            return []
        if lacking := [name for name in history.item_columns if folded(name) not in named]:
            raise self.error(
                f"has no column {quoted(lacking)}, by which {history.name} names its items. "
                f'Add it, or point to it with --rename "COLUMN={lacking[0]}".'
            )
        raise self.error(
            f"has no column with the items of {history.name}, such as "
            f"{quoted(list(history.series), 3)}. Add one."
        )

    def in_periods(self, history: History) -> list[str]:
        """Converts columns such as 'Lead time (days)', and gives the warnings that say so."""
        warnings = []
        for key in (key for key in _TIMES if key in self.places):
            heading = self.table.header[self.places[key]]
            unit, periods = _unit_named(heading, history)
            if periods != 1:
                rounded, way = _TIMES[key]
                least = 1 if key == "shelf_life" else 0
                self.columns[key] = np.maximum(
                    rounded((periods * self.columns[key]).round(9)), least
                )
                self._check(key)
                warnings.append(
                    f"{self.name}: '{heading}' is taken to be in {unit}s, and is rounded {way} "
                    f"to periods of one {history.unit}."
                )
        return warnings

    def unused(self, item_places: Sequence[int]) -> list[str]:
        """Warnings that name the columns that were passed over."""
        used = {*item_places, *self.places.values()}
        names = [name for place, name in enumerate(self.table.header) if place not in used]
        if not names:
            return []
        warnings = [
            f"{self.name}: these columns are not used: {quoted(names, 50)}. "
            'To use one, give --rename "COLUMN=KEY", with a key such as on_hand or lead_time.'
        ]
        doubtful = [name for name in names if (key := _key_of(name)) and key not in self.places]
        if doubtful:
            warnings.append(
                f"{self.name}: {quoted(doubtful)} may be money spent and not a rate, so the "
                f"scenario's rates stay. If it is a rate, give "
                f'--rename "{doubtful[0]}={_key_of(doubtful[0])}".'
            )
        return warnings


def _fault(key: str, value: float) -> str | None:
    """What the scenario would say of this value."""
    shown = int(value) if value.is_integer() and abs(value) < 1e15 else value
    if key == "lead_time":
        fits = 0 <= value <= LONGEST and value.is_integer()
        return None if fits else f"must be a whole number of periods, 0 to {LONGEST:,}, not {shown}"
    table: Table = {"initial_stock" if key == ON_HAND else key: shown}
    if _DUE.fullmatch(key):
        table = {"initial_orders": [shown]}
    try:
        validated(AgentTable, {"role": "retailer", **table}, "")
    except InputError as error:
        return error.message.rstrip(".")
    return None
