"""Properties of any scenario: it is refused in plain words, or goods and money add up."""

import random

import generating
import numpy as np
import pytest

import stockpact
from stockpact.scenarios.files import example_paths

WITH_TERMS = 180
"""The first seed whose chain has order terms."""


def check_goods(chain, rows):
    for name, keys in chain["agents"].items():
        own = rows[rows.agent == name]
        bought_outside = own.units_short * (keys.get("shortage") == "outsource")
        gone = own.shipped + own.get("units_wasted", 0 * own.shipped).fillna(0)
        opening = own.on_hand - (own.received + bought_outside - gone).cumsum()
        assert np.ptp(opening) < 1e-6, name
        assert own.on_hand.min() >= 0 <= own.backlog.min()
    # What was shipped to agents and has not arrived can only be on order.
    supplied = rows[rows.agent.isin([n for n, k in chain["agents"].items() if k.get("source")])]
    sources = rows[~rows.agent.str.startswith("shop")]
    on_the_way = sources.shipped.sum() - supplied.received.sum()
    owed_at_first = -sum(
        min(chain["agents"][name].get("initial_stock", 0), 0) for name in set(sources.agent)
    )
    underway = any("initial_orders" in keys for keys in chain["agents"].values())
    if chain["clock"] == "periods" and not underway:
        last = supplied[supplied.period == rows.period.max()]
        assert -1e-6 <= on_the_way <= last.on_order.sum() + owed_at_first + 1e-6


def check_money(chain, simulated):
    agents = simulated["agents"]
    paid = sum(
        agents[name]["components"]["purchase"]["mean"]
        for name, keys in chain["agents"].items()
        if keys.get("source")
    )
    earned = sum(seen["revenue"]["mean"] for name, seen in agents.items() if "shop" not in name)
    assert paid == pytest.approx(earned, abs=1e-6)
    for seen in agents.values():
        parts = sum(part["mean"] for part in seen["components"].values())
        assert seen["cost"]["mean"] == pytest.approx(parts, abs=1e-6)
    assert simulated["profit"]["mean"] == pytest.approx(
        sum(seen["revenue"]["mean"] - seen["cost"]["mean"] for seen in agents.values()), abs=1e-6
    )


def check(seed):
    """Whether the scenario ran."""
    # From a cold start, so that nothing is on its way when the trace begins.
    chain = generating.scenario(seed) | {"warmup": 0}
    if seed >= WITH_TERMS:
        chain = generating.with_terms(chain, seed)
    try:
        result = stockpact.run(chain, jobs=1)
    except stockpact.StockpactError as error:
        assert error.key
        return False
    assert "NaN" not in result.to_json()
    check_money(chain, result.to_dict()["cases"]["base"]["simulated"])
    check_goods(chain, stockpact.trace(chain))
    return True


@pytest.mark.parametrize(
    ("first", "count"), [(0, 30), pytest.param(30, 30, marks=pytest.mark.slow), (WITH_TERMS, 24)]
)
def test_generated_chains_conserve_goods_and_money(first, count, brief_search):
    assert sum(check(seed) for seed in range(first, first + count)) >= 25 * count / 60


@pytest.mark.parametrize("name", stockpact.examples())
def test_a_damaged_scenario_loads_or_is_refused_by_key(name):
    whole, refused = stockpact.load(name).to_dict(), 0
    for seed in range(150):
        try:
            stockpact.load(generating.damaged(whole, seed))
        except stockpact.InputError as error:
            assert error.key or error.file
            refused += 1
    assert refused > 50


def test_a_damaged_file_loads_or_is_refused_by_name(tmp_path):
    pick, path, refused = random.Random(0), tmp_path / "damaged.toml", 0
    texts = [example.read_bytes() for example in example_paths().values()]
    for _ in range(400):
        data = bytearray(pick.choice(texts))
        start = pick.randrange(len(data))
        data[start : start + pick.choice([0, 1, 40])] = pick.randbytes(pick.choice([0, 1, 3]))
        path.write_bytes(data)
        try:
            stockpact.load(path)
        except stockpact.InputError as error:
            assert str(error).startswith(str(path))
            refused += 1
    assert refused > 200
