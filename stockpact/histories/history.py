"""A sales history: each item's quantities on one time axis."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from stockpact.arrays import Array
from stockpact.errors import InputError, near_miss
from stockpact.histories.cells.calendars import Calendar
from stockpact.histories.cells.grid import clean
from stockpact.histories.cells.items import UNNAMED
from stockpact.histories.options import Log

Key = tuple[str, ...]


@dataclass
class History:
    name: str
    series: dict[str, Array]
    """Each item's quantities, from its first period to its last. NaN marks a skipped period."""
    unit: str
    log: Log
    periods: int = 0
    """The length of the time axis that all items share."""
    starts: dict[str, int] = field(default_factory=dict)
    """Where on that axis, from 0, each series begins."""
    calendar: Calendar = field(default_factory=Calendar)
    """`calendar.label(period)` names any period; `label(periods)` is the one after the last."""
    item_columns: list[str] = field(default_factory=list)
    """The columns that name the items, such as Store and Product. Empty if the file has none."""
    keys: dict[str, Key] = field(default_factory=dict)
    """Each item's cells in `item_columns`. Without such columns, its name alone."""
    in_file: int = 0
    """The periods that the file has, with any that were left out at its end."""
    ends_in_part: bool = False
    """Whether the file goes on into part of the period after the last."""

    def table(self) -> Array:
        """A new array with a row for each of `series` and a column a period. NaN is unknown."""
        table = np.full((len(self.series), self.periods), np.nan)
        for row, (name, values) in zip(table, self.series.items(), strict=True):
            row[self.starts[name] : self.starts[name] + len(values)] = values
        return table

    def labels(self, ahead: int = 0) -> list[str]:
        """The name of each period, and of `ahead` more after the last."""
        return [self.calendar.label(period) for period in range(self.periods + ahead)]

    def matching(self, keys: Iterable[Sequence[str]]) -> list[str | None]:
        """The item that each key from another file stands for, or None.

        Letter case and a spreadsheet's loss of leading zeros are overlooked, unless two items
        would then be one. A key of one part may also be an item's whole name.
        """
        exact: dict[Key, str] = {(name,): name for name in self.series}
        loose: dict[Key, str | None] = {}
        for name in self.series:
            for key in {_loosely(self.keys[name]), _loosely([name])}:
                loose[key] = None if key in loose else name
        counts = Counter(self.keys[name] for name in self.series)
        exact_keys = {self.keys[name]: name for name in self.series if counts[self.keys[name]] == 1}
        spelt: dict[Key, str] = {**exact_keys, **exact}
        return [spelt.get(tuple(key)) or loose.get(_loosely(key)) for key in keys]

    def find(self, item: str) -> str:
        if item in self.series:
            return item
        wanted = str(clean(item)).casefold()
        for name in self.series:
            if wanted in map(str.casefold, (name, *_in_brackets(self.keys[name]))):
                return name
        raise InputError(f"unknown item '{item}'. {near_miss(item, self.series)}", "--select")


def _loosely(key: Sequence[str]) -> Key:
    parts = (part.lstrip("0") or "0" if part.isdigit() else part or UNNAMED for part in key)
    return tuple(part.casefold() for part in parts)


def _in_brackets(key: Key) -> list[str]:
    """Scenario files may name 'Store / Product' as 'Product (Store)'."""
    return [f"{a} ({b})" for a, b in (key, key[::-1])] if len(key) == 2 else []
