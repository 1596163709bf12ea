"""Kim and Jeong: order-up-to cycles and bargaining."""

from collections.abc import Iterator
from typing import Any

from stockpact.agents.negotiation import negotiate
from stockpact.analysis.records.analytic import AnalyticAgent
from stockpact.api import build_model, run, solve
from stockpact.papers.reading import analytic_of, both_sides, present, study_of
from stockpact.papers.rows import Row
from stockpact.policies.bargaining.alternating import AlternatingOffers
from stockpact.sim.bargaining import Stance

# Inputs, then the printed safety factor, cycle and cost.
_SUPPLIER = """
882 8 2.262 0.474 622.403 | 1547 8 2.350 0.376 850.768 | 849 80 3.076 0.420 691.131
871 16 2.532 0.454 645.780 | 897 4 1.960 0.499 596.562 | 948 0.8 1.014 0.621 518.801
"""
_BUYER = """
100 0.2 4000 882 0.05 8 2.335 0.391 725.269 | 1000 0.2 4000 1547 0.05 8 1.884 1.303 2093.369
200 0.2 4000 1038 0.05 8 2.197 0.560 994.450 | 50 0.2 4000 756 0.05 8 2.466 0.273 532.280
10 0.2 4000 549 0.05 8 2.747 0.120 269.400 | 100 2 4000 572 0.05 8 1.830 0.135 2374.111
100 0.4 4000 766 0.05 8 2.194 0.282 1029.794 | 100 0.1 4000 1023 0.05 8 2.468 0.544 512.859
100 0.02 4000 1468 0.05 8 2.754 1.177 231.415 | 100 0.2 40000 5483 0.05 8 2.747 0.120 2692.234
100 0.2 8000 1511 0.05 8 2.466 0.274 1064.243 | 100 0.2 2000 519 0.05 8 2.197 0.560 497.225
100 0.2 400 155 0.05 8 1.844 1.302 209.493 | 100 0.2 4000 1032 0.2 8 2.325 0.402 836.101
100 0.2 4000 1220 0.42 8 2.309 0.418 998.406 | 100 0.2 4000 1566 0.92 8 2.274 0.459 1364.437
100 0.2 4000 2366 2.52 8 2.154 0.625 2516.497 | 100 0.2 4000 849 0.05 80 3.120 0.361 791.022
100 0.2 4000 871 0.05 16 2.593 0.380 747.355 | 100 0.2 4000 897 0.05 4 2.049 0.404 701.319
100 0.2 4000 948 0.05 0.8 1.206 0.456 629.911
"""
_TARGETED = """
100 0.2 4000 882 0.05 8 2.335 0.391 725.269 | 1000 0.2 4000 1547 0.05 8 1.960 1.000 2141.209
100 2 4000 572 0.05 8 1.960 0.100 2435.844 | 100 0.2 400 155 0.05 8 1.960 1.000 214.265
100 0.2 4000 948 0.05 0.8 1.960 0.100 1211.747
"""
_BEST_AT_TARGET = (None, "2097.877", "2381.581", "209.943", "671.091")
_MISPRINTS = {"518.801": "514.801", "1.884": "1.844"}
_TRUE_COSTS = {
    "independent": {"buyer": ("725.269", 725.298), "supplier": ("1395.776", 1405.509)},
    "vmi": {"buyer": ("967.511", 967.625), "supplier": ("1009.446", 1019.683)},
}


def _table(text: str) -> Iterator[tuple[int, list[float], str]]:
    for number, line in enumerate(text.strip().replace("\n", "|").split("|"), 1):
        cells = line.split()
        yield number, [float(cell) for cell in cells[:-3]], ", ".join(cells[-3:])


def _figures(agent: AnalyticAgent) -> list[float]:
    return [agent.decisions["safety_factor"], agent.decisions["review"], present(agent.cost_rate)]


