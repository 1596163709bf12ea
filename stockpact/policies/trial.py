"""A trial run of users' own rules, to learn whether they have a steady state."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from stockpact.arrays import Array
from stockpact.errors import StockpactError
from stockpact.sim.chain.chain import Chain
from stockpact.sim.chain.site import Site, SiteId
from stockpact.sim.continuous.network import ContinuousNetwork
from stockpact.sim.continuous.own import ContinuousState
from stockpact.sim.ledger import ORDERS
from stockpact.sim.periods.network import PeriodicNetwork
from stockpact.sim.policy import Policy
from stockpact.sim.state import State
from stockpact.sim.stock import StockPoint
from stockpact.sim.streams import Lanes
from stockpact.spec import keeps_memory

_TRIAL_PERIODS, _TRIAL_LANES = 200, 16
_TRIAL_STEPS = 1000


class _Watched(State):
    """A state that notes whether the rule looks at the calendar."""

    dated = False

    @property
    def time(self) -> float:
        self.dated = True
        return super().time


def observed_cycles(chain: Chain, sites: list[Site]) -> dict[SiteId, float] | None:
    """The mean periods between the orders of rules that we know nothing of, from a trial run.

    None if one of them is not a rule for the long run: it reads the time, keeps a memory of its
    own, fails, or lets its position drift away.
    """
    if any(_remembers(site.policy) for site in sites):
        return None
    if chain.clock == "continuous":
        return _in_continuous_time(chain, sites)
    chain = replace(chain, warmup=0, horizon=_TRIAL_PERIODS)
    network = PeriodicNetwork(chain, Lanes(0, 2**40, _TRIAL_LANES))
    watched = [network.points[site.id] for site in sites]
    states = [_Watched(point) for point in watched]
    for point, state in zip(watched, states, strict=True):
        point.state = state
    positions = np.empty((chain.periods, len(sites), _TRIAL_LANES))
    try:
        for period in range(chain.periods):
            network.decide(period)
            if any(state.dated for state in states):
                return None
            network.close(period)
            positions[period] = [point.position for point in watched]
    except StockpactError:
        # The real run reports the error in its own period, if it gets that far.
        return None
    return _cycles(watched, positions, chain.periods)


def _in_continuous_time(chain: Chain, sites: list[Site]) -> dict[SiteId, float] | None:
    length = _TRIAL_STEPS * (chain.warmup + chain.horizon) / chain.steps
    length = max(length, *(20 * (chain.timings[site.id].review or 0) for site in sites))
    chain = replace(chain, warmup=0, horizon=length)
    network = ContinuousNetwork(chain, Lanes(0, 2**40, _TRIAL_LANES))
    network.clock.start(network.keep_time())
    watched = [network.points[site.id] for site in sites]
    positions = np.empty((_TRIAL_PERIODS, len(sites), _TRIAL_LANES))
    try:
        for look in range(_TRIAL_PERIODS):
            network.run(length * (look + 1) / _TRIAL_PERIODS)
            positions[look] = [point.position for point in watched]
    except StockpactError:
        return None
    if any(isinstance(point.state, ContinuousState) and point.state.dated for point in watched):
        return None
    return _cycles(watched, positions, length)


def _cycles(
    points: Sequence[StockPoint[Any, Any]], positions: Array, length: float
) -> dict[SiteId, float] | None:
    if any(_remembers(point.policy) for point in points):
        return None
    cycles = {}
    for index, point in enumerate(points):
        orders = float(point.ledger.sums[ORDERS].mean())
        _, second, _, last = np.split(positions[:, index], 4)
        if abs(last.mean() - second.mean()) > 3 * second.std(axis=0).mean() + 1e-9:
            return None
        cycles[point.site.id] = length / max(orders, 1)
    return cycles


def _remembers(policy: Policy) -> bool:
    """What it keeps may be a calendar of its own, which a run-in would use up."""
    return keeps_memory(policy) or type(policy).start is not Policy.start
