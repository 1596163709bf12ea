"""A key that changes nothing gets a warning, and no other key does."""

import re
import tomllib
from pathlib import Path

import pytest
from helpers import agent, base_stock, normal, poisson, series, shop, supplier
from scenarios.idle_search import figures, strewn, without

import stockpact
from stockpact.policies import run_in
from stockpact.scenarios import files, overrides

TOML = re.compile(r"^```toml file=\S+\n(.*?)^```", re.M | re.S)


def idle(scenario, **options):
    return [w for w in stockpact.load(scenario, **options).warnings if "no effect" in w]


def pair(**top):
    """Two shops ask a depot for 40 units, and it has 20."""
    shops = {
        name: agent(base_stock(units), source="depot", demand=series(units, 0, 0))
        for name, units in (("a", 30), ("b", 10))
    }
    return {"agents": shops | {"depot": supplier(base_stock(20), lead_time=5)}, **top}


def ranked(**top):
    return overrides.overridden(pair(**top), {"agents.a.priority": 1, "agents.b.priority": 0})


def test_priority_needs_a_source_that_rations_by_it():
    assert stockpact.run(ranked()).warnings[0] == (
        'agents.a.priority has no effect. It needs rationing = "priority" at depot.'
    )
    assert not idle(ranked(), set={"agents.depot.rationing": "priority"})


def test_making_to_order_for_the_market_is_always_late():
    result = stockpact.run(shop("make_to_order", series(5, 7, 3), backorder_cost=1))
    (warning,) = result.warnings
    assert "demand comes after the period's order, so every sale is late" in warning
    seen = result.to_dict()["cases"]["base"]["simulated"]["agents"]["shop"]
    assert seen["fill_rate"]["mean"] == 0


A, DEPOT = "agents.a.", "agents.depot."
SHOP, FACTORY = "agents.shop.", "agents.factory."
BRAND, MILL = "agents.brand.", "agents.mill."
FORECAST = {"type": "forecast", "values": [30, 20, 10, 5], "cv": 0.1}
CYCLE = shop(
    {"type": "order_up_to", "review": 1, "level": 20},
    normal(10, 0),
    {"clock": "continuous", "horizon": 4},
    holding_cost=1,
    backorder_cost=3,
)
BREAKS = [{"from": 5, "unit_cost": 1}]
SOURCES = {"pair": pair(horizon=3), "cycle": CYCLE}

# The scenario, what is set first, the idle key and its value, and what gives it an effect.
KEYS = [
    ("pair", {}, A + "split", [3], None),
    ("pair", {}, A + "rationing", "priority", None),
    ("pair", {}, DEPOT + "priority", 2, None),
    ("pair", {}, DEPOT + "price", 5, {DEPOT + "demand": poisson(1)}),
    ("pair", {}, DEPOT + "cost_factor", 2, {A + "unit_cost": 1}),
    ("pair", {A + "unit_cost": 1}, A + "cost_factor", 2, None),
    ("pair", {}, A + "hours", 2, {A + "production_rate": 20}),
    ("pair", {}, A + "capacity", 2, None),
    ("pair", {}, A + "waste_cost", 2, {A + "shelf_life": 1}),
    ("pair", {}, A + "salvage_value", 2, {A + "shelf_life": 1}),
    ("pair", {A + "shelf_life": 1}, A + "issue", "newest", {A + "shelf_life": 2}),
    ("pair", {}, A + "discount", "incremental", {A + "price_breaks": BREAKS}),
    ("pair", {}, A + "terms.depot.discount", "incremental", {A + "price_breaks": BREAKS}),
    ("pair", {A + "terms.depot.unit_cost": 3}, A + "unit_cost", 2, {A + "terms": None}),
    ("pair", {}, DEPOT + "flexibility", 0.2, None),
    ("pair", {}, DEPOT + "flexibility_cost", 1, None),
    ("pair", {A + "shortage": "lost"}, A + "backorder_cost", 2, {A + "initial_stock": -40}),
    ("pair", {}, A + "transit_cost", 2, {A + "surprise.delay": 1}),
    ("pair", {}, DEPOT + "outage", {"start": 4}, {DEPOT + "outage.start": 3}),
    ("pair", {}, DEPOT + "outage", {"start": 0}, {DEPOT + "outage.length": 2}),
    ("pair", {}, A + "surprise.spike", {"start": 9, "size": 1}, {A + "surprise.spike.start": 1}),
    ("pair", {}, DEPOT + "surprise.bias", 0.2, {DEPOT + "demand": poisson(1)}),
    ("pair", {}, A + "surprise.autocorrelation", 0.5, {A + "surprise.noise": 0.1}),
    ("pair", {}, "time_step", 0.1, None),
    ("pair", {}, "control", "vmi", None),
    ("pair", {}, "vmi.stock_limit", 5, None),
    ("pair", {A + "demand": FORECAST}, A + "demand.reach", 3, {A + "demand.reach": 2}),
    ("pair", {A + "demand": FORECAST | {"reach": 1}}, A + "demand.growth", 2, None),
    (
        "pair",
        {A + "demand.noise": {"type": "lognormal", "cv": 2}},
        A + "demand.noise.negative",
        "return",
        {A + "demand.noise": {"type": "normal", "cv": 2, "negative": "return"}},
    ),
    (
        "pair",
        {A + "policy": {"type": "forecast_order_up_to"}},
        A + "policy.smoothing",
        0.5,
        {A + "policy.forecast": "exponential_smoothing"},
    ),
    (
        "pair",
        {DEPOT + "policy": {"type": "make_to_order"}, DEPOT + "lead_time": 0},
        DEPOT + "backorder_cost",
        1,
        {DEPOT + "lead_time": 1},
    ),
    ("cycle", {}, "time_step", 0.1, {SHOP + "demand.sd": 1}),
    ("cycle", {}, "control", "centralized", None),
    ("cycle", {}, SHOP + "demand.negative", "return", None),
    ("cycle", {}, SHOP + "policy.service_level", 0.9, {SHOP + "policy.level": None}),
    ("cycle", {}, SHOP + "outage", {"start": 4}, {SHOP + "outage.start": 3.5}),
    ("shirts", {}, SHOP + "policy.window", 3, {SHOP + "policy.replan": "rolling"}),
    ("shirts", {}, FACTORY + "policy.search", "subgradient", {"cases.vmi.control": "vmi"}),
    ("shirts", {}, "vmi.dispatch_share", 0.5, {"cases.vmi.control": "vmi"}),
    ("vmi", {}, "vmi.stock_limit.plant", 5, None),
    ("one-booking", {BRAND + "policy.method": "mean", BRAND + "policy.samples": None},
     BRAND + "policy.samples", 7, {BRAND + "policy.method": "saa"}),
    ("one-booking", {MILL + "flexibility": 0, MILL + "flexibility_cost": 0,
                     BRAND + "policy.samples": 5},
     MILL + "flexibility_cost", 1, {MILL + "flexibility": 1}),
]  # fmt: skip


