import gc
import tracemalloc

import mesa
import pytest
import simpy

import stockpact
from stockpact.agents.model import ChainModel
from stockpact.sim.course import Course
from stockpact.sim.streams import Lanes


def test_a_mesa_user_can_step_and_collect():
    model = stockpact.build_model("shirts", case="centralized")
    model.datacollector = mesa.DataCollector(agent_reporters={"stock": lambda a: a.on_hand[0]})
    assert isinstance(model, mesa.Model)
    assert isinstance(model.env, simpy.Environment)
    model.run_model()
    stock = model.datacollector.get_agent_vars_dataframe().stock.to_numpy()
    assert stock[::2].tolist() == [25, 32, 26, 31, 0]
    assert [firm.cost[0] for firm in model.agents] == [11542, 6378]


def test_stepping_gives_the_figures_of_a_run():
    options = {"set": {"horizon": 30}, "replications": 50}
    model = stockpact.build_model("base-stock", **options)
    model.run_model()
    cost = stockpact.run("base-stock", **options).to_dict()["cases"]["base"]["simulated"]["cost"]
    assert model.firms["shop"].cost.mean() == pytest.approx(cost["mean"])


def test_ten_times_the_horizon_takes_no_more_memory():
    def peak(horizon):
        gc.collect()
        tracemalloc.start()
        stockpact.run("base-stock", set={"horizon": horizon}, replications=8192)
        _, most = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return most

    peak(10)
    assert peak(1000) < 1.05 * peak(100)


def test_models_leave_nothing_behind():
    chain = stockpact.build_model("shirts").chain
    ChainModel(Course(chain, Lanes(0, 0, 1)))
    gc.collect()
    before = len(gc.get_objects())
    for _ in range(300):
        ChainModel(Course(chain, Lanes(0, 0, 1)))
    gc.collect()
    gc.collect()
    assert len(gc.get_objects()) - before < 30


def test_a_users_own_attributes_do_not_disturb_the_model():
    model = stockpact.build_model("shirts")
    model.network, model.now, model.end, model.advance = "mine", 3, 1, None
    model.run_model()
    assert (model.steps, model.firms["shop"].cost[0]) == (5, 11142)
