import itertools

import numpy as np
import pytest
from helpers import agent, only_case, run, series, shop, solved, supplier
from scipy.optimize import linprog

import stockpact


@pytest.mark.parametrize(
    ("case", "costs", "orders"),
    [
        ("independent", [11142, 6928], [59, 115, 115, 115, 115]),
        ("centralized", [11542, 6378], [79, 110, 110, 110, 110]),
    ],
)
def test_shirts(case, costs, orders):
    result = only_case("shirts", case=case)
    planned, seen = (result[part]["agents"].values() for part in ("analytic", "simulated"))
    assert [firm["cost"] for firm in planned] == costs == [firm["cost"]["mean"] for firm in seen]
    assert result["analytic"]["agents"]["shop"]["decisions"]["orders"] == orders


def test_shirts_gain_nothing_together_at_the_holding_cost_of_the_papers_prose():
    cases = run("shirts", set={"agents.factory.holding_cost": 7})["cases"]
    assert [case["analytic"]["cost"] for case in cases.values()] == [17870, 17870]


def test_shadow_prices_of_the_centralized_plan():
    agents = solved("shirts", case="centralized", sensitivity=True)["agents"]
    assert agents["shop"]["shadow_prices"] == [32, 40, 48, 56, 64]
    assert agents["factory"]["shadow_prices"] == [12, 20, 28, 36, 44]


@pytest.mark.parametrize("method", ["auto", "milp"])
@pytest.mark.parametrize(
    ("demand", "order", "holding", "cost"),
    [
        ([90, 120, 80, 70], 500, 2, 1380),
        ([0, 0, 0, 0, 0, 7], [110, 108, 110, 120, 125, 134], 1, 131),
        ([10, 0, 10], 50, [1, 100, 1], 100),
    ],
)
def test_textbook_lots(demand, order, holding, cost, method):
    policy = {"type": "lot_sizing", "method": method}
    case = only_case(shop(policy, series(*demand), order_cost=order, holding_cost=holding))
    assert case["analytic"]["cost"] == case["simulated"]["cost"]["mean"] == cost


def random_line(seed, stages, periods):
    rng = np.random.default_rng(seed)

    def by_period(low, high):
        return rng.integers(low, high, periods).tolist()

    agents = {
        f"s{i}": agent(
            "lot_sizing",
            source=[f"s{i + 1}"] if i + 1 < stages else [],
            order_cost=by_period(0, 80),
            holding_cost=by_period(0, 5),
            unit_cost=0 if i + 1 < stages else by_period(0, 6),
            max_order=by_period(10, 60),
            max_stock=by_period(15, 60),
            lead_time=int(rng.integers(2)),
            initial_stock=int(rng.integers(0, 35)),
        )
        for i in range(stages)
    }
    agents["s0"]["demand"] = series(*by_period(0, 25))
    return {"agents": agents, "control": "centralized"}


def enumerated(scenario):
    """The least cost over every pattern of setups, each an LP in the orders alone."""
    firms = list(scenario["agents"].values())
    demand = np.array(firms[0]["demand"]["values"])
    periods, size = len(demand), len(demand) * len(firms)
    flow, free = np.zeros((size, size)), np.zeros(size)
    for i, firm in enumerate(firms):
        own = slice(i * periods, (i + 1) * periods)
        flow[own, own] = np.tri(periods, k=-firm["lead_time"])
        free[own] = firm["initial_stock"] - (0 if i else np.cumsum(demand))
        if i:
            flow[own, (i - 1) * periods : i * periods] = -np.tri(periods)

    def column(key):
        return np.concatenate([np.broadcast_to(firm[key], periods) for firm in firms])

    late = np.concatenate([np.arange(periods) + f["lead_time"] >= periods for f in firms])

    def running_cost(setups):
        answer = linprog(
            column("unit_cost") + column("holding_cost") @ flow,
            np.vstack([flow, -flow]),
            np.concatenate([column("max_stock") - free, free]),
            bounds=[(0, most) for most in column("max_order") * setups],
        )
        return answer.fun + column("holding_cost") @ free if answer.success else np.inf

    # No pattern runs for less than one with more setups, so most need no LP of their own.
    best, known = np.inf, []
    for setups in map(np.array, itertools.product(*[[0] if no else [1, 0] for no in late])):
        floor = max((cost for wider, cost in known if (wider >= setups).all()), default=-np.inf)
        if (fixed := column("order_cost") @ setups) + floor < best:
            known.append((setups, running_cost(setups)))
            best = min(best, fixed + known[-1][1])
    return best


@pytest.mark.parametrize(("stages", "periods"), [(1, 6), (2, 3), (3, 2)])
def test_the_milp_equals_enumeration_and_simulates_to_its_cost(stages, periods):
    feasible = 0
    for seed in range(25):
        scenario = random_line(seed, stages, periods)
        if (best := enumerated(scenario)) == np.inf:
            with pytest.raises(stockpact.InfeasibleError):
                stockpact.solve(scenario)
            continue
        feasible += 1
        case = only_case(scenario)
        assert case["analytic"]["cost"] == pytest.approx(best)
        assert case["simulated"]["cost"]["mean"] == pytest.approx(best)
    assert feasible >= 10


@pytest.mark.parametrize("seed", range(15))
def test_centralized_is_never_worse_for_a_supplier_with_several_customers(seed):
    rng = np.random.default_rng(seed)

    def costs():
        keys = ("order_cost", "holding_cost", "unit_cost")
        return dict(zip(keys, rng.uniform(0, [200, 4, 9]).tolist(), strict=True))

    agents = {
        name: agent("lot_sizing", source="hub", demand=series(*rng.uniform(0, 50, 6)), **costs())
        for name in "ab"
    } | {"hub": supplier("lot_sizing", **costs())}
    apart, together = (
        only_case({"agents": agents, "control": c}) for c in ("independent", "centralized")
    )
    assert together["analytic"]["profit"] >= apart["analytic"]["profit"] - 1e-6
    for case in (apart, together):
        assert case["simulated"]["profit"]["mean"] == pytest.approx(case["analytic"]["profit"])


def test_a_supplier_plans_for_the_orders_of_a_rule():
    rule = {"type": "min_max", "reorder_point": 5, "level": 30}
    agents = {
        "shop": agent(rule, source="plant", demand=series(*[10] * 8)),
        "plant": supplier("lot_sizing", order_cost=1, holding_cost=1),
    }
    assert solved({"agents": agents})["agents"]["plant"]["decisions"]["orders"] == [
        0,
        0,
        0,
        30,
        0,
        0,
        30,
        0,
    ]
