"""Large work, in a process with little memory and time: it finishes, or is refused at once."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the caps are Linux's")

TESTS = Path(__file__).parent

START = """
import json, resource, sys
import stockpact
from helpers import *

COSTS = {"holding_cost": 1, "backorder_cost": 9}
LONGEST = {"type": "uniform", "low": 0, "high": 10_000}

def plain(top, **keys):
    return shop(base_stock(40), poisson(10), top, **COSTS, **keys)

def allow(megabytes, seconds):
    '''Beyond what the libraries have taken by now.'''
    size = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
    used = sum(resource.getrusage(resource.RUSAGE_SELF)[:2])
    for kind, most in (
        (resource.RLIMIT_AS, size + megabytes * 2**20), (resource.RLIMIT_CPU, used + seconds)
    ):
        resource.setrlimit(kind, (int(most), resource.getrlimit(kind)[1]))

def refusal(function, *arguments, **options):
    try:
        function(*arguments, **options)
    except stockpact.InputError as error:
        return str(error)

stockpact.trace(plain({"horizon": 2}, lead_time=LONGEST | {"high": 2}))
"""


def capped(code, folder):
    """What the code leaves in `found`."""
    paths = os.pathsep.join(map(str, (TESTS, TESTS.parent)))
    done = subprocess.run(
        [sys.executable, "-c", f"{START}\n{code}\nprint(json.dumps(found))"],
        capture_output=True,
        text=True,
        cwd=folder,
        env=os.environ | {"PYTHONPATH": paths, "OPENBLAS_NUM_THREADS": "1"},
        timeout=600,
    )
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout.splitlines()[-1])


def test_a_long_trace_takes_little_more_memory_than_its_figures(tmp_path):
    (tmp_path / "long.toml").write_text(
        "horizon = 30_000\nreplications = 1\n[agents.shop]\nrole = 'retailer'\n"
        "demand = {type = 'poisson', mean = 10}\npolicy = {type = 'base_stock', level = 40}\n"
    )
    code = """
from pathlib import Path
from stockpact.cli.running import _write_trace
from stockpact.reports import frames
allow(35, 60)
_write_trace(stockpact.load("long.toml"), Path("trace.csv"), 1)
found = [line.split(",")[2] for line in open("trace.csv")]
"""
    assert capped(code, tmp_path) == ["period", *map(str, range(1, 30_001))]


@pytest.mark.slow
def test_the_longest_random_lead_time_is_solved_and_simulated(tmp_path):
    code = """
allow(450, 60)
def waiting(policy, **top):
    return shop(policy, poisson(10), {"horizon": 400, **top}, lead_time=LONGEST, **COSTS)
cases = [only_case(waiting("base_stock"), replications=200)]
for review in (2, 400):
    cases.append(only_case(waiting({"type": "order_up_to", "review": review}), replications=200))
# As one batch, these pipelines would take 655 MB.
wide = only_case(plain({"horizon": 3}, lead_time=LONGEST, initial_stock=0), replications=8192)
pairs = [[case["analytic"]["cost"], case["simulated"]["cost"]] for case in cases]
found = pairs, wide["replications"]
"""
    pairs, replications = capped(code, tmp_path)
    assert replications == 8192
    for formula, simulated in pairs:
        assert abs(simulated["mean"] - formula) < 4 * simulated["se"] < formula / 2


def test_what_the_memory_cannot_hold_is_refused_at_once(tmp_path):
    code = """
allow(1000, 20)
cases = {f"c{n}": {"seed": n} for n in range(100)}
many = plain({"horizon": 10, "cases": cases})
forecast = {"type": "forecast", "values": [10] * 20_000, "cv": 0.1, "reach": 2}
found = [
    refusal(stockpact.run, many, replications=10**7),
    refusal(stockpact.stress, plain({"horizon": 10}), replications=10**7),
    refusal(stockpact.solve, many, set={"horizon": 10**7}),
    refusal(stockpact.sweep, many, {"agents.shop.holding_cost": list(range(10_000))}),
    refusal(stockpact.build_model, plain({"horizon": 10}, lead_time=10_000), replications=10**5),
    refusal(stockpact.build_model, shop(base_stock(40), forecast), replications=10**5),
]
"""
    for message in capped(code, tmp_path):
        assert "GB of memory, and the limit here is" in message
