import csv

import drawn_sites
import plain_program
import pytest
from drawn_sites import scenario_of
from helpers import base_stock, near, normal, only_case, poisson, series, solved, supplier

import stockpact
from stockpact.analysis import provenance
from stockpact.policies.dynamic import edges, iteration

BACKORDERS = {"demand": poisson(5), "holding_cost": 1, "backorder_cost": 9, "lead_time": 2}
LOST = BACKORDERS | {"backorder_cost": 0, "shortage": "lost", "shortage_cost": 9}
PERISHABLE = {
    "demand": {"type": "empirical", "values": [1, 2, 3, 3, 4, 4, 5, 6, 8]},
    "lead_time": 1,
    "shelf_life": 2,
    "max_order": 10,
    "unit_cost": 3,
    "holding_cost": 1,
    "waste_cost": 7,
    "shortage": "lost",
    "shortage_cost": 8,
}
TWO_SOURCES = {
    "source": ["far", "near"],
    "demand": {"type": "empirical", "values": [0, 1, 2, 3, 4]},
    "holding_cost": 5,
    "backorder_cost": 95,
    "terms": {"far": {"lead_time": 2}, "near": {"lead_time": 0, "unit_cost": 10}},
}


def cost_of(keys, **top):
    return solved(scenario_of(keys, **top))["agents"]["shop"]["cost_rate"]


def assert_simulation_agrees(case):
    for row in case["validation"]:
        assert near(row["simulated"], row["analytic"], 1e-3), row


def longest_state(keys):
    leads = [terms["lead_time"] for terms in keys.get("terms", {"": keys}).values()]
    return max(*leads, 1) + keys.get("shelf_life", 1) + len(leads) - 1


def drawn(count):
    sites = {seed: drawn_sites.site(seed) for seed in range(count)}
    return {seed: keys for seed, keys in sites.items() if keys.get("max_order", 6) >= 6}


@pytest.mark.parametrize("seed", [n for n, keys in drawn(70).items() if longest_state(keys) <= 4])
def test_the_optimum_is_that_of_plain_value_iteration_on_a_wider_table(seed):
    keys = drawn_sites.site(seed)
    shop = solved(scenario_of(keys))["agents"]["shop"]
    found, values = shop["decisions"], keys["demand"]["values"]
    top, largest = max(found["highest_position"] + 5, 12), max(found["largest_order"] + 3, 8)
    truth = plain_program.optimum(keys, top, largest, 16 * (keys["shortage"] == "backorder"))
    assert found["lower_bound"] - 1e-6 <= truth <= found["upper_bound"] + 1e-6
    season = keys["demand"].get("season", [1])
    takings = keys.get("price", 0) * sum(values) / len(values) * sum(season) / len(season)
    assert shop["profit_rate"] == pytest.approx(takings - truth, abs=1e-5)


@pytest.mark.parametrize("seed", drawn(40))
def test_the_simulation_gives_every_cost_term(seed):
    case = only_case(scenario_of(drawn_sites.site(seed), horizon=300), replications=128)
    assert case["validation"]
    assert_simulation_agrees(case)


@pytest.mark.parametrize(
    ("keys", "right"),
    [
        (LOST | {"shortage_cost": 4, "lead_time": 4}, "4.73"),
        (PERISHABLE, "17.416"),
        (PERISHABLE | {"issue": "newest"}, "19.926"),
        (TWO_SOURCES, "19.733"),
    ],
)
def test_known_optima(keys, right):
    found = solved(scenario_of(keys))
    assert found["status"] == "optimal"
    assert f"{found['agents']['shop']['cost_rate']:.{len(right.split('.')[1])}f}" == right


@pytest.mark.parametrize(
    ("rule", "order_cost"), [("base_stock", 0), ("min_max", 64), ("min_max", 2000)]
)
def test_under_backorders_it_finds_the_rule_that_theory_proves_best(rule, order_cost):
    keys = BACKORDERS | {"order_cost": order_cost}
    assert cost_of(keys) == pytest.approx(cost_of(keys, policy=rule), rel=1e-7)


def test_lots_that_last_long_settle_with_goods_on_their_way():
    keys = LOST | {"demand": {"type": "empirical", "values": [0, 1, 1, 2]}, "order_multiple": 24}
    keys |= {"shortage_cost": 50, "lead_time": 3}
    assert cost_of(keys) == pytest.approx(plain_program.optimum(keys, 60, 48), abs=1e-6)


