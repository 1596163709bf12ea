"""A model copied in mid-run must go on exactly as one that was never copied."""

import copy
import pickle

import mesa
import mixtures
import numpy as np
import pytest
from helpers import PATH, agent, base_stock, normal, poisson, series, shop, supplier
from processes import finished

import stockpact

COPIES = {
    "pickle": lambda thing: pickle.loads(pickle.dumps(thing)),
    "deepcopy": copy.deepcopy,
    "copy": copy.copy,
}
each_way = pytest.mark.parametrize("copied", COPIES.values(), ids=COPIES)
SHOP = shop(base_stock(30), normal(10, 3), {"horizon": 40}, lead_time=1, holding_cost=1)
SURPRISE = {"noise": 0.2, "autocorrelation": 0.5, "random_delay": 1}
DEPOT = {
    "horizon": 40,
    "agents": {
        f"shop{n}": agent(
            base_stock(30), source="depot", demand=poisson(5 + n), lead_time=n, holding_cost=1
        )
        for n in range(1, 4)
    }
    | {"depot": supplier(base_stock(40), lead_time=2, holding_cost=0.5)},
}


def state(model):
    names = "on_hand", "backlog", "position", "cost", "revenue"
    return [getattr(firm, name).tolist() for firm in model.firms.values() for name in names]


def stepped(model, steps):
    for _ in range(steps):
        model.step()
    return model


def check_copies(scenario, **options):
    """Copies of copies, each made a few steps on, against a model left alone."""
    alone = stockpact.build_model(scenario, replications=3, **options)
    model, left_behind = stockpact.build_model(scenario, replications=3, **options), []
    for steps, copied in zip((2, 1, 40), COPIES.values(), strict=True):
        left_behind.append(model)
        model = stepped(COPIES["pickle"](copied(model)), steps)
        assert state(model) == state(stepped(alone, steps))
    for model in left_behind:
        assert state(stepped(model, alone.steps - model.steps)) == state(alone)


@pytest.mark.parametrize("name", ["bullwhip", "one-booking", "order-up-to", "shirts"])
def test_the_examples(name):
    check_copies(name)


@pytest.mark.parametrize(
    "demand",
    [
        {"type": "ar1", "mean": 10, "sd": 3, "rho": 0.7},
        {"type": "ar1", "mean": 10, "sd": 3, "rho": 0.7, "season": [0.5, 1.5]},
        {"type": "forecast", "values": PATH * 2, "cv": 0.3},
        series(*PATH * 2, noise={"cv": 0.2}),
    ],
)
def test_demand_with_a_memory(demand):
    check_copies(SHOP, set={"agents.shop.demand": demand, "agents.shop.surprise": SURPRISE})


def test_a_block_of_shops():
    check_copies(DEPOT)


def test_a_long_chain():
    agents = {f"s{n}": supplier(base_stock(9), source=f"s{n + 1}") for n in range(1, 100)}
    agents["s0"] = agent(base_stock(9), source="s1", demand=poisson(3))
    agents["s100"] = supplier(base_stock(9), lead_time=1, holding_cost=1)
    model = stepped(stockpact.build_model({"horizon": 5, "warmup": 0, "agents": agents}), 2)
    twin = COPIES["pickle"](model)
    assert state(stepped(twin, 2)) == state(stepped(model, 2))


@pytest.mark.parametrize("seed", range(6))
def test_drawn_mixtures_of_terms(seed):
    check_copies(mixtures.mixture(seed))


@stockpact.register_policy("remembers")
class Remembers(stockpact.Policy):
    def start(self, state):
        self._seen = np.zeros((2, state.replications))
        self._newest = self._seen[0]
        self._position = state.position

    def order(self, state):
        self._seen[1] = 0.8 * self._seen[1] + 0.2 * self._newest
        self._newest[:] = state.last_demand
        return 3 * self._seen[1] + state.uniform() - self._position


def test_a_policy_with_a_memory_and_its_own_draws():
    check_copies(SHOP, set={"agents.shop.policy": {"type": "remembers"}})


@stockpact.register_demand("wanders")
class Wanders(stockpact.DemandProcess):
    def start(self, draws):
        self._level = 0

    def sample(self, draws):
        self._level = self._level + draws.normal()
        return 9 + np.abs(self._level)


def test_a_users_demand_with_a_memory():
    check_copies(SHOP, set={"agents.shop.demand": {"type": "wanders"}})


