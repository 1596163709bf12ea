"""A fair start and end."""

import numpy as np
import pytest
from helpers import base_stock, near, normal, only_case, poisson, run, series, shop, verdicts

import stockpact

COSTS = {"lead_time": 3, "holding_cost": 1, "backorder_cost": 9}
DEAR = {"lead_time": 1, "unit_cost": 20, "holding_cost": 0.1, "backorder_cost": 2, "order_cost": 30}


def min_max(point, level):
    return {"type": "min_max", "reorder_point": point, "level": level}


def test_a_correct_formula_does_not_differ_unless_the_start_is_cold():
    chain = shop("base_stock", poisson(10), {"horizon": 52}, **COSTS)
    assert "differs" not in verdicts(only_case(chain))
    for cold in ({"warmup": 0}, {"agents.shop.initial_stock": 48}):
        case = only_case(chain, set=cold)
        assert "differs" in verdicts(case) and "long run" in case["analytic"]["notes"][0]


@pytest.mark.parametrize(
    ("policy", "demand", "clock"),
    [
        (min_max(150, 2150), normal(100, 3), "periods"),
        (
            {"type": "reorder_quantity", "reorder_point": 350, "quantity": 950},
            normal(100, 1),
            "periods",
        ),
        ({"type": "order_up_to", "review": 9}, poisson(10), "periods"),
        ("base_stock", {"type": "ar1", "mean": 100, "sd": 10, "rho": 0.9}, "periods"),
        ({"type": "order_up_to", "review": 9}, normal(100, 10), "continuous"),
        (
            {"type": "reorder_quantity", "reorder_point": 20, "quantity": 70},
            normal(8, 0),
            "continuous",
        ),
    ],
)
def test_even_a_part_of_one_cycle_is_measured_without_bias(policy, demand, clock):
    top = {"horizon": 4, "replications": 20_000, "clock": clock}
    case = only_case(shop(policy, demand, top, order_cost=50, **COSTS))
    assert near(case["simulated"]["cost"], case["analytic"]["cost"], slack=0.005)


def test_the_run_in_moves_neither_the_calendar_nor_the_demand():
    chain = shop("base_stock", poisson(10), {"horizon": 12}, outage={"start": 6}, **COSTS)
    steady, cold = stockpact.trace(chain), stockpact.trace(chain | {"warmup": 0})
    assert steady.demand.tolist() == cold.demand.tolist()
    assert steady.period[steady.received == 0].tolist() == [6]


def test_a_users_rule_is_run_in_unless_it_reads_the_time():
    @stockpact.register_policy("timeless")
    class Timeless(stockpact.Policy):
        level: float

        def order(self, state):
            return self.level - state.position

    @stockpact.register_policy("dated")
    class Dated(Timeless):
        def order(self, state):
            return np.arange(12)[int(state.time)] * 0 + super().order(state)

    def cost(name, **top):
        chain = shop({"type": name, "level": 48}, poisson(10), {"horizon": 12} | top, **COSTS)
        return only_case(chain)["simulated"]["cost"]

    assert near(cost("timeless"), 12 * 11.448)
    assert cost("dated") == cost("base_stock", warmup=0)


def test_a_backlog_that_grows_without_end_gets_no_run_in():
    chain = shop(base_stock(30), poisson(10), {"horizon": 9}, max_order=8, **COSTS)
    assert only_case(chain)["simulated"] == only_case(chain, set={"warmup": 0})["simulated"]


@pytest.mark.parametrize("start", [{}, {"warmup": 0}, {"agents.shop.initial_stock": 600}])
def test_tuning_gains_nothing_from_the_opening_stock_or_the_end(start):
    chain = shop("min_max", poisson(10), {"horizon": 52, "replications": 500}, **DEAR)
    found = stockpact.tune(chain, "shop", set=start).to_dict()["decisions"]
    exact = stockpact.solve(chain, set={"agents.shop.policy": min_max(*found.values())})
    assert exact.to_dict()["cases"]["base"]["analytic"]["cost_rate"] == pytest.approx(
        207.79, abs=0.03
    )


@pytest.mark.parametrize("demand", [poisson(10), series(*[10] * 52)])
def test_a_comparison_gains_nothing_from_free_stock(demand):
    cases = {"lean": {"agents.shop.policy": min_max(16, 92)}, "full": {}}
    found = run(shop(min_max(8, 388), demand, {"horizon": 52, "warmup": 0, "cases": cases}, **DEAR))
    chain = found["comparisons"][0]
    assert chain["gain"]["high"] < 0 < chain["profit"]["low"]
    assert found["conclusion"].startswith("'lean' is best")
    assert "counting the stock" in found["conclusion"]


def test_a_rule_with_a_memory_starts_cold():
    @stockpact.register_policy("one_buy")
    class OneBuy(stockpact.Policy):
        def order(self, state):
            first, self._done = not hasattr(self, "_done"), True
            return 105 * first

    chain = shop("one_buy", poisson(10), {"horizon": 10}, shortage="lost", price=10)
    assert only_case(chain)["simulated"] == only_case(chain, set={"warmup": 0})["simulated"]


def test_cases_that_start_differently_are_compared_from_the_same_start():
    cases = {
        "cheap": {"agents.shop.holding_cost": [1] * 25 + [0.99]},
        "dear": {"agents.shop.holding_cost": 1.5},
    }
    chain = shop(
        base_stock(102), poisson(10), {"horizon": 26, "cases": cases}, **COSTS | {"lead_time": 8}
    )
    mixed, cold = run(chain), run(chain, set={"warmup": 0})
    assert mixed["ranking"] == cold["ranking"] and mixed["ranking"]["best"] == {"case": "cheap"}
    assert "differs" not in verdicts(mixed["cases"]["dear"])
    assert "from a cold start. Give every case the same warmup to" in mixed["warnings"][-1]


def test_cases_that_differ_only_in_opening_stock_are_not_said_to_start_cold():
    cases = {"low": {}, "high": {"agents.shop.policy.level": 60}}
    top = {"horizon": 20, "warmup": 5, "cases": cases}
    chain = shop(base_stock(40), poisson(10), top, max_order=12, **COSTS)
    [warning] = [text for text in run(chain)["warnings"] if "start alike" in text]
    assert "the same initial_stock to" in warning
    assert "cold" not in warning and "warmup" not in warning
    mended = run(chain, set={"agents.shop.initial_stock": 40})
    assert not any("start alike" in text for text in mended.get("warnings", []))


def test_a_sweep_gains_nothing_from_stock_that_a_limit_would_not_let_it_buy():
    chain = shop("base_stock", poisson(10), {"horizon": 52}, max_order=8, **DEAR)
    ranking = stockpact.sweep(chain, {"agents.shop.policy.level": [30, 120, 240]}).to_dict()[
        "ranking"
    ]
    assert any(rival["gain"]["mean"] == 0 for rival in ranking["rivals"])


@pytest.mark.parametrize(("level", "rate"), [(70, 200 / 6 + 25), (110, 200 / 10 + 45)])
def test_steady_demand_costs_its_long_run_rate_over_any_horizon(level, rate):
    keys = COSTS | {"lead_time": 1, "order_cost": 200}
    case = only_case(shop(min_max(10, level), normal(10, 0), {"horizon": 7}, **keys))
    assert case["simulated"]["cost_rate"]["mean"] == pytest.approx(rate, rel=0.002)