def test_a_table_that_starts_too_small_is_widened(monkeypatch):
    right = cost_of(LOST), cost_of(BACKORDERS)
    tight = lambda model: edges.Edges(-2 * model.backorders, 8, (3,))  # noqa: E731
    monkeypatch.setattr(iteration, "first_edges", tight)
    assert (cost_of(LOST), cost_of(BACKORDERS)) == pytest.approx(right, rel=1e-7)


def test_a_better_rule_is_found_behind_an_edge_that_no_order_touches(monkeypatch):
    """Three lots fill the table, and a fourth is needed every period."""
    keys = LOST | {"demand": {"type": "empirical", "values": [1, 2, 3]}, "shortage_cost": 30}
    keys |= {"lead_time": 3, "min_order": 5, "shelf_life": 1, "unit_cost": 3}
    monkeypatch.setattr(iteration, "first_edges", lambda model: edges.Edges(0, 17, (8,)))
    assert cost_of(keys) == pytest.approx(5 * 3)


def test_out_of_time_it_gives_true_bounds_and_claims_nothing():
    keys = LOST | {"lead_time": 3}
    found = solved(scenario_of(keys, {"type": "dynamic_program", "time_limit": 1e-9}))
    bounds = found["agents"]["shop"]["decisions"]
    assert found["status"] == "feasible" and "time_limit" in found["notes"][0]
    assert bounds["lower_bound"] < cost_of(keys) < bounds["upper_bound"]


def test_a_start_outside_the_table_is_worked_off():
    keys = LOST | {"initial_stock": 200.5, "initial_orders": [3, 40, 5, 6]}
    assert_simulation_agrees(only_case(scenario_of(keys, warmup=100), replications=64))


def test_a_wait_at_one_of_two_sources_counts_as_its_lead_time():
    scenario = scenario_of(
        TWO_SOURCES | {"terms": TWO_SOURCES["terms"] | {"far": {"lead_time": 1}}}
    )
    scenario["agents"]["far"]["lead_time"] = 1
    case = only_case(scenario, replications=128)
    assert near(case["simulated"]["agents"]["shop"]["cost_rate"], cost_of(TWO_SOURCES))


def test_it_is_not_called_optimal_where_its_source_runs_short_or_a_surprise_comes():
    scenario = scenario_of(LOST | {"source": ["depot"]})
    scenario["agents"]["depot"] = supplier(base_stock(6), lead_time=1, holding_cost=1)
    for found in map(
        solved, (scenario, scenario_of(LOST | {"surprise": {"autocorrelation": 0.5}}))
    ):
        assert found["status"] != "optimal" and found["bound"] is None and found["notes"]


def test_centralized_it_buys_at_what_the_goods_cost_the_chain():
    scenario = scenario_of(TWO_SOURCES, control="centralized")
    scenario["agents"]["far"]["unit_cost"], scenario["agents"]["near"]["unit_cost"] = 1, 3
    at_cost = {"far": {"lead_time": 2, "unit_cost": 1}, "near": {"lead_time": 0, "unit_cost": 3}}
    truth = plain_program.optimum(TWO_SOURCES | {"terms": at_cost}, 14, 6, 12)
    case = only_case(scenario, replications=128)
    assert case["analytic"]["status"] == "optimal"
    assert case["analytic"]["net_cost_rate"] == pytest.approx(truth)
    assert_simulation_agrees(case)
    assert solved(scenario | {"control": "independent"})["net_cost_rate"] > truth + 0.1


def test_centralized_it_allows_for_the_time_that_its_source_takes():
    keys = LOST | {"source": ["plant"], "unit_cost": 6, "lead_time": 1}
    scenario = scenario_of(keys, control="centralized")
    scenario["agents"]["plant"] |= {"unit_cost": 2, "lead_time": 1}
    case = only_case(scenario, replications=128)
    assert case["analytic"]["net_cost_rate"] == pytest.approx(cost_of(LOST | {"unit_cost": 2}))
    assert_simulation_agrees(case)