@pytest.mark.parametrize(("name", "first", "key", "value", "cure"), KEYS, ids=[k[2] for k in KEYS])
def test_an_idle_key_is_named_and_changes_no_figure(name, first, key, value, cure):
    plain = stockpact.load(SOURCES.get(name, name), set=first, replications=3).to_dict()
    written = overrides.overridden(plain, {key: value})
    assert not idle(plain)
    (warning,) = idle(written)
    assert warning.startswith(f"{key} has no effect. It needs ")
    assert figures(written) == pytest.approx(figures(plain))
    if cure:
        assert not idle(written, set=cure)


def test_keys_that_only_a_term_puts_to_use_get_no_warning():
    own = {A + "terms.depot": {"lead_time": 1, "price_breaks": BREAKS}, A + "transit_cost": 1}
    assert not idle(pair(), set=own | {DEPOT + "cost_factor": 2})
    made = {"demand": series(3, 3), "components": {"part": 1}}
    products = {"x": made, "y": made, "part": {}}
    plant = agent(base_stock(2), products=products, rationing="priority")
    assert not idle({"agents": {"plant": plant}})


def test_defaults_and_run_options_get_no_warning():
    keys = {A + "hours": 1, A + "rationing": "proportional", "vmi.dispatch_share": 1}
    assert not idle(pair(control="independent", seed=3, replications=9, precision=0.1), set=keys)


def test_a_shared_key_is_judged_by_all_the_cases_that_build():
    cases = {"fair": {}, "ranked": {DEPOT + "rationing": "priority"}}
    assert not idle(ranked(cases=cases))
    assert not idle(ranked(cases=cases), case="fair")
    cases["ranked"] |= {A + "lead_time": -1}
    assert idle(ranked(cases=cases), case="fair")


def test_a_key_is_judged_where_it_is_written():
    ranking = {"agents": {"a": {"priority": 2}, "depot": {"rationing": "priority"}}}
    found = idle(ranked(cases={"fair": {"agents": {"b": {"priority": 3}}}, "ranked": ranking}))
    assert found == [
        "agents.a.priority and cases.fair.agents.b.priority have no effect. "
        'Each needs rationing = "priority" at depot.'
    ]


def test_a_key_that_every_case_overrides_is_idle():
    cases = {"short": {DEPOT + "lead_time": 1}, "long": {DEPOT + "lead_time": 9}}
    assert idle(pair(cases=cases)) == [
        "agents.depot.lead_time has no effect. It needs a case that does not override it."
    ]


