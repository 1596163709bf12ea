"""Whole commands, from starting Python to the last line."""

import os
import subprocess
import sys
import tempfile

from timing import best_of, report


def python(*arguments, **variables):
    command, env = [sys.executable, *arguments], os.environ | variables
    return lambda: subprocess.run(command, check=True, stdout=subprocess.DEVNULL, env=env)


if __name__ == "__main__":
    shirts = "-m", "stockpact", "run", "shirts"
    with tempfile.TemporaryDirectory() as empty:
        first = best_of(python(*shirts, NUMBA_CACHE_DIR=empty), repeats=1)
    later, imports, usage = best_of(
        python(*shirts),
        python("-c", "import mesa, numba"),
        python("-m", "stockpact", "--help"),
        repeats=9,
    )
    report("--help: seconds", usage)
    report("run shirts: seconds the first time, which compiles", first)
    report("run shirts: seconds after that", later)
    report("  time, over importing Mesa and Numba alone", later / imports, at_most=1.5)
    for command, most in ((["run", "apparel"], 60), (["reproduce"], 45)):
        taken = best_of(python("-m", "stockpact", *command), repeats=2)
        report(f"{' '.join(command)}: seconds", taken, at_most=most)
