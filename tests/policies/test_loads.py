"""The warning of an endless backlog, against what simulation shows."""

import pytest
from helpers import agent, base_stock, normal, poisson, run, supplier

import stockpact

COSTS = {"holding_cost": 1, "backorder_cost": 9}
DUAL = {"type": "dual_index", "level": 25, "fast_level": 4, "cap": 20}
FAR_AND_NEAR = {"source": ["far", "near"], "terms": {"far": {"lead_time": 2}}}


def store(demand=None, policy=None, **keys):
    return agent(policy or base_stock(30), demand=demand or poisson(5), **COSTS | keys)


def maker(**keys):
    return supplier("make_to_order", **keys)


def depot(**keys):
    return supplier(base_stock(30), **COSTS | keys)


BIASED = {"surprise": {"bias": 0.4}}
LOST = {"shortage": "lost", "shortage_cost": 9, "backorder_cost": 0}
ENDLESS = {
    "clipping raises the mean": {"a": store(normal(5, 10), max_order=6)},
    "and in a season": {"a": store(normal(2.5, 5, season=[1, 3]), max_order=6)},
    "its own bias": {"a": store(max_order=6, **BIASED), "b": store(poisson(20))},
    "both sources are small": {
        "a": store(policy=DUAL, **FAR_AND_NEAR),
        "far": maker(max_order=2),
        "near": maker(max_order=2),
    },
}
BOUNDED = {
    "another's bias": {"a": store(max_order=6), "b": store(poisson(15), **BIASED)},
    "constant at its limit": {"a": store(normal(5, 0), max_order=5), "b": store()},
    "one source is small": {
        "a": store(policy=DUAL, **FAR_AND_NEAR),
        "far": maker(),
        "near": maker(max_order=2),
    },
    "the shop loses sales": {"a": store(source="d", **LOST), "d": depot(max_order=4)},
    "the depot buys outside": {
        "a": store(source="d"),
        "d": depot(source="m", max_order=3, **LOST | {"shortage": "outsource"}),
        "m": maker(max_order=4),
    },
}


@pytest.mark.parametrize("name", ENDLESS | BOUNDED)
def test_a_warning_comes_just_where_the_backlog_keeps_growing(name):
    chain = {"horizon": 600, "agents": (ENDLESS | BOUNDED)[name]}
    found = run(chain, replications=20)
    agents = found["cases"]["base"]["simulated"]["agents"].values()
    grows = max(own["mean_backlog"]["mean"] for own in agents) > 100
    assert grows == any("cannot order enough" in text for text in found["warnings"])
    assert grows == (name in ENDLESS)


def test_tuning_warns_of_it_too():
    chain = {"horizon": 20, "agents": {"a": store(max_order=4)}}
    warnings = stockpact.tune(chain, replications=10).warnings
    assert any("cannot order enough" in text for text in warnings)
