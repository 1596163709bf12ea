"""Tidy tables from the results' JSON, so that a key becomes a row or a column by itself."""

import json
from collections.abc import Iterable, Iterator
from typing import Any

import pandas as pd

from stockpact.analysis.records.encoding import Json
from stockpact.analysis.records.provenance import OrderTable

_ESTIMATE = ["mean", "se", "low", "high"]
_BY_PARTY = ("receipts", "costs", "profits", "gains", "chance_worse_off")


def _leaves(node: Json, prefix: str = "", by_period: bool = False) -> Iterator[tuple[str, Any]]:
    for key, value in node.items():
        if isinstance(value, dict) and list(value) != _ESTIMATE:
            yield from _leaves(value, f"{prefix}{key}.", by_period)
        elif by_period and isinstance(value, list):
            for entry in value:
                figures = _without(entry, "period")
                yield from _leaves(figures, f"{prefix}{key}.{entry['period']}.")
        else:
            yield prefix + key, value


def _figure_rows(cases: Json) -> Iterator[Json]:
    """One row for each figure of each agent; the chain's rows have no agent."""
    for name, case in cases.items():
        analytic = case["analytic"]
        simulated = case.get("simulated", {"agents": {}})
        parts = [(None, analytic, simulated)]
        for agent, planned in analytic["agents"].items():
            parts.append((agent, planned, simulated["agents"].get(agent, {})))
        for agent, planned, seen in parts:
            where = {"case": name, "status": analytic["status"], "agent": agent}
            for row in _side_by_side(planned, seen):
                yield where | row


def _side_by_side(planned: Json, seen: Json) -> Iterator[Json]:
    """Each simulated figure with its formula, or the formulas alone if nothing was simulated."""
    formulas = dict(_leaves(_without(planned, "agents")))
    estimates = dict(_leaves(_without(seen, "agents"), by_period=True))
    names = list(estimates)
    if not names:
        names = [name for name, value in formulas.items() if _is_figure(name, value)]
    for name in names:
        estimate = estimates.get(name) or {}
        yield {"figure": name, "analytic": formulas.get(name), **estimate}


def _without(node: Json, key: str) -> Json:
    return {name: value for name, value in node.items() if name != key}


def _is_figure(name: str, value: Any) -> bool:
    totals = name in ("cost", "profit", "cost_rate", "profit_rate", "net_cost", "net_cost_rate")
    return totals or (isinstance(value, float) and "decisions." not in name)


def figures(document: Json) -> pd.DataFrame:
    columns = ["case", "agent", "figure", "analytic", *_ESTIMATE, "status"]
    return pd.DataFrame(_figure_rows(document["cases"]), columns=columns)


def decisions(document: Json) -> pd.DataFrame:
    rows = [
        (name, agent, *row)
        for name, case in document["cases"].items()
        for agent, planned in case["analytic"]["agents"].items()
        for row in _decision_rows(planned)
    ]
    frame = pd.DataFrame(rows, columns=["case", "agent", "decision", "period", "value"])
    return frame.astype({"period": "Int64"})


def _decision_rows(planned: Json) -> Iterator[tuple[str, int | None, Any]]:
    """An agent's decisions, each with its period if it has one."""
    found = dict(planned["decisions"])
    if "shadow_prices" in planned:
        found["shadow_prices"] = planned["shadow_prices"]
    for decision, value in _leaves(found):
        entries = enumerate(value, 1) if isinstance(value, list) else [(None, value)]
        for period, entry in entries:
            if isinstance(entry, dict):
                for key, part in _without(entry, "period").items():
                    yield f"{decision}.{key}", entry.get("period", period), part
            else:
                yield decision, period, entry


def validation(document: Json) -> pd.DataFrame:
    rows = [
        {"case": name, **row, **row["simulated"]}
        for name, case in document["cases"].items()
        for row in case.get("validation", [])
    ]
    return pd.DataFrame(rows, columns=["case", "agent", "term", "analytic", *_ESTIMATE, "verdict"])


def comparisons(document: Json) -> pd.DataFrame:
    rows = [
        {**row, "figure": figure, **row[figure]}
        for row in document.get("comparisons", [])
        for figure in ("cost", "profit", "net_cost", "gain")
        if row.get(figure)
    ]
    return pd.DataFrame(rows, columns=["case", "against", "agent", "figure", *_ESTIMATE])


