"""A user's own demand process, and what a plan can learn of it from a trial run."""

import copy
import itertools
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri, pdtr

from stockpact.arrays import Array, floats
from stockpact.blame import blaming
from stockpact.errors import InputError
from stockpact.sim.demand.base import Demand
from stockpact.sim.demand.laws import Lattice
from stockpact.sim.streams import Lanes
from stockpact.spec import LARGEST, Spec, keeps_memory

_TRIAL_PERIODS, _TRIAL_LANES = 200, 1000
_MOST_TRIAL_DRAWS = 10**7


class Draws:
    """Seeded random numbers for one period. Each call gives fresh ones, an entry a replication."""

    def __init__(self, lanes: Lanes, name: str) -> None:
        self.replications: int = lanes.count
        self._lanes, self._name = lanes, name
        self._streams: list[Iterator[Array]] = []
        self._period, self._calls, self._dated = 0, 0, False

    @property
    def time(self) -> int:
        """The periods that have passed, so 0 in the first one."""
        self._dated = True
        return self._period

    def uniform(self) -> Array:
        """Between 0 and 1."""
        # A stream for each call of a period: one more draw then moves none of the others.
        if self._calls == len(self._streams):
            self._streams.append(self._lanes.uniforms(f"{self._name}\0{self._calls}"))
        self._calls += 1
        return np.clip(next(self._streams[self._calls - 1]), 1e-16, 1 - 1e-16)

    def normal(self, mean: ArrayLike = 0.0, sd: ArrayLike = 1.0) -> Array:
        return floats(floats(mean) + floats(sd) * ndtri(self.uniform()))

    def poisson(self, mean: ArrayLike) -> Array:
        share, rate = self.uniform(), floats(mean)
        if not ((rate >= 0) & (rate <= LARGEST)).all():
            raise ValueError(f"a Poisson mean must be from 0 to {LARGEST:g}")
        # From the Cornish-Fisher guess, step to the exact quantile.
        score = ndtri(share)
        count = np.floor(np.maximum(rate + np.sqrt(rate) * score + (score**2 + 2) / 6, 0))
        while (low := pdtr(count, rate) < share).any():
            count += low
        while (high := (count > 0) & (pdtr(np.maximum(count - 1, 0), rate) >= share)).any():
            count -= high
        return floats(count)


class _Feeder(Draws):
    def move_to(self, period: int) -> None:
        self._period, self._calls = period, 0

    @property
    def used(self) -> tuple[bool, bool]:
        """Whether the time has been read, and whether anything has been drawn."""
        return self._dated, bool(self._streams)


class DemandProcess(Spec):
    """Each period's market demand, for many replications at once.

    Declare the parameters as annotated class attributes and write `sample`. Each run has its own
    copy, which may remember things in attributes whose names start with an underscore.
    """

    def start(self, draws: Draws) -> None:
        """Called once before the first period, to set up any memory."""

    def sample(self, draws: Draws) -> ArrayLike:
        """This period's demand: a number, or one for each replication."""
        raise NotImplementedError


class _Trial(NamedTuple):
    demand: Array
    """By period and lane."""
    dated: bool
    random: bool
    remembers: bool


class OwnDemand(Demand):
    """No formula knows its law, so plans only start from what a trial run shows."""

    process: DemandProcess
    key: str
    warmup: int = 0
    periods: int = 0
    """Of the run, with its warm-up."""

    def feed(self, lanes: Lanes, name: str) -> Iterator[Array]:
        return self._run(copy.deepcopy(self.process), _Feeder(lanes, name), -lanes.run_in)

    def _run(self, process: DemandProcess, draws: _Feeder, first: int) -> Iterator[Array]:
        with blaming(process, self.key, "before the first period"):
            process.start(draws)
        for period in itertools.count(first):
            when = f"in period {period + 1}" if period >= 0 else "in the run-in before period 1"
            draws.move_to(period)
            with blaming(process, self.key, when):
                answer = process.sample(draws)
            try:
                demand = np.array(np.broadcast_to(floats(answer), draws.replications))
            except (TypeError, ValueError):
                fault = "something other than one number a replication"
            else:
                fault = _range_fault(demand)
            if fault:
                raise InputError(
                    f"{type(process).__name__}.sample returned {fault}, {when}.", self.key
                )
            yield demand

    def _tried(self, periods: int, lanes: int) -> _Trial:
        process, draws = copy.deepcopy(self.process), _Feeder(Lanes(0, 2**40, lanes), "trial")
        rows: list[Array] = []
        try:
            rows.extend(itertools.islice(self._run(process, draws, 0), periods))
        except InputError:
            # It may know only the scenario's own periods. If not, the real run reports this.
            if not rows:
                raise
        return _Trial(np.array(rows), *draws.used, keeps_memory(process))

    @cached_property
    def _trial(self) -> _Trial:
        """As long as the run, if the periods may differ."""
        first = self._tried(_TRIAL_PERIODS, _TRIAL_LANES)
        if self.periods <= _TRIAL_PERIODS or not (first.dated or first.remembers):
            return first
        lanes = int(np.clip(_MOST_TRIAL_DRAWS // self.periods, 16, _TRIAL_LANES))
        return self._tried(self.periods, lanes)

    @property
    def _measured(self) -> Array:
        demand = self._trial.demand
        if self.stationary or len(demand) <= self.warmup:
            return demand
        return demand[self.warmup : self.periods or None]

    @property
    def stationary(self) -> bool:  # type: ignore[override]
        """A memory may be a calendar of its own, which a run-in would use up."""
        return not (self._trial.dated or self._trial.remembers)

    @property
    def random(self) -> bool:
        return self._trial.random or self._trial.dated or self._trial.remembers

    @property
    def whole(self) -> bool:
        return not (self._trial.demand % 1).any()

    @cached_property
    def rate(self) -> float:
        return float(self._measured.mean())

    def forecast(self, periods: int) -> Array:
        if self.stationary:
            return super().forecast(periods)
        return _extended(self._means, periods)

    @cached_property
    def _means(self) -> Array:
        demand = self._trial.demand[: self.periods or None]
        means = floats(demand.mean(axis=1))
        # Differences that the trial's own noise explains are no pattern.
        if np.abs(means - means.mean()).max() < 5 * demand.std() / np.sqrt(len(demand.T)):
            means[:] = means.mean()
        return means

    def spreads(self, periods: int) -> Array:
        if self.stationary:
            return super().spreads(periods)
        return _extended(self._trial.demand.std(axis=1), periods)

    def correlations(self) -> Array:
        return self._correlations if self._trial.remembers else super().correlations()

    @cached_property
    def _correlations(self) -> Array:
        demand = self._trial.demand[:_TRIAL_PERIODS]
        varying = demand[demand.std(axis=1) > 0]
        scores = (varying - varying.mean(axis=1, keepdims=True)) / varying.std(axis=1)[:, None]
        lags = range(1, len(scores) // 2)
        return floats([(scores[lag:] * scores[:-lag]).mean() for lag in lags])

    def marginal(self) -> Lattice:
        return self._marginal

    @cached_property
    def _marginal(self) -> Lattice:
        return Lattice.from_sample(self._measured.ravel())


def _extended(values: Array, periods: int) -> Array:
    """The last value stands for any later period."""
    return np.pad(values[:periods], (0, max(periods - len(values), 0)), "edge")


def _range_fault(demand: Array) -> str:
    if ((demand >= 0) & (demand <= LARGEST)).all():
        return ""
    if (demand < 0).any():
        return "a demand below 0 (np.maximum(…, 0) cuts that off)"
    return f"None, NaN or a demand over {LARGEST:g}"
