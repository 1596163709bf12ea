"""A rule that acts through an environment earns what it earns in a run."""

import copy
import pickle

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from helpers import agent, base_stock, only_case, poisson, shop, supplier

import stockpact

COSTS = {"lead_time": 2, "holding_cost": 1, "backorder_cost": 9, "price": 5, "unit_cost": 2}
LOST = {"shortage": "lost", "backorder_cost": 0, "shelf_life": 3, "order_multiple": 2}


def alone(top=None, **keys):
    return shop(base_stock(20), poisson(5), {"horizon": 30} | (top or {}), **COSTS | keys)


def chain():
    scenario = alone(source="depot")
    scenario["agents"]["depot"] = supplier(base_stock(12), lead_time=1, holding_cost=0.5)
    return scenario


def played(env, level, **seed):
    observation, _ = env.reset(**seed)
    total, over = 0.0, False
    while not np.all(over):
        observation, reward, ended, over, _ = env.step(level - observation[..., :1])
        assert not np.any(ended)
        total += reward
    return total


@pytest.mark.filterwarnings("ignore:.*symmetric and normalized")
@pytest.mark.parametrize("scenario", [alone(), alone(**LOST), chain()])
def test_gymnasiums_own_check_passes(scenario):
    check_env(stockpact.make_env(scenario, "shop"))


@pytest.mark.parametrize(
    ("scenario", "name", "level"),
    [
        (alone(), "shop", 20),
        (alone({"warmup": 7}, **LOST), "shop", 20),
        (alone(lead_time=poisson(2), order_calendar={"every": 3}), "shop", 20),
        (chain(), "shop", 20),
        (chain(), "depot", 12),
    ],
)
def test_base_stock_earns_what_a_run_reports(scenario, name, level):
    reported = only_case(scenario, replications=6)["simulated"]["agents"][name]["profit"]["mean"]
    one = stockpact.make_env(scenario, name)
    singly = [played(one, level) for _ in range(6)]
    assert np.mean(singly) == pytest.approx(reported)
    assert played(stockpact.make_vector_env(scenario, name, 6), level) == pytest.approx(singly)


def test_a_seed_repeats_an_episode_and_a_vector_resets_itself():
    env = gymnasium.wrappers.vector.RecordEpisodeStatistics(
        stockpact.make_vector_env(alone(), "shop", 4)
    )
    first = played(env, 20, seed=3)
    assert not env.step(np.zeros((4, 1)))[1].any()
    assert list(played(env, 20)) != list(first) == list(played(env, 20, seed=3))


def test_each_product_and_each_source_on_its_own_terms_has_an_action():
    products = {"a": {"demand": poisson(3)}, "b": {"demand": poisson(4)}}
    env = stockpact.make_env(
        {"horizon": 5, "agents": {"shop": agent(base_stock(9), products=products, **COSTS)}}, "shop"
    )
    assert env.action_names == ["a.order", "b.order"]
    env.reset()
    assert env.step([0, 7])[4]["b.due_2"] == 7

    terms = {"near": {"lead_time": 1}, "far": {"lead_time": 3}}
    scenario = alone({"warmup": 0}, source=["near", "far"], terms=terms)
    scenario["agents"] |= {name: supplier("make_to_order") for name in terms}
    env = stockpact.make_env(scenario, "shop")
    env.reset()
    info = env.step([2, 5])[4]
    assert (info["due_1"], info["due_2"], info["due_3"]) == (2, 0, 5)


def test_a_policy_sees_in_a_run_what_the_learner_saw():
    scenario, seen = alone({"warmup": 0}, **LOST), []
    env = stockpact.make_env(scenario, "shop")

    @stockpact.register_policy("learnt_in_a_test")
    class Learnt(stockpact.Policy):
        level: float = 20

        def order(self, state):
            seen.append(env.observe(state)[0])
            return 20 - env.observe(state)[:, 0]

    stockpact.trace(scenario, set={"agents.shop.policy": {"type": "learnt_in_a_test"}})
    observation, _ = env.reset()
    for expected in seen[-30:]:
        assert list(observation) == list(expected)
        observation = env.step(20 - observation[0])[0]


def test_misuse_is_explained():
    with pytest.raises(stockpact.InputError, match="unknown agent 'shp'"):
        stockpact.make_env(alone(), "shp")
    with pytest.raises(stockpact.InputError, match="steps by period"):
        stockpact.make_env("order-up-to", "buyer")
    env = stockpact.make_env(alone(), "shop")
    with pytest.raises(stockpact.InputError, match="reset"):
        env.step([1])
    env.reset()
    for action, words in (([1, 2], "must hold order"), ([np.nan], "finite")):
        with pytest.raises(stockpact.InputError, match=words):
            env.step(action)


def test_a_plant_with_parts_earns_what_a_run_reports():
    products = {
        "bike": {"demand": poisson(3), "components": {"wheel": 2}, "policy": base_stock(9)},
        "wheel": {"policy": base_stock(0), "holding_cost": 0.2},
    }
    plant = agent(base_stock(0), "manufacturer", products=products, **COSTS)
    scenario = {"horizon": 20, "agents": {"plant": plant}}
    env = stockpact.make_env(scenario, "plant")
    assert env.action_names == ["bike.order", "wheel.order"]
    (_, info), total = env.reset(), 0.0
    for _ in range(20):
        bikes = 9 - info["bike.position"]
        _, reward, _, _, info = env.step([bikes, 2 * bikes - info["wheel.position"]])
        total += reward
    assert total == pytest.approx(
        only_case(scenario, replications=1)["simulated"]["profit"]["mean"]
    )


def test_a_copy_in_mid_episode_goes_on_alike():
    env = stockpact.make_env(chain(), "shop")
    env.reset(seed=2)
    env.step([9])
    envs = env, copy.copy(env), copy.deepcopy(env), pickle.loads(pickle.dumps(env))
    assert len({tuple(each.step([5])[1] for _ in range(8)) for each in envs}) == 1
