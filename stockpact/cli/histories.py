"""The commands that read a sales history."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import stockpact
from stockpact.cli import options as o
from stockpact.cli import terminal
from stockpact.errors import InputError

File = Annotated[Path, Argument(metavar="FILE", help="A CSV, TSV or Excel file of sales.")]
Value = Annotated[str | None, Option(metavar="COLUMN", help="The quantities: a name or number.")]
Item = Annotated[str | None, Option(metavar="COLUMN", help="The items; several as a,b; or none.")]
Date = Annotated[str | None, Option(metavar="COLUMN", help="The dates, or none for rows in order.")]
Sheet = Annotated[str | None, Option(metavar="NAME", help="The sheet of a workbook.")]
Select = Annotated[list[str] | None, Option(metavar="ITEM", help="Only this item. Repeatable.")]
Per = Annotated[
    str | None, Option(metavar="UNIT", help="Sum by day, week, month, quarter, year or period.")
]
Gaps = Annotated[str | None, Option(metavar="zero|skip", help="What a period with no figure is.")]
Layout = Annotated[str | None, Option(metavar="long|wide", help="Periods run down, or across.")]
DateOrder = Annotated[str | None, Option(metavar="ORDER", help="dmy, mdy, ymd, ym, my, dm or md.")]
Decimal = Annotated[str | None, Option(metavar=".|,", help="The decimal mark.")]
Encoding = Annotated[str | None, Option(metavar="NAME", help="A code page, such as cp1251.")]


def fit(
    file: File,
    value: Value = None,
    item: Item = None,
    date: Date = None,
    sheet: Sheet = None,
    select: Select = None,
    per: Per = None,
    gaps: Gaps = None,
    layout: Layout = None,
    date_order: DateOrder = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    json: o.Json = False,
    out: o.Out = None,
) -> None:
    """Read a sales history and pick a demand model for each item."""
    reading = _reading(locals())
    with terminal.working():
        result = stockpact.fit(file, select=select, out=out, **reading)
    terminal.show(result, json, out)


def backtest(
    scenario: o.ScenarioName,
    file: File,
    agent: Annotated[str | None, Option(metavar="NAME", help="Who sells the items.")] = None,
    holdout: Annotated[
        int | None, Option(metavar="N", help="Periods to hold out. Default: the last quarter.")
    ] = None,
    cover: Annotated[
        float | None,
        Option(metavar="N", help="The rule's periods of cover. Default: lead time + 2."),
    ] = None,
    value: Value = None,
    item: Item = None,
    date: Date = None,
    sheet: Sheet = None,
    select: Select = None,
    per: Per = None,
    gaps: Gaps = None,
    layout: Layout = None,
    date_order: DateOrder = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    set_: o.Set = None,
    case: o.CaseNames = None,
    replications: o.Replications = None,
    seed: o.Seed = None,
    jobs: o.Jobs = None,
    scheduler: o.Scheduler = None,
    json: o.Json = False,
    out: o.Out = None,
    plugin: o.Plugins = None,
) -> None:
    """For each item: fit, optimise, and replay the last periods beside a cover rule."""
    reading = _reading(locals())
    if case and len(case) > 1:
        raise InputError("a backtest takes one case at a time", "--case")
    with terminal.working() as progress:
        result = stockpact.backtest(
            scenario,
            file,
            agent=agent,
            holdout=holdout,
            cover=cover,
            select=select,
            set=o.prepared(set_, plugin),
            case=case[0] if case else None,
            replications=replications,
            seed=seed,
            jobs=jobs,
            scheduler=scheduler,
            out=out,
            progress=progress,
            **reading,
        )
    terminal.show(result, json, out)


def _reading(arguments: dict[str, Any]) -> dict[str, Any]:
    """Those of a command's arguments that say how to read the file."""
    from stockpact.histories.options import Options

    return {name: arguments[name] for name in Options.model_fields}
