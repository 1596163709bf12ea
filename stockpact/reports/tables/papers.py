"""The reproduced papers as small tables."""

import itertools
from collections import Counter
from collections.abc import Iterator

from stockpact.analysis.records.papers import (
    Computed,
    PaperRow,
    PaperSource,
    ReproduceResults,
    VmiStudy,
)
from stockpact.reports.tables.block import Block
from stockpact.reports.wording import figure, listing, percent


def _like(expected: str, value: Computed) -> str:
    """With as many decimals as the figure that it is compared with."""
    if value is None or isinstance(value, str):
        return str(value)
    if isinstance(value, float | int):
        decimals = len(expected.partition(".")[2])
        return f"{value:.{decimals}f}" if decimals else f"{round(value, 4):.10g}"
    models = itertools.cycle(expected.split(", "))
    return ", ".join(map(_like, models, value))


def paper_blocks(results: ReproduceResults) -> Iterator[Block]:
    for name, paper in results.papers.items():
        yield _paper(paper, [row for row in results.rows if row.paper == name])
        if name == "vmi" and results.study:
            yield _study(results.study)
            yield _findings(results.study)
    # Results saved before the counts were told apart have none to show.
    if "errata" in results.counts:
        yield _tally(results)


def _tally(results: ReproduceResults) -> Block:
    columns = ["paper", "figures match", "claims hold", "errata", "cross-checks", "mismatches"]
    block = Block("Counts", columns)
    for name in results.papers:
        rows = Counter(row.verdict for row in results.rows if row.paper == name)
        errata = sum(erratum.paper == name for erratum in results.errata)
        counts = rows["match"], rows["holds"], errata, rows["cross-check"], rows["mismatch"]
        block.rows.append([name, *map(str, counts)])
    block.notes.append("An erratum counts once, however many rows show it. The rest are rows.")
    return block


def _paper(paper: PaperSource, rows: list[PaperRow]) -> Block:
    block = Block(paper.source, ["where", "what", "printed", "computed", "verdict"], numeric=5)
    reasons = list(dict.fromkeys(row.reason for row in rows if row.reason))
    for row in rows:
        printed = row.printed or f"({row.expected})"
        computed = _like(row.expected, row.computed)
        if row.simulated:
            computed += f"\nsimulated {figure(row.simulated)}"
        verdict = row.verdict
        if row.reason:
            verdict += f" [{reasons.index(row.reason) + 1}]"
        block.rows.append([row.where, row.what, printed, computed, verdict])
    for footnote, reason in enumerate(reasons, 1):
        block.notes.append(f"[{footnote}] {reason[0].upper()}{reason[1:]}.")
    if not all(row.printed for row in rows):
        block.notes.append("What is in brackets is our own cross-check, and not in the paper.")
    block.notes += paper.notes
    return block


def _study(study: VmiStudy) -> Block:
    title = "The VMI study" if study.full else "A sample of the VMI study (--full runs it all)"
    block = Block(title, numeric=0)
    for part in study.summary:
        cells = {
            "periods": str(part.periods),
            "proven optimal": f"{part.proven} of {part.instances}",
            "retailer saves": percent(part.retailer_saving),
            "maker loses": percent(-part.manufacturer_saving),
            "over centralized": percent(part.vmi_gap),
            "bound's gap": f"{part.lower_gap:.2%}",
            "heuristic's gap": f"{part.upper_gap:.2%}",
            "at worst": f"{part.worst_upper_gap:.2%}",
        }
        block.columns = list(cells)
        block.rows.append(list(cells.values()))
    return block


def _findings(study: VmiStudy) -> Block:
    count = sum(part.instances for part in study.summary)
    horizons = listing(str(part.periods) for part in study.summary)
    title = f"Its conclusions, on our {count:,} instances of {horizons} periods"
    block = Block(title, ["claim", "holds", "evidence"], numeric=3)
    if not study.full:
        block.notes.append(
            "The sample has one demand series at each variance, so a verdict can turn on that draw."
        )
    for finding in sorted(study.findings, key=lambda finding: finding.holds):
        block.rows.append([finding.claim, "yes" if finding.holds else "no", finding.evidence])
    return block
