"""The same results on one core, two, or a cluster, whatever dies on the way."""

import json
import os
import signal

import psutil
import pytest
from processes import (
    Command,
    alive,
    finished,
    pieces,
    release,
    stall_after_a_piece,
    stalled,
    steered,
    until,
)

import stockpact
from stockpact.analysis.montecarlo import workers
from stockpact.analysis.montecarlo.store import FOLDER
from stockpact.scenarios import plugins

PLUGIN = """
import os, pathlib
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

    def order(self, state):
        return self.level - state.position
"""


@pytest.fixture
def command(tmp_path):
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


@pytest.fixture(params=["cores", "cluster"])
def where(request):
    if request.param == "cores":
        return {"jobs": 2}
    return {"scheduler": request.getfixturevalue("scheduler")}


def flags(where):
    ((name, value),) = where.items()
    return f"--{name}", value


def test_a_formula_is_validated_alike_on_workers(where):
    arguments = "base-stock", lambda _: {"shop": {"total": 61}}, {"agents.shop.lead_time": [1, 2]}
    sizes = {"set": {"horizon": 20}, "budget": 20_000}
    alone = stockpact.validate(*arguments, **sizes, jobs=1).to_dict()
    assert [row["replications"] > 1000 for row in alone["rows"]] == [False, True]
    assert stockpact.validate(*arguments, **sizes, **where).to_dict() == alone


def test_results_are_identical_though_a_worker_is_killed(cli, command, tmp_path, where):
    option = flags(where)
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
        lambda **where: stockpact.sweep("vmi", {"agents.plant.order_cost": "100:300:100"}, **where),
        lambda **where: stockpact.stress(
            "display", shocks="noise", set={"horizon": 5}, replications=3, **where
        ),
    ],
)
@pytest.mark.slow
def test_built_in_policies_travel(work, scheduler):
    assert work(jobs=1).to_dict() == work(jobs=2).to_dict() == work(scheduler=scheduler).to_dict()


NEIGHBOURLY = """
from stockpact import Policy, register_policy
import levels

@register_policy("neighbourly")
class Neighbourly(Policy):
    def order(self, state):
        from extras.late import EXTRA
        return levels.LEVEL + EXTRA - state.position
"""


def test_workers_get_a_plugins_neighbours_and_keep_no_stale_copy(tmp_path, where):
    def cost(policy, **where):
        settings = {"horizon": 10, "agents.shop.policy": policy, "agents.shop.initial_stock": 0}
        result = stockpact.run("base-stock", set=settings, replications=30_000, **where)
        return result.to_dict()["cases"]["base"]["simulated"]["cost"]["mean"]

    for extra in (10, 20):
        (tmp_path / "mine/extras").mkdir(parents=True)
        (tmp_path / "mine/rule.py").write_text(NEIGHBOURLY)
        (tmp_path / "mine/levels.py").write_text("LEVEL = 300")
        (tmp_path / "mine/extras/late.py").write_text(f"EXTRA = {extra}")
        with plugins.loaded([tmp_path / "mine/rule.py"]):
            (tmp_path / "mine").rename(tmp_path / f"hidden{extra}")
            found = cost({"type": "neighbourly"}, **where)
        assert found == pytest.approx(cost({"type": "base_stock", "level": 300 + extra}, jobs=1))


MEET = """
(FOLDER / f"worker{os.getpid()}").touch()
deadline = time.monotonic() + 60
while len(list(FOLDER.glob("worker*"))) < 2:
    assert time.monotonic() < deadline, "no other worker came"
    time.sleep(0.01)
"""


@pytest.mark.parametrize(("cells", "replications"), [(2, 10), (5, 10), (2, 30_000)])
def test_a_small_sweep_keeps_two_workers_busy_at_once(cli, tmp_path, where, cells, replications):
    arguments = [*steered(tmp_path, "sweep", replications), "--vary", f"seed=1:{cells}:1"]
    alone = cli(*arguments, "--jobs", 1).json
    (tmp_path / "orders.txt").write_text(MEET)
    assert cli(*arguments, *flags(where)).json == alone


def test_a_policy_made_in_a_function_is_known_by_name_on_the_workers(where):
    @stockpact.register_policy("made_here")
    class Rule(stockpact.Policy):
        def order(self, state):
            return 340 - state.position

    def sweep(**where):
        settings = {"horizon": 20, "warmup": "auto", "agents.shop.policy": {"type": "made_here"}}
        return stockpact.sweep("base-stock", {"seed": [1, 2]}, set=settings, **where).to_dict()

    assert sweep(**where) == sweep(jobs=1)


