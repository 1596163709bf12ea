import pytest

import stockpact
from stockpact.papers.cycles import bargain


def deal(settings=None, **rules):
    settings = {"negotiation": rules, **(settings or {})}
    return stockpact.solve("order-up-to", set=settings).to_dict()["negotiation"]


@pytest.mark.parametrize("leader", ["buyer", "supplier"])
@pytest.mark.parametrize("infeasible", [{}, {"buyer": "vmi"}])
def test_complete_information_reaches_the_same_end_in_two_moves(leader, infeasible):
    slow, quick = (
        deal(leader=leader, infeasible=infeasible, information=i) for i in ("private", "complete")
    )
    assert quick["offers"] == slow["offers"][-2:]
    assert quick["costs"] == slow["costs"]


def test_tiny_ticks_end_at_half_the_loss():
    assert bargain(tick=1e-10) == pytest.approx([2750, 2450], abs=1e-8)


def test_a_buyer_that_may_walk_away_is_made_whole():
    found = deal(walk_away=True)
    assert (found["agreed"], found["payment"]) == ("vmi", 244)  # the first even offer over 242.24


def test_there_is_no_deal_when_walking_away_is_better():
    assert deal({"agents.supplier.order_cost": 150}, walk_away=True)["agreed"] is None
    assert deal(infeasible={"buyer": "vmi", "supplier": "independent"})["agreed"] is None


def test_by_the_papers_rule_a_service_target_makes_a_cycle_infeasible():
    found = deal({"agents.buyer.policy": {"min_safety_factor": 2.2, "method": "paper"}})
    assert (found["agreed"], found["payer"], found["payment"]) == ("independent", "buyer", 195)


def test_nobody_pays_for_what_both_want():
    found = deal(
        {
            "cases.vmi": {
                "control": "independent",
                "agents.buyer.order_cost": 99.9,
                "agents.supplier.order_cost": 9,
            }
        }
    )
    assert (found["agreed"], found["payment"]) == ("vmi", 0)
