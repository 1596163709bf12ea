"""Parts from different papers, mixed as users mix them."""

import pytest
from helpers import agent, near, normal, only_case, poisson, run, supplier

import stockpact

QUICK = {
    "apparel": {"horizon": 5, "agents.brand.policy": {"samples": 3, "gap_batches": 0}},
    "base-stock": {"horizon": 40},
    "bullwhip": {"horizon": 40},
    "catalogue": {"horizon": 8, "agents.shop.policy.caution": 0},
    "depot": {"horizon": 20},
    "display": {"horizon": 2},
    "one-booking": {"agents.brand.policy": {"samples": 20, "gap_batches": 0}},
    "optimum": {"horizon": 20, "agents.shop.lead_time": 1},
    "order-up-to": {"horizon": 4, "warmup": 1},
}


def test_a_lot_sizing_supplier_plans_for_an_order_up_to_retailer():
    policy = {"type": "order_up_to", "review": 3, "level": 200}
    shop = agent(policy, demand=normal(50, 0), source="plant", holding_cost=1, backorder_cost=9)
    plant = supplier("lot_sizing", order_cost=700, holding_cost=1)
    chain = {"horizon": 12, "agents": {"shop": shop, "plant": plant}}
    case = only_case(chain)
    # The shop orders 150 in periods 4, 7 and 10. Holding 150 for three periods beats a setup.
    planned = case["analytic"]["agents"]["plant"]
    assert (sum(planned["decisions"]["orders"]), planned["cost"]) == (450, 2 * 700 + 3 * 150)
    assert case["simulated"]["agents"]["plant"]["cost"]["mean"] == pytest.approx(planned["cost"])

    noisy = {"agents.shop.demand.sd": 10, "replications": 200}
    adaptive = noisy | {"agents.plant.policy.replan": "rolling"}
    fixed, rolling = (only_case(chain, set=s)["simulated"]["agents"] for s in (noisy, adaptive))
    assert rolling["plant"]["fill_rate"]["mean"] == 1 > fixed["plant"]["fill_rate"]["high"]


def test_vmi_with_rolling_plans_on_a_bootstrapped_history(tmp_path):
    sales = [70, 95, 120, 60, 85, 140, 100, 90]
    (tmp_path / "sales.csv").write_text("\n".join(["units", *map(str, sales)]))
    history = {"type": "history", "file": str(tmp_path / "sales.csv"), "use": "bootstrap"}
    fixed = {"horizon": 10, "agents.shop.demand": history, "replications": 200}
    rolling = fixed | {"agents.plant.policy": {"replan": "rolling", "window": 5}}
    before, after = (only_case("vmi", case="vmi", set=s)["simulated"] for s in (fixed, rolling))
    assert near(after["agents"]["shop"]["demand"], 10 * sum(sales) / len(sales))
    assert after["agents"]["shop"]["demand"] == before["agents"]["shop"]["demand"]
    backlogs = [seen["agents"]["shop"]["mean_backlog"] for seen in (after, before)]
    assert backlogs[0]["high"] < backlogs[1]["low"]


def test_three_stages_with_lost_sales_and_random_lead_times():
    late = {"lead_time": {"type": "uniform", "low": 1, "high": 3}, "holding_cost": 1}
    selling = {"demand": poisson(20), "shortage": "lost", "price": 12, "unit_cost": 4}
    agents = {
        "shop": agent("base_stock", source="depot", **selling, **late),
        "depot": supplier("base_stock", source="plant", backorder_cost=5, **late),
        "plant": supplier("base_stock", backorder_cost=5, **late),
    }
    chain = {"horizon": 200, "warmup": 20, "replications": 100, "agents": agents}
    case = only_case(chain)
    shop, depot = (case["simulated"]["agents"][name] for name in ("shop", "depot"))
    sold = shop["demand"]["mean"] - shop["units_short"]["mean"]
    assert shop["revenue"]["mean"] == pytest.approx(12 * sold)
    assert near(depot["demand"], sold)
    assert shop["mean_backlog"]["high"] == 0 < shop["units_short"]["low"]
    assert case["analytic"]["status"] == "none"
    assert "simulation found" in case["analytic"]["notes"][0]


@pytest.mark.parametrize("name", stockpact.examples())
def test_every_example_can_be_stressed_and_tuned(name, brief_search):
    options = {"set": QUICK.get(name), "replications": 4, "jobs": 1}
    plain = run(name, **options)
    stressed = stockpact.stress(name, **options)
    rows = stressed.to_dict()["rows"]
    assert len({row["shock"] for row in rows}) == 8
    calm, own = ([c["simulated"]["cost"] for c in x["cases"].values()] for x in (rows[0], plain))
    assert (calm == own) != any("do not start alike" in text for text in stressed.warnings)
    # Its first case may hold no stock, which leaves nothing to tune.
    options |= {"product": "bike", "case": "in_lots"} if name == "bikes" else {}
    tuned = stockpact.tune(name, plain["markets"][0], evaluations=5, **options).to_dict()
    assert 1 < len(tuned["trials"]) <= 5
    assert tuned["decisions"] in [trial["decisions"] for trial in tuned["trials"]]


def test_a_users_policy_can_be_swept_stressed_and_tuned():
    @stockpact.register_policy("days_of_cover")
    class DaysOfCover(stockpact.Policy):
        days: float = 5.0

        def order(self, state):
            return 100 * self.days - state.position

    chain = stockpact.load(
        "base-stock", set={"horizon": 200, "agents.shop.policy.type": "days_of_cover"}
    )
    tuned = stockpact.tune(chain, "shop").to_dict()
    assert tuned["decisions"]["days"] == pytest.approx(3.4439, rel=0.01)
    swept = stockpact.sweep(chain, {"agents.shop.policy.days": [3.4439, 5]}).to_dict()["rows"]
    assert near(swept[0]["cases"]["base"]["simulated"]["cost_rate"], 60.79)
    delayed = stockpact.stress(chain, shocks="delay").to_dict()["rows"][1]
    # A period later, 400 of the 500 units are on their way.
    stock = delayed["cases"]["base"]["simulated"]["agents"]["shop"]["mean_stock"]
    assert near(stock, 100, slack=0.002)
