"""The results as tidy pandas frames."""

import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import pandas as pd

from stockpact.analysis.records.analytic import Analytic, AnalyticAgent
from stockpact.analysis.records.backtest import BacktestResults
from stockpact.analysis.records.cases import RunResults, StudyFigures
from stockpact.analysis.records.catalogue import FitResults
from stockpact.analysis.records.commands import Results
from stockpact.analysis.records.encoding import Json, to_json
from stockpact.analysis.records.experiments import StressResults, SweepResults, TuneResults
from stockpact.analysis.records.formulas import FormulaCell, FormulaRow, ValidateResults
from stockpact.analysis.records.papers import ReproduceResults
from stockpact.analysis.records.plan import PlanResults
from stockpact.analysis.records.provenance import OrderTable
from stockpact.analysis.records.simulated import Simulated, SimulatedAgent

_ESTIMATE = ["mean", "se", "low", "high"]
_TOTALS = ("cost", "profit", "cost_rate", "profit_rate", "net_cost", "net_cost_rate")


def table(results: Results, name: str) -> pd.DataFrame:
    """One of those that `layout.TABLES` lists for the command."""
    match results, name:
        case RunResults() as run, _:
            return _OF_A_STUDY[name](run.study)
        case SweepResults() as sweep, _:
            return _stacked(name, [(row.set, row.study) for row in sweep.rows])
        case StressResults() as stress, "breakpoints":
            return _listed(stress.breakpoints)
        case StressResults() as stress, _:
            levels = [({"shock": row.shock, "level": row.level}, row.study) for row in stress.rows]
            return _stacked(name, levels)
        case ValidateResults() as check, "regions":
            return _listed(check.regions)
        case ValidateResults() as check, _:
            return _of_cells(check.rows if name == "rows" else check.cells)
        case TuneResults() as tune, "trials":
            return _listed(tune.trials)
        case TuneResults() as tune, "choices":
            choices = {"tuned": tune.tuned, "analytic": tune.analytic}
            return _flat({"choice": key, **to_json(each)} for key, each in choices.items())
        case ((FitResults() | BacktestResults() | PlanResults()) as catalogue, "failed"):
            return _listed(catalogue.failed)
        case FitResults() as fit, "series":
            return _flat({"item": item, **to_json(each)} for item, each in fit.series.items())
        case BacktestResults() as backtest, "items":
            return _listed(backtest.items)
        case PlanResults() as plan, _:
            return _orders(plan) if name == "orders" else _planned_items(plan)
        case ReproduceResults() as papers, _:
            return _listed(papers.rows if name == "rows" else papers.instances)
    raise AssertionError(f"{results.command} has no table '{name}'")


def _leaves(node: Json, prefix: str = "", by_period: bool = False) -> Iterator[tuple[str, Any]]:
    """By dotted path, so that a record's new field becomes a row or a column by itself."""
    for key, value in node.items():
        if isinstance(value, dict) and list(value) != _ESTIMATE:
            yield from _leaves(value, f"{prefix}{key}.", by_period)
        elif by_period and isinstance(value, list):
            for entry in value:
                figures = _without(entry, "period")
                yield from _leaves(figures, f"{prefix}{key}.{entry['period']}.")
        else:
            yield prefix + key, value


def _without(node: Json, key: str) -> Json:
    return {name: value for name, value in node.items() if name != key}


def _cell(value: Any) -> Any:
    return json.dumps(value) if isinstance(value, list | dict) else value


def _cells(settings: Json) -> Json:
    return {path: _cell(value) for path, value in settings.items()}


def _flat(rows: Iterable[Json]) -> pd.DataFrame:
    """A column for each nested key. An estimate's mean stands under the estimate's own name."""

    def cells(row: Json) -> Iterator[tuple[str, Any]]:
        for name, value in _leaves(row):
            if isinstance(value, dict):
                yield name, value["mean"]
                yield from ((f"{name}.{key}", value[key]) for key in _ESTIMATE[1:])
            else:
                yield name, _cell(value)

    return pd.DataFrame([dict(cells(row)) for row in rows])


def _listed(records: Iterable[object]) -> pd.DataFrame:
    return _flat(map(to_json, records))


