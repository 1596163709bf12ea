import gc
import weakref

import mesa
import numpy as np
import pytest
from helpers import agent, base_stock, normal, supplier

import stockpact
from stockpact import SupplyChainModel

CHAIN = {
    "horizon": 12,
    "warmup": 3,
    "agents": {
        "shop": agent(
            base_stock(30), source="depot", demand=normal(10, 3), unit_cost=2, holding_cost=1
        ),
        "depot": supplier(base_stock(20), lead_time=1, holding_cost=0.5),
    },
}


def batch(parameters, **options):
    parameters = {"scenario": [CHAIN], "replications": 5} | parameters
    return mesa.batch_run(SupplyChainModel, parameters, display_progress=False, **options)


def test_ids_stay_unique_and_an_added_agent_keeps_no_model_alive():
    model = SupplyChainModel(CHAIN)
    mesa.Agent(model).remove()
    mesa.Agent.create_agents(model, 2)
    model.step()
    assert [each.unique_id for each in model.agents] == [1, 2, 4, 5]
    assert model.datacollector.get_agent_vars_dataframe().loc[1].on_hand.count() == 2
    left = weakref.ref(model)
    del model
    gc.collect()
    gc.collect()
    assert left() is None


def test_a_batch_ends_with_the_figures_of_a_run():
    rows = batch({"seed": np.arange(1, 3), "agents.shop.policy.level": [20, 40]})
    assert len(rows) == 8 and len({row["chain_cost"] for row in rows}) == 4
    for row in rows:
        level = {"agents.shop.policy.level": row["agents.shop.policy.level"]}
        result = stockpact.run(CHAIN, set=level, seed=int(row["seed"]), replications=5)
        figures = result.to_dict()["cases"]["base"]["simulated"]
        assert row["Step"] == 15
        assert row["cost"] == pytest.approx(figures["agents"][row["name"]]["cost"]["mean"])
        assert row["chain_cost"] == pytest.approx(figures["cost"]["mean"])
        assert row["chain_cost_se"] == pytest.approx(figures["cost"]["se"])


@pytest.mark.parametrize(("most", "last"), [(1000, 15), (15, 15), (6, 6)])
def test_a_batch_has_every_step_under_its_own_number(most, last):
    rows = batch({}, data_collection_period=1, max_steps=most)
    model, expected = stockpact.build_model(CHAIN, replications=5), []
    for step in range(last + 1):
        stock = [firm.on_hand.mean() for firm in model.agents]
        expected += [(step, own, sum(stock)) for own in stock]
        model.step()
    found = [(row["Step"], row["on_hand"], row["chain_on_hand"]) for row in rows]
    assert np.allclose(found, expected)


def test_outside_a_batch_the_steps_are_the_periods():
    model = SupplyChainModel(CHAIN)
    model.run_model()
    assert (model.steps, len(model.datacollector.get_model_vars_dataframe())) == (15, 16)


def test_rng_is_the_seed():
    costs = []
    for options in ({"seed": 4}, {"rng": np.int64(4)}, {"seed": 4, "rng": None}, {}):
        (model := SupplyChainModel(CHAIN, **options)).run_model()
        costs.append(model.firms["shop"].cost[0])
    assert costs[0] == costs[1] == costs[2] != costs[3]


def test_a_parameter_wins_over_the_cases_own_value():
    scenario = CHAIN | {"cases": {"lean": {"agents": {"shop": {"policy": {"level": 5}}}}}}
    model = SupplyChainModel(scenario, **{"agents.shop.policy.level": 77})
    assert model.firms["shop"].on_hand[0] == 77


def test_the_class_of_a_built_model_builds_it_again():
    model = stockpact.build_model(CHAIN, replications=4, seed=9)
    assert isinstance(model, SupplyChainModel) and model.datacollector is None
    again, other = type(model)(), type(model)(rng=1, horizon=5)
    for each in (model, again, other):
        each.run_model()
    assert again.firms["shop"].cost.tolist() == model.firms["shop"].cost.tolist()
    assert other.steps == 8


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"agents.shop.holding_cots": 1}, "Did you mean 'holding_cost'"),
        ({"horizn": 1}, "Did you mean 'horizon'"),
        ({"seed": 1, "rng": 2}, "only one"),
        ({"rng": np.random.default_rng(1)}, "rng: must be a whole number"),
        ({"set": "horizon"}, "put the dict in a list"),
        ({"replications": 0}, "at least 1"),
        ({"replications": 10**6}, "at most 100,000"),
    ],
)
def test_bad_parameters(options, words):
    with pytest.raises(stockpact.InputError, match=words):
        SupplyChainModel(CHAIN, **options)
