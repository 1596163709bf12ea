import pytest


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("agents.shop.holding_cots=1", ["agents.shop.holding_cots", "'holding_cost'"]),
        ("horizn=5", ["'horizon'"]),
        ("agents.shoop.price=1", ["'shop'"]),
        ("agents.shop.source=factry", ["agents.shop.source", "'factory'"]),
        ("agents.shop.policy.type=lotsizing", ["agents.shop.policy.type", "'lot_sizing'"]),
        ("agents.shop.demand.type=norml", ["'normal'"]),
        ("agents.shop.role=retail", ["'retailer'"]),
        ("agents.shop.holding_cost=-1", ["agents.shop.holding_cost", "at least 0"]),
        ("agents.shop.holding_cost=nan", ["finite"]),
        ("agents.shop.demand.values=[1,nan]", ["values[1]", "finite"]),
        ("agents.shop.order_cost=[1,2]", ["2 values", "5 periods"]),
        ("agents.factory.source=shop", ["cycle", "shop buys from factory"]),
        ("replications=99999999999", ["10,000,000"]),
        ("horizon=1e15", ["horizon", "at most"]),
        ("agents.shop.lead_time=1.5", ["whole number"]),
        ("format=7", ["format 7", "Upgrade"]),
        ("negotiation.between=['independent','central']", ["'centralized'"]),
    ],
)
def test_bad_input_exits_2_and_names_the_file_the_key_and_the_fix(cli, setting, words):
    done = cli("run", "shirts", "--json", "--set", setting)
    assert (done.status, done.out) == (2, "")
    for word in ("shirts.toml", *words):
        assert word in done.err


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("agents.shop.max_order=90", ["shop", "period 3", "max_order of 90"]),
        ("agents.factory.max_order=50", ["factory", "period 1", "max_order of 50"]),
        ("agents.shop.initial_stock=200", ["shop", "period 1", "max_stock of 55"]),
        ("agents.shop.lead_time=1", ["shop", "period 1", "lead_time of 1"]),
    ],
)
def test_an_impossible_plan_exits_3(cli, setting, words):
    done = cli("solve", "shirts", "--set", setting)
    assert done.status == 3
    for word in words:
        assert word in done.err


def test_work_that_would_never_end_is_refused(cli):
    done = cli("run", "base-stock", "--set", "horizon=5000000", "--replications", 5000000)
    assert done.status == 2
    assert "limit" in done.err


def test_missing_and_broken_files(cli, tmp_path):
    assert "'shirts'" in cli("run", "shirt").err
    (tmp_path / "a.toml").write_text("name = \n")
    assert "line 1" in cli("run", "a.toml").err
    (tmp_path / "p.py").write_text("\n1 / 0\n")
    assert "p.py: line 2" in cli("run", "shirts", "--plugin", "p.py").err


def test_free_shortages_are_warned_of(cli):
    done = cli("run", "shirts", "--set", "agents.shop.demand.noise.cv=0.2")
    assert done.status == 0
    assert "costs it nothing" in done.err
    assert cli("run", "shirts").err == ""


def test_a_missing_argument_is_named(cli):
    """Some pairs of Typer and Click passed None on instead."""
    done = cli("run")
    assert done.status == 2
    assert "Missing argument 'SCENARIO'" in done.err