def _figures(study: StudyFigures) -> pd.DataFrame:
    """One row for each figure of each agent; the chain's rows have no agent."""
    rows = []
    for name, case in study.cases.items():
        analytic, seen = case.analytic, case.simulated.agents if case.simulated else {}
        where = {"case": name, "status": analytic.status}
        rows += [where | {"agent": None} | row for row in _side_by_side(analytic, case.simulated)]
        for agent, planned in analytic.agents.items():
            own = _side_by_side(planned, seen.get(agent))
            rows += [where | {"agent": agent} | row for row in own]
    return pd.DataFrame(rows, columns=["case", "agent", "figure", "analytic", *_ESTIMATE, "status"])


def _side_by_side(
    planned: Analytic | AnalyticAgent, seen: Simulated | SimulatedAgent | None
) -> Iterator[Json]:
    """Each simulated figure with its formula, or the formulas alone if nothing was simulated."""
    formulas = dict(_leaves(_without(to_json(planned), "agents")))
    if seen is None:
        for name, value in formulas.items():
            if name in _TOTALS or (isinstance(value, float) and "decisions." not in name):
                yield {"figure": name, "analytic": value}
        return
    for name, estimate in _leaves(_without(to_json(seen), "agents"), by_period=True):
        yield {"figure": name, "analytic": formulas.get(name), **(estimate or {})}


def _decisions(study: StudyFigures) -> pd.DataFrame:
    rows = [
        (name, agent, *row)
        for name, case in study.cases.items()
        for agent, planned in case.analytic.agents.items()
        for row in _decision_rows(planned)
    ]
    frame = pd.DataFrame(rows, columns=["case", "agent", "decision", "period", "value"])
    return frame.astype({"period": "Int64"})


def _decision_rows(planned: AnalyticAgent) -> Iterator[tuple[str, int | None, Any]]:
    """An agent's decisions, each with its period if it has one."""
    found = dict(planned.decisions)
    if planned.shadow_prices is not None:
        found["shadow_prices"] = planned.shadow_prices
    for decision, value in _leaves(found):
        entries = enumerate(value, 1) if isinstance(value, list) else [(None, value)]
        for period, entry in entries:
            if isinstance(entry, dict):
                for key, part in _without(entry, "period").items():
                    yield f"{decision}.{key}", entry.get("period", period), part
            else:
                yield decision, period, entry


def _validation(study: StudyFigures) -> pd.DataFrame:
    rows = [{"case": name, **vars(c), **vars(c.simulated)} for name, c in study.checks()]
    return pd.DataFrame(rows, columns=["case", "agent", "term", "analytic", *_ESTIMATE, "verdict"])


def _comparisons(study: StudyFigures) -> pd.DataFrame:
    rows = []
    for row in study.comparisons or ():
        own = {"cost": row.cost, "profit": row.profit, "net_cost": row.net_cost, "gain": row.gain}
        rows += [{**vars(row), "figure": name, **vars(x)} for name, x in own.items() if x]
    return pd.DataFrame(rows, columns=["case", "against", "agent", "figure", *_ESTIMATE])


def _offers(study: StudyFigures) -> pd.DataFrame:
    rows = [vars(offer) for offer in study.negotiation.offers] if study.negotiation else []
    return pd.DataFrame(rows, columns=["round", "agent", "action", "case", "amount"])


def _options(study: StudyFigures) -> pd.DataFrame:
    deal = study.negotiation
    if not (deal and deal.options):
        return pd.DataFrame(columns=["efficient", "agreed"])
    return pd.DataFrame(
        _cells(option.set)
        | {f"profit.{name}": profit for name, profit in option.profits.items()}
        | {"efficient": option.efficient, "agreed": option.set == deal.terms}
        for option in deal.options
    )


def _deals(study: StudyFigures) -> pd.DataFrame:
    deal = study.negotiation
    if deal is None:
        return pd.DataFrame()
    terms = {f"terms.{path}": value for path, value in _cells(deal.terms or {}).items()}
    rows = []
    for name, receipt in deal.receipts.items():
        row: Json = {"agreed": deal.agreed, "surplus": deal.surplus, "agent": name}
        row |= {"receipt": receipt, "cost": deal.costs[name], "profit": deal.profits[name]}
        if deal.gains:
            row["gain"] = to_json(deal.gains[name])
        if deal.chance_worse_off:
            row["chance_worse_off"] = to_json(deal.chance_worse_off[name])
        rows.append(row | terms)
    return _flat(rows)


