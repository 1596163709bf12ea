"""A folder of results under two commands, and on a disk that fills."""

import re

import pytest
from processes import Command, finished, pieces, release, stall_after_a_piece, stalled, steered

import stockpact


def test_a_second_command_is_refused_by_name_and_the_first_finishes(cli, tmp_path):
    (tmp_path / "noisy.py").write_text("open('worked', 'w').close()")
    stall_after_a_piece(tmp_path)
    with Command(tmp_path, *steered(tmp_path), "--jobs", 1, "--out", "out") as first:
        first.wait_for(lambda: stalled(tmp_path))
        named = rf"in use by `stockpact run base-stock .*` since \d+-.* \(process {first.pid} "
        for command in ("run", "solve"):
            second = cli(command, "shirts", "--plugin", "noisy.py", "--out", "out")
            assert second.status == 2 and re.search(named, second.err)
        with pytest.raises(stockpact.InputError, match=named):
            stockpact.run("shirts", out="out")
        with pytest.raises(stockpact.InputError, match=named):
            stockpact.solve("shirts").save(tmp_path / "out")
        assert len(pieces(tmp_path)) == 1 and not (tmp_path / "worked").exists()
        release(tmp_path)
        assert first.json == stockpact.load_result("out").to_dict()


def test_rivals_never_hold_a_folder_together(tmp_path):
    script = """
import os, pathlib, time, stockpact
from stockpact.reports.claiming import claimed
turns = 0
while turns < 100:
    try:
        with claimed(pathlib.Path("out"), "a rival"):
            os.mkdir("inside"); time.sleep(0.0005); os.rmdir("inside")
        turns += 1
    except stockpact.InputError as error:
        assert "in use" in str(error), error
"""
    rivals = [Command(tmp_path, script=script) for _ in range(3)]
    assert [(rival.status, rival.err) for rival in rivals] == [(0, "")] * 3


@pytest.mark.parametrize("out", ["file", "file/below"])
def test_a_file_is_no_folder(cli, tmp_path, out):
    (tmp_path / "file").touch()
    done = cli("run", "shirts", "--out", out)
    assert done.status == 2 and "file' is not a folder" in done.err


def test_a_command_that_fails_leaves_no_folder(cli, tmp_path):
    assert cli("fit", "absent.csv", "--out", "a/b").status == 2
    assert not (tmp_path / "a").exists()


@pytest.mark.parametrize(("room", "kept"), [(10_000, False), (1_000_000, True)])
def test_a_full_disk_keeps_the_earlier_results_and_the_pieces(tmp_path, room, kept):
    """The first limit stops a piece. The second stops report.html, after the smaller files."""
    stockpact.run("shirts", out=tmp_path / "out")
    before = {path: path.read_bytes() for path in tmp_path.glob("out/[!.]*")}
    arguments = [*steered(tmp_path, replications=20_000), "--jobs", 1, "--out", "out"]
    limit = f"import resource; resource.setrlimit(resource.RLIMIT_FSIZE, ({room}, {room}))"
    full = finished(tmp_path, *arguments, first=limit)
    (line,) = full.err.splitlines()
    assert full.status == 2 and "out: cannot be written" in line and "Free some space" in line
    assert {path: path.read_bytes() for path in tmp_path.glob("out/[!.]*")} == before
    assert not list(tmp_path.glob("out/**/*.part"))
    assert bool(pieces(tmp_path)) == kept == ("the same command resumes" in line)
    again = finished(tmp_path, *arguments)
    assert again.json == stockpact.load_result(tmp_path / "out").to_dict()
    assert ("Resumed" in again.err) == kept
