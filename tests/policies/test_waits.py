"""A wait at one of several sources that hold nothing, against the same time as a lead time."""

import numpy as np
import pytest
from helpers import agent, only_case, poisson, series, supplier

import stockpact

VARYING = series(4, 9, 6, 2, 8, 6, 7, 3, 9, 5, 6, 4)


def two_sources(policy, demand, leads, waits):
    terms = {"far": {"lead_time": leads[0]}, "near": {"lead_time": leads[1]}}
    keys = {"holding_cost": 1, "backorder_cost": 9, "source": list(terms), "terms": terms}
    if policy != "dynamic_program":
        keys |= {"split": [1, 1], "initial_stock": 25, "order_cost": 3}
    agents = {"shop": agent(policy, demand=demand, **keys)}
    for name, wait in zip(terms, waits, strict=True):
        agents[name] = supplier("make_to_order", lead_time=wait)
    return {"horizon": 12, "agents": agents}


@pytest.mark.parametrize("leads, waits", [((0, 0), (3, 3)), ((0, 0), (3, 1)), ((0, 2), (3, 1))])
@pytest.mark.parametrize(
    "policy, demand",
    [
        ("lot_sizing", VARYING),
        ("forecast_order_up_to", poisson(6)),
        ("dynamic_program", poisson(1)),
    ],
)
def test_it_is_planned_for_as_that_sources_lead_time(policy, demand, leads, waits):
    whole = np.add(leads, waits).tolist()
    waited = only_case(two_sources(policy, demand, leads, waits), replications=2)["analytic"]
    direct = only_case(two_sources(policy, demand, whole, (0, 0)), replications=2)["analytic"]
    assert waited["agents"]["shop"]["decisions"] == direct["agents"]["shop"]["decisions"]
    assert (waited["status"], waited["notes"]) == (direct["status"], direct["notes"])


@pytest.mark.parametrize("source", ["order days", "parts"])
def test_what_is_due_from_such_a_source_comes_when_it_is_said_to(source):
    said = {}

    @stockpact.register_policy("noting")
    class Noting(stockpact.Policy):
        def order(self, state):
            said[int(state.time)] = state.due(8)[:, 0].tolist()
            return (30 - state.position) * (state.time < 12)

    shop = agent("noting", source="plant", lead_time=1, products={"x": {"demand": poisson(5)}})
    plant = supplier("make_to_order", lead_time=1, products={"x": {}})
    if source == "parts":
        plant["products"] = {"x": {"components": {"w": 2}}, "w": {"lead_time": 2}}
    else:
        plant["order_calendar"] = {"every": 3, "on": [2]}
    trace = stockpact.trace({"horizon": 20, "warmup": 0, "agents": {"shop": shop, "plant": plant}})
    received = trace[trace.agent == "shop"].received.tolist()
    assert said[12] == pytest.approx(received[12:]) and sum(said[12]) > 0


def test_a_booking_has_one_lead_time_and_a_note_says_what_that_leaves_out():
    mill = {"role": "supplier", "lead_time": 2, "policy": {"type": "make_to_order"}}
    changes = {"horizon": 5, "agents.A.source": "mill", "agents.mill": mill}
    (case,) = stockpact.solve("apparel", set=changes).to_dict()["cases"].values()
    assert any("do not allow for the time that A" in note for note in case["analytic"]["notes"])