_OF_A_STUDY: dict[str, Callable[[StudyFigures], pd.DataFrame]] = {
    "figures": _figures,
    "decisions": _decisions,
    "validation": _validation,
    "comparisons": _comparisons,
    "offers": _offers,
    "options": _options,
    "deals": _deals,
}


def _stacked(name: str, studies: list[tuple[Json, StudyFigures]]) -> pd.DataFrame:
    """Each study's table, behind columns that say which study it is."""
    rows = []
    for where, study in studies:
        rows += [_cells(where) | row for row in _OF_A_STUDY[name](study).to_dict("records")]
    return pd.DataFrame(rows)


def _of_cells(rows: Sequence[FormulaRow | FormulaCell]) -> pd.DataFrame:
    """A column for each varied path, as in a sweep's tables, and then the rest."""
    rest = _flat(_without(to_json(row), "set") for row in rows)
    cells = pd.DataFrame([_cells(row.set) for row in rows])
    cells = cells.rename(columns=lambda path: f"{path} (set)" if path in rest else path)
    return pd.concat([cells, rest], axis=1)


def _planned_items(plan: PlanResults) -> pd.DataFrame:
    """Figures by period are summed, or taken at the last one."""
    items = plan.items
    columns = {
        "item": [item.item for item in items],
        "order": [item.order for item in items],
        "arrives": [item.arrives for item in items],
        "value": [item.value for item in items],
        "forecast": [item.forecast for item in items],
        "lead_time": [item.lead_time for item in items],
        "on_hand": [item.on_hand for item in items],
        "due": [sum(item.due) for item in items],
        "periods_covered": [len(item.forecasts) for item in items],
        "forecast_covered": [sum(item.forecasts) for item in items],
        "closing_stock": [item.projected_stock[-1] for item in items],
        "reason": [item.reason for item in items],
    }
    settings = _flat(item.decisions for item in items).add_prefix("decisions.")
    return pd.DataFrame(columns).astype({"value": float}).join(settings)


def _orders(plan: PlanResults) -> pd.DataFrame:
    """The lines to send to a supplier, under the sales file's own item columns."""
    lines = [item for item in plan.items if item.order > 0]
    own: Json = {
        "order": [line.order for line in lines],
        "arrives": [line.arrives for line in lines],
        "value": [line.value for line in lines],
    }
    for source in plan.items[0].by_source or ():
        own[f"from {source}"] = [(line.by_source or {})[source] for line in lines]
    named = {"item": [line.item for line in lines]}
    if plan.item_columns:
        titles = [f"{name} (item)" if name in own else name for name in plan.item_columns]
        named = {title: [line.key[n] for line in lines] for n, title in enumerate(titles)}
    return pd.DataFrame(named | own).astype({"order": float, "value": float})


def order_table(tables: list[OrderTable]) -> pd.DataFrame:
    """A column that one rule lacks is empty in its rows."""
    parts = [
        pd.DataFrame({"case": t.case, "agent": t.agent, "product": t.product, **t.columns})
        for t in tables
    ]
    if not parts:
        return pd.DataFrame(columns=["case", "agent", "position", "order", "share"])
    frame = pd.concat(parts, ignore_index=True)
    if not any(table.product for table in tables):
        del frame["product"]
    return frame[sorted(frame, key=lambda name: (name == "share", name.startswith("order")))]


def as_csv(frame: pd.DataFrame, header: bool = True) -> str:
    """CSV in which no cell can be taken for a formula by a spreadsheet."""

    def defused(cell: Any) -> Any:
        risky = isinstance(cell, str) and cell.lstrip(" ").startswith(tuple("=+-@\t\r\n"))
        return f"'{cell}" if risky else cell

    safe = frame.rename(columns=defused)
    for column in safe.columns:
        if not pd.api.types.is_numeric_dtype(safe[column]):
            safe[column] = safe[column].map(defused)
    return str(safe.to_csv(index=False, header=header, lineterminator="\n", float_format="%.12g"))
