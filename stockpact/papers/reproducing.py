"""The `reproduce` command."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

from stockpact.analysis.montecarlo.runner import Runner
from stockpact.analysis.records.papers import (
    Erratum,
    Finding,
    PaperRow,
    PaperSource,
    ReproduceResults,
    VmiStudy,
)
from stockpact.errors import InputError, near_miss
from stockpact.papers import (
    cooperation,
    cycles,
    optima,
    reservation,
    vmi,
    vmi_conclusions,
    vmi_study,
)
from stockpact.papers import stock_dependent as display
from stockpact.papers.rows import VERDICTS, Row


class Paper(NamedTuple):
    source: str
    rows: tuple[Callable[[], Iterator[Row]], ...]
    notes: tuple[str, ...] = ()


PAPERS = {
    "shirts": Paper(
        "Jaipersaud and Thapar (2018): lot sizing apart and together", (cooperation.rows,)
    ),
    "vmi": Paper(
        "Erdoğdu (2009): vendor-managed inventory",
        (vmi.rows,),
        (
            "The thesis does not list its study's demand, so ours is drawn anew to its design.",
            "Two of its conclusions are not tested: its computing times, and that cheap backlog "
            "gives 'counter behavior', which names no figure.",
        ),
    ),
    "order-up-to": Paper(
        "Kim and Jeong: order-up-to cycles and bargaining", (cycles.rows, cycles.simulated_rows)
    ),
    "display": Paper(
        "Thorstenson, Sajadieh and Akbari Jokar (2009): stock-dependent demand",
        (display.rows, display.simulated_rows),
        (
            "The two header groups of Table 2 are swapped; its figures are compared as meant.",
            "Condition (8) needs n_b squared in its denominator. It has that here.",
        ),
    ),
    "reservation": Paper(
        "Ohmori and Yoshimoto: capacity reservation",
        (reservation.rows,),
        (
            "The paper's tables are missing from our copy. Its stated findings are checked on the "
            "apparel example, whose demand, prices and capacities are made up.",
            "Not checked: that erratic products go to the flexible suppliers. Bands are booked in "
            "hours, so at equal prices the model does not say who makes which product.",
        ),
    ),
    "lost-sales": Paper(
        "Zipkin (2008); Bijvank, Bhulai and Huh (2015): lost sales",
        (optima.lost_sales_rows,),
        (
            "Costs are a period, with Poisson demand of mean 5 and a holding cost of 1. Zipkin's "
            "are for lead times 1 to 4, and p is the cost of a lost sale. The last two rows have "
            "p = 14, lead time 2 and an order cost of 5.",
            "Xin (2021) proposed the capped rule. Its best costs are from its Markov chain.",
        ),
    ),
    "two-sources": Paper(
        "Böttcher, Asikis and Fragkos (2023): two sources",
        (optima.two_sources_rows,),
        (
            "Costs are a period, with demand uniform on 0 to 4, a holding cost of 5 and a "
            "backorder cost of b. The slow source is free, and the other delivers at once.",
        ),
    ),
    "perishables": Paper(
        "De Moor, Gijsbrechts and Boute (2022): perishables",
        (optima.perishables_rows,),
        ("Their rounded gamma demand is given here as 20,000 of its quantiles.",),
    ),
}


def _words(source: str) -> list[str]:
    return re.findall(r"[\w-]+", source.lower().replace("ğ", "g"))


def _named(wanted: str) -> str:
    """By its name, its number, or a word that only its source has."""
    word = wanted.strip().lower().replace("_", "-").replace("ğ", "g")
    for number, name in enumerate(PAPERS, 1):
        if word in (name, str(number)):
            return name
    found = [name for name, paper in PAPERS.items() if word in _words(paper.source)]
    if len(found) != 1:
        raise InputError(f"unknown paper '{wanted}'. {near_miss(wanted, PAPERS)}")
    return found[0]


def _rows(name: str) -> list[PaperRow]:
    return [row.judged(name) for make in PAPERS[name].rows for row in make()]


def _errata(rows: list[PaperRow]) -> list[Erratum]:
    shown = Counter((row.paper, row.reason) for row in rows if row.verdict == "known error")
    return [
        Erratum(paper=paper, reason=reason, rows=count) for (paper, reason), count in shown.items()
    ]


def _counts(rows: list[PaperRow], errata: list[Erratum], findings: list[Finding]) -> dict[str, int]:
    counts = {verdict: sum(row.verdict == verdict for row in rows) for verdict in VERDICTS}
    counts["errata"] = len(errata)
    counts["conclusions"] = len(findings)
    counts["conclusions failed"] = sum(not finding.holds for finding in findings)
    return counts


def reproduce(paper: str | None, full: bool, runner: Runner) -> ReproduceResults:
    names = list(PAPERS) if paper is None else [_named(str(paper))]
    share = 0.1 if full and "vmi" in names else 0.8
    tasks = [partial(_rows, name) for name in names]
    done = runner.within(0, share).map(tasks, names.__getitem__, list[PaperRow])
    found = dict(zip(names, done, strict=True))
    instances, findings, study = [], [], None
    if "vmi" in names:
        instances = vmi.study(full, runner.within(share, 1 - share))
        found["vmi"] += [row.judged("vmi") for row in vmi.study_rows(instances)]
        findings = list(vmi_conclusions.findings(instances))
        study = VmiStudy(full=full, summary=vmi_study.summary(instances), findings=findings)
    rows = [row for own in found.values() for row in own]
    errata = _errata(rows)
    return ReproduceResults(
        name="The papers, reproduced",
        papers={
            name: PaperSource(source=PAPERS[name].source, notes=list(PAPERS[name].notes))
            for name in names
        },
        rows=rows,
        study=study,
        instances=instances,
        counts=_counts(rows, errata, findings),
        errata=errata,
        warnings=[],
    )
