"""The `plan` command: the orders to place at the start of the period after the file's last."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from stockpact.analysis.catalogue.fits import caveat_warnings
from stockpact.analysis.catalogue.garbage import seldom_collecting
from stockpact.analysis.catalogue.item_files import ON_HAND
from stockpact.analysis.catalogue.items import Catalogue, Item
from stockpact.analysis.catalogue.ordering import Desk, Ordered, Stocked, order
from stockpact.analysis.catalogue.searching import on_parameters
from stockpact.analysis.catalogue.setting import Setting
from stockpact.analysis.montecarlo.runner import Runner
from stockpact.analysis.records.catalogue import FailedItem
from stockpact.analysis.records.plan import PlannedItem, PlanResults, PlanSummary, RecentSales
from stockpact.analysis.study import header
from stockpact.errors import InputError
from stockpact.histories.fitting import is_whole
from stockpact.histories.options import counted, quoted

_LONGEST_SILENCE = 3
"""An item with more periods than this since its last record is taken as discontinued."""
_PERIODS_SHOWN = 160


@seldom_collecting()
def plan(catalogue: Catalogue, runner: Runner) -> PlanResults:
    setting, history = catalogue.setting, catalogue.history
    if history.ends_in_part:
        catalogue.warnings.append(
            f"The plan is for the unfinished {history.unit}, "
            f"{history.calendar.label(history.periods)}, with all its demand still to come. "
            "Give the stock as it was at its start."
        )
    stocks, failed = _stocks(catalogue)
    done: list[Ordered] = []
    if stocks:
        desk = Desk(setting, catalogue.study(), history.calendar, history.unit, history.periods)
        tasks = [partial(order, desk, stocks[part]) for part in catalogue.parts(len(stocks))]
        done = runner.paced("the plan").map(
            tasks, lambda index: ("plan", catalogue.mark, index), Ordered, ticks=True
        )
    planned = [item for part in done for item in part.items]
    failed = catalogue.in_order([*failed, *(item for part in done for item in part.failed)])
    if not planned:
        raise InputError(
            f"no item can be planned. '{failed[0].item}' {failed[0].reason}", file=history.name
        )
    catalogue.warn_of_fixed_parameters()
    by_name = {stocked.item.name: stocked.item for stocked in stocks}
    items = [by_name[each.item] for each in planned]
    ahead = max(len(each.forecasts) for each in planned)
    caveats = {each.item: each.caveats or {} for each in planned}
    notes, warnings = on_parameters(caveats)
    warnings += _fractions(planned, items)
    start = replace(
        header(setting.scenario, "plan"),
        horizon=ahead,
        warmup=None,
        notes=[*catalogue.notes, *notes, *_on_targets(setting)],
        warnings=[*catalogue.warnings, *caveat_warnings(caveats), *warnings],
    )
    labels, values = history.labels(ahead), [e.value for e in planned if e.value is not None]
    return PlanResults(
        **vars(start),
        file=history.name,
        period=history.unit,
        agent=setting.agent,
        policy=setting.policy_name,
        periods=labels[history.periods :],
        item_columns=history.item_columns,
        stock_known=_has_on_hand(catalogue) or setting.site.initial_stock is not None,
        summary=PlanSummary(
            items=len(planned),
            ordered=sum(each.order > 0 for each in planned),
            units=sum(each.order for each in planned),
            value=sum(values) if values else None,
        ),
        items=planned,
        failed=failed,
        unlisted=catalogue.unlisted,
        history=_recent(items, labels[: history.periods]),
    )


def _on_targets(setting: Setting) -> list[str]:
    if not setting.targets:
        return []
    aims = " and ".join(f"a {name} of {share:g}" for name, share in setting.targets.items())
    return [
        f"The orders aim at {aims}, which is no promise: lumpy sales often get less. "
        "`backtest` shows what the policy reached on your past."
    ]


def _has_on_hand(catalogue: Catalogue) -> bool:
    return catalogue.file is not None and ON_HAND in catalogue.file.columns


def _stocks(catalogue: Catalogue) -> tuple[list[Stocked], list[FailedItem]]:
    """The items that can be planned, and the others."""
    history, file, site = catalogue.history, catalogue.file, catalogue.setting.site
    on_hand = file.columns[ON_HAND].tolist() if file and _has_on_hand(catalogue) else None
    dues = _dues(catalogue)
    stocks, stopped, late, failed = [], [], [], []
    for item in catalogue.items:
        name, row = item.name, catalogue.rows.get(item.name)
        unknown = np.isnan(item.sales[::-1])
        silence = int(unknown.argmin())
        if unknown[silence]:
            fault = "has no record in a whole period"
        elif silence > _LONGEST_SILENCE:
            stopped.append(name)
            last = history.calendar.label(history.periods - 1 - silence)
            fault = f"has no record after {last}, and is taken as discontinued"
        elif file and on_hand is not None and row is None:
            fault = f"is not in {file.name}, so its stock is unknown"
        elif file and on_hand is not None and row is not None and np.isnan(on_hand[row]):
            fault = f"has an empty on_hand in {file.name}, so its stock is unknown"
        else:
            late += [name] if silence else []
            stock = site.initial_stock or 0.0 if on_hand is None or row is None else on_hand[row]
            due = site.initial_orders if dues is None or row is None else dues[row]
            stocks.append(Stocked(item, list(history.keys[name]), stock, due))
            continue
        failed.append(FailedItem(item=name, reason=fault))
    _warn_of_stock(catalogue, stocks, dues is not None)
    if stopped:
        catalogue.warnings.append(
            f"No order is planned for {counted(len(stopped), 'item')} without a record in the last "
            f"{_LONGEST_SILENCE + 1} periods: {quoted(stopped, 3)}. "
            "If those periods had no sales, give --gaps zero."
        )
    if late:
        catalogue.warnings.append(
            f"The last period is unknown for {counted(len(late), 'item')}, planned from earlier "
            f"sales: {quoted(late, 3)}."
        )
    return stocks, failed


def _dues(catalogue: Catalogue) -> list[tuple[float, ...]] | None:
    """Each row's deliveries, up to its last. An empty cell is none."""
    file = catalogue.file
    keys = [key for key in file.stock if key != ON_HAND] if file else []
    if not (file and keys):
        return None
    by_row: list[dict[int, float]] = [{} for _ in file.columns[keys[0]]]
    for key in keys:
        period, units = int(key.removeprefix("due_")) - 1, file.columns[key]
        for row in np.flatnonzero(units > 0):
            by_row[row][period] = float(units[row])
    return [tuple(due.get(n, 0.0) for n in range(max(due, default=-1) + 1)) for due in by_row]


