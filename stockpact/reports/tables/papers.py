"""The reproduced papers as small tables."""

from collections.abc import Iterator
from typing import Any

from stockpact.analysis.sections import Document
from stockpact.reports.tables.runs import Block
from stockpact.reports.wording import figure, percent

_STUDY = {
    "retailer_saving": "retailer saves",
    "manufacturer_saving": "maker saves",
    "vmi_gap": "over centralized",
    "lower_gap": "bound's gap",
    "upper_gap": "heuristic's gap",
    "worst_upper_gap": "at worst",
}


def _like(expected: str, value: Any) -> str:
    """With as many decimals as the figure that it is compared with."""
    if isinstance(value, list):
        models = expected.split(", ")
        return ", ".join(_like(models[i % len(models)], entry) for i, entry in enumerate(value))
    if value is None or isinstance(value, str):
        return str(value)
    decimals = len(expected.partition(".")[2])
    return f"{value:.{decimals}f}" if decimals else f"{round(value, 4):.10g}"


def paper_blocks(document: Document) -> Iterator[Block]:
    for name, paper in document["papers"].items():
        block = Block(
            paper["source"], ["where", "what", "printed", "computed", "verdict"], numeric=5
        )
        reasons: dict[str, int] = {}
        for row in (row for row in document["rows"] if row["paper"] == name):
            computed, verdict = _like(row["expected"], row["computed"]), row["verdict"]
            if row["simulated"]:
                computed += f"\nsimulated {figure(row['simulated'])}"
            if row["reason"]:
                verdict += f" [{reasons.setdefault(row['reason'], len(reasons) + 1)}]"
            printed = row["printed"] or f"({row['expected']})"
            block.rows.append([row["where"], row["what"], printed, computed, verdict])
        block.notes = [f"[{n}] {reason[0].upper()}{reason[1:]}." for reason, n in reasons.items()]
        if any(row[2].startswith("(") for row in block.rows):
            block.notes.append("A figure in brackets is not in the paper: it was worked out apart.")
        block.notes += paper["notes"]
        yield block
        if name == "vmi":
            yield from _study(document["study"])


def _study(study: Document) -> Iterator[Block]:
    title = "The VMI study" if study["full"] else "A sample of the VMI study (--full runs it all)"
    block = Block(title, ["periods", "proven optimal", *_STUDY.values()], numeric=0)
    for part in study["summary"]:
        shares = [
            percent(part[key]) if "saving" in key or "vmi" in key else f"{part[key]:.2%}"
            for key in _STUDY
        ]
        block.rows.append(
            [str(part["periods"]), f"{part['proven']} of {part['instances']}", *shares]
        )
    yield block
    rows = [[f["claim"], "yes" if f["holds"] else "no", f["evidence"]] for f in study["findings"]]
    yield Block("Its conclusions, on our demand", ["claim", "holds", "evidence"], rows, numeric=3)
