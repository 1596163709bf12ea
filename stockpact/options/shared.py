"""The options that several commands take, and the groups in which they take them."""

import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypedDict

from stockpact.histories.options import Options
from stockpact.options.declaring import Option

if TYPE_CHECKING:
    from stockpact.scenarios.scenario import Source

Names = str | Sequence[str] | None

ScenarioSource = Annotated[
    "Source",
    Option(
        "A scenario file, or a bundled example's name.",
        "SCENARIO",
        typed_as=str,
        kind="argument",
        in_python="A path, an example's name, a dict of its keys, or a `Scenario`.",
    ),
]
Set = Annotated[
    Mapping[str, Any] | None,
    Option(
        "Override a key with a TOML value.",
        "PATH=VALUE",
        typed_as=list[str],
        in_python="A dict of dotted paths; `None` removes a key.",
    ),
]
Cases = Annotated[Names, Option("Only this case.", "NAME", typed_as=list[str])]
OneCase = Annotated[str | None, Option("Only this case.", "NAME")]
Seed = Annotated[int | None, Option("The seed of the random numbers.", "N")]
Replications = Annotated[int | None, Option("The number of replications.", "N")]
Precision = Annotated[
    float | None,
    Option("Replicate until the cost is known to ± this share, such as 0.001.", "SHARE"),
]

Jobs = Annotated[
    int | None, Option("Processes; -1 is every core. Default: as the work needs.", "N")
]
Scheduler = Annotated[str | None, Option("Run on this Dask scheduler.", "ADDRESS")]
Out = Annotated[
    str | os.PathLike[str] | None,
    Option("Write results, tables and a report here; resume if interrupted.", "DIR", typed_as=Path),
]
Progress = Annotated[
    Callable[[float], None] | None, Option("Called with the share done.", kind="python only")
]

HistorySource = Annotated[
    Any,
    Option(
        "A CSV, TSV, Excel or Parquet file of sales.",
        "FILE",
        name="file",
        typed_as=Path,
        kind="argument",
        in_python="A path or a pandas frame.",
    ),
]
Sales = Annotated[
    Any,
    Option(
        "Sales, as for `fit`. The example `catalogue` brings its own, and its items file.",
        "FILE",
        name="file",
        typed_as=Path,
        kind="argument",
        in_python="A path or a pandas frame.",
    ),
]
Select = Annotated[Names, Option("Only this item.", "ITEM", typed_as=list[str])]
Seller = Annotated[str | None, Option("Who sells the items.", "NAME")]
Items = Annotated[
    Any,
    Option(
        "A row an item: its own costs and terms, on_hand, due_1, due_2 and so on.",
        "FILE",
        typed_as=Path,
        in_python="A path or a pandas frame.",
    ),
]
ItemsSheet = Annotated[str | None, Option("The sheet of the items' workbook.", "NAME")]
Rename = Annotated[
    Mapping[str, str] | Names,
    Option(
        "Read a column of the items file as this key.",
        "COLUMN=KEY",
        typed_as=list[str],
        in_python="A dict from columns to keys.",
    ),
]
InStock = Annotated[
    Any,
    Option(
        "Laid out like the sales: false where an item was out of stock.",
        "FILE",
        typed_as=Path,
        in_python="A path or a pandas frame.",
    ),
]
Reading = Annotated[Any, Options]
"""For `**options`: the keys that say how to read a sales file."""


class CaseOptions(TypedDict, total=False):
    """What to solve."""

    set: Set
    case: Cases
    seed: Seed


class ScenarioOptions(CaseOptions, total=False):
    """What to solve, and how long to simulate it."""

    replications: Replications
    precision: Precision


class WorkOptions(TypedDict, total=False):
    """Where the work is done and kept. None of these changes a figure."""

    jobs: Jobs
    scheduler: Scheduler
    out: Out
    progress: Progress


class ValidateOptions(CaseOptions, WorkOptions, total=False):
    """`replications` is only the first round, and the verdicts say when to stop."""

    replications: Replications


class RunOptions(ScenarioOptions, WorkOptions, total=False):
    """What every command that simulates a scenario takes."""
