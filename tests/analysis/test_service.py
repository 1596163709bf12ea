"""Fill rates and service levels, and targets for them."""

import numpy as np
import pytest
from helpers import agent, base_stock, near, normal, only_case, poisson, series, shop, supplier
from scipy import stats

import stockpact

SLOW = {"type": "negative_binomial", "mean": 0.3, "sd": 1.2}
TWO_OR_TEN = {"type": "empirical", "values": [2, 10]}


def slow_mover(**top):
    keys = {"lead_time": 2, "holding_cost": 1, "backorder_cost": 9}
    return shop("base_stock", SLOW, {"horizon": 52, "warmup": 20} | top, **keys)


def slow_fill_rate(level):
    def loss(periods):
        units = np.arange(level, 500)
        return (units - level) @ stats.nbinom.pmf(units, periods * 0.09 / 1.14, 0.3 / 1.44)

    return 1 - (loss(3) - loss(2)) / 0.3


def seen(chain, **options):
    return only_case(chain, **options)["simulated"]["agents"]["shop"]


def test_the_fill_rate_is_units_served_over_units_asked_for():
    assert slow_fill_rate(3) == pytest.approx(0.636, abs=0.001)
    assert near(seen(slow_mover(replications=20_000))["fill_rate"], slow_fill_rate(3))


def test_a_ratios_interval_covers_as_often_as_it_says():
    rates = [seen(slow_mover(replications=200), seed=seed)["fill_rate"] for seed in range(100)]
    assert 88 <= sum(r["low"] <= slow_fill_rate(3) <= r["high"] for r in rates) <= 99
    spread = np.std([rate["mean"] for rate in rates])
    assert np.mean([rate["se"] for rate in rates]) == pytest.approx(spread, rel=0.2)


def test_a_slow_mover_is_tuned_to_its_true_fill_rate():
    assert slow_fill_rate(7) < 0.9 < slow_fill_rate(8)
    tuned = stockpact.tune(slow_mover(), "shop", fill_rate=0.9)
    assert tuned.to_dict()["decisions"] == {"level": 8}


@pytest.mark.parametrize("start", [None, -500, 100_000])
def test_a_target_is_reached_from_any_start(start):
    top = {"horizon": 500, "warmup": 20, "replications": 100}
    policy = "base_stock" if start is None else base_stock(start)
    chain = shop(policy, poisson(10), top, lead_time=2, holding_cost=1)
    assert stockpact.tune(chain, "shop", fill_rate=0.98).to_dict()["decisions"] == {"level": 39}


def test_a_target_out_of_reach_is_not_claimed():
    chain = shop(
        base_stock(5), poisson(10), {"horizon": 20}, max_order=5, shortage="lost", holding_cost=1
    )
    tuned = stockpact.tune(chain, "shop", fill_rate=0.9, set={"agents.shop.initial_stock": 0})
    assert tuned.conclusion.startswith("Nothing that was tried reaches a fill rate of 90%")


def test_a_service_level_is_met_under_a_random_lead_time():
    policy = {"type": "order_up_to", "review": 14, "service_level": 0.95}
    top = {"horizon": 1400, "warmup": 28, "replications": 200}
    case = only_case(shop(policy, poisson(20), top, lead_time=TWO_OR_TEN, holding_cost=1))
    assert case["analytic"]["agents"]["shop"]["decisions"]["level"] == 508
    truth = (stats.poisson.cdf(508, 20 * 16) + stats.poisson.cdf(508, 20 * 24)) / 2
    assert near(case["simulated"]["agents"]["shop"]["service_level"], truth)


@pytest.mark.parametrize(
    ("top", "keys"),
    [
        ({}, {"lead_time": TWO_OR_TEN}),
        ({}, {"lead_time": 4, "shortage": "lost"}),
        ({}, {"lead_time": 1, "source": "depot"}),
        ({"clock": "continuous"}, {"lead_time": {"type": "uniform", "low": 0, "high": 2.5}}),
    ],
)
def test_a_service_level_is_met_and_not_overdone(top, keys):
    """Orders overtake in the first case; in the others no formula holds."""
    policy = {"type": "order_up_to", "review": 3, "service_level": 0.9}
    chain = shop(policy, normal(50, 10), {"horizon": 60} | top, holding_cost=1, **keys)
    if "source" in keys:
        chain["agents"]["depot"] = supplier(base_stock(140), lead_time=2)
    level = seen(chain)["service_level"]
    assert near(level, 0.9, slack=0.005)


def test_cycles_run_from_one_delivery_to_the_next():
    """Deliveries come in periods 3 and 6, and only the first of the three cycles runs short."""
    policy = {"type": "min_max", "reorder_point": 4, "level": 20}
    demand = series(17, 5, 5, 7, 0, 1)
    chain = {"agents": {"shop": agent(policy, demand=demand, lead_time=1)}}
    trace = stockpact.trace(chain)
    assert trace.period[trace.received > 0].tolist() == [3, 6]
    assert seen(chain)["service_level"]["mean"] == pytest.approx(2 / 3)
