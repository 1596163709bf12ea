import numpy as np
import pytest
from helpers import near, only_case, solved

import stockpact
from stockpact.papers import stock_dependent as display

DEMAND = "agents.store.demand"


def test_every_row_of_the_papers_tables():
    rows = list(display.rows())
    assert len(rows) == 24 + 8
    assert [row for row in rows if row.verdict == "mismatch"] == []


@pytest.mark.parametrize("case", ["independent", "centralized"])
@pytest.mark.parametrize(
    "settings",
    [
        {},
        {f"{DEMAND}.beta": 0},
        {f"{DEMAND}.beta": 0.1, "warmup": 3.3},
        {"agents.store.lead_time": 0.4, "agents.store.transit_cost": 1, "warmup": 5},
    ],
)
def test_fluid_demand_simulates_to_every_analytic_component(case, settings):
    found = only_case("display", case=case, set=settings)
    for row in found["validation"]:
        assert row["simulated"]["mean"] == pytest.approx(row["analytic"], rel=1e-3, abs=1e-6)
    assert found["simulated"]["profit"]["mean"] == pytest.approx(
        found["analytic"]["profit"], rel=1e-3
    )


def test_poisson_customers_keep_the_exact_cycle_length():
    settings = {f"{DEMAND}.arrivals": "poisson", "agents.store.policy.transfer_quantity": 20}
    found = only_case(
        "display", case="independent", set=settings | {"horizon": 100}, replications=40
    )
    life = sum(1 / (100 * i**0.2) for i in range(1, 21))
    assert near(found["simulated"]["agents"]["store"]["demand"], 100 * 20 / life)
    assert found["analytic"]["agents"]["store"]["revenue"] == pytest.approx(30 * 100 * 20 / life)


def test_a_tie_is_reported():
    store = solved("display", case="independent", set={f"{DEMAND}.beta": 0})["agents"]["store"]
    assert (store["decisions"]["transfers"], store["ties"][0]["transfers"]) == (3, 4)


def test_at_the_coordinating_price_the_chain_earns_its_best_unaided():
    together = solved("display", case="centralized")
    price = together["agents"]["store"]["coordinating_price"]
    apart = solved("display", case="independent", set={"agents.store.unit_cost": price})
    assert apart["agents"]["store"]["decisions"] == pytest.approx(
        together["agents"]["store"]["decisions"]
    )
    assert apart["profit"] == pytest.approx(together["profit"])


def test_the_optimisers_match_a_grid():
    rng = np.random.default_rng(4)
    q, nb, nv = np.meshgrid(
        np.geomspace(1, 500, 900), np.arange(1, 40), np.arange(1, 30), sparse=True
    )
    for _ in range(25):
        beta, ab, av, s, hw, hd, hv, c = rng.uniform(
            [0, 10, 50, 2, 1, 5, 0.5, 5], [0.5, 300, 2000, 60, 9, 40, 8, 28]
        )
        settings = {
            DEMAND: {"beta": beta},
            "agents.store": {"order_cost": ab, "holding_cost": hw, "unit_cost": c},
            "agents.store.display": {"holding_cost": hd, "transfer_cost": s},
            "agents.vendor": {"order_cost": av, "holding_cost": hv},
        }
        rate = 100 * (1 - beta) * q**beta
        stock = (hw * (nb - 1) / 2 + hd * (1 - beta) / (2 - beta)) * q
        buyer = (30 - c) * rate - rate * (ab / nb + s) / q - stock
        vendor = (
            c * rate
            - rate * av / (nv * nb * q)
            - hv * nb * q / 2 * (nv - 1 + (2 - nv) * rate / 4500)
        )
        apart, together = (
            solved("display", case=n, set=settings) for n in ("independent", "centralized")
        )
        for ours, grid in ((apart["agents"]["store"], buyer), (together, buyer + vendor)):
            assert -1e-6 <= ours["profit_rate"] - grid.max() <= 0.1
        assert together["profit"] >= apart["profit"] - 1e-6


def test_a_side_payment_works_on_profit():
    deal = {"protocol": "side_payment", "between": ["independent", "centralized"]}
    found = stockpact.solve("display", set={"negotiation": deal}).to_dict()["negotiation"]
    assert (found["payer"], found["surplus"]) == ("vendor", pytest.approx(666.8, abs=0.05))
    assert found["profits"]["store"] == pytest.approx(917.6, abs=0.05)


@pytest.mark.parametrize(
    ("key", "value", "words"),
    [
        ("agents.vendor.production_rate", 300, "peak demand rate"),
        (f"{DEMAND}.beta", 1, "below 1"),
        (f"{DEMAND}.beta", -0.1, "at least 0"),
        ("agents.store.policy.transfer_quantity", 501, "capacity"),
    ],
)
def test_refusals(key, value, words):
    with pytest.raises(stockpact.InputError, match=words):
        stockpact.load("display", set={key: value})