@pytest.mark.parametrize(
    ("keys", "top", "key", "words"),
    [
        (LOST | {"lead_time": 8}, {}, "policy", r"\d,000 states.*Use capped_base_stock"),
        (LOST | {"lead_time": 5000}, {}, "policy", r"more than 2\^60 states"),
        (LOST | {"shelf_life": 30}, {}, "policy", r"about 10\^\d+ states"),
        (BACKORDERS | {"demand": poisson(1e6)}, {}, "policy", "stock alone.*Use base_stock"),
        (TWO_SOURCES | {"terms": {"far": {"lead_time": 14}}}, {}, "policy", "Use dual_index"),
        (BACKORDERS | {"demand": normal(5, 1)}, {}, "demand", "whole units"),
        (LOST | {"demand": {"type": "ar1", "mean": 5, "sd": 1, "rho": 0.5}}, {}, "demand", "indep"),
        (LOST | {"demand": series(1, 2, 3)}, {"horizon": 3}, "demand", "Use lot_sizing"),
        (LOST | {"lead_time": poisson(2)}, {}, "lead_time", "fixed lead time"),
        (LOST | {"order_multiple": 1.5}, {}, "order_multiple", "whole units"),
        (LOST | {"holding_cost": [1, 2]}, {"horizon": 2}, "holding_cost", "one number"),
        (LOST | {"holding_cost": 0}, {}, "holding_cost", "no best rule"),
        (BACKORDERS | {"max_order": 5}, {}, "max_order", "never settles"),
        (BACKORDERS | {"backorder_cost": 0}, {}, "backorder_cost", "never to order"),
        (LOST | {"shortage": "backorder", "unit_cost": 9}, {}, "backorder_cost", "never orders"),
        (LOST | {"source": ["a", "b", "c"]}, {}, "source", "one or two"),
        (LOST | {"source": ["plant"]}, {"control": "vmi"}, "policy", "vmi"),
    ],
)
def test_what_it_cannot_solve_exactly_is_refused(keys, top, key, words):
    with pytest.raises(stockpact.InputError, match=words) as refusal:
        stockpact.solve(scenario_of(keys, **top))
    assert refusal.value.key == f"agents.shop.{key}"


def test_centralized_is_refused_where_the_chain_is_more_than_one_site():
    scenario = scenario_of(LOST | {"source": ["plant"]}, control="centralized")
    scenario["agents"]["plant"]["order_cost"] = 5
    with pytest.raises(stockpact.InputError, match="only if its sources are make_to_order"):
        stockpact.load(scenario)


def test_the_saved_table_is_the_rule_and_its_shares_give_the_costs(tmp_path):
    result = stockpact.solve(scenario_of(TWO_SOURCES))
    result.save(tmp_path)
    rows = list(csv.DictReader((tmp_path / "order_table.csv").read_text().splitlines()))
    assert list(rows[0])[2:] == ["position", "stock", "due_2", "order.far", "order.near", "share"]
    rule = {(int(r["stock"]), int(r["due_2"])): r for r in rows}
    shares = {(0, 0): 1.0}
    for _ in range(200):
        following = dict.fromkeys(rule, 0.0)
        for (stock, due), share in shares.items():
            far, fast = (int(rule[stock, due][f"order.{name}"]) for name in ("far", "near"))
            for demand in range(5 if share else 0):
                following[stock + fast + due - demand, far] += share / 5
        shares = following
    assert [float(r["share"]) for r in rows] == pytest.approx(list(shares.values()), abs=1e-9)
    bought = sum(float(r["share"]) * int(r["order.near"]) for r in rows)
    shop = result.to_dict()["cases"]["base"]["analytic"]["agents"]["shop"]
    assert 10 * bought * 600 == pytest.approx(shop["components"]["purchase"])
    assert len(stockpact.load_result(tmp_path).table("order_table")) == len(rows)


def test_the_report_draws_the_min_max_rule_where_that_is_best():
    keys = {"demand": poisson(6), "holding_cost": 1, "backorder_cost": 4, "order_cost": 5}
    _, line = stockpact.solve(scenario_of(keys)).figures()["What shop orders"].data
    assert list(line.y) == [10 - position if position <= 4 else 0 for position in line.x]


def test_a_table_too_long_to_save_keeps_its_likeliest_states(monkeypatch):
    whole = stockpact.solve(scenario_of(LOST)).table("order_table")
    monkeypatch.setattr(provenance, "MOST_TABLE_ROWS", 20)
    kept = stockpact.solve(scenario_of(LOST)).table("order_table")
    assert kept.equals(whole.nlargest(20, "share").sort_index().reset_index(drop=True))
