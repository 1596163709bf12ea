import pytest
from helpers import run

import stockpact


def deal(**settings):
    return run("shirts", set=settings)["negotiation"]


def test_the_gainer_makes_the_loser_whole():
    found = deal()
    assert (found["agreed"], found["payer"], found["payee"]) == ("centralized", "factory", "shop")
    assert (found["payment"], found["surplus"]) == (400, 150)
    assert found["costs"] == {"shop": 11142, "factory": 6778}
    assert [move["action"] for move in found["offers"]] == ["declare", "declare", "offer", "accept"]


def test_no_deal_without_a_surplus():
    found = deal(**{"agents.factory.holding_cost": 7})
    assert (found["agreed"], found["payment"], found["surplus"]) == (None, 0, 0)


@pytest.mark.parametrize(
    ("power", "payment"), [({}, 475), ({"shop": 0.8}, 520), ({"shop": 1, "factory": 2}, 450)]
)
def test_nash_splits_the_surplus_by_power(power, payment):
    assert deal(negotiation={"protocol": "nash", "power": power})["payment"] == pytest.approx(
        payment
    )


def test_the_chance_of_losing_counts_the_replications_that_lose():
    noisy = {
        "agents.shop.demand.noise": {"cv": 0.2},
        "cases.centralized.agents.shop.holding_cost": 9,
    }
    scenario = stockpact.load("shirts", set=noisy, replications=40)
    found = run(scenario)["negotiation"]
    losses = 0
    for replication in range(1, 41):
        costs = (
            stockpact.trace(scenario, replication=replication).groupby(["agent", "case"]).cost.sum()
        )
        losses += (
            costs["shop", "centralized"] - found["payment"] > costs["shop", "independent"] + 1e-6
        )
    assert 0 < found["chance_worse_off"]["shop"]["mean"] == losses / 40