def _warn_of_stock(catalogue: Catalogue, stocks: list[Stocked], has_dues: bool) -> None:
    """Say whatever was assumed of the stock."""
    site, file, warn = catalogue.setting.site, catalogue.file, catalogue.warnings.append
    if _has_on_hand(catalogue):
        catalogue.warn_of_unlisted("Their stock is unknown, so they get no order.")
        assert file is not None
        empty, rows = np.isnan(file.columns[ON_HAND]), catalogue.rows
        if blank := [i.name for i in catalogue.items if i.name in rows and empty[rows[i.name]]]:
            warn(
                f"{file.name} has an empty on_hand for {counted(len(blank), 'item')}: "
                f"{quoted(blank, 3)}. They get no order. Write 0 where there is no stock."
            )
    else:
        catalogue.warn_of_unlisted("They have the scenario's costs, terms and stock.")
        fix = "Give --items a file with on_hand, and due_1, due_2 and so on for what is on order."
        if site.initial_stock is None:
            warn(
                f"The stock on hand is not given, so every item is planned as if it had none. {fix}"
            )
        elif len(stocks) > 1:
            warn(f"Every item is planned with the initial_stock of {site.initial_stock:g}. {fix}")
    waited = any(catalogue.setting.waits)
    if not has_dues and (waited or any(stocked.item.site.lead_time.mean for stocked in stocks)):
        if site.initial_orders:
            catalogue.notes.append("Every item has the scenario's initial_orders on their way.")
        elif _has_on_hand(catalogue) or site.initial_stock is not None:
            warn(
                "Nothing is taken to be on order. If something is, give it in --items as due_1 "
                "for the period being planned, due_2 for the next, and so on."
            )
    owing = [stocked.item.name for stocked in stocks if stocked.on_hand < 0]
    if owing and site.shortage != "backorder":
        warn(
            f"The negative on_hand of {counted(len(owing), 'item')} is taken as owed to "
            f"customers: {quoted(owing, 3)}. If it is an error of the books, write 0."
        )


def _fractions(planned: list[PlannedItem], items: list[Item]) -> list[str]:
    names = [
        each.item
        for each, item in zip(planned, items, strict=True)
        if abs(each.order - round(each.order)) > 1e-6 and is_whole(item.sales)
    ]
    if not names:
        return []
    return [
        f"The order is not a whole number for {counted(len(names), 'item')} sold in whole units: "
        f"{quoted(names, 3)}. To round up, give order_multiple = 1."
    ]


def _recent(items: list[Item], labels: list[str]) -> RecentSales:
    sales = np.array([item.sales[-_PERIODS_SHOWN:] for item in items])
    out = np.isnan([item.seen[-_PERIODS_SHOWN:] for item in items]) & ~np.isnan(sales)
    # Few figures are distinct, so each is spelled once. NaN's code is -1.
    codes, figures = pd.factorize(sales.ravel())
    cells = np.array([*(f"{figure:.7g}" for figure in figures), ""], dtype=object)[codes]
    cells[out.ravel()] += "*"
    texts = [",".join(row) for row in cells.reshape(sales.shape).tolist()]
    totals = np.nansum(sales, axis=0).tolist()
    return RecentSales(periods=labels[-_PERIODS_SHOWN:], totals=totals, sales=texts)
