"""Ohmori and Yoshimoto: capacity reservation. Our copy lacks its tables."""

from collections.abc import Iterator

from stockpact.analysis.montecarlo.runner import Runner
from stockpact.analysis.records.analytic import Analytic
from stockpact.analysis.study import Study
from stockpact.api import load, run, solve
from stockpact.papers.reading import analytic_of, both_sides, present, study_of
from stockpact.papers.rows import Row, finding
from stockpact.reports.wording import figure, number

_REPLICATIONS = 10


def rows() -> Iterator[Row]:
    yield from _findings()
    yield _the_papers_method()
    planned, seen = both_sides(study_of(run("one-booking", jobs=1)).cases["base"])
    yield Row("closed form", "band of one booking", None, _band(planned), "72.3, 132.9")
    profit, simulated = planned.agents["brand"].profit, seen.agents["brand"].profit
    yield Row("closed form", "its expected profit", None, profit, "1921.9", simulated=simulated)


def _findings() -> Iterator[Row]:
    # Not `run`, which would also simulate the policy's yardsticks.
    study = Study.solve(load("apparel", replications=_REPLICATIONS), simulating=True)
    study.simulate(Runner())
    brand = present(study.case_figures()["base"].simulated).agents["brand"]
    width = {
        name: sum(band.upper.mean - band.lower.mean for band in bands) / len(bands)
        for name, bands in present(brand.bookings).items()
    }
    middle = width["B"], width["C"]
    yield finding(
        "Section III",
        "more flexible suppliers get wider bands",
        width["A"] > max(middle) and min(middle) > max(width["D"], width["E"]),
        "mean hours of width: " + ", ".join(f"{name} {number(w)}" for name, w in width.items()),
    )
    lost = brand.units_short
    yield finding("Section III", "some sales are lost", lost.sign() > 0, f"{figure(lost)} units")


def _the_papers_method() -> Row:
    averaging = {"agents.brand.policy": {"method": "wait_and_see", "samples": 400}}
    lower, upper = _band(analytic_of(solve("one-booking", set=averaging)))
    found = "fails" if upper - lower < 1e-6 else "holds"
    reason = "the paper averages optima with demand known, which is a bound and not a policy"
    return Row("Section II", "its method gives bands a width", "holds", found, "fails", reason)


def _band(planned: Analytic) -> list[float]:
    band = planned.agents["brand"].decisions["bookings"]["mill"][1]
    return [band["lower"], band["upper"]]
