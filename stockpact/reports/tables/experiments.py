"""Sweeps, stress tests and tuning as small tables."""

from collections.abc import Iterator

from stockpact.analysis.sections import Document
from stockpact.reports.conclusion import headline_key, outcome_of, unit_of
from stockpact.reports.tables.runs import Block, per_unit
from stockpact.reports.wording import figure, in_case, number, parameter, short_path


def sweep_blocks(document: Document) -> Iterator[Block]:
    first = document["rows"][0]
    names = list(dict.fromkeys(name for row in document["rows"] for name in row["cases"]))
    key = headline_key(document)
    deals = any(row["negotiation"] for row in document["rows"])
    columns = [
        *map(short_path, first["set"]),
        *([key] if names == ["base"] else names),
        *["payment"] * deals,
    ]
    block = Block(
        f"The chain's {key}{unit_of(document)}", columns, numeric=len(first["set"]), topic="costs"
    )
    for row in document["rows"]:
        cases, deal = (row["cases"].get(name) for name in names), row["negotiation"]
        cells = [
            "infeasible"
            if not case or case["analytic"]["status"] == "infeasible"
            else figure(outcome_of(document, case))
            for case in cases
        ]
        paid = [number(deal["payment"]) if deal and deal["agreed"] else "no deal"] * deals
        block.rows.append([*map(parameter, row["set"].values()), *cells, *paid])
    yield block.fitted()


def stress_blocks(document: Document) -> Iterator[Block]:
    key, market = headline_key(document), document["markets"][0]
    for name in document["rows"][0]["cases"]:
        title = f"The chain's {key}{unit_of(document)}" + in_case(
            name, document["rows"][0]["cases"]
        )
        block = Block(
            title, ["shock", "level", "mean", "worst 5%", f"{market}'s fill rate"], topic="shocks"
        )
        for row in document["rows"]:
            seen = row["cases"][name]["simulated"]
            totals = (
                figure(per_unit(document, seen[figure_name]))
                for figure_name in (key, f"worst_{key}")
            )
            filled = figure(seen["agents"][market]["fill_rate"], share=True)
            block.rows.append([row["shock"], parameter(row["level"]), *totals, filled])
        yield block.fitted()
    if (deal := document["negotiation"]) and deal["agreed"]:
        parties = list(deal["receipts"])[:6]
        block = Block(
            "Chance of being worse off under the deal", ["shock", "level", *parties], topic="deal"
        )
        for row in document["rows"]:
            chances = (
                figure(row["negotiation"]["chance_worse_off"][name], share=True) for name in parties
            )
            block.rows.append([row["shock"], parameter(row["level"]), *chances])
        yield block.fitted()
    if points := document["breakpoints"]:
        rows = [[point["shock"], parameter(point["level"]), point["detail"]] for point in points]
        yield Block(
            "Break-even", ["shock", "from level", "what happens"], rows, 3, topic="break-even"
        ).fitted()


def tune_blocks(document: Document) -> Iterator[Block]:
    key = headline_key(document)
    columns = ["choice", "parameters", f"{key} rate", "fill rate"]
    block = Block(
        f"{document['agent']}, on fresh random numbers", columns, numeric=2, topic="costs"
    )
    for label, side in (("tuned", document), ("scenario's own", document["analytic"])):
        figures = figure(side[f"{key}_rate"]), figure(side["fill_rate"], share=True)
        block.rows.append([label, parameter(side["decisions"]), *figures])
    block.notes.append(
        f"The search tried {len(document['trials'])} settings. Its best is a local one."
    )
    yield block
