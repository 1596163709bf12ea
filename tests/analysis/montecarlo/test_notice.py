"""Estimates of time, on a made-up clock that only the policy's calls move."""

import re

import pytest
from helpers import poisson, shop

import stockpact
from stockpact.analysis.montecarlo import notice
from stockpact.policies.classical.base_stock import BaseStock


class Clock:
    now, a_call, calls = 0.0, 0.0, 0


class Announced(BaseException):
    """Ends the work at its announcement."""


@pytest.fixture
def clock(monkeypatch):
    clock, order = Clock(), BaseStock.order

    def slow(self, state):
        clock.now += clock.a_call
        clock.calls += 1
        return order(self, state)

    monkeypatch.setattr(BaseStock, "order", slow)
    monkeypatch.setattr(notice, "perf_counter", lambda: clock.now)
    return clock


def scenario(level=30, **top):
    policy = {"type": "base_stock"} | ({"level": level} if level else {})
    costs = {"holding_cost": 1, "backorder_cost": 9, "shortage_cost": 5}
    return shop(policy, poisson(10), top, lead_time=1, shortage="lost", **costs)


def seconds(message):
    count, unit = re.search(r"about ([\d,]+|a) (minute|hour|day)", message).groups()
    length = {"minute": 60, "hour": 3600, "day": 86_400}[unit]
    return length * (1 if count == "a" else int(count.replace(",", "")))


def test_a_short_run_says_nothing_and_tries_nothing(clock, caplog):
    clock.a_call = 1e-3
    stockpact.run(scenario(horizon=100), set={"agents.shop.initial_stock": 30})
    assert (clock.calls, caplog.messages) == (100, [])


@pytest.mark.parametrize("jobs", [1, 2])
@pytest.mark.parametrize("cells", [0, 50])
def test_large_work_is_timed_before_it_starts(clock, monkeypatch, jobs, cells):
    def stop(text, *values):
        raise Announced(text % values)

    monkeypatch.setattr(notice._LOG, "warning", stop)
    clock.a_call = 1e-3
    large = scenario(horizon=10**5, replications=100 * 8192)
    with pytest.raises(Announced) as said:
        if cells:
            stockpact.sweep(large, {"seed": list(range(cells))}, jobs=jobs)
        else:
            stockpact.run(large, jobs=jobs)
    assert seconds(str(said.value)) == pytest.approx(10**4 * (cells or 1) / jobs, rel=0.4)
    assert clock.now < 3


SMALL = {"replications": 4, "jobs": 1}
HISTORY = {f"item {n}": [10 + (n + t) % 3 for t in range(24)] for n in range(40)}


def backtest():
    import pandas as pd

    frame = pd.DataFrame(HISTORY, index=pd.date_range("2024-01-01", periods=24, freq="MS"))

    @stockpact.register_policy("item_by_item")
    class ItemByItem(stockpact.Policy):
        def order(self, state):
            return BaseStock(level=30).order(state)

    own = {"agents.shop.policy": {"type": "item_by_item"}}
    return stockpact.backtest(scenario(), frame, set=own, **SMALL)


WORK = {
    "run": lambda: stockpact.run(scenario(horizon=2000), **SMALL),
    "sweep": lambda: stockpact.sweep(scenario(horizon=50), {"seed": list(range(30))}, **SMALL),
    "stress": lambda: stockpact.stress(scenario(horizon=2000), shocks="bias", **SMALL),
    "tune": lambda: stockpact.tune(scenario(horizon=100), "shop", evaluations=10**5, **SMALL),
    "search": lambda: stockpact.solve(scenario(None, horizon=100)),
    "backtest": backtest,
    "trace": lambda: stockpact.trace(scenario(horizon=2000)),
}


@pytest.mark.parametrize("command", WORK)
def test_small_work_that_proves_slow_is_announced_once(clock, monkeypatch, command):
    said = []
    monkeypatch.setattr(notice._LOG, "warning", lambda f, *xs: said.append((f % xs, clock.now)))
    clock.a_call = 0.25
    WORK[command]()
    ((message, when),) = said
    left = clock.now - when
    assert when < left
    # A search's length is not known beforehand.
    doubt = 4 if command in ("tune", "search") else 1.4
    assert left / doubt < seconds(message) < left * doubt


def test_the_command_line_keeps_it_out_of_the_json(cli, clock, monkeypatch):
    monkeypatch.setattr(notice._LOG, "propagate", False)  # or pytest would take the message
    clock.a_call = 1
    done = cli("run", "base-stock", "--replications", 4, "--set", "horizon=600", "--json")
    assert done.json["command"] == "run"
    assert done.err.count("will take about 10 minutes") == 1
