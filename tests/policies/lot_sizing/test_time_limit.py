"""The limit is checked by adding up what HiGHS is allowed, never against the wall clock."""

import logging
import os
import signal

import numpy as np
import pytest
from helpers import agent, series, solved, supplier
from processes import Command

import stockpact
from stockpact.policies import deadlines, highs

DEMAND = np.random.default_rng(3).uniform(20, 155, 52).round(1).tolist()


def hard(control="centralized", **settings):
    """Whole orders for fractional demand, under order limits: hours to prove."""
    policy = {"type": "lot_sizing", "whole_units": True, **settings}
    shop = agent(policy, source="plant", demand=series(*DEMAND), max_order=190)
    shop |= {"order_cost": 200, "holding_cost": 2}
    plant = supplier(policy, order_cost=700, holding_cost=1, max_order=260)
    return {"control": control, "agents": {"shop": shop, "plant": plant}}


@pytest.fixture
def granted(monkeypatch):
    """A clock on which only HiGHS takes time: all that it is allowed, in a search that fails."""
    clock, run_until = [0.0], highs.run_until

    def run(solver, deadline):
        left = deadline.left()
        run_until(solver, deadline)
        if np.isfinite(left) and not highs.is_optimal(solver):
            clock[0] += left

    monkeypatch.setattr(deadlines, "monotonic", lambda: clock[0])
    monkeypatch.setattr(highs, "run_until", run)
    return clock


@pytest.mark.parametrize(
    ("control", "settings"),
    [
        ("centralized", {}),
        ("independent", {}),
        ("vmi", {}),
        ("centralized", {"replan": "rolling", "window": 6}),
    ],
)
def test_all_the_solves_of_a_case_share_the_limit(granted, control, settings):
    found = solved(hard(control, time_limit=0.2, **settings))
    assert 0 < granted[0] <= 0.2 + 1e-9
    assert found["status"] == "feasible"
    assert sum(found["agents"]["shop"]["decisions"]["orders"]) >= sum(DEMAND)
    assert control == "vmi" or found["bound"] < found["cost"]


def test_the_bound_at_the_limit_is_below_the_optimum():
    scenario = hard()
    scenario["agents"]["shop"]["demand"] = series(*DEMAND[:7])
    best = solved(scenario)
    for agent_table in scenario["agents"].values():
        agent_table["policy"] = agent_table["policy"] | {"time_limit": 1e-6}
    hurried = solved(scenario)
    assert (best["status"], hurried["status"]) == ("optimal", "feasible")
    assert hurried["bound"] <= best["cost"] <= hurried["cost"]


def test_a_contract_from_hurried_plans_proves_nothing():
    """Ordering every period, the shop would allow no stock, and the vendor no other plan."""
    policy = {"type": "lot_sizing", "time_limit": 1e-6}
    keys = {"order_cost": 200, "holding_cost": 2, "max_order": 105}
    shop = agent(policy, source="plant", demand=series(*[50, 60] * 12), **keys)
    plant = supplier(policy, order_cost=700, holding_cost=1)
    found = solved({"control": "vmi", "agents": {"shop": shop, "plant": plant}})
    assert (found["status"], found["bound"]) == ("feasible", None)
    assert any("own plans" in note for note in found["notes"])


def test_shadow_prices_that_time_cuts_short_are_left_out():
    found = solved(hard(time_limit=1e-6), sensitivity=True)
    assert "shadow_prices" not in found["agents"]["shop"]
    assert any("longer time_limit" in note for note in found["notes"])


def test_a_keyboard_interrupt_gets_out_of_highs(monkeypatch, caplog):
    class Interrupting(logging.Handler):
        def emit(self, record):
            if "gap" in record.getMessage():
                signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(deadlines, "_QUIET", 0)
    monkeypatch.setattr(logging.getLogger("stockpact"), "handlers", [Interrupting()])
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with caplog.at_level(logging.INFO, "stockpact"), pytest.raises(KeyboardInterrupt):
            stockpact.solve(hard(time_limit=10**6))
    finally:
        signal.signal(signal.SIGINT, before)


def test_a_long_solve_shows_its_gap_and_ctrl_c_ends_it(tmp_path):
    (tmp_path / "hard.toml").write_text(f"""
control = "centralized"
[agents.shop]
role = "retailer"
source = "plant"
demand = {{ type = "series", values = {DEMAND} }}
order_cost = 200
holding_cost = 2
max_order = 190
policy = {{ type = "lot_sizing", whole_units = true, time_limit = 1e6 }}
[agents.plant]
role = "supplier"
order_cost = 700
holding_cost = 1
max_order = 260
policy = {{ type = "lot_sizing" }}
""")
    at_once = "from stockpact.policies import deadlines; deadlines._QUIET = 0"
    with Command(tmp_path, "solve", "hard.toml", first=at_once) as command:
        command.wait_for(lambda: "Planning for plant: " in command.err and "gap" in command.err)
        os.killpg(command.pid, signal.SIGINT)
        assert command.status == 130
    assert command.err.splitlines()[-1] == "Interrupted."
