"""Bargaining over terms, against every deal's profits by plain summation."""

import itertools
import re
from pathlib import Path

import numpy as np
import pytest
from helpers import agent, near, poisson, run
from newsvendors import newsvendor, stall

import stockpact
from stockpact.agents.negotiation import negotiate
from stockpact.policies.bargaining.alternating import AlternatingOffers
from stockpact.sim.bargaining import Stance

COST, BUYBACK = "agents.shop.unit_cost", "agents.shop.buyback_price"
OVER = {COST: [6.6, 6.8, 7, 7.2], BUYBACK: [2, 4, 6]}
GAINS = {
    terms: 20 * (np.array(newsvendor(*terms)[1:]) - newsvendor()[1:])
    for terms in itertools.product(*OVER.values())
}
FAIR = {terms: gains for terms, gains in GAINS.items() if min(gains) > 0}


def talks(protocol="nash", over=OVER, **keys):
    table = {"protocol": protocol, "between": ["today", "new"], **keys}
    table |= {} if over is None else {"over": over}
    cases = {"today": {}, "new": {BUYBACK: 3}}
    return stall() | {"cases": cases, "negotiation": table}


def deal(*arguments, **keys):
    return stockpact.solve(talks(*arguments, **keys)).to_dict()["negotiation"]


@pytest.mark.parametrize(
    ("keys", "score"),
    [
        ({}, lambda shop, maker: shop * maker),
        ({"power": {"shop": 0.9}}, lambda shop, maker: shop**0.9 * maker**0.1),
        ({"power": {"shop": 1, "maker": 9}}, lambda shop, maker: shop * maker**9),
        ({"protocol": "take_it_or_leave_it", "leader": "shop"}, lambda shop, maker: shop),
        ({"protocol": "take_it_or_leave_it", "leader": "supplier"}, lambda shop, maker: maker),
    ],
)
def test_each_rule_picks_what_enumeration_does(keys, score):
    found = deal(**keys)
    assert tuple(found["terms"].values()) == max(FAIR, key=lambda terms: score(*FAIR[terms]))
    assert (found["agreed"], found["basis"], found["payment"]) == ("new", "analytic", 0)
    for option, gains in zip(found["options"], GAINS.values(), strict=True):
        profits = np.array(list(option["profits"].values()))
        assert profits - list(found["profits_without_deal"].values()) == pytest.approx(gains)
        assert option["efficient"] != any(min(other - gains) > 0 for other in GAINS.values())
    best = 20 * newsvendor(unit_cost=2.5)[1]
    share = sum(found["profits"].values()) / best
    assert found["centralized"]["share"]["mean"] == pytest.approx(share)


def test_alternating_offers_reach_the_frontier_whenever_a_deal_helps_both():
    chain = stockpact.load(stall()).built["base"].chain
    rules = AlternatingOffers(between=["today", "new"], over={"any": [0]})
    draw = np.random.default_rng(0)
    for _ in range(40):
        gains = draw.normal(size=(draw.integers(1, 9), 2))
        stances = {
            name: Stance(name, {"today": 0.0} | {str(i): gain for i, gain in enumerate(own)})
            for name, own in zip(chain.agents, gains.T, strict=True)
        }
        last = negotiate(chain, rules, stances)[-1]
        assert (last.action == "accept") == (gains > 0).all(axis=1).any()
        if last.action == "accept":
            chosen = gains[int(last.case)]
            assert chosen.min() > 0 and not (gains > chosen).all(axis=1).any()


@pytest.mark.parametrize("protocol", ["nash", "take_it_or_leave_it", "alternating_offers"])
def test_there_is_no_deal_when_none_helps_everyone(protocol):
    keys = {} if protocol == "nash" else {"leader": "shop"}
    result = stockpact.run(talks(protocol, {COST: [4, 8]}, **keys), replications=20)
    found = result.to_dict()["negotiation"]
    assert (found["agreed"], found["terms"]) == (None, None)
    assert found["profits"] == found["profits_without_deal"]
    assert result.conclusion.startswith("No deal: none") and result.figures()


def test_a_bystander_does_not_block_a_deal():
    scenario = talks()
    keys = {"demand": poisson(2), "holding_cost": 1, "backorder_cost": 3}
    scenario["agents"]["other"] = agent("base_stock", **keys)
    assert stockpact.solve(scenario).to_dict()["negotiation"]["terms"] == deal()["terms"]


def test_without_over_the_leader_keeps_the_surplus():
    gains = 20 * (np.array(newsvendor(7, 3)[1:]) - newsvendor()[1:])
    found = deal("take_it_or_leave_it", None, leader="maker")
    assert found["receipts"] == pytest.approx({"shop": -gains[0], "maker": gains[0]})


