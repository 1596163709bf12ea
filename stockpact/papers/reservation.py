"""Ohmori and Yoshimoto: capacity reservation. Our copy lacks its tables."""

from collections.abc import Iterator

from stockpact import api
from stockpact.analysis.montecarlo.runner import Runner
from stockpact.analysis.sections import Document
from stockpact.analysis.study import Study
from stockpact.papers.rows import Row, finding
from stockpact.reports.wording import figure, number

_REPLICATIONS = 10


def rows() -> Iterator[Row]:
    study = Study.solve(api.load("apparel", replications=_REPLICATIONS), simulating=True)
    study.simulate(Runner())
    seen = study.case_sections()["base"]["simulated"]["agents"]["brand"]
    width = {
        name: sum(band["upper"]["mean"] - band["lower"]["mean"] for band in bands) / len(bands)
        for name, bands in seen["bookings"].items()
    }
    middle = width["B"], width["C"]
    yield finding(
        "Section III",
        "more flexible suppliers get wider bands",
        width["A"] > max(middle) and min(middle) > max(width["D"], width["E"]),
        "mean hours of width: " + ", ".join(f"{name} {number(w)}" for name, w in width.items()),
    )
    lost = seen["units_short"]
    yield finding("Section III", "some sales are lost", lost["low"] > 0, f"{figure(lost)} units")

    def booked(case: Document) -> list[float]:
        band = case["analytic"]["agents"]["brand"]["decisions"]["bookings"]["mill"][1]
        return [band["lower"], band["upper"]]

    averaging = {"agents.brand.policy": {"method": "wait_and_see", "samples": 400}}
    lower, upper = booked(api.solve("one-booking", set=averaging).to_dict()["cases"]["base"])
    reason = "the paper averages optima with demand known, which is a bound and not a policy"
    yield Row(
        "Section II",
        "its method gives bands a width",
        "holds",
        "fails" if upper - lower < 1e-6 else "holds",
        "fails",
        reason,
    )
    case = api.run("one-booking", jobs=1).to_dict()["cases"]["base"]
    planned, simulated = (
        case[part]["agents"]["brand"]["profit"] for part in ("analytic", "simulated")
    )
    yield Row("closed form", "band of one booking", None, booked(case), "72.3, 132.9")
    yield Row("closed form", "its expected profit", None, planned, "1921.9", simulated=simulated)
