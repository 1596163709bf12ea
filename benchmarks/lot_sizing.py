"""Dynamic programs, the Lagrangian method and rolling plans. The plain MILPs take some minutes."""

import numpy as np
from timing import best_of, report

import stockpact
from stockpact.papers.vmi_study import instances

DEMAND = np.random.default_rng(0).integers(20, 180, 1000).tolist()


def one_stage():
    from stockpyl.wagner_whitin import wagner_whitin

    shop = {"role": "retailer", "order_cost": 500, "holding_cost": 2}
    shop |= {"demand": {"type": "series", "values": DEMAND}, "policy": {"type": "lot_sizing"}}
    scenario, theirs = {"agents": {"shop": shop}}, []
    ours = best_of(lambda: stockpact.solve(scenario), repeats=9)
    peer = best_of(lambda: theirs.append(wagner_whitin(1000, 2, 500, DEMAND)[1]), repeats=1)
    assert theirs == [stockpact.solve(scenario).to_dict()["cases"]["base"]["analytic"]["cost"]]
    report("one stage, T = 1,000: milliseconds for a whole `solve`", 1000 * ours)
    report("  speed, over stockpyl's wagner_whitin", peer / ours, at_least=1000)


def rolling():
    settings = {
        "agents.shop.demand": {"values": DEMAND[:52], "noise": {"cv": 0.2}},
        **{
            f"agents.{name}.policy": {"replan": "rolling", "window": 12}
            for name in ("shop", "plant")
        },
    }
    for case in ("independent", "vmi", "centralized"):
        scenario = stockpact.load("vmi", set=settings, case=case, replications=1000)
        taken = best_of(lambda scenario=scenario: stockpact.run(scenario), repeats=2)
        report(f"rolling, {case}: seconds for 1,000 replications, T = 52", taken, at_most=10)


def lagrangian():
    """The MILP is stopped at 20 seconds, which can only understate the ratio."""
    study = instances(60)
    study[0].solve(method="lagrangian")
    ours = best_of(lambda: [one.solve(method="lagrangian") for one in study], repeats=1)
    plain = best_of(lambda: [one.solve(method="milp", time_limit=20) for one in study], repeats=1)
    report("Lagrangian, T = 60: milliseconds an instance", 1000 * ours / len(study))
    report("  speed, over the plain MILP", plain / ours, at_least=20)


if __name__ == "__main__":
    one_stage()
    rolling()
    lagrangian()
