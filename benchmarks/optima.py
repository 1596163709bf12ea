"""The 16 lost-sales optima of Zipkin (2008), in a new process that has to compile its loops."""

import os
import subprocess
import sys
import tempfile
import time

from timing import report


def solve_all():
    from stockpact.papers.optima import OPTIMAL, lost_sales, optimum

    for shortage_cost, printed in OPTIMAL.items():
        found = " ".join(f"{optimum(lost_sales(shortage_cost, lead)):.2f}" for lead in range(1, 5))
        if found != printed:
            sys.exit(f"A lost sale at {shortage_cost} gives {found}, and Zipkin has {printed}.")


def seconds(cache):
    start, environment = time.perf_counter(), os.environ | {"NUMBA_CACHE_DIR": cache}
    subprocess.run([sys.executable, __file__, "solve"], env=environment, check=True)
    return time.perf_counter() - start


if __name__ == "__main__":
    if sys.argv[1:] == ["solve"]:
        solve_all()
    else:
        with tempfile.TemporaryDirectory() as cache:
            report("Zipkin's 16 optima: seconds, with compiling", seconds(cache), at_most=60)
            report("Zipkin's 16 optima: seconds, after that", seconds(cache), at_most=60)
