import numpy as np
import pytest
from helpers import agent, base_stock, near, only_case, poisson, series, shop, supplier

import stockpact
from stockpact.sim.demand.forecasts import Forecast
from stockpact.sim.streams import Lanes


def test_simple_policies_work_product_by_product():
    products = {"tea": {"demand": poisson(4)}, "jam": {"demand": poisson(9), "holding_cost": 3}}
    keys, top = (
        {"holding_cost": 1, "backorder_cost": 9, "lead_time": 1},
        {"horizon": 200, "warmup": 3},
    )
    both = only_case({"agents": {"shop": agent("base_stock", products=products, **keys)}, **top})
    for name, own in products.items():
        alone = only_case(shop("base_stock", top=top, **keys | own))["analytic"]["agents"]["shop"]
        assert both["analytic"]["agents"]["shop"]["decisions"][name] == alone["decisions"]
        assert near(both["simulated"]["agents"]["shop"]["products"][name]["cost"], alone["cost"])


def test_orders_are_split_among_sources_at_their_prices():
    keys = {
        "source": ["near", "far"],
        "split": [3, 1],
        "unit_cost": 2,
        "order_cost": 5,
        "initial_stock": 0,
    }
    agents = {
        "shop": agent(base_stock(40), products={"tea": {"demand": series(0)}}, **keys),
        "near": supplier("make_to_order", cost_factor=1.5),
        "far": supplier("make_to_order"),
    }
    seen = only_case({"agents": agents})["simulated"]["agents"]
    assert [source["units"]["mean"] for source in seen["shop"]["sources"].values()] == [30, 10]
    assert [seen[name]["products"]["tea"]["revenue"]["mean"] for name in ("near", "far")] == [
        90,
        20,
    ]
    assert seen["shop"]["cost"]["mean"] == 120


@pytest.mark.parametrize("errors", ["normal", "lognormal"])
@pytest.mark.parametrize(
    ("rule", "factors"), [("variance", [0, 1, 2.4**0.5, 3.6**0.5]), ("sd", [0, 1, 2.4, 3.6])]
)
def test_forecasts_converge_by_the_papers_rules(errors, rule, factors):
    feed = Forecast(values=[100] * 6, cv=0.05, rule=rule, errors=errors).feed(
        Lanes(0, 0, 20_000), "d"
    )
    forecasts = [feed.outlook(period, 6)[5 - period] for period in range(6)]
    misses = [forecasts[5] - forecasts[5 - lead] for lead in range(4)]
    expected = 5 * np.array(factors)
    if errors == "lognormal":
        # The error is a share of a forecast that has itself moved since the first.
        first = 0.05**2 * 6 ** (2 if rule == "sd" else 1)
        expected *= np.sqrt((1 + first) / (1 + (expected / 100) ** 2))
    assert [miss.std() for miss in misses] == pytest.approx(expected, rel=0.02)
    assert abs(misses[3].mean()) < 0.4
    assert abs(np.corrcoef(misses[2], forecasts[3])[0, 1]) < 0.03


def test_the_bias_of_clipping_is_reported():
    demand = {"type": "forecast", "values": [100] * 6, "cv": 0.45}
    result = stockpact.run(shop(base_stock(1), demand, backorder_cost=1), replications=20_000)
    seen = result.to_dict()["cases"]["base"]["simulated"]["agents"]["shop"]["demand"]
    said = float(result.warnings[0].split("%")[0].split()[-1])
    assert near(seen, 6 * (100 + said), 0.001)


def test_rolling_lots_follow_the_newest_forecast():
    demand = {"type": "forecast", "values": [100] * 5, "cv": 0.2}
    trace = stockpact.trace(
        shop({"type": "lot_sizing", "replan": "rolling"}, demand, holding_cost=1)
    )
    assert trace.order.tolist() == pytest.approx(trace.demand.tolist())


def test_products_share_a_production_rate_by_their_hours():
    products = {
        "x": {"demand": series(0, 0, 0), "hours": 2, "policy": base_stock(15)},
        "y": {"demand": series(0, 0, 0), "hours": 0.5, "policy": base_stock(50)},
    }
    plant = agent("base_stock", production_rate=20, initial_stock=0, products=products)
    orders = stockpact.trace({"agents": {"plant": plant}}).groupby("product").order
    assert orders.apply(list).to_dict() == {"x": [10, 5, 0], "y": [0, 20, 30]}