def test_a_case_may_switch_an_outage_off():
    scenario = pair(cases={"out": {}, "calm": {DEPOT + "outage.start": 99}})
    assert not idle(scenario, set={DEPOT + "outage": {"start": 1}})


def test_a_key_that_a_shock_uses_is_not_idle():
    shock = {"vary": DEPOT + "rationing", "levels": ["proportional", "priority"]}
    assert not idle(ranked(stress={"ranking": shock}))
    assert not idle(pair(stress={"delay": {"levels": [1]}}), set={A + "transit_cost": 1})


@pytest.mark.parametrize(
    ("shock", "start"),
    [
        ({"vary": A + "priority", "levels": [0, 1]}, "agents.a.priority in stress.noise.vary"),
        ({"vary": A + "policy.level", "levels": [5]}, "agents.a.policy.level in stress.noise.vary"),
        ({"levels": [0.1], "set": {A + "lead_time": 1}}, "stress.noise.set has"),
    ],
)
def test_a_shock_that_changes_nothing(shock, start):
    (warning,) = idle(pair(stress={"noise": shock}))
    assert warning.startswith(start)


def test_a_sweep_may_give_a_key_its_effect():
    vary = {DEPOT + "rationing": ["proportional", "priority"]}
    assert not any("no effect" in w for w in stockpact.sweep(ranked(), vary=vary).warnings)


@pytest.mark.parametrize(
    ("first", "second", "warned"), [(0, 0, 0), (3, 0, 0), (3, "auto", 0), (3, 4, 1)]
)
def test_an_automatic_warm_up_is_idle_only_if_every_case_has_another(first, second, warned):
    cases = {name: {"warmup": own} if own else {} for name, own in (("a", first), ("b", second))}
    top = {"horizon": 20, "warmup": "auto", "replications": 3, "cases": cases}
    warnings = stockpact.run(shop(base_stock(9), poisson(3), top, backorder_cost=1)).warnings
    assert sum(text.startswith("warmup has no effect") for text in warnings) == warned


def test_an_automatic_warm_up_keeps_the_warning():
    top = {"horizon": 20, "warmup": "auto", "replications": 3}
    scenario = shop(base_stock(9), poisson(3), top, backorder_cost=1, hours=2)
    assert stockpact.run(scenario).warnings[0].startswith("agents.shop.hours has no effect")


def test_a_backtest_is_judged_by_the_whole_file_and_any_length(tmp_path):
    sales = tmp_path / "sales.csv"
    sales.write_text("units\n" + "4\n6\n5\n3\n" * 8)
    top = {"cases": {"near": {}, "far": {SHOP + "lead_time": 2}}}
    keys = {"holding_cost": 1, "backorder_cost": 4, "transit_cost": 1, "outage": {"start": 20}}
    scenario = shop("base_stock", poisson(3), top, hours=2, **keys)
    found = [w for w in stockpact.backtest(scenario, sales).warnings if "no effect" in w]
    assert [w.split()[0] for w in found] == ["agents.shop.hours"]


def test_an_agents_key_is_idle_if_no_product_uses_it():
    products = {"x": {"demand": series(1, 2)}, "y": {"demand": series(3, 4), "lead_time": 1}}
    scenario = shop(base_stock(5), series(9, 9), products=products, transit_cost=1)
    assert idle(scenario) == [
        "agents.shop.demand has no effect. It needs a product that has no demand of its own."
    ]
    (warning,) = idle(scenario, set={SHOP + "demand": None, SHOP + "products.x.transit_cost": 2})
    assert warning.startswith("agents.shop.products.x.transit_cost has")


def test_many_agents_share_one_warning():
    shops = {f"s{i}": agent(base_stock(5), demand=series(1), hours=2) for i in range(100)}
    (warning,) = idle({"agents": shops})
    assert "agents.s2.hours and 97 more have no effect" in warning


def test_the_examples_and_the_manual_have_no_idle_key():
    for example in files.EXAMPLES.glob("*.toml"):
        assert not idle(example)
    root, checked = Path(__file__).parents[2], 0
    for page in [root / "README.md", *(root / "docs").rglob("*.md")]:
        for text in TOML.findall(page.read_text("utf-8")):
            try:
                found = idle(tomllib.loads(text))
            except stockpact.InputError:
                continue  # it needs a sales file or a plugin
            assert not found, page
            checked += 1
    assert checked


def test_removing_the_keys_warned_of_changes_no_figure(brief_search, monkeypatch):
    monkeypatch.setattr(run_in, "LONGEST", 100)
    removed = 0
    for seed in range(40):
        bare = document = strewn(seed)
        try:
            if not (paths := stockpact.load(document).idle):
                continue
            before = figures(document)
        except stockpact.StockpactError:
            continue
        for path in paths:
            bare = without(bare, path)
        assert figures(bare) == pytest.approx(before), seed
        removed += len(paths)
    assert removed > 50