def _buyer(inputs: list[float], **policy: Any) -> list[float]:
    order, holding, mean, sd, lead, shortage = inputs
    buyer = {
        "role": "buyer",
        "demand": {"type": "normal", "mean": mean, "sd": sd},
        "order_cost": order,
        "holding_cost": holding,
        "shortage_cost": shortage,
        "lead_time": lead,
        "policy": {"type": "order_up_to", **policy},
    }
    scenario = {"clock": "continuous", "horizon": 1, "agents": {"buyer": buyer}}
    return _figures(analytic_of(solve(scenario)).agents["buyer"])


def _row(table: int, number: int, printed: str, computed: list[float]) -> Row:
    right = ", ".join(_MISPRINTS.get(cell, cell) for cell in printed.split(", "))
    where, what = f"Table {table}", f"row {number}: k, R, cost"
    if right == printed:
        return Row(where, what, printed, computed)
    (wrong,) = _MISPRINTS.keys() & printed.split(", ")
    reason = f"{wrong} is a misprint of {_MISPRINTS[wrong]}"
    return Row(where, what, printed, computed, right, reason)


def bargain(**rules: Any) -> list[float]:
    """The buyer's and the supplier's costs after the game of Table 7."""
    costs = {"buyer": {"own": 2700, "other": 2800}, "supplier": {"own": 2700, "other": 2400}}
    stances = {name: Stance(name, {k: -v for k, v in own.items()}) for name, own in costs.items()}
    protocol = AlternatingOffers(between=["own", "other"], **rules)
    last = negotiate(build_model("order-up-to").chain, protocol, stances)[-1]
    return [own[last.case] - last.receipts.get(name, 0) for name, own in costs.items()]


def rows() -> Iterator[Row]:
    for number, (sd, shortage), printed in _table(_SUPPLIER):
        settings = {
            "agents.buyer.demand.sd": sd,
            "agents.supplier": {"order_cost": 100, "shortage_cost": shortage},
        }
        agents = analytic_of(solve("order-up-to", case="vmi", set=settings)).agents
        yield _row(2, number, printed, _figures(agents["supplier"]))
    for number, inputs, printed in _table(_BUYER):
        yield _row(4, number, printed, _buyer(inputs, min_safety_factor=0))
    for (number, inputs, printed), best in zip(_table(_TARGETED), _BEST_AT_TARGET, strict=True):
        yield _row(6, number, printed, _buyer(inputs, min_safety_factor=1.96, method="paper"))
        if best:
            cost = _buyer(inputs, min_safety_factor=1.96)[2]
            reason = "tying R to k by (27) is not optimal once the target binds"
            yield Row(
                "Table 6", f"row {number}: least cost", printed.split(", ")[2], cost, best, reason
            )
    barred = {"infeasible": {"buyer": "other"}}
    for what, printed, rules in (
        ("case 1, buyer leads", "2750, 2450", {}),
        ("case 2, buyer leads", "2851, 2549", barred),
        ("case 1, supplier leads", "2749, 2451", {"leader": "supplier"}),
        ("case 2, supplier leads", "2850, 2550", {"leader": "supplier", **barred}),
    ):
        yield Row("Table 8" if "buyer" in what else "Section 5.1", what, printed, bargain(**rules))


def simulated_rows() -> Iterator[Row]:
    study = study_of(run("order-up-to", case=list(_TRUE_COSTS), replications=300, jobs=1))
    for case, agents in _TRUE_COSTS.items():
        planned, seen = both_sides(study.cases[case])
        for name, (formula, truth) in agents.items():
            yield Row(
                where="(7)" if name == "supplier" else "(23)",
                what=f"{name}'s cost, {case}",
                printed=None,
                computed=planned.agents[name].cost_rate,
                right=formula,
                simulated=seen.agents[name].cost_rate,
                truth=truth,
            )
    too_low = all(
        check.verdict == "differs" and check.difference > 0
        for _, check in study.checks()
        if check.agent == "supplier" and check.term == "holding"
    )
    found = "fails" if too_low else "holds"
    reason = "(7) squares the mean batch and nets shortages off the stock, so it is too low"
    yield Row("(7)", "the holding term is the true cost", "holds", found, "fails", reason)