@stockpact.register_policy("counts_calls")
class CountsCalls(stockpact.ContinuousPolicy):
    def start(self, state):
        self._calls = np.zeros(state.replications)

    def order(self, state):
        self._calls += state.asked
        return 3 + self._calls % 4 + state.uniform() - state.position


def test_a_users_policy_on_the_continuous_clock():
    top = {"clock": "continuous", "horizon": 10, "warmup": 2.5}
    check_copies(shop("counts_calls", poisson(3), top, lead_time=0.7, holding_cost=1))


class Inspector(mesa.Agent):
    def __init__(self, model, firm):
        super().__init__(model)
        self.firm, self.notes = firm, []

    def step(self):
        self.notes.append((self.firm.on_hand.sum(), self.random.random(), self.rng.random()))


@each_way
def test_what_a_user_added_or_changed_comes_along(copied):
    model = stepped(stockpact.SupplyChainModel(SHOP, replications=2), 3)
    model.inspector = Inspector(model, model.firms["shop"])
    model.firms["shop"].nickname = "corner"
    model.firms["shop"]._points[0].policy.level = 70
    model.chain.sites[0].demand.mean = 20
    model.datacollector = mesa.DataCollector({"stock": lambda _: model.firms["shop"].on_hand[0]})
    model.inspector.step()
    twin = copied(model)
    for each in (twin, model):
        while each.running:
            each.step()
            each.agents.do("step")
    assert (
        state(twin)
        == state(model)
        != state(stepped(stockpact.SupplyChainModel(SHOP, replications=2), 40))
    )
    assert twin.inspector.notes == model.inspector.notes
    assert twin.inspector.notes is not model.inspector.notes
    assert twin.datacollector.model_vars == model.datacollector.model_vars
    assert twin.inspector.firm is twin.firms["shop"] and twin.firms["shop"].nickname == "corner"
    assert [Inspector(each, None).unique_id for each in (twin, model)] == [3, 3]


@pytest.mark.parametrize("way", ["pickle", "deepcopy"])
def test_a_firm_copied_with_its_model_is_that_models_firm(way):
    model = stepped(stockpact.build_model(stockpact.load(SHOP)), 3)
    firm, twin = COPIES[way]((model.firms["shop"], model))
    assert firm is twin.firms["shop"] is not model.firms["shop"]


def test_a_copy_leaves_a_local_class_and_its_globals_alone():
    class Local(mesa.Agent):
        def step(self):
            return PATH

    model, before = stockpact.build_model(SHOP), Local.step
    Local(model)
    model.read = lambda: PATH
    twin = copy.deepcopy(model)
    assert Local.step is before and Local in twin.agent_types and twin.read() is PATH


def test_a_subclass_can_look_ahead_within_its_step():
    class Looking(stockpact.SupplyChainModel):
        def step(self):
            super().step()
            if self.steps == 2:
                self.foreseen = state(stepped(copy.copy(self), 3))

    model = stepped(Looking(SHOP), 5)
    assert model.foreseen == state(model)


@each_way
def test_a_users_events_come_along_and_a_users_process_is_refused(copied):
    model = stepped(stockpact.build_model(SHOP), 3)
    model.rung, model.bell = [], model.env.event()
    model.env.timeout(1.5).callbacks.append(lambda event: model.rung.append(event.env.now))
    twin = stepped(copied(model), 3)
    assert (twin.rung, model.rung, twin.bell.triggered) == ([4.5], [], False)
    model.env.process(model.env.timeout(9) for _ in range(1))
    with pytest.raises(stockpact.InputError, match="A SimPy process of your own"):
        copied(model)


def test_a_copy_from_within_a_period_is_refused():
    model = stockpact.build_model(SHOP)
    model.firms["shop"]._points[0].before_closing.append(lambda _: copy.copy(model))
    with pytest.raises(stockpact.InputError, match="between steps"):
        model.step()


def test_another_process_goes_on_from_a_pickle(tmp_path):
    model = stepped(stockpact.build_model(DEPOT, replications=2), 5)
    (tmp_path / "model.pickle").write_bytes(pickle.dumps(model))
    program = (
        "import pickle, pathlib; model = pickle.loads(pathlib.Path('model.pickle').read_bytes());"
        "model.run_model(); print([firm.cost.tolist() for firm in model.agents], flush=True)"
    )
    model.run_model()
    costs = [firm.cost.tolist() for firm in model.agents]
    assert finished(tmp_path, script=program).json == costs
