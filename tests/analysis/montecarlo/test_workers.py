"""The same results on one core, two, or a cluster, whatever dies on the way."""

import json
import signal
import subprocess
import sys
import time

import pytest

import stockpact
from stockpact.analysis.montecarlo.store import FOLDER

PLUGIN = """
import multiprocessing, os, pathlib, time
from stockpact import Policy, register_policy

@register_policy("fragile")
class Fragile(Policy):
    level: float = 340

    def start(self, state):
        folder = pathlib.Path(FOLDER)
        if (folder / "die").exists() and os.getpid() != int((folder / "parent").read_text()):
            try:
                (folder / "die").rename(folder / "died")
                os._exit(1)
            except FileNotFoundError:
                pass
        if (folder / "stall").exists() and list(folder.glob("out/*/*.npz")):
            time.sleep(60)

    def order(self, state):
        return self.level - state.position
"""


@pytest.fixture
def command(tmp_path):
    import os

    (tmp_path / "parent").write_text(str(os.getpid()))
    (tmp_path / "fragile.py").write_text(f"FOLDER = {str(tmp_path)!r}\n{PLUGIN}")
    settings = "--set", "horizon=20", "--set", "agents.shop.policy.type=fragile"
    return ["base-stock", *settings, "--plugin", "fragile.py", "--replications", "30000", "--json"]


@pytest.fixture(scope="module")
def scheduler():
    from distributed import LocalCluster

    options = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": None}
    options["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, threads_per_worker=1, processes=True, **options) as cluster:
        yield cluster.scheduler_address


@pytest.mark.parametrize("where", ["cores", "cluster"])
def test_results_are_identical_though_a_worker_is_killed(cli, command, tmp_path, request, where):
    option = (
        ("--jobs", 2) if where == "cores" else ("--scheduler", request.getfixturevalue("scheduler"))
    )
    alone = cli("run", *command, "--jobs", 1).json
    (tmp_path / "die").touch()
    assert cli("run", *command, *option).json == alone
    assert (tmp_path / "died").exists()


@pytest.mark.parametrize(
    "work",
    [
        lambda **where: stockpact.run(
            "apparel", set={"agents.brand.policy.samples": 3}, replications=3, **where
        ),
        lambda **where: stockpact.sweep("vmi", {"agents.plant.order_cost": "100:600:100"}, **where),
        lambda **where: stockpact.stress(
            "display", shocks="noise", set={"horizon": 5}, replications=3, **where
        ),
    ],
)
def test_built_in_policies_travel(work, scheduler):
    assert work(jobs=1).to_dict() == work(jobs=2).to_dict() == work(scheduler=scheduler).to_dict()


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_the_same_command_resumes_and_a_changed_one_does_not(cli, command, tmp_path, stop):
    arguments = ["run", *command, "--jobs", "1", "--out", "out"]
    (tmp_path / "stall").touch()
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    restore = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)  # noqa: E731
    with subprocess.Popen(
        [sys.executable, "-m", "stockpact", *arguments], preexec_fn=restore, **quiet
    ) as process:
        while process.poll() is None and not list(tmp_path.glob("out/*/*.npz")):
            time.sleep(0.05)
        process.send_signal(stop)
    (tmp_path / "stall").unlink()
    saved = {path: path.read_bytes() for path in tmp_path.glob("out/*/*.npz")}

    resumed = cli(*arguments)
    assert "Resumed: 1 " in resumed.err
    assert resumed.json == cli("run", *command).json
    assert json.loads((tmp_path / "out/results.json").read_text())["cases"] == resumed.json["cases"]

    plugin = tmp_path / "fragile.py"
    for change in (["--seed", "1"], ["--set", "agents.shop.holding_cost=2"], []):
        (tmp_path / "out" / FOLDER).mkdir()
        for path, content in saved.items():
            path.write_bytes(content)
        if not change:
            plugin.write_text(plugin.read_text().replace("self.level -", "1 + self.level -"))
        assert "Resumed" not in cli(*arguments, *change).err
