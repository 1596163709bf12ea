"""What a user may say about a file, and what the reader says back."""

import datetime
from dataclasses import dataclass, field
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from stockpact.spec import Spec

Name = Annotated[str, BeforeValidator(lambda v: str(v) if type(v) is int else v)]

Names = Annotated[
    list[Name], BeforeValidator(lambda v: list(v) if isinstance(v, list | tuple) else [v])
]

Day = Annotated[
    Name, BeforeValidator(lambda v: f"{v:%Y-%m-%d}" if isinstance(v, datetime.date) else v)
]

NONE = "none"
"""Given as `item` or `date`, it says that the table has no such column."""


class Options(Spec):
    """How to read a sales file. What is left out is worked out from the file.

    Each key is also a flag and a keyword. Its title stands for its value in `--help`.
    """

    value: Name | None = Field(
        None,
        title="COLUMN",
        description="The column of quantities: a name or a number. "
        "Several, joined by commas, are an item each.",
    )
    item: Name | None = Field(
        None,
        title="COLUMN",
        description='The column of items, several joined by commas, or "none".',
    )
    date: Name | None = Field(
        None,
        title="COLUMN",
        description="The column of dates, several as in YEAR,MONTH, "
        'or "none" to take the rows in order.',
    )
    count_rows: bool | None = Field(None, description="Each row is one unit sold.")
    ignore: Names | None = Field(
        None, title="COLUMN", description="Leave this column out. A * stands for any text."
    )
    sheet: Name | None = Field(
        None, title="NAME", description="The sheet of a workbook: a name or a number."
    )
    layout: Literal["long", "wide"] | None = Field(
        None, description="Periods run down the rows (long) or across the columns (wide)."
    )
    per: Literal["day", "week", "month", "quarter", "year", "period"] | None = Field(
        None, title="UNIT", description="Sum the rows by this. Default: the spacing of the dates."
    )
    until: Day | None = Field(
        None,
        title="DATE",
        description="The last day that the sales cover, as in 2024-03-31 or 2024-03; "
        "without full dates, the last period's number. Later figures are left out.",
    )
    gaps: Literal["zero", "skip"] | None = Field(
        None,
        description="What a period with no figure is. "
        "Default: a period with no row is zero, and an empty cell is skipped.",
    )
    date_order: Literal["dmy", "mdy", "ymd", "ym", "my", "dm", "md"] | None = Field(
        None, title="ORDER", description="The order of day, month and year."
    )
    decimal: Literal[".", ","] | None = Field(None, description="The decimal mark.")
    encoding: str | None = Field(
        None, title="NAME", description="The code page of a text file, as in cp1251."
    )


@dataclass
class Log:
    """What the reader decided, and the decisions that the user should check."""

    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def counted(count: int, thing: str) -> str:
    if count == 1:
        return f"1 {thing}"
    return f"{count:,} {thing}s"


def quoted(names: list[str], most: int = 12) -> str:
    shown = ", ".join(f"'{name[:80]}'" for name in names[:most])
    return f"{shown} and {len(names) - most:,} more" if len(names) > most else shown
