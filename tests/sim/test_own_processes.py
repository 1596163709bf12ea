"""A user's demand process, and a user's policy on the continuous clock."""

import numpy as np
import pytest
from helpers import base_stock, near, only_case, poisson, shop, solved
from scipy import stats

import stockpact
from stockpact.sim.demand.processes import Draws
from stockpact.sim.streams import Lanes

COSTS = {"lead_time": 2, "holding_cost": 1, "backorder_cost": 9}


@stockpact.register_demand("counts")
class Counts(stockpact.DemandProcess):
    mean: float

    def sample(self, draws):
        return draws.poisson(self.mean)


@stockpact.register_demand("listed")
class Listed(stockpact.DemandProcess):
    values: list

    def sample(self, draws):
        return self.values[draws.time]


@stockpact.register_demand("moods")
class Moods(stockpact.DemandProcess):
    def start(self, draws):
        self._busy = draws.uniform() < 0.5

    def sample(self, draws):
        self._busy ^= draws.uniform() < 0.1
        return np.where(self._busy, 10, 2)


@pytest.mark.parametrize("mean", [0, 0.03, 4, 900, 1e7])
def test_poisson_draws_are_the_exact_quantiles(mean):
    shares, counts = (Draws(Lanes(1, 0, 2000), "a") for _ in range(2))
    assert list(counts.poisson(mean)) == list(stats.poisson.ppf(shares.uniform(), mean))


def test_an_own_poisson_process_gets_the_textbook_level_by_simulation():
    own = only_case(shop("base_stock", {"type": "counts", "mean": 5}, {"horizon": 100}, **COSTS))
    known = solved(shop("base_stock", poisson(5), {"horizon": 100}, **COSTS))
    assert own["analytic"]["found_by"] == "simulation"
    assert own["analytic"]["agents"]["shop"]["decisions"]["level"] == 20
    assert near(own["simulated"]["cost"], known["cost"])


def test_a_process_with_a_memory_is_the_same_in_any_company():
    scenario = shop(base_stock(25), {"type": "moods"}, {"horizon": 40}, **COSTS)
    costs = []
    for replications in (3, 50):
        model = stockpact.build_model(scenario, replications=replications)
        model.run_model()
        costs.append(list(model.firms["shop"].cost[:3]))
    assert costs[0] == costs[1]
    assert near(only_case(scenario)["simulated"]["agents"]["shop"]["demand"], 6 * 40)


def test_a_plan_follows_a_dated_process():
    values, keys = [10, 0, 30, 5], {"order_cost": 20, "holding_cost": 1}
    own, known = (
        only_case(shop("lot_sizing", {"type": kind, "values": values}, {"horizon": 4}, **keys))
        for kind in ("listed", "series")
    )
    assert own["simulated"]["cost"]["mean"] == known["analytic"]["cost"] == 45


@pytest.mark.parametrize(
    ("values", "words"),
    [([1, -2, 3], "below 0.*in period 2"), ([None], "NaN"), ([1, 2], "period 3.*IndexError")],
)
def test_a_faulty_process_is_blamed(values, words):
    with pytest.raises(stockpact.InputError, match=f"(?s)agents.shop.demand: Listed.*{words}"):
        stockpact.run(shop(base_stock(5), {"type": "listed", "values": values}, {"horizon": 3}))


@stockpact.register_policy("own_lots")
class Lots(stockpact.ContinuousPolicy):
    point: float = 8
    lot: float = 6
    watch: bool = False

    def opening_stock(self):
        return self.point + self.lot

    def ask_at_position(self):
        return None if self.watch else self.point

    def order(self, state):
        return np.where(state.position <= self.point, self.lot, 0)


@stockpact.register_policy("own_reviews")
class Reviews(stockpact.ContinuousPolicy):
    level: float = 20
    every: float = 1.5
    chance: float = 1

    def ask_every(self):
        return self.every

    def order(self, state):
        assert not (state.time[state.asked] % self.every).any()
        return (self.level - state.position) * (state.uniform() < self.chance)


def in_time(policy, **top):
    return shop(policy, poisson(4), {"clock": "continuous", "horizon": 60} | top, **COSTS)


@pytest.mark.parametrize("watch", [False, True])
def test_own_lots_cost_what_the_exact_formula_says(watch):
    positions, demand = np.arange(9, 15)[:, None], np.arange(60)
    left = positions - demand
    exact = (np.maximum(left, -9 * left) @ stats.poisson.pmf(demand, 8)).mean()
    case = only_case(in_time({"type": "own_lots", "watch": watch}, horizon=10), replications=4000)
    assert near(case["simulated"]["cost_rate"], exact)


def test_own_reviews_cost_the_mean_over_a_cycle():
    waits, left = 2 + 1.5 * (np.arange(200) + 0.5) / 200, 20 - np.arange(80)
    exact = (
        stats.poisson.pmf(np.arange(80), 4 * waits[:, None]) @ np.maximum(left, -9 * left)
    ).mean()
    assert near(only_case(in_time("own_reviews", warmup=6))["simulated"]["cost_rate"], exact, 0.002)


def test_a_rule_that_declines_at_its_trigger_is_asked_again_later():
    case = only_case(in_time({"type": "own_lots", "lot": 0}, horizon=5), replications=8)
    assert case["simulated"]["agents"]["shop"]["order_count"]["mean"] == 0


def test_a_bad_interval_is_refused():
    with pytest.raises(stockpact.InputError, match="ask_every must return a time above 0"):
        stockpact.run(in_time({"type": "own_reviews", "every": 0}))


@stockpact.register_demand("launched")
class Launched(stockpact.DemandProcess):
    def sample(self, draws):
        return draws.poisson(50 if draws.time >= 200 else 0)


def test_a_search_starts_from_the_demand_of_the_measured_periods():
    top = {"warmup": 210, "horizon": 40, "replications": 200}
    keys = {"lead_time": 1, "holding_cost": 1, "backorder_cost": 9, "order_cost": 100}
    best = solved(shop("min_max", poisson(50), top, **keys))["cost_rate"]
    seen = only_case(shop("min_max", {"type": "launched"}, top, **keys))["simulated"]["cost_rate"]
    assert near(seen, best, 0.01)
