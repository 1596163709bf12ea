"""Buy-backs and revenue shares: against closed forms, and against the same chain without them."""

import numpy as np
import pytest
from helpers import agent, base_stock, near, only_case, poisson, run, series, solved, supplier
from newsvendors import newsvendor, stall

import stockpact
from stockpact.policies.adaptive.terms import figures_of

BOTH = {"unit_cost": 5, "buyback_price": 1.5, "revenue_share": 0.3}


@pytest.mark.parametrize("policy", ["base_stock", "dynamic_program"])
@pytest.mark.parametrize(
    "terms", [{}, {"buyback_price": 4}, {"unit_cost": 2, "revenue_share": 0.55}, BOTH]
)
def test_a_newsvendor_contract_equals_its_closed_form(policy, terms):
    level, *profits = newsvendor(**terms)
    case = only_case(stall(policy, **terms), replications=400)
    decisions = case["analytic"]["agents"]["shop"]["decisions"]
    assert decisions.get("level", decisions.get("largest_order")) == level
    for name, profit in zip(("shop", "maker"), profits, strict=True):
        assert case["analytic"]["agents"][name]["profit_rate"] == pytest.approx(profit, rel=1e-6)
        assert near(case["simulated"]["agents"][name]["profit_rate"], profit)
    assert near(case["simulated"]["net_cost"], case["analytic"]["net_cost"])
    assert "differs" not in {check["verdict"] for check in case["validation"]}


@pytest.mark.parametrize("kept", [0.2, 0.5, 0.8])
def test_coordinating_terms_reach_the_centralized_profit(kept):
    """The shop keeps the same share of the margin and of the loss on a leftover."""
    best = newsvendor(unit_cost=2.5, salvage=0.5)[1]
    wholesale = 9 - kept * (9 - 2.5)
    for terms in (
        {"unit_cost": wholesale, "buyback_price": wholesale - kept * (2.5 - 0.5)},
        {"unit_cost": 0.5 + kept * (2.5 - 0.5), "revenue_share": (1 - kept) * (9 - 0.5) / 9},
    ):
        assert solved(stall(**terms))["profit_rate"] == pytest.approx(best)
    for terms in ({}, BOTH, {"buyback_price": 8}):
        central = stall(**terms) | {"control": "centralized"}
        assert solved(central)["profit_rate"] == pytest.approx(best)


@pytest.mark.parametrize("seed", range(4))
def test_contracts_only_move_money(seed):
    """Two products, a block of shops, two sources, lists of prices; the cases share lanes."""
    draw = np.random.default_rng(seed)
    price = draw.integers(5, 9, 12).tolist() if seed % 2 else 7
    keys = {"demand": poisson(5), "price": price, "unit_cost": 3, "shelf_life": 2}
    keys |= {"salvage_value": 0.5, "shortage": ("lost", "backorder")[seed // 2], "lead_time": 1}
    shops = {
        name: agent(base_stock(17), source=source, products={"a": {}, "b": {}}, **keys)
        for name, source in (("s", "m"), ("t", "m"), ("u", ["m", "n"]))
    }
    makers = {name: supplier("make_to_order", unit_cost=1, salvage_value=0.5) for name in "mn"}

    def signed():
        terms = {n: {"buyback_price": draw.random(), "revenue_share": draw.random()} for n in shops}
        return {"agents": terms}

    cases = {"none": {}, "one": signed(), "two": signed()}
    scenario = {"horizon": 12, "agents": shops | makers, "cases": cases}
    found = {n: c["simulated"] for n, c in run(scenario, replications=8)["cases"].items()}
    for name in ("one", "two"):
        for key in ("profit", "net_cost"):
            assert found[name][key]["mean"] == pytest.approx(found["none"][key]["mean"])
        refunds = 0
        for shop, terms in cases[name]["agents"].items():
            before, after = (found[case]["agents"][shop] for case in ("none", name))
            wasted = before["units_wasted"]["mean"]
            cut = terms["revenue_share"] * (before["revenue"]["mean"] - 0.5 * wasted)
            gain = (terms["buyback_price"] - 0.5) * wasted - cut
            assert after["profit"]["mean"] - before["profit"]["mean"] == pytest.approx(gain)
            refunds = terms["buyback_price"] * wasted
        paid = found[name]["agents"]["n"]["components"]["buyback"]["mean"]
        assert paid == pytest.approx(refunds / 2) and paid > 0


def test_a_plan_is_made_and_priced_under_the_contracts():
    keys = {"demand": series(4, 9, 2, 7), "min_order": 8, "order_cost": 6, "price": [9, 8, 9, 7]}
    terms = {"buyback_price": [5, 1, 6, 2], "revenue_share": 0.1}
    signed = only_case(stall("lot_sizing", **keys | terms) | {"horizon": 4})
    alike = keys | {"price": [0.9 * p for p in keys["price"]], "salvage_value": [5, 1, 6, 2]}
    plain = solved(stall("lot_sizing", **alike) | {"horizon": 4})["agents"]["shop"]
    assert signed["analytic"]["agents"]["shop"]["profit"] == pytest.approx(plain["profit"])
    for name, planned in signed["analytic"]["agents"].items():
        seen = signed["simulated"]["agents"][name]
        assert [planned[key] for key in ("cost", "profit")] == pytest.approx(
            [seen[key]["mean"] for key in ("cost", "profit")]
        )


SIGNED = {"buyback_price": 4, "revenue_share": 0.125}
ALIKE = {"salvage_value": 4, "price": 9 * 0.875}


def test_a_search_sees_a_contract_as_the_firms_own_prices():
    signed, plain = (solved(stall(shelf_life=2, lead_time=1, **terms)) for terms in (SIGNED, ALIKE))
    assert signed["found_by"] == "simulation"
    assert signed["agents"]["shop"]["decisions"] == plain["agents"]["shop"]["decisions"]


def test_so_does_the_adaptive_rule():
    chains = (stockpact.load(stall("adaptive", **t)).built["base"].chain for t in (SIGNED, ALIKE))
    signed, plain = (figures_of(chain, chain.site("shop"), {}) for chain in chains)
    assert signed == pytest.approx(plain)


def test_revenue_is_shared_on_the_continuous_clock():
    shop = agent(base_stock(4), source="m", demand=poisson(2), price=5, lead_time=1)
    agents = {"shop": shop | {"revenue_share": 0.25}, "m": supplier("make_to_order")}
    case = only_case({"clock": "continuous", "horizon": 30, "agents": agents}, replications=50)
    seen = case["simulated"]["agents"]
    assert seen["m"]["revenue"]["mean"] == pytest.approx(seen["shop"]["revenue"]["mean"] / 4)
    assert near(seen["m"]["revenue"], 30 * 2 * 5 / 4)


@pytest.mark.parametrize(
    ("key", "changes", "need"),
    [
        ("buyback_price", {"shelf_life": None, "holding_cost": 1}, "a shelf_life"),
        ("revenue_share", {"price": 0}, "a demand and a price"),
        ("salvage_value", {}, "no buyback_price"),
    ],
)
def test_a_contract_key_without_effect_is_named(key, changes, need):
    warnings = stockpact.solve(stall(base_stock(5), **BOTH | changes)).to_dict()["warnings"]
    assert any(f"agents.shop.{key}" in text and need in text for text in warnings)


def test_a_buyback_at_the_wholesale_price_has_no_best_level():
    with pytest.raises(stockpact.InputError, match=r"shop\.buyback_price: makes up"):
        stockpact.solve(stall(buyback_price=7))
