from helpers import agent, base_stock, normal, series, shop

import stockpact

STEADY = series(*[10] * 12)
COSTS = {"holding_cost": 1, "backorder_cost": 9}


def conclusion(scenario, *shocks, **options):
    return stockpact.stress(scenario, shocks=list(shocks), **options).conclusion


def test_money_and_service_each_have_their_hardest_shock():
    text = conclusion("shirts", "bias", "delay")
    assert "for service is delay 2: shop's fill rate falls from 100% to 0%" in text
    assert "for money is bias -0.2" in text and "from 7,540 to 9,749.6" in text
    assert "A shortage costs shop nothing" in text and "the best case" in text


def test_a_shock_that_saves_money_is_not_hardest_for_it():
    assert "No shock hurts the chain's cost" in conclusion("shirts", "delay")


def test_one_shock_can_be_hardest_for_both():
    text = conclusion(shop(base_stock(10), STEADY, **COSTS), "spike")
    assert text.startswith("The hardest shock is spike 2") and "nothing" not in text


def test_a_lost_sale_with_a_price_is_not_free():
    scenario = shop(base_stock(10), series(10), price=5, shortage="lost", initial_stock=0)
    text = conclusion(scenario, "delay")
    assert "to 0%" in text and "nothing" not in text


def test_every_market_is_weighed():
    agents = {
        "safe": agent(base_stock(100), demand=STEADY, **COSTS),
        "lean": agent(base_stock(10), demand=STEADY, **COSTS),
    }
    assert "lean's fill rate falls" in conclusion({"agents": agents}, "spike")


def test_harm_within_the_noise_makes_no_shock_hardest():
    top = {"horizon": 20, "stress": {"bias": {"levels": [0.001]}}}
    scenario = shop(base_stock(12), normal(10, 3), top, **COSTS)
    text = conclusion(scenario, "bias", replications=20)
    assert "hardest" not in text and "beyond noise" in text
    assert conclusion(scenario, "delay", replications=1).startswith("One replication cannot")


def test_a_case_is_best_only_if_the_paired_comparison_says_so():
    """The best level is 13.84: 13 costs about as much as 14.8, and far less than 20."""
    outcomes = set()
    for level, seed in [(14.8, 0), (14.8, 1), (14.8, 2), (20, 0)]:
        cases = {"a": {}, "b": {"agents.shop.policy.level": level}}
        scenario = shop(base_stock(13), normal(10, 3), {"horizon": 20, "cases": cases}, **COSTS)
        result = stockpact.stress(scenario, shocks=["spike"], replications=20, seed=seed)
        apart = bool(result.record.rows[0].study.comparisons[0].profit.sign())
        assert ("the best case" in result.conclusion) == apart
        assert ("cannot be told from '" in result.conclusion) != apart
        outcomes.add(apart)
    assert outcomes == {True, False}
