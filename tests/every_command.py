"""What each command must say of a mixture, going by the plain simulator and the other commands."""

import copy
import json
import random

import numpy as np
import pandas as pd
import plain_simulator
import pytest
from catalogues import by_item, made_up
from mixtures import sites_of, steady

import stockpact

INDEX = ["period", "agent", "product"]


def close(value):
    return pytest.approx(value, rel=1e-7, abs=1e-5)


def strict(result):
    return json.loads(result.to_json(), parse_constant=lambda word: pytest.fail(word))


def check_rows(seen, plain):
    seen = seen.set_index(INDEX).sort_index()
    plain = pd.DataFrame(plain.rows).set_index(INDEX).sort_index().fillna(0)
    seen = seen.reindex(columns=plain.columns, fill_value=0)
    pd.testing.assert_frame_equal(seen, plain, check_dtype=False, atol=1e-5)


def profits(scenario, plain):
    """By measured period and agent."""
    rows = pd.DataFrame(plain.rows).fillna(0)
    rows = rows[rows.period > scenario.get("warmup", 0)]
    profit = rows.revenue - rows.filter(like="_cost").sum(axis=1)
    return profit.groupby([rows.period, rows.agent]).sum().unstack()


def check_totals(scenario, case):
    plain, seen = plain_simulator.Run(scenario), case["simulated"]
    found = {name: own["profit"]["mean"] for name, own in seen["agents"].items()}
    assert found == close(profits(scenario, plain).sum().to_dict())
    assert seen["cost"]["mean"] - seen["net_cost"]["mean"] == close(plain.between_firms)


def changed(scenario, settings):
    scenario = copy.deepcopy(scenario)
    for path, value in settings.items():
        site, key = path.rsplit(".", 1)
        sites_of(scenario)[site][key] = value
    return scenario


def check_certain(scenario, seed):
    """Every command that simulates gives the plain simulator's figures."""
    pick, plain = random.Random(seed), plain_simulator.Run(scenario)
    check_rows(stockpact.trace(scenario), plain)
    buyer = pick.choice([path for path, keys in sites_of(scenario).items() if "source" in keys])
    vary = {f"{buyer}.revenue_share": [0, 0.2, 0.5], f"{buyer}.buyback_price": [0, 0.7, 0.9]}
    other = pick.choice([("min_order", [0, 7]), ("shelf_life", [2, 3]), ("lead_time", [1, 2])])
    vary = dict(pick.sample([*vary.items(), (f"{buyer}.{other[0]}", other[1])], 2))
    for row in strict(stockpact.sweep(scenario, vary, replications=2, jobs=1))["rows"]:
        check_totals(changed(scenario, row["set"]), row["cases"]["base"])

    name, earned = pick.choice(list(scenario["agents"])), profits(scenario, plain)
    env = stockpact.make_env(scenario, name)
    if len(env.action_names) == 1 and "split" not in scenario["agents"][name]:
        orders = [row["order"] for row in plain.rows if row["agent"] == name]
        env.reset()
        rewards = [env.step([order])[1] for order in orders[-scenario["horizon"] :]]
        assert rewards == close(earned[name].tolist())

    model = stockpact.build_model(scenario, replications=2)
    while model.running:
        model.step()
    found = {firm.name: (firm.revenue - firm.cost)[1] for firm in model.agents}
    assert found == close(earned.sum().to_dict())


def check_money(case):
    """What one firm pays another is no money to the chain, by formula or by simulation."""
    seen, agents = case["simulated"], case["simulated"]["agents"].values()
    for own in agents:
        assert own["cost"]["mean"] == close(sum(c["mean"] for c in own["components"].values()))
    earned = sum(own["revenue"]["mean"] - own["cost"]["mean"] for own in agents)
    assert seen["profit"]["mean"] == close(earned)
    for row in case["validation"] if case["analytic"].get("formula_holds") else ():
        slack = 8 * (row["simulated"]["se"] or 0) + 0.02 * abs(row["analytic"])
        assert row["verdict"] != "disagrees" or abs(row["difference"]) < slack, row


