"""Real processes that start in no time: forks of one that has imported and compiled everything."""

import contextlib
import io
import json
import multiprocessing
import os
import signal
import sys
import time
from functools import cache
from pathlib import Path

import psutil
import pytest

from stockpact.analysis.montecarlo.store import FOLDER

WARM = "STOCKPACT_TESTS_WARM_UP"


def until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.003)
    return found


def pieces(folder):
    return list(Path(folder).glob(f"out/{FOLDER}/*.npz"))


def alive(process):
    with contextlib.suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


@cache
def _context():
    from multiprocessing import forkserver

    if os.name != "posix":
        pytest.skip("needs fork and POSIX signals")
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload([__name__])
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYTHONPATH", str(Path(__file__).parent), prepend=os.pathsep)
        patch.setenv("OPENBLAS_NUM_THREADS", "1")
        patch.setenv(WARM, "1")
        forkserver.ensure_running()
    return context


def _child(folder, log, code, arguments):
    os.setsid()
    os.chdir(folder)
    signal.signal(signal.SIGINT, signal.default_int_handler)
    for number, end in ((1, "out"), (2, "err")):
        os.dup2(os.open(f"{log}.{end}", os.O_WRONLY | os.O_APPEND), number)
    # As in a process of its own, which starts now and has no cleaner of its parent's.
    from multiprocessing import resource_tracker

    from stockpact.analysis.montecarlo import user_code

    resource_tracker._resource_tracker._fd = None
    user_code._started = time.time()
    sys.argv = ["stockpact", *arguments]
    main = sys.modules["__main__"] = type(sys)("__main__")
    exec(compile(code, "<script>", "exec"), vars(main))


class Command:
    """`stockpact ARGUMENTS` after the code `first`, or else only the code `script`."""

    count = 0

    def __init__(self, folder, *arguments, first="", script=None):
        Command.count += 1
        self._log = Path(folder) / f"log{Command.count}"
        for end in (".out", ".err"):
            self._log.with_suffix(end).touch()
        code = script or f"{first}\nfrom stockpact.cli import main\nmain()"
        words = [str(each) for each in arguments]
        self._process = _context().Process(target=_child, args=(folder, self._log, code, words))
        self._process.start()
        self.pid = self._process.pid

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._process.kill()
        self._process.join()

    @property
    def err(self):
        return self._log.with_suffix(".err").read_text()

    @property
    def status(self):
        self._process.join(120)
        return self._process.exitcode

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self._log.with_suffix(".out").read_text())

    def wait_for(self, condition):
        until(lambda: condition() or not self._process.is_alive())
        assert condition(), self.err


def finished(folder, *arguments, **code):
    with Command(folder, *arguments, **code) as command:
        assert command.status is not None
    return command


STEERED = """
import os, pathlib, time
from stockpact import Policy, register_policy

FOLDER = pathlib.Path(%r)

@register_policy("steered")
class Steered(Policy):
    level: float = 340

    def start(self, state):
        orders = FOLDER / "orders.txt"
        if orders.exists():
            exec(orders.read_text())

    def order(self, state):
        return self.level - state.position
"""
AFTER_A_PIECE = """
while not list(FOLDER.glob("out/*/*.npz")):
    try:
        (FOLDER / "first").touch(exist_ok=False)
        break
    except FileExistsError:
        time.sleep(0.01)
else:
    (FOLDER / f"stalled{os.getpid()}").touch()
    %s
"""
STALL = "while (FOLDER / 'orders.txt').exists(): time.sleep(0.01)"


def steered(folder, command="run", replications=30_000):
    """A command whose policy runs the file orders.txt at the start of each batch."""
    (folder / "steered.py").write_text(STEERED % str(folder))
    settings = "--set", "horizon=10", "--set", "agents.shop.policy.type=steered"
    more = "--plugin", "steered.py", "--replications", replications, "--json"
    return [command, "base-stock", *settings, *more]


def stall_after_a_piece(folder, how=STALL):
    (folder / "orders.txt").write_text(AFTER_A_PIECE % how)


def stalled(folder):
    return list(folder.glob("stalled*"))


def release(folder):
    for path in [folder / "orders.txt", folder / "first", *stalled(folder)]:
        path.unlink(missing_ok=True)


def _warm_up():
    import tempfile

    import distributed  # noqa: F401

    import stockpact
    from stockpact.analysis.montecarlo import watchdog
    from stockpact.cli import commands, terminal  # noqa: F401

    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()):
        terminal.show(stockpact.run("base-stock", set={"horizon": 10}, jobs=1, out=folder), False)
    watchdog._compiled()


if os.environ.pop(WARM, None):
    _warm_up()
