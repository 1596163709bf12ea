"""Ctrl-C, sent to every process of the command as a terminal sends it."""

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

HOLDS_THE_LOCK = "sum(range(10**13))"
"""Hours in C, without a look at signals or a turn for another thread."""
DEAF = "while True:\n        try: time.sleep(9)\n        except BaseException: pass"


def interrupt(command):
    """The one line that it says. Every wait here would otherwise be endless."""
    workers = psutil.Process(command.pid).children(recursive=True)
    os.killpg(command.pid, signal.SIGINT)
    assert command.status == 130
    until(lambda: not any(map(alive, workers)))
    (line,) = command.err.splitlines()
    return line


@pytest.mark.parametrize(
    ("how", "jobs"),
    [(DEAF, 1), (HOLDS_THE_LOCK, 1), pytest.param(HOLDS_THE_LOCK, 2, marks=pytest.mark.slow)],
    ids=["deaf", "c", "jobs"],
)
def test_it_ends_whatever_the_policy_does_and_the_command_resumes(tmp_path, how, jobs):
    arguments = [*steered(tmp_path), "--out", "out", "--jobs"]
    stall_after_a_piece(tmp_path, how)
    with Command(tmp_path, *arguments, jobs) as command:
        command.wait_for(lambda: stalled(tmp_path))
        assert "saved in out. Run the same command to resume" in interrupt(command)
    assert len(pieces(tmp_path)) == 1
    release(tmp_path)
    resumed = finished(tmp_path, *arguments, 1)
    assert "Resumed: 1 " in resumed.err
    assert resumed.json == finished(tmp_path, *steered(tmp_path), "--jobs", 1).json


def test_workers_that_are_still_starting_say_nothing(tmp_path):
    with Command(tmp_path, *steered(tmp_path), "--jobs", 2) as command:
        # Two workers, and the two cleaners of their pool.
        command.wait_for(lambda: len(psutil.Process(command.pid).children()) >= 4)
        assert "With --out DIR" in interrupt(command)


def test_it_ends_the_reading_of_a_file(tmp_path):
    os.mkfifo(tmp_path / "sales.csv")
    with (
        Command(tmp_path, "fit", "sales.csv") as command,
        open(tmp_path / "sales.csv", "w") as endless,
    ):
        print("date,sales\n" + "2024-01-01,1\n" * 10_000, file=endless, flush=True)
        assert interrupt(command) == "Interrupted."


def test_it_ends_numbas_compiling(tmp_path):
    compiling = """
import numba
from numba.core import event
class Listener(event.Listener):
    def on_start(self, _, folder=FOLDER): (folder / "compiling").touch()
    def on_end(self, _): pass
event.register("numba:llvm_lock", Listener())
while True: numba.njit(lambda x: sorted([x, 1.0])[0])(2.0)
"""
    (tmp_path / "orders.txt").write_text(f"exec({compiling!r}, {{'FOLDER': FOLDER}})")
    with Command(tmp_path, *steered(tmp_path), "--jobs", 1) as command:
        command.wait_for((tmp_path / "compiling").exists)
        assert interrupt(command).startswith("Interrupted.")