def figures(case):
    return {name: own["profit"]["mean"] for name, own in case["simulated"]["agents"].items()}


def first_case(scenario):
    return {key: value for key, value in scenario.items() if key not in ("cases", "negotiation")}


def run(scenario, pick):
    result = stockpact.run(scenario, jobs=1)
    found = strict(result)
    for case in found["cases"].values():
        check_money(case)
    deal = found.get("negotiation")
    if deal and deal.get("terms") and deal["basis"] == "analytic":
        for name, profit in deal["profits"].items():
            assert profit >= deal["profits_without_deal"][name] - 1e-6
    return result


def solve(scenario, pick):
    return stockpact.solve(scenario)


def trace(scenario, pick):
    """Whatever a policy orders is within the terms, and is booked as the plain simulator would."""
    scenario = first_case(scenario)
    sites = sites_of(scenario).values()
    rows = stockpact.trace(scenario, replication=pick.choice([1, 7]))
    assert rows.on_hand.min() > -1e-6 and rows.order.min() >= 0
    if all("initial_stock" in keys and "split" not in keys for keys in sites):
        replayed = rows.set_index(["agent", "product", "period"]).to_dict("index")
        check_rows(rows, plain_simulator.Run(scenario, replayed))


def sweep(scenario, pick):
    """A cell is the same alone as in company."""
    path, keys = pick.choice(list(sites_of(scenario).items()))
    key, values = pick.choice(
        [("holding_cost", [0.5, 2]), ("lead_time", [1, 2]), ("order_multiple", [1, 3])]
        + 2 * [("revenue_share", [0.1, 0.4]), ("buyback_price", [0, 1])] * ("source" in keys)
    )
    result = stockpact.sweep(first_case(scenario), {f"{path}.{key}": values}, jobs=1)
    row = pick.choice(strict(result)["rows"])
    if not any("start alike" in text for text in result.warnings) and row["cases"]:
        alone = strict(stockpact.run(first_case(scenario), set=row["set"], jobs=1))
        assert figures(row["cases"]["base"]) == close(figures(alone["cases"]["base"]))
    return result


def stress(scenario, pick):
    shock = pick.choice(["noise", "bias", "delay", "random_delay", "outage"])
    result = stockpact.stress(scenario, shocks=shock, jobs=1)
    for row in strict(result)["rows"]:
        for case in row["cases"].values():
            check_money(case | {"validation": []})
    return result


def tune(scenario, pick):
    name = pick.choice([None, *scenario["agents"]])
    products = list(scenario["agents"].get(name, {}).get("products", [None]))
    result = stockpact.tune(scenario, name, product=pick.choice(products), evaluations=6, jobs=1)
    assert strict(result)["trials"]
    return result


def validate(scenario, pick):
    result = stockpact.validate(scenario, budget=48, jobs=1)
    strict(result)
    return result


def build_model(scenario, pick):
    """Its replications are a run's, and a copy made midway ends as it does."""
    scenario = first_case(scenario)
    model = stockpact.build_model(scenario, replications=scenario["replications"])
    model.step()
    ends = []
    for each in (model, copy.deepcopy(model)):
        while each.running:
            each.step()
        ends.append({firm.name: (firm.revenue - firm.cost).mean() for firm in each.agents})
    assert ends[0] == ends[1]
    assert ends[0] == close(figures(strict(stockpact.run(scenario, jobs=1))["cases"]["base"]))


def make_env(scenario, pick):
    name = pick.choice(list(scenario["agents"]))
    env = stockpact.make_vector_env(scenario, name, 2)
    env.reset(seed=1)
    for period in range(scenario["horizon"]):
        seen, rewards, _, over, _ = env.step(np.full(env.action_space.shape, period % 5))
        assert np.isfinite(seen).all() and np.isfinite(rewards).all()
    assert over.all()


