"""An error in a user's own code is shown in a few lines, with their line."""

import subprocess
import sys

import pytest
from helpers import series, shop

import stockpact

PLUGIN = """\
import numpy as np
from stockpact import Policy, register_policy


class Odd(Exception):
    def __init__(self, first, second):
        super().__init__(f"{first} and {second}")


@register_policy("faulty")
class Faulty(Policy):
    def order(self, state):
        if state.time == 3:
            raise Odd("this", "that")
        return 1
"""
SCENARIO = """\
horizon = 9
replications = 20000
[agents.shop]
role = "retailer"
demand = { type = "poisson", mean = 2 }
backorder_cost = 1
policy = { type = "faulty" }
"""


@pytest.mark.parametrize("jobs", ["1", "2"])
def test_the_command_shows_agent_period_line_and_message(tmp_path, jobs):
    """SimPy could not rebuild this exception from its arguments, nor could pickle."""
    (tmp_path / "mine.py").write_text(PLUGIN)
    (tmp_path / "shop.toml").write_text(SCENARIO)
    command = [sys.executable, "-m", "stockpact", "run", "shop.toml", "--plugin", "mine.py"]
    done = subprocess.run([*command, "--jobs", jobs], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 2 and len(done.stderr.splitlines()) == 4, done.stderr
    for part in (
        "shop.toml",
        "for shop in period 4",
        "mine.py, line 14",
        "raise Odd(",
        "this and that",
    ):
        assert part in done.stderr


@pytest.mark.parametrize("hook", ["order", "start", "opening_stock", "random", "model_post_init"])
def test_every_hook_is_covered(hook):
    def broken(*_):
        return {}["missing"]

    members = {"order": lambda self, state: 0, "__module__": __name__}
    members[hook] = property(broken) if hook == "random" else broken
    stockpact.register_policy("broken")(type("Broken", (stockpact.Policy,), members))
    with pytest.raises(stockpact.InputError) as caught:
        stockpact.run(shop("broken", series(2, 3)))
    assert caught.value.key == "agents.shop.policy"
    assert 'return {}["missing"]' in caught.value.message and "KeyError" in caught.value.message
    assert hook != "order" or "in period 1." in caught.value.message


@pytest.mark.parametrize("error", [SystemExit(0), BaseException("odd"), stockpact.InputError("no")])
def test_no_kind_of_exception_slips_past(error):
    @stockpact.register_policy("raising")
    class Raising(stockpact.Policy):
        def order(self, state):
            raise error

    with pytest.raises(stockpact.InputError, match="for shop in period 1") as caught:
        stockpact.run(shop("raising", series(2, 3)))
    assert "raise error" in caught.value.message
