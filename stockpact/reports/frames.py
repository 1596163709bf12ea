"""Tidy tables from a results document."""

import json
from collections.abc import Iterable, Iterator
from typing import Any

import pandas as pd

from stockpact.analysis.sections import Document

_ESTIMATE = ["mean", "se", "low", "high"]


def _leaves(node: Document, prefix: str = "", by_period: bool = False) -> Iterator[tuple[str, Any]]:
    for key, value in node.items():
        if isinstance(value, dict) and list(value) != _ESTIMATE:
            yield from _leaves(value, f"{prefix}{key}.", by_period)
        elif by_period and isinstance(value, list):
            for entry in value:
                figures = {name: part for name, part in entry.items() if name != "period"}
                yield from _leaves(figures, f"{prefix}{key}.{entry['period']}.")
        else:
            yield prefix + key, value


def figure_rows(cases: Document) -> Iterator[Document]:
    """One row for each figure of each agent; the chain's rows have no agent."""
    for name, case in cases.items():
        analytic, simulated = case["analytic"], case.get("simulated", {"agents": {}})
        parts = {None: (analytic, simulated)} | {
            agent: (planned, simulated["agents"].get(agent, {}))
            for agent, planned in analytic["agents"].items()
        }
        for agent, (planned, seen) in parts.items():
            formulas = dict(_leaves({k: v for k, v in planned.items() if k != "agents"}))
            estimates = dict(
                _leaves({k: v for k, v in seen.items() if k != "agents"}, by_period=True)
            )
            for figure in estimates or [f for f, v in formulas.items() if _is_figure(f, v)]:
                yield {
                    "case": name,
                    "status": analytic["status"],
                    "agent": agent,
                    "figure": figure,
                    "analytic": formulas.get(figure),
                    **(estimates.get(figure) or {}),
                }


def _is_figure(name: str, value: Any) -> bool:
    totals = name in ("cost", "profit", "cost_rate", "profit_rate")
    return totals or (isinstance(value, float) and "decisions." not in name)


def figures(document: Document) -> pd.DataFrame:
    columns = ["case", "agent", "figure", "analytic", *_ESTIMATE, "status"]
    return pd.DataFrame(figure_rows(document["cases"]), columns=columns)


def decisions(document: Document) -> pd.DataFrame:
    rows = []
    for name, case in document["cases"].items():
        for agent, planned in case["analytic"]["agents"].items():
            found = planned["decisions"] | {
                k: planned[k] for k in ("shadow_prices",) if k in planned
            }
            for decision, value in _leaves(found):
                entries = enumerate(value, 1) if isinstance(value, list) else [(None, value)]
                for period, entry in entries:
                    if isinstance(entry, dict):
                        rows += [
                            (name, agent, f"{decision}.{key}", entry.get("period", period), part)
                            for key, part in entry.items()
                            if key != "period"
                        ]
                    else:
                        rows.append((name, agent, decision, period, entry))
    frame = pd.DataFrame(rows, columns=["case", "agent", "decision", "period", "value"])
    return frame.astype({"period": "Int64"})


def validation(document: Document) -> pd.DataFrame:
    rows = [
        {"case": name, **row, **row["simulated"]}
        for name, case in document["cases"].items()
        for row in case.get("validation", [])
    ]
    return pd.DataFrame(rows, columns=["case", "agent", "term", "analytic", *_ESTIMATE, "verdict"])


def comparisons(document: Document) -> pd.DataFrame:
    rows = [
        {**row, "figure": figure, **row[figure]}
        for row in document.get("comparisons", [])
        for figure in ("cost", "profit")
    ]
    return pd.DataFrame(rows, columns=["case", "against", "agent", "figure", *_ESTIMATE])


def offers(document: Document) -> pd.DataFrame:
    rows = (document.get("negotiation") or {}).get("offers", [])
    return pd.DataFrame(rows, columns=["round", "agent", "action", "case", "amount"])


def deals(document: Document) -> pd.DataFrame:
    deal = document["negotiation"] or {"receipts": {}}
    return _flat(
        {
            "agreed": deal["agreed"],
            "surplus": deal["surplus"],
            "agent": name,
            **{key.removesuffix("s"): deal[key][name] for key in _BY_PARTY if key in deal},
        }
        for name in deal["receipts"]
    )


def _flat(rows: Iterable[Document]) -> pd.DataFrame:
    """A column for each nested key. An estimate's mean stands under the estimate's own name."""

    def cells(row: Document) -> Iterator[tuple[str, Any]]:
        for name, value in _leaves(row):
            if isinstance(value, dict):
                yield name, value["mean"]
                yield from ((f"{name}.{key}", value[key]) for key in _ESTIMATE[1:])
            else:
                yield name, _cell(value)

    return pd.DataFrame([dict(cells(row)) for row in rows])


def _cell(value: Any) -> Any:
    return json.dumps(value) if isinstance(value, list | dict) else value


def _choices(document: Document) -> pd.DataFrame:
    sides = {"tuned": document, "analytic": document["analytic"]}
    return _flat({"choice": n, **{k: s[k] for k in document["analytic"]}} for n, s in sides.items())


_BY_PARTY = ("receipts", "costs", "profits", "gains", "chance_worse_off")
_OF_CASES = {
    make.__name__: make for make in (figures, decisions, validation, comparisons, offers, deals)
}


def table(document: Document, name: str) -> pd.DataFrame:
    if name == "choices":
        return _choices(document)
    if name == "series":
        return _flat({"item": item, **found} for item, found in document["series"].items())
    if name not in _OF_CASES:
        return _flat(document[name])
    if "cases" in document:
        return _OF_CASES[name](document)
    records = []
    for row in document["rows"]:
        where = {key: row[key] for key in ("shock", "level") if key in row} or row["set"]
        where = {key: _cell(value) for key, value in where.items()}
        records += [where | record for record in _OF_CASES[name](row).to_dict("records")]
    return pd.DataFrame(records)


def as_csv(frame: pd.DataFrame) -> str:
    """CSV in which no cell can be taken for a formula by a spreadsheet."""

    def defused(cell: Any) -> Any:
        risky = isinstance(cell, str) and cell.lstrip(" ").startswith(tuple("=+-@\t\r\n"))
        return f"'{cell}" if risky else cell

    safe = frame.rename(columns=defused)
    for column in safe.columns:
        if not pd.api.types.is_numeric_dtype(safe[column]):
            safe[column] = safe[column].map(defused)
    return str(safe.to_csv(index=False, lineterminator="\n", float_format="%.12g"))
