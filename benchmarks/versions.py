"""Timing another commit's code beside today's. It needs a clone."""

import json
import subprocess
import sys
import tarfile
from contextlib import ExitStack
from io import BytesIO
from pathlib import Path

ROOT = Path(__file__).parents[1]


def unpack(commit, folder):
    archive = subprocess.check_output(["git", "archive", commit, "stockpact"], cwd=ROOT)
    with tarfile.open(fileobj=BytesIO(archive)) as files:
        files.extractall(folder, filter="data")


def seconds(code, function, *arguments):
    """The best of three calls, in a process that imports the `stockpact` in the folder `code`."""
    script = f"""
import json, sys
sys.path[:0] = [{str(code)!r}, {str(ROOT / "benchmarks")!r}]
import stockpact
from timing import best_of

print(best_of(lambda: stockpact.{function}(*json.loads(sys.argv[1]), jobs=1), repeats=3))
"""
    return float(subprocess.check_output([sys.executable, "-c", script, json.dumps(arguments)]))


def cpu_seconds(codes, scenario, turns=20):
    """The CPU time of a run, by turn and folder. Processes stay alive, so turns follow closely."""
    script = """
import json, sys, time
sys.path.insert(0, sys.argv[1])
import stockpact

for line in sys.stdin:
    scenario, start = json.loads(line), time.process_time()
    stockpact.run(scenario, jobs=1)
    print(time.process_time() - start, flush=True)
"""

    def turn(process):
        print(json.dumps(scenario), file=process.stdin, flush=True)
        return float(process.stdout.readline())

    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with ExitStack() as stack:
        processes = [
            stack.enter_context(subprocess.Popen([sys.executable, "-c", script, code], **pipes))
            for code in codes
        ]
        # The first turn compiles.
        return [[turn(process) for process in processes] for _ in range(turns + 1)][1:]
