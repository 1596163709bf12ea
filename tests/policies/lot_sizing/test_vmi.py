import numpy as np
import pytest
from helpers import agent, only_case, run, series, solved, supplier, verdicts
from scipy.optimize import Bounds, LinearConstraint, milp

import stockpact
from stockpact.papers import vmi_study

POLICY = "agents.plant.policy"


def test_the_thesis_example_planned_and_simulated():
    cases = run("vmi")["cases"]
    for name, costs in (("independent", [554, 2473]), ("vmi", [54, 2891])):
        assert [a["cost"] for a in cases[name]["analytic"]["agents"].values()] == costs
        assert [a["cost"]["mean"] for a in cases[name]["simulated"]["agents"].values()] == costs
    together = cases["centralized"]
    assert together["analytic"]["cost"] == together["simulated"]["cost"]["mean"] == 2549


@pytest.mark.parametrize(("search", "slack"), [("cutting_plane", 0.005), ("subgradient", 30)])
def test_the_lagrangian_bound_is_reported_as_no_more_than_a_bound(search, slack):
    found = solved("vmi", case="vmi", set={POLICY: {"method": "lagrangian", "search": search}})
    assert found["status"] == "feasible"
    assert 2856.79 - slack <= found["bound"] <= 2856.795


def test_at_the_ends_of_the_share_range_one_party_breaks_even():
    plant = solved("vmi", case="vmi")["agents"]["plant"]
    low, high = plant["vmi"]["dispatch_share_range"]
    dispatches = plant["components"]["dispatch"]
    assert 54 + (1 - low) * dispatches == pytest.approx(554)
    assert 2891 - (1 - high) * dispatches == pytest.approx(2473)


def test_a_dispatch_share_is_booked_on_both_sides():
    case = only_case("vmi", case="vmi", set={"vmi.dispatch_share": 0.25})
    shop, plant = case["simulated"]["agents"].values()
    assert shop["components"]["order"]["mean"] == 3 * plant["components"]["dispatch"]["mean"] > 0
    assert verdicts(case) == {"agrees"}


def random_chain(seed, shops, capacity):
    rng = np.random.default_rng(seed)
    agents = {
        f"shop{i}": agent(
            "lot_sizing",
            source="plant",
            demand=series(*(rng.integers(0, 60, 6) * (rng.random(6) < 0.85)).tolist()),
            order_cost=int(rng.integers(20, 150)),
            holding_cost=int(rng.integers(1, 4)),
            backorder_cost=int(rng.integers(1, 5)),
            max_stock=capacity,
        )
        for i in range(shops)
    }
    costs = {"order_cost": int(rng.integers(50, 500)), "holding_cost": int(rng.integers(1, 4))}
    plant = supplier("lot_sizing", max_order=3 * capacity * shops, **costs)
    return {"agents": agents | {"plant": plant}, "control": "vmi"}


def lexicographic(scenario, limits):
    """The supplier's least cost, then the retailers' least among such plans: two plain MILPs."""
    *shops, plant = scenario["agents"].values()
    count, periods = len(shops) + 1, 6
    index = np.arange(count * 4 * periods).reshape(
        count, 4, periods
    )  # order, setup, stock, backlog
    own, theirs, high = np.zeros(index.size), np.zeros(index.size), np.full(index.size, np.inf)
    rows = []

    def row(low, top, *terms):
        line = np.zeros(index.size)
        for columns, weight in terms:
            line[columns] += weight
        rows.append(LinearConstraint(line, low, top))

    for i, firm in enumerate([*shops, plant]):
        x, y, s, b = index[i]
        own[y], high[y], high[b[-1]] = firm["order_cost"], 1, 0
        for t in range(periods):
            row(-np.inf, 0, (x[t], 1), (y[t], -min(firm.get("max_order", 999), 999)))
            sold = sum(firm["demand"]["values"][: t + 1]) if firm is not plant else 0
            sent = [(index[:-1, 0, : t + 1], -1)] if firm is plant else []
            row(sold, sold, (x[: t + 1], 1), (s[t], -1), (b[t], 1), *sent)
        if firm is plant:
            own[s], high[b] = firm["holding_cost"], 0
        else:
            theirs[s], theirs[b], high[s] = (
                firm["holding_cost"],
                firm["backorder_cost"],
                firm["max_stock"],
            )
            row(0, limits[f"shop{i}"]["stock"], (s, 1))
            row(0, limits[f"shop{i}"]["backlog"], (b, 1))
    keys = {"integrality": high == 1, "bounds": Bounds(0, high), "options": {"mip_rel_gap": 0}}
    first = milp(own, constraints=rows, **keys).fun
    return first, milp(
        theirs, constraints=[*rows, LinearConstraint(own, 0, first + 1e-7)], **keys
    ).fun


