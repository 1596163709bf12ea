"""Saying how long work will take, if that is minutes. Every estimate is measured here and now."""

import logging
import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from time import perf_counter

from stockpact.analysis.montecarlo.batches import run_batch
from stockpact.analysis.montecarlo.effort import is_costly, steps_with_run_in
from stockpact.sim.chain.chain import Chain
from stockpact.sim.streams import Lanes

_LOG = logging.getLogger("stockpact")

LONG = 60.0
"""The seconds from which work is announced."""
_PILOT_SECONDS = 0.4
_PILOT_STEPS = 100_000
_MOST_PILOTS = 3
_WINDOW = 2.0
"""The seconds over which the pace of work is taken."""

Run = tuple[Chain, list[Lanes]]
"""A chain and its batches."""


@dataclass
class Notice:
    """Announces one command's work, and speaks again only if the estimate has doubled."""

    _promised_end: float = -math.inf
    _promised: float = 0.0

    def _is_news(self, seconds: float) -> bool:
        late = perf_counter() + seconds - self._promised_end
        return seconds >= LONG and late > self._promised

    def say(self, what: str, seconds: float, basis: str) -> None:
        if self._is_news(seconds):
            self._promised, self._promised_end = seconds, perf_counter() + seconds
            _LOG.warning("%s will take about %s, %s.", what, _duration(seconds), basis)

    def before(self, what: str, runs: Sequence[Run], workers: int | None, times: int = 1) -> None:
        """Time a moment of runs that may be long. `workers` is None for a cluster."""
        guesses = [generous_seconds(*run) for run in runs]
        busy = min(workers or 1, times * sum(len(batches) for _, batches in runs))
        if not runs or not self._is_news(times * sum(guesses) / busy):
            return
        # Each pilot stands for an equal share of the guessed work.
        timed = [_at_share(guesses, (n + 0.5) / _MOST_PILOTS) for n in range(_MOST_PILOTS)]
        ratios = {index: _timed(*runs[index]) / guesses[index] for index in set(timed)}
        seconds = times * sum(guesses) * sum(ratios[index] for index in timed) / len(timed)
        cores = "one core" if busy == 1 else f"{busy} cores"
        basis = f"going by a short trial, on {cores}"
        self.say(what, seconds / busy, basis if workers else f"{basis}. The cluster shares that")

    def pace(self, what: str) -> Callable[[float], None]:
        """A function to tell the share of the work that is done, from 0 to 1."""
        return _Pace(self, what)


class _Pace:
    def __init__(self, notice: Notice, what: str) -> None:
        self._notice, self._what = notice, what
        self._since, self._share, self._last_rate = perf_counter(), 0.0, math.inf

    def __call__(self, share: float) -> None:
        taken, gained = perf_counter() - self._since, share - self._share
        if gained < 0:  # another round has begun
            self._since, self._share, self._last_rate = perf_counter(), share, math.inf
        if gained <= 0 or taken < _WINDOW:
            return
        rate = gained / taken
        # One window may have gone on compiling, a run-in or starting workers, so it takes two.
        trusted = max(rate, self._last_rate)
        self._notice.say(f"The rest of {self._what}", (1 - share) / trusted, "at the pace so far")
        self._since, self._share, self._last_rate = perf_counter(), share, rate


def generous_seconds(chain: Chain, batches: list[Lanes]) -> float:
    """More than built-in policies usually take. It decides only whether to measure."""
    a_lane = 1e-2 if is_costly(chain) else 4e-8
    replications = batches[-1].first + batches[-1].count
    steps = steps_with_run_in(chain) + 10 * len(chain.sites)
    return steps * (5e-5 * len(batches) + a_lane * replications)


def _at_share(sizes: list[float], share: float) -> int:
    left = share * sum(sizes)
    for index, size in enumerate(sizes):
        left -= size
        if left <= 0:
            return index
    return len(sizes) - 1


class _TimeUp(Exception):
    pass


def _timed(chain: Chain, batches: list[Lanes]) -> float:
    """The seconds that all batches will take, from running the first for a moment."""
    trial = replace(chain, run_in=0, stagger=0)
    if chain.steps > _PILOT_STEPS and chain.clock == "periods":
        # A run reports after each hundredth, and that must not be long in coming.
        periods = min(max(_PILOT_STEPS // len(chain.sites), 100), chain.periods)
        trial = replace(trial, warmup=0, horizon=periods)
    elif chain.steps > _PILOT_STEPS:
        trial = replace(trial, warmup=0, horizon=chain.horizon * _PILOT_STEPS / chain.steps)
    start: float | None = None
    done, taken = 0.0, 0.0

    def tick(share: float) -> None:
        nonlocal start, done, taken
        if start is None:
            start = perf_counter()  # the first step also compiles
            return
        done, taken = done + share, perf_counter() - start
        if taken > _PILOT_SECONDS:
            raise _TimeUp

    # Any error is for the real run to report.
    with suppress(Exception):
        while True:
            run_batch(trial, batches[0], tick)
    whole_batches = sum(lanes.count for lanes in batches) / batches[0].count
    return taken / done * steps_with_run_in(chain) / trial.steps * whole_batches if done else 0.0


def _duration(seconds: float) -> str:
    for unit, length in (("days", 86_400), ("hours", 3_600), ("minutes", 60)):
        if seconds >= 1.5 * length:
            return f"{round(seconds / length):,} {unit}"
    return "a minute"