def offers(document: Json) -> pd.DataFrame:
    rows = (document.get("negotiation") or {}).get("offers", [])
    return pd.DataFrame(rows, columns=["round", "agent", "action", "case", "amount"])


def options(document: Json) -> pd.DataFrame:
    deal = document.get("negotiation") or {}
    rows = [
        {path: _cell(value) for path, value in option["set"].items()}
        | {f"profit.{name}": profit for name, profit in option["profits"].items()}
        | {"efficient": option["efficient"], "agreed": option["set"] == deal["terms"]}
        for option in deal.get("options", [])
    ]
    return pd.DataFrame(rows, columns=None if rows else ["efficient", "agreed"])


def deals(document: Json) -> pd.DataFrame:
    deal = document["negotiation"]
    rows = []
    for name in deal["receipts"] if deal else ():
        own = {key.removesuffix("s"): deal[key][name] for key in _BY_PARTY if key in deal}
        own |= {f"terms.{path}": _cell(x) for path, x in (deal.get("terms") or {}).items()}
        rows.append({"agreed": deal["agreed"], "surplus": deal["surplus"], "agent": name, **own})
    return _flat(rows)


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


def _cell(value: Any) -> Any:
    return json.dumps(value) if isinstance(value, list | dict) else value


def _of_cells(rows: list[Json]) -> pd.DataFrame:
    """A column for each varied path, as in a sweep's tables, and then the rest."""
    rest = _flat(_without(row, "set") for row in rows)
    cells = pd.DataFrame([{key: _cell(v) for key, v in row["set"].items()} for row in rows])
    cells = cells.rename(columns=lambda path: f"{path} (set)" if path in rest else path)
    return pd.concat([cells, rest], axis=1)


def _choices(document: Json) -> pd.DataFrame:
    own = document["analytic"]
    tuned = {key: document[key] for key in own}
    return _flat([{"choice": "tuned", **tuned}, {"choice": "analytic", **own}])


def planned_items(document: Json) -> pd.DataFrame:
    """A plan's every item. Figures by period are summed, or taken at the last one."""
    items = document["items"]
    plain = ("item", "order", "arrives", "value", "forecast", "lead_time", "on_hand")
    columns = {key: [item[key] for item in items] for key in plain} | {
        "due": [sum(item["due"]) for item in items],
        "periods_covered": [len(item["forecasts"]) for item in items],
        "forecast_covered": [sum(item["forecasts"]) for item in items],
        "closing_stock": [item["projected_stock"][-1] for item in items],
        "reason": [item["reason"] for item in items],
    }
    settings = _flat(item["decisions"] for item in items).add_prefix("decisions.")
    return pd.DataFrame(columns).astype({"value": float}).join(settings)


def orders(document: Json) -> pd.DataFrame:
    """A plan's lines to send to a supplier, under the sales file's own item columns."""
    items = document["items"]
    lines = [item for item in items if item["order"] > 0]
    own = {key: [line[key] for line in lines] for key in ("order", "arrives", "value")}
    for source in items[0].get("by_source", ()):
        own[f"from {source}"] = [line["by_source"][source] for line in lines]
    named = {"item": [line["item"] for line in lines]}
    if columns := document["item_columns"]:
        titles = [f"{name} (item)" if name in own else name for name in columns]
        named = {title: [line["key"][n] for line in lines] for n, title in enumerate(titles)}
    return pd.DataFrame(named | own).astype({"order": float, "value": float})


_OF_CASES = {
    "figures": figures,
    "decisions": decisions,
    "validation": validation,
    "comparisons": comparisons,
    "offers": offers,
    "options": options,
    "deals": deals,
}


def table(document: Json, name: str) -> pd.DataFrame:
    if name == "choices":
        return _choices(document)
    if document["command"] == "plan" and name != "failed":
        return orders(document) if name == "orders" else planned_items(document)
    if document["command"] == "validate" and name != "regions":
        return _of_cells(document[name])
    if name == "series":
        return _flat({"item": item, **found} for item, found in document["series"].items())
    if name not in _OF_CASES:
        return _flat(document[name])
    if "cases" in document:
        return _OF_CASES[name](document)
    records = []
    for row in document["rows"]:
        where = {"shock": row["shock"], "level": row["level"]} if "shock" in row else row["set"]
        where = {key: _cell(value) for key, value in where.items()}
        records += [where | record for record in _OF_CASES[name](row).to_dict("records")]
    return pd.DataFrame(records)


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
