import numpy as np
import pytest
from helpers import near, normal, only_case, poisson, run, shop, solved, verdicts
from scipy import stats

import stockpact
from stockpact.papers import cycles

FIGURES = {
    "independent": (0.3911, [725.269, 1395.776], [725.298, 1405.509]),
    "vmi": (1.1028, [967.511, 1009.446], [967.625, 1019.683]),
    "centralized": (0.7265, [810.034, 1065.159], [810.099, 1075.068]),
}


@pytest.fixture(scope="module")
def document():
    return run("order-up-to")


@pytest.mark.parametrize("name", FIGURES)
def test_formulas_and_the_true_costs(document, name):
    (review, formulas, truths), case = FIGURES[name], document["cases"][name]
    planned, seen = (case[part]["agents"].values() for part in ("analytic", "simulated"))
    assert [a["decisions"]["review"] for a in planned] == pytest.approx([review] * 2, abs=1e-4)
    assert [a["cost_rate"] for a in planned] == pytest.approx(formulas, abs=1e-3)
    assert all(near(a["cost_rate"], truth) for a, truth in zip(seen, truths, strict=True))


@pytest.mark.parametrize("name", FIGURES)
def test_validation_finds_the_suppliers_holding_term_too_low(document, name):
    off = [row for row in document["cases"][name]["validation"] if row["verdict"] == "differs"]
    assert {row["agent"] for row in off} == {"supplier"}
    assert [row["term"] for row in off if row["term"] != "total"] == ["holding"]
    # The variance of the batch alone adds h × sd² / (2 × production rate).
    assert off[0]["difference"] / 200 == pytest.approx(0.2 * 882**2 / 16000, rel=0.1)


def test_the_supplier_pays_122_for_its_own_cycle(document):
    deal = document["negotiation"]
    assert (deal["agreed"], deal["payer"], deal["payment"]) == ("vmi", "supplier", 122)


def test_every_row_of_the_papers_tables():
    rows = list(cycles.rows())
    assert len(rows) == 6 + 21 + 9 + 4
    assert [row for row in rows if row.verdict == "mismatch"] == []
    assert sum(row.verdict == "known error" for row in rows) == 6


@pytest.mark.parametrize("control", FIGURES)
def test_the_optimiser_matches_a_grid(control):
    rng = np.random.default_rng(3)
    cycle, factor = np.geomspace(0.01, 4, 1500)[:, None], np.linspace(0, 4.5, 451)
    loss = stats.norm.pdf(factor) - factor * stats.norm.sf(factor)
    for _ in range(12):
        sd, lead = rng.uniform([100, 0], [2000, 0.5])
        (a, hb, bb), (b, hs, bs) = costs = rng.uniform([10, 0.1, 6], [800, 1, 40], (2, 3))
        keys = ("order_cost", "holding_cost", "shortage_cost")
        buyer, supplier = (dict(zip(keys, row, strict=True)) for row in costs)
        settings = {
            "agents.buyer": buyer | {"lead_time": lead, "demand": {"sd": sd}},
            "agents.supplier": supplier,
        }
        found = solved("order-up-to", case=control, set=settings)["agents"]

        def least(fixed, holding, shortage, flow, spread):
            stock = flow * cycle / 2 + factor * spread
            return (fixed / cycle + holding * stock + shortage * spread * loss / cycle).min(axis=1)

        grids = {
            "buyer": least(a, hb, bb, 4000, sd * np.sqrt(cycle + lead)),
            "supplier": least(b, hs, bs, 4000**2 / 8000, sd * np.sqrt(cycle)),
        }
        names = {"independent": ["buyer"], "vmi": ["supplier"]}.get(control, list(grids))
        best, ours = sum(grids[n] for n in names).min(), sum(found[n]["cost_rate"] for n in names)
        assert best * (1 - 1e-4) <= ours <= best * (1 + 1e-9)


def test_a_service_level_is_a_safety_factor():
    found = solved("order-up-to", case="vmi", set={"agents.buyer.policy.service_level": 0.99})
    assert found["agents"]["buyer"]["decisions"]["safety_factor"] == pytest.approx(2.3263, abs=1e-4)


def test_cheap_shortage_has_no_sensible_minimum():
    with pytest.raises(stockpact.InputError, match="no sensible minimum: shortage is so cheap"):
        solved("order-up-to", case="independent", set={"agents.buyer.shortage_cost": 0.05})


def test_steady_demand_gives_the_economic_order_quantity():
    top = {"clock": "continuous", "horizon": 50}
    case = only_case(shop("order_up_to", normal(100, 0), top, order_cost=50, holding_cost=4))
    assert case["analytic"]["agents"]["shop"]["decisions"]["level"] == pytest.approx(50, rel=1e-6)
    assert case["analytic"]["cost_rate"] == pytest.approx(200)
    assert case["simulated"]["cost_rate"]["mean"] == pytest.approx(200, rel=0.006)


def test_backorder_costs_over_time_are_priced_exactly():
    top = {"clock": "continuous", "horizon": 100, "warmup": 2}
    keys = {"order_cost": 30, "holding_cost": 1, "backorder_cost": 4, "lead_time": 0.3}
    case = only_case(shop("order_up_to", normal(100, 20), top, **keys))
    assert verdicts(case) == {"agrees"}


@pytest.mark.parametrize("demand", [poisson(4), normal(50, 10)])
def test_a_whole_review_period_is_best_and_holds_in_simulation(demand):
    keys = {"order_cost": 300, "holding_cost": 1, "backorder_cost": 9, "lead_time": 2}
    scenario = shop("order_up_to", demand, {"horizon": 1560, "warmup": 30}, **keys)
    case = only_case(scenario)
    assert verdicts(case) == {"agrees"}
    others = [solved(scenario, set={"agents.shop.policy.review": r})["cost"] for r in range(1, 25)]
    assert case["analytic"]["cost"] == min(others)


def test_steady_demand_with_backorders_is_the_eoq():
    costs = {"holding_cost": 2, "order_cost": 30, "backorder_cost": 9}
    top = {"clock": "continuous", "horizon": 300, "warmup": 10}
    case = only_case(shop("order_up_to", normal(30, 0), top, **costs))
    assert case["analytic"]["cost_rate"] == pytest.approx((2 * 30 * 30 * 2 * 9 / 11) ** 0.5)
    assert case["analytic"]["agents"]["shop"]["decisions"]["safety_factor"] == 0
    assert verdicts(case) == {"agrees"}


def test_a_tight_production_rate_proves_nothing():
    tight = {"agents.supplier.production_rate": 4400}
    assert solved("order-up-to", case="independent")["status"] == "optimal"
    found = solved("order-up-to", case="independent", set=tight)
    assert found["status"] == "feasible"
    assert "too large" in found["notes"][0]
