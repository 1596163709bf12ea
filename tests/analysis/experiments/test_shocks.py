"""A shock changes what it names, and nothing else."""

import numpy as np
import pytest
from helpers import base_stock, normal, poisson, series, shop

import stockpact
from stockpact.scenarios.scenario import load_scenario
from stockpact.sim.periods.feeds import own_feed, surprised
from stockpact.sim.streams import Lanes

COSTS = {"lead_time": 1, "holding_cost": 1, "backorder_cost": 9}


@stockpact.register_demand("spells")
class Spells(stockpact.DemandProcess):
    def start(self, draws):
        self._busy = draws.uniform() < 0.5

    def sample(self, draws):
        self._busy ^= draws.uniform() < 0.2
        return np.where(self._busy, 110, 90)


def demands(law, **surprise):
    """By period and replication."""
    scenario = shop(base_stock(9), law, {"horizon": 30}, surprise=surprise)
    chain = load_scenario(scenario, {}).built["base"].chain
    (site,), lanes = chain.sites, Lanes(1, 0, 8192)
    feed = surprised(chain, site, own_feed(site, lanes), lanes)
    return np.array([next(feed).copy() for _ in range(30)])


@pytest.mark.parametrize(
    "law",
    [
        normal(100, 10),
        {"type": "ar1", "mean": 100, "sd": 10, "rho": 0.8},
        poisson(400) | {"season": [1, 0.05, 0]},
        series(*[100, 5, 0] * 10, noise={"cv": 0.2}),
        {"type": "spells"},
    ],
)
def test_autocorrelation_keeps_each_periods_mean_and_scatter(law):
    calm, lingering = demands(law)[-6:], demands(law, autocorrelation=0.9)[-6:]
    assert lingering.mean(axis=1) == pytest.approx(calm.mean(axis=1), rel=0.02)
    assert lingering.std(axis=1) == pytest.approx(calm.std(axis=1), rel=0.06)
    assert np.corrcoef(lingering[:2])[0, 1] > 0.88


@pytest.mark.parametrize(
    ("shock", "own", "with_the_last_level"),
    [
        ("outage", {"start": 3, "length": 8}, {"start": 3, "length": 12}),
        ("delay", 3, 7),
        ("bias", 0.5, 0.8),
        ("noise", 0.3, 0.5),
        ("spike", {"start": 3, "length": 4, "size": 1}, {"start": 3, "length": 4, "size": 5}),
    ],
)
def test_a_shock_adds_to_each_cases_own(shock, own, with_the_last_level):
    path = "agents.shop.outage" if shock == "outage" else f"agents.shop.surprise.{shock}"
    chain = shop(base_stock(26), poisson(10), {"horizon": 20, "warmup": 0}, **COSTS)
    chain |= {"replications": 20, "cases": {"calm": {}, "troubled": {path: own}}}
    shocked = stockpact.stress(chain, shocks=shock).to_dict()["rows"][-1]["cases"]["troubled"]
    chain["cases"] = {"troubled": {path: with_the_last_level}}
    written = stockpact.run(chain).to_dict()["cases"]["troubled"]
    assert shocked["simulated"]["cost"] == pytest.approx(written["simulated"]["cost"])
