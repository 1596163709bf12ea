"""A figure is the same alone or among other lanes, in a block or not."""

import copy
import random

import numpy as np
import pytest
from helpers import agent, base_stock, normal, poisson, series, supplier

import stockpact
from stockpact.agents.model import simulate
from stockpact.sim import likeness
from stockpact.sim.figures import Ratio
from stockpact.sim.periods import network
from stockpact.sim.streams import Lanes


def rule(pick, kind, scale=1):
    level = scale * pick.choice([8, 15, 22.5])
    return {
        "base_stock": {"level": level},
        "echelon_base_stock": {"level": level},
        "min_max": {"reorder_point": level / 2, "level": level},
        "reorder_quantity": {"reorder_point": level / 2, "quantity": pick.choice([7, 9])},
        "order_up_to": {"review": 3, "level": level},
        "forecast_order_up_to": {"safety_stock": level / 4, "cover": pick.choice([2, 3])},
    }[kind] | {"type": kind}


def numbers(pick, kind, continuous, scale=1):
    """What may differ from lane to lane."""
    keys = {
        "policy": rule(pick, kind, scale),
        "lead_time": pick.choice([0, 1, 3]),
        "initial_stock": pick.choice([-2, 0, 20]),
        "max_order": scale * pick.choice([9, 1000]),
        **{
            f"{name}_cost": pick.choice([0, 1, 2.5])
            for name in ("order", "unit", "holding", "backorder")
        },
    }
    if scale == 1 and not continuous:
        laws = [
            poisson(pick.choice([2, 4])),
            normal(4, 2, negative="return"),
            series(*[3, 0, 9] * 9, noise={"sd": 1}),
        ]
        keys |= {"demand": pick.choice(laws), "surprise": pick.choice([{}, {}, {"bias": 0.3}])}
    return keys


def variants(seed):
    """Three chains of one shape: a depot and five shops."""
    shape = random.Random(seed)
    continuous = seed % 3 == 0
    kinds = ["base_stock", "min_max", "reorder_quantity", "order_up_to"]
    kinds += [] if continuous else ["echelon_base_stock", "forecast_order_up_to"]
    shops, depot = [shape.choice(kinds)] * 4 + [shape.choice(kinds)], shape.choice(kinds)
    shared = {
        "shortage": shape.choice(["backorder", "lost", "outsource"]),
        "transit_cost": shape.choice([0, 1]),
    }
    fixed = {"lead_time": {"type": "uniform", "low": 0, "high": 3}} if seed % 4 == 1 else {}
    top = {
        "rationing": shape.choice(["priority", "proportional"]),
        "shortage": shape.choice(["backorder", "outsource", *["lost"] * (not continuous)]),
    }
    priorities = [shape.choice([0, 1]) for _ in shops]
    for variant in range(3):
        pick = random.Random(f"{seed} {variant}")
        agents = {
            f"shop{index}": agent(
                "base_stock", source="depot", demand=poisson(3), price=9, priority=priority
            )
            | shared
            | numbers(pick, kind, continuous)
            | fixed
            for index, (kind, priority) in enumerate(zip(shops, priorities, strict=True))
        }
        agents["depot"] = supplier("base_stock", cost_factor=1 + variant, **top) | numbers(
            pick, depot, continuous, 4
        )
        clock = "continuous" if continuous else "periods"
        yield stockpact.build_model(
            {"horizon": 20, "warmup": 4, "clock": clock, "agents": agents}
        ).chain


def flat(books, lanes=slice(None)):
    figures = books.figures | {("carried", name): worth for name, worth in books.carried.items()}
    figures["transfers"] = books.transfers
    return {
        path: np.array(figure[:2] if isinstance(figure, Ratio) else figure)[..., lanes]
        for path, figure in figures.items()
    }


def assert_same(ours, theirs):
    assert ours.keys() == theirs.keys()
    for path in ours:
        np.testing.assert_allclose(
            ours[path], theirs[path], rtol=1e-9, atol=1e-7, err_msg=str(path)
        )


@pytest.mark.parametrize("seed", range(24))
def test_variants_blocks_and_batches_change_no_figure(seed, monkeypatch):
    chains = list(variants(seed))
    assert len({likeness.chain_likeness(chain) for chain in chains} - {None}) == 1
    together = simulate(chains[0], Lanes(seed, 0, 6), variants=chains[1:])
    assert chains[0].clock == "continuous" or len(likeness.blocks(chains[0])) < 6
    monkeypatch.setattr(network, "blocks", lambda chain: [[site] for site in chain.sites])
    for place, chain in enumerate(chains):
        alone = simulate(chain, Lanes(seed, 2, 3))
        assert_same(flat(together, slice(6 * place + 2, 6 * place + 5)), flat(alone))


def test_each_shop_of_a_block_is_an_agent_with_its_own_figures():
    agents = {
        name: agent(base_stock(level), demand=series(4, 4), holding_cost=cost)
        for name, level, cost in (("a", 5, 1), ("b", 7, 10))
    }
    model = stockpact.build_model({"agents": agents})
    model.run_model()
    assert len(model._course.network.stepped) == 1
    assert [(firm.name, firm.on_hand[0], firm.cost[0]) for firm in model.agents] == [
        ("a", 1, 2),
        ("b", 3, 60),
    ]


def test_cases_give_the_figures_that_they_give_alone():
    cases = {str(level): {"agents.shop.policy.level": level} for level in (330, 340, 350)}
    cases["slower"] = {"agents.shop.lead_time": 3, "agents.shop.demand.sd": 30}
    scenario = stockpact.load("base-stock", set={"cases": cases, "horizon": 30}, replications=50)
    together = stockpact.run(scenario).to_dict()["cases"]
    for name in cases:
        assert stockpact.run(scenario, case=name).to_dict()["cases"][name] == together[name]


def test_a_users_rule_keeps_its_plain_numbers():
    @stockpact.register_policy("plain")
    class Plain(stockpact.Policy):
        level: float

        def order(self, state):
            assert type(self.level) is float and state.position.shape == (5,)
            return self.level - state.position

    shop = agent({"type": "plain", "level": 9.0}, demand=poisson(3), holding_cost=1)
    chain = {"horizon": 9, "warmup": 0, "replications": 5, "agents": {"a": shop, "b": shop}}
    built_in = copy.deepcopy(chain) | {
        "agents": dict.fromkeys("ab", shop | {"policy": base_stock(9)})
    }
    vary = {"agents.a.policy.level": [4.0, 6.0]}
    ours, theirs = (stockpact.sweep(each, vary).to_dict()["rows"] for each in (chain, built_in))
    for mine, other in zip(ours, theirs, strict=True):
        assert (
            mine["cases"]["base"]["simulated"]["cost"]
            == other["cases"]["base"]["simulated"]["cost"]
        )
