import pytest
from helpers import agent, base_stock, normal, poisson, shop, supplier

import stockpact
from stockpact.reports.wording import percent


def levels(**cases):
    """Ten units sell each day, so that a level above 10 costs its excess a day."""
    top = {"horizon": 10, "warmup": 1}
    scenario = shop("base_stock", top=top, demand=normal(10, 0), holding_cost=1, backorder_cost=5)
    return scenario | {"cases": {n: {"agents.shop.policy.level": x} for n, x in cases.items()}}


@pytest.mark.parametrize("command", [stockpact.run, stockpact.solve])
def test_every_rival_is_named_the_closest_first(command):
    said = "'low' is best: it costs the chain 20 less than 'mid' and 50 less than 'high'"
    assert command(levels(high=15, mid=12, low=10)).conclusion.startswith(said)
    assert command(levels(low=10, high=15, mid=12)).conclusion.startswith(said)
    assert command(levels(low=10, same=10, high=15)).conclusion.startswith(
        "'low' and 'same' do equally well for the chain; 'low' costs the chain 50 less than 'high'"
    )


def test_of_many_cases_the_first_is_still_named():
    text = stockpact.solve(levels(first=19, a=10, b=11, c=12, d=13, e=14)).conclusion
    assert "30 less than 'd' and 90 less than 'first'" in text and "'e'" not in text


def test_a_formula_that_is_not_meant_to_hold_raises_no_alarm_and_squashes_no_chart():
    costs = {"holding_cost": 1, "backorder_cost": 20, "lead_time": 1}
    town = agent(base_stock(9), demand=poisson(2), source="depot", **costs)
    depot = supplier(base_stock(4), holding_cost=1, lead_time=3)
    agents = {"town": town, "mall": town, "depot": depot}
    result = stockpact.run({"horizon": 50, "replications": 100, "agents": agents})
    assert result.conclusion.endswith("assumptions fail here, so go by the simulated figures.")
    checks = result.table("validation")
    (row,) = checks.query("agent == 'town' and term == 'backorder'").itertuples()
    chart = result.figures()["Analytic against simulated"]
    assert max(chart.layout.xaxis.range) < 1.2 and max(chart.data[0].x) == 1
    assert f"×{row.mean / row.analytic:.1f}" in chart.data[0].text


def test_a_share_is_none_or_all_only_if_it_is():
    shares = [0, 1e-12, 0.0004, 0.043, 0.5, 0.9996, 1]
    assert [*map(percent, shares)] == ["0%", "0%", "0.04%", "4.3%", "50%", "99.96%", "100%"]
