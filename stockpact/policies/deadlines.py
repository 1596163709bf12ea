"""The time that solvers may take, and what they say while they take it."""

import logging
import math
from collections.abc import Iterator
from contextlib import contextmanager
from time import monotonic

_LOG = logging.getLogger("stockpact")
_QUIET = 2.0
"""The seconds before a solve first reports, and between its reports."""


class OutOfTime(Exception):
    """For work of which a part is of no use."""


class Deadline:
    """One allowance of seconds, for as many solves as it is handed to."""

    def __init__(self, seconds: float, what: str | None = None, start: float | None = None) -> None:
        """`what` names the work in reports, and `start` is when it began."""
        now = monotonic()
        self._what, self._end = what, now + seconds
        self._start = self._reported = now if start is None else start

    def left(self) -> float:
        return max(self._end - monotonic(), 0.0)

    def part(self, share: float) -> "Deadline":
        """Comes after this share of what is left."""
        return Deadline(share * self.left(), self._what, self._start)

    def without_end(self) -> "Deadline":
        return Deadline(math.inf, self._what, self._start)

    def report(self, gap: float) -> None:
        """`gap` is how far the best plan may be from the optimum, as a share of its cost."""
        now = monotonic()
        if self._what and now - self._reported >= _QUIET:
            self._reported = now
            found = f"gap {gap:.2%}" if math.isfinite(gap) else "no bound yet"
            _LOG.info("%s: %.0f s, %s", self._what, now - self._start, found)


class Allowance:
    """Seconds for several pieces of work. They run down only while one of those runs."""

    def __init__(self, seconds: float) -> None:
        self._left = seconds

    @contextmanager
    def spending(
        self, share: float, most: float = math.inf, what: str | None = None
    ) -> Iterator[Deadline]:
        start = monotonic()
        try:
            yield Deadline(min(self._left * min(share, 1), most), what)
        finally:
            self._left = max(self._left - (monotonic() - start), 0.0)