def test_simulated_talks_are_measured_again_on_fresh_numbers(tmp_path):
    result = stockpact.run(talks(basis="simulated"), replications=300)
    found = result.to_dict()["negotiation"]
    assert (found["basis"], found["terms"], found["repeats"]) == (
        "simulated",
        deal()["terms"],
        True,
    )
    for name, truth in zip(("shop", "maker"), GAINS[tuple(found["terms"].values())], strict=True):
        assert near(found["gains"][name], truth)
        chosen_on = found["profits"][name] - found["profits_without_deal"][name]
        assert found["gains"][name]["mean"] != pytest.approx(chosen_on)
    assert near(found["centralized"]["share"], deal()["centralized"]["share"]["mean"])
    result.save(tmp_path / "out")
    assert stockpact.load_result(tmp_path / "out").to_dict()["negotiation"] == found
    assert result.table("options").agreed.sum() == 1


def test_stress_meets_the_agreed_terms_and_not_the_case_as_written():
    result = stockpact.stress(talks(), shocks="bias", replications=100).to_dict()
    terms = tuple(result["negotiation"]["terms"].values())
    assert near(result["rows"][0]["negotiation"]["gains"]["maker"], GAINS[terms][1])
    (turn,) = (turn for turn in result["breakpoints"] if "maker" in turn["detail"])
    assert turn["level"] < 0 and "with the agreed unit_cost" in result["conclusion"]


@pytest.mark.parametrize(
    ("over", "words"),
    [
        ({"agents.shop.unit_cots": [1]}, "Did you mean 'unit_cost'"),
        ({"agents.shp.unit_cost": [1]}, "unknown agent"),
        ({"agents.shop.policy.levle": [1]}, "Did you mean 'level'"),
        ({"agents.shop.products.bun.price": [1]}, "agents, products and horizon"),
        ({"horizon": [5]}, "not a term"),
        ({COST: []}, "empty list"),
        ({COST: 7}, "must be a list"),
        ({COST: [7, 7]}, "twice"),
        ({COST: [7, "dear"]}, "must be a number"),
        ({}, "is empty"),
        ({COST: list(range(999)), BUYBACK: list(range(999))}, "998,001 possible deals"),
        ({BUYBACK: [8, 9]}, "none of its deals can run"),
    ],
)
def test_bad_terms_are_refused_on_loading(over, words):
    with pytest.raises(stockpact.InputError, match=f"negotiation.over.*{words}"):
        stockpact.load(talks(over=over))


def test_terms_that_cannot_run_or_do_nothing_are_named():
    over = {"agents": {"shop": {"buyback_price": [4, 8]}}, "agents.maker.waste_cost": [0, 1]}
    found = run(talks(over=over), replications=2)
    assert len(found["negotiation"]["options"]) == 2
    text = " ".join(found["warnings"])
    assert "2 of the 4 possible deals" in text and "waste_cost in negotiation.over has no" in text


def test_a_key_that_only_a_deal_uses_is_not_idle():
    scenario = talks() | {"cases": {"today": {}, "new": {}}}
    assert not stockpact.solve(scenario).to_dict()["warnings"]


def test_the_manuals_strategy_bargains_with_and_without_terms():
    page = (Path(__file__).parents[2] / "docs/deals.md").read_text("utf-8")
    exec(re.search(r"file=patient.py\n(.*?)```", page, re.S)[1], {"__name__": "patient"})
    assert tuple(deal("patient")["terms"].values()) in FAIR
    found = stockpact.solve("shirts", set={"negotiation": {"protocol": "patient"}}).to_dict()
    # The factory gains 550 and offers in even rounds. The shop needs 400.
    turn = next(turn for turn in range(2, 200, 2) if 550 * (1 - 0.9**turn) >= 400)
    assert found["negotiation"]["payment"] == pytest.approx(550 * (1 - 0.9**turn))


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        (lambda talks: "other", "Return a key of talks.gains"),
        (lambda talks: (next(iter(talks.gains)), 5), "only through the terms"),
        (lambda talks: (next(iter(talks.gains)), float("nan")), "finite"),
        (lambda talks: 1 / 0, "Faulty fails for shop in round 1"),
    ],
)
def test_a_faulty_strategy_is_told_what_it_did(answer, words):
    @stockpact.register_strategy("faulty")
    class Faulty(stockpact.BargainingStrategy):
        def offer(self, talks):
            return answer(talks)

    with pytest.raises(stockpact.InputError, match=words):
        deal("faulty")
