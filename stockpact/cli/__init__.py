"""The command line. It imports the rest of the package only once a command runs."""

import atexit
import gc
import sys

from stockpact.cli.interrupting import ending_at_once
from stockpact.errors import InfeasibleError, StockpactError


def main() -> None:
    with ending_at_once():
        _main()


def _main() -> None:
    # Importing Mesa, Numba and SciPy makes many objects that live to the end. Looking for
    # garbage among them, now and on exit, would take a fifth of a short run.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    from stockpact.cli.commands import app

    for stream in (sys.stdout, sys.stderr):
        # A console with a narrow code page must not turn a "±" into a crash.
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    try:
        app(prog_name="stockpact")
    except StockpactError as error:
        from stockpact.cli.terminal import complain

        complain("Error", str(error))
        sys.exit(3 if isinstance(error, InfeasibleError) else 2)