def _catalogue(scenario, pick):
    """The scenario without its seller's demand, the sales, and the other files."""
    scenario = copy.deepcopy(first_case(scenario))
    name, seller = next(iter(scenario["agents"].items()))
    seller.pop("demand", None)
    steady(scenario)
    for key in ("horizon", "warmup", "replications"):
        scenario.pop(key, None)
    sales = made_up(items=3, weeks=16, seed=pick.randrange(99)).clip(upper=9)
    items = pd.DataFrame({"part": sales.index, "on_hand": [0, 3, -2], "due_2": [0, 4, 0]})
    extra = {"lead_time": [0, 1, 2], "min_order": [0, 3, None], "unit_cost": [3, 4, 5]}
    extra |= {"shelf_life": [2, None, 5], "revenue_share": [0, 0.2, None], "price": [9, 7, 8]}
    items = items.assign(**dict(pick.sample(list(extra.items()), 2)))
    if seller.get("shortage", "backorder") != "backorder":
        items["on_hand"] = items.on_hand.abs()
    files = {"items": items, "agent": name, "jobs": 1}
    return scenario, sales, files | pick.choice([{}, {"in_stock": sales != 1}])


def _check_order(order, keys, items, item):
    own = items.set_index("part").loc[item].dropna().to_dict()
    terms = plain_simulator.DEFAULTS | keys | own
    assert 0 <= order <= terms["max_order"] + 1e-6
    assert "split" in keys or plain_simulator.allowed(order, terms), (order, item)


def _check_catalogue(command, scenario, pick, orders_in, **options):
    scenario, sales, files = _catalogue(scenario, pick)
    result = command(scenario, sales, **files, **options)
    found = strict(result)
    assert len(found["items"]) + len(found["failed"]) == len(sales)
    for row in found["items"]:
        for order in orders_in(row):
            _check_order(order, scenario["agents"][files["agent"]], files["items"], row["item"])
    for row in found["items"][-1:]:
        alone = by_item(command(scenario, sales, select=row["item"], **files, **options))
        assert orders_in(alone[row["item"]]) == close(orders_in(row))
    return result


def plan(scenario, pick):
    return _check_catalogue(stockpact.plan, scenario, pick, lambda row: [row["order"]])


def backtest(scenario, pick):
    def orders_in(row):
        return row["orders"]

    return _check_catalogue(stockpact.backtest, scenario, pick, orders_in, replications=4)


def check_stakes(scenario, planning=False):
    """A buyer orders as if its part of the price were the price, and a buy-back its salvage.

    One planner orders as if there were no revenue share.
    """
    bare = copy.deepcopy(scenario)
    for keys in sites_of(bare).values():
        share = keys.pop("revenue_share", 0)
        if scenario["control"] == "centralized" or "demand" not in keys:
            continue
        keys["price"] *= 1 - share
        if keys.get("buyback_price"):
            keys["salvage_value"] = keys.pop("buyback_price")

    def orders(each):
        if not planning:
            return stockpact.trace(each).query("agent == 'shop'").order.tolist()
        each, sales, files = _catalogue(each, random.Random(0))
        files["items"] = files["items"][["part", "on_hand"]]
        return [row["order"] for row in strict(stockpact.plan(each, sales, **files))["items"]]

    assert orders(scenario) == close(orders(bare))


COMMANDS = [run, solve, trace, sweep, stress, tune, validate, build_model, make_env, plan, backtest]


def check_command(command, scenario, seed, folder=None):
    """The refusal, if there is one. With a `folder`, the result is saved and opened again."""
    try:
        result = command(scenario, random.Random(f"{command.__name__} {seed}"))
    except stockpact.StockpactError as error:
        assert error.key or error.file, error
        return error
    if result is not None and folder is not None:
        result.save(folder)
        assert stockpact.load_result(folder).to_dict() == result.to_dict()
    return None
