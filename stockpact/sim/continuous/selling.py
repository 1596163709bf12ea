"""A site that sells to the market under the `continuous` clock."""

import math
from dataclasses import replace

import numpy as np

from stockpact.arrays import Array
from stockpact.sim import ledger as rows
from stockpact.sim.continuous.markets import market_for
from stockpact.sim.continuous.points import ContinuousPoint
from stockpact.sim.demand.distributions import Distribution


class SellingPoint(ContinuousPoint):
    """A site that sells to the market."""

    def open(self) -> None:
        self._open_market()
        lanes = replace(self.lanes, run_in=math.ceil(self.chain.run_in))
        self._paces = self.site.surprise.paces(lanes, self.site.stream("surprise"))
        self._pace_ends = math.inf
        if self.site.surprise.moves_demand:
            self._pace_ends, pace = next(self._paces)
            self._change_pace(pace)

    def _open_market(self) -> None:
        demand = self.site.demand
        assert isinstance(demand, Distribution)
        self._market = market_for(self, demand)
        if self.timing.review is not None and demand.random:
            self._steps = self.timing.steps(self.chain.time_step)

    def _change_pace(self, pace: Array) -> None:
        self._market.change_pace(self.now, pace)

    def _next_event(self) -> float:
        return min(self._next_call(), self._pace_ends)

    def _next_call(self) -> float:
        """When the policy wants to be asked again, at demand's present pace."""
        trigger = self.timing.trigger
        return self._market.when(self.now, 1 if trigger is None else self.position[0] - trigger)

    def _flow(self, until: float) -> None:
        while self._pace_ends <= until:
            self._serve(self._pace_ends)
            self.now = self._pace_ends
            self._pace_ends, pace = next(self._paces)
            self._change_pace(pace)
        if until > self.now:
            self._serve(until)

    def _serve(self, until: float) -> None:
        demand = self.ledger.sums[rows.DEMAND]
        self._unreviewed -= demand
        self._market.serve(self.now, until)
        self._unreviewed += demand

    def _take_in(self, quantity: Array) -> None:
        waiting = np.minimum(self.net, 0.0)
        self.net += quantity
        self.received += quantity
        self.ledger.sums[rows.SOLD] += np.minimum(self.net, 0.0) - waiting