@pytest.mark.parametrize(("shops", "capacity"), [(1, 1000), (1, 30), (2, 40)])
def test_vmi_is_the_suppliers_best_plan_with_ties_to_the_retailer(shops, capacity):
    for seed in range(15):
        scenario = random_chain(seed, shops, capacity)
        case = only_case(scenario)
        *retailers, plant = case["analytic"]["agents"].values()
        costs = plant["cost"], sum(shop["cost"] for shop in retailers)
        assert costs == pytest.approx(lexicographic(scenario, plant["vmi"]["limits"]), abs=0.01)
        assert verdicts(case) == {"agrees"}


def test_bound_optimum_heuristic_and_independent_plan_are_in_order():
    rows = [vmi_study.measure(instance) for instance in vmi_study.instances(12, samples=1)]
    for row in rows:
        assert row.proven
        assert min(gap for key, gap in vars(row).items() if key.endswith("_gap")) >= -1e-9
    (summary,) = vmi_study.summary(rows)
    assert summary.upper_gap <= 0.003
    assert summary.worst_upper_gap <= 0.02


def test_repair_is_never_worse_than_the_independent_plan():
    for seed in range(25):
        scenario = random_chain(seed, 1, 40)
        shop, plant = solved(scenario, set={"control": "independent"})["agents"].values()
        best = solved(scenario)["agents"]["plant"]["cost"]
        ceiling = plant["cost"] + shop["components"]["order"]
        for search in ("cutting_plane", "subgradient"):
            found = solved(scenario, set={POLICY: {"method": "lagrangian", "search": search}})
            cost = found["agents"]["plant"]["cost"]
            assert found["bound"] - 1e-6 <= best <= cost + 1e-6 <= ceiling + 1e-5


def test_the_milp_is_skipped_when_the_bounds_meet():
    found = solved("vmi", case="vmi", set={"agents.shop.backorder_cost": 50})
    assert (found["status"], found["agents"]["plant"]["solver"]["method"]) == (
        "optimal",
        "lagrangian",
    )


@pytest.mark.parametrize("method", ["auto", "milp"])
def test_a_time_limit_gives_a_feasible_plan_and_a_true_bound(method):
    instance = vmi_study.Instance(60, 70, 0, 150, 1000, 1, 1)
    found = instance.solve(method=method, time_limit=0.001)
    assert found.status == "feasible"
    assert found.bound < instance.solve(method="lagrangian").agents["plant"].cost


def test_whole_units():
    settings = {"vmi.backlog_limit": 50.5, f"{POLICY}.whole_units": True}
    shop = solved("vmi", case="vmi", set=settings)["agents"]["shop"]["decisions"]
    assert sum(shop["backlog"]) <= 50
    assert all(order % 1 == 0 for order in shop["orders"])


def test_limits_that_no_plan_meets_are_named():
    with pytest.raises(stockpact.InfeasibleError, match="stock_limit"):
        solved("vmi", case="vmi", set={"vmi.stock_limit": 5, "agents.shop.initial_stock": 200})
