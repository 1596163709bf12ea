"""Timing another commit's code beside today's. It needs a clone."""

import json
import subprocess
import sys
import tarfile
from io import BytesIO
from pathlib import Path

ROOT = Path(__file__).parents[1]


def unpack(commit, folder):
    archive = subprocess.check_output(["git", "archive", commit, "stockpact"], cwd=ROOT)
    with tarfile.open(fileobj=BytesIO(archive)) as files:
        files.extractall(folder, filter="data")


def seconds(code, function, *arguments, clock="perf_counter"):
    """The best of three calls, in a process that imports the `stockpact` in the folder `code`."""
    script = f"""
import json, sys, time
sys.path[:0] = [{str(code)!r}, {str(ROOT / "benchmarks")!r}]
import stockpact
from timing import best_of

call = lambda: stockpact.{function}(*json.loads(sys.argv[1]), jobs=1)
print(best_of(call, repeats=3, clock=time.{clock}))
"""
    return float(subprocess.check_output([sys.executable, "-c", script, json.dumps(arguments)]))
