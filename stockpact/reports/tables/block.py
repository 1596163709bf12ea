"""A small table of text, as the terminal and the page both show it."""

from collections.abc import Iterator
from dataclasses import dataclass, field

MOST_ROWS = 40


@dataclass
class Block:
    """A titled table of text. Columns from `numeric` on hold figures."""

    title: str
    columns: list[str] = field(default_factory=list)
    rows: list[list[str]] = field(default_factory=list)
    numeric: int = 1
    notes: list[str] = field(default_factory=list)
    code: list[str] = field(default_factory=list)
    """Lines to copy, which must not be wrapped."""
    topic: str = ""
    """Where it stands in the report."""

    def is_numeric(self, index: int) -> bool:
        return index >= self.numeric and self.columns[index] != "verdict"

    @property
    def grouped(self) -> bool:
        return self.columns[0] in ("case", "shock", "where")

    def shown_rows(self) -> Iterator[list[str]]:
        """The rows, with a group's name on its first row only."""
        previous = None
        for first, *rest in self.rows:
            yield ["" if self.grouped and first == previous else first, *rest]
            previous = first

    def fitted(self) -> "Block":
        """Without a case column that says nothing, and cut to a length that can be read."""
        if self.columns[:1] == ["case"] and {row[0] for row in self.rows} == {"base"}:
            self.columns = self.columns[1:]
            self.rows = [row[1:] for row in self.rows]
            self.numeric -= 1
        if len(self.rows) > MOST_ROWS:
            more = len(self.rows) - MOST_ROWS
            self.notes.insert(0, f"{more:,} more rows are in the JSON and the CSV files.")
            self.rows = self.rows[:MOST_ROWS]
        return self
