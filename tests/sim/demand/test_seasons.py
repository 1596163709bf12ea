"""A season scales the mean of its period, whatever the law, the batch or the run-in."""

import numpy as np
import pytest
from helpers import base_stock, normal, poisson, series, shop, solved

import stockpact
from stockpact.errors import InputError
from stockpact.sim.demand.registry import DEMANDS, demand_of
from stockpact.sim.streams import Lanes

SEASON = [1.5, 0, 0.25, 0.25, 2]
LAWS = {
    "poisson": (poisson(6), True),
    "negative_binomial": ({"type": "negative_binomial", "mean": 6, "sd": 4}, True),
    "whole_empirical": ({"type": "empirical", "values": [1, 6, 11]}, True),
    "one_value": ({"type": "empirical", "values": [6]}, True),
    "empirical": ({"type": "empirical", "values": [1.5, 6, 10.5]}, False),
    "normal": (normal(6, 1), False),
    "ar1": ({"type": "ar1", "mean": 6, "sd": 1, "rho": 0.5}, False),
    "gamma": ({"type": "gamma", "mean": 6, "sd": 3}, False),
    "lognormal": ({"type": "lognormal", "mean": 6, "sd": 3}, False),
    "uniform": ({"type": "uniform", "low": 2, "high": 10}, False),
}


def seasonal(law, season=SEASON):
    return demand_of(DEMANDS, law | {"season": season}, "demand")


def drawn(demand, lanes, periods):
    feed = demand.feed(lanes, "demand")
    return np.array([next(feed).copy() for _ in range(periods)])


@pytest.mark.parametrize(("law", "whole"), LAWS.values(), ids=LAWS)
def test_each_period_has_its_factor_and_the_run_in_counts_backwards(law, whole):
    demand, count = seasonal(law), 20_000
    draws = drawn(demand, Lanes(1, 0, count, run_in=3), 10)
    for period, row in enumerate(draws, -3):
        mean, stated = 6 * SEASON[period % 5], demand.law_in(period)
        assert abs(row.mean() - mean) <= 4 * row.std() / count**0.5 + 1e-12
        assert stated.mean == pytest.approx(mean, rel=1e-4)
        assert stated.sd == pytest.approx(row.std(), rel=0.04)
    assert (not (draws % 1).any()) == whole
    assert demand.forecast(7).tolist() == [9, 0, 1.5, 1.5, 12, 9, 0]


def test_counts_keep_their_family_and_others_scale_the_whole_draw():
    assert seasonal(poisson(6)).law_in(4).sd ** 2 == pytest.approx(12)
    lumpy = seasonal(LAWS["negative_binomial"][0])
    assert lumpy.law_in(4).sd ** 2 == pytest.approx(12 + 12**2 / 3.6)
    lanes = Lanes(1, 0, 5)
    plain = drawn(demand_of(DEMANDS, normal(6, 1), "demand"), lanes, 5)
    assert drawn(seasonal(normal(6, 1)), lanes, 5) == pytest.approx(plain * np.c_[SEASON])


@pytest.mark.parametrize("name", sorted(LAWS.keys() - {"ar1"}))
def test_a_draw_depends_only_on_its_replication_and_period(name):
    demand = seasonal(LAWS[name][0])
    together = drawn(demand, Lanes(3, 0, 9), 40)
    apart = drawn(demand, Lanes(3, 4, 2, lookahead=3, run_in=7), 47)
    assert (together[:, 4:6] == apart[7:]).all()


def test_a_plan_follows_the_season():
    demand = normal(10, 0, season=[2, 0, 1])
    plans = [
        solved(shop("lot_sizing", each, {"horizon": 5}, order_cost=25, holding_cost=1))
        for each in (demand, series(20, 0, 10, 20, 0))
    ]
    assert plans[0]["agents"] == plans[1]["agents"]


@pytest.mark.parametrize(
    ("demand", "keys", "top", "words"),
    [
        (series(1, 2, season=[1]), {}, {}, "demand.season.*for a distribution"),
        (poisson(1) | {"season": [1, -1]}, {}, {}, r"demand.season\[1\].*at least 0"),
        (poisson(1) | {"season": []}, {}, {}, "demand.season"),
        (poisson(1) | {"season": [1]}, {}, {"clock": "continuous"}, "demand.season.*periods"),
        (poisson(1), {"lead_time": poisson(1) | {"season": [1]}}, {}, "lead_time.season"),
    ],
)
def test_a_season_is_refused_where_it_means_nothing(demand, keys, top, words):
    with pytest.raises(InputError, match=words):
        stockpact.load(shop(base_stock(3), demand, {"horizon": 2, **top}, **keys))