def test_other_cores_join_in_while_the_first_task_is_still_running(tmp_path, monkeypatch):
    monkeypatch.setattr(workers, "_LONG_TASK", 0)
    monkeypatch.setattr(workers, "cores", lambda: 2)
    sign = tmp_path / "sign"
    tasks = {0: lambda: until(sign.exists), 1: sign.touch}
    done = workers.here_then_on_cores(tasks, lambda index: tasks[index]())
    assert [(each.index, each.result) for each in done] == [(0, True), (1, None)]


def test_workers_end_with_a_parent_that_is_killed(tmp_path):
    stall_after_a_piece(tmp_path, "sum(range(10**13))")
    with Command(tmp_path, *steered(tmp_path), "--jobs", 2, "--out", "out") as command:
        command.wait_for(lambda: stalled(tmp_path))
        children = psutil.Process(command.pid).children()
    assert len(children) >= 2
    until(lambda: not any(map(alive, children)))


SERVE = """
import asyncio, distributed, logging, pathlib
logging.disable()
async def serve():
    async with distributed.{} as server:
        pathlib.Path("address.new").write_text(server.address)
        pathlib.Path("address.new").replace("{}")
        await server.finished()
asyncio.run(serve())
"""
HERE = "host='127.0.0.1', dashboard=False, dashboard_address='127.0.0.1:0'"


@pytest.fixture
def own_cluster(tmp_path):
    """A scheduler's process, its address, and a function that starts a worker."""
    script = SERVE.format(f"Scheduler(port=0, {HERE})", "scheduler")
    with Command(tmp_path, script=script) as scheduler:
        scheduler.wait_for((tmp_path / "scheduler").exists)
        address = (tmp_path / "scheduler").read_text()
        worker = f"Worker({address!r}, nthreads=1, local_directory='.', {HERE})"
        yield scheduler, address, lambda: Command(tmp_path, script=SERVE.format(worker, "worker"))


def test_a_run_waits_for_a_new_worker(tmp_path, own_cluster):
    _, address, worker = own_cluster
    stall_after_a_piece(tmp_path)
    with Command(tmp_path, *steered(tmp_path), "--scheduler", address, "--out", "out") as command:
        with worker():
            command.wait_for(lambda: stalled(tmp_path))
            said = len(command.err)
        command.wait_for(lambda: "has no workers. Waiting 60 seconds" in command.err[said:])
        release(tmp_path)
        with worker():
            assert command.json == finished(tmp_path, *steered(tmp_path), "--jobs", 1).json


@pytest.mark.parametrize(
    ("victim", "status", "said"),
    [
        ("worker", 2, "has had no workers for 2 seconds"),
        ("scheduler", 2, "has stopped answering"),
        ("command", 130, "Interrupted."),
    ],
)
def test_a_run_on_a_cluster_ends_in_one_line_and_resumes(
    tmp_path, own_cluster, victim, status, said
):
    scheduler, address, start_worker = own_cluster
    arguments = [*steered(tmp_path), "--out", "out"]
    stall_after_a_piece(tmp_path)
    hurry = "from stockpact.analysis.montecarlo import cluster; cluster.PATIENCE = 2"
    with start_worker() as worker:
        worker.wait_for((tmp_path / "worker").exists)
        with Command(tmp_path, *arguments, "--scheduler", address, first=hurry) as command:
            command.wait_for(lambda: stalled(tmp_path))
            if victim == "command":
                os.kill(command.pid, signal.SIGINT)
            else:
                os.kill({"worker": worker, "scheduler": scheduler}[victim].pid, signal.SIGKILL)
            assert command.status == status
    *warnings, last = command.err.splitlines()
    assert said in last and "resume" in last
    assert len(warnings) == (victim == "worker")
    release(tmp_path)
    assert "Resumed: 1 " in finished(tmp_path, *arguments, "--jobs", 1).err


def test_the_same_command_resumes_and_a_changed_one_does_not(cli, tmp_path):
    arguments = [*steered(tmp_path), "--jobs", "1", "--out", "out"]
    stall_after_a_piece(tmp_path)
    with Command(tmp_path, *arguments) as command:
        command.wait_for(lambda: stalled(tmp_path))
    release(tmp_path)
    saved = {path: path.read_bytes() for path in pieces(tmp_path)}

    resumed = finished(tmp_path, *arguments)
    assert "Resumed: 1 " in resumed.err
    assert resumed.json == cli(*steered(tmp_path)).json
    assert json.loads((tmp_path / "out/results.json").read_text())["cases"] == resumed.json["cases"]

    plugin = tmp_path / "steered.py"
    for change in (["--seed", "1"], ["--set", "agents.shop.holding_cost=2"], []):
        (tmp_path / "out" / FOLDER).mkdir()
        for path, content in saved.items():
            path.write_bytes(content)
        if not change:
            plugin.write_text(plugin.read_text().replace("self.level -", "1 + self.level -"))
        changed = finished(tmp_path, *arguments, *change)
        assert (changed.status, changed.err) == (0, "")
