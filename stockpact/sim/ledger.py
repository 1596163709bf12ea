"""Running sums of what happened at a site, and the money that they come to."""

from typing import NamedTuple

import numpy as np

from stockpact.arrays import Array, Mask, Rate, folded

COMPONENTS = ("order", "purchase", "holding", "backorder", "shortage")
"""The cost components that every agent reports."""

# Rows of `Ledger.sums`. Compiled loops add to them; nothing keeps a history.
ORDERS, ORDERED, ORDERED_SQUARED, DEMAND, DEMAND_SQUARED = range(5)
SHORT, STOCKOUTS, STOCK, BACKLOG, SOLD = range(5, 10)
CYCLES, SHORT_CYCLES = range(10, 12)
ROWS = 12


class ByLane(NamedTuple):
    """A rate that differs from lane to lane. A plain array is a rate by period."""

    values: Array


class Meter:
    """A running quantity priced at a rate that may change each period."""

    def __init__(self, quantity: Array, rate: Rate | ByLane) -> None:
        self.quantity = quantity
        self.rate = rate
        self.varies = isinstance(rate, np.ndarray)
        if self.varies:
            self._priced = np.zeros_like(quantity)
            self._money = np.zeros_like(quantity)

    def settle(self, period: int) -> None:
        """Price what was added since the last call at this period's rate."""
        assert isinstance(self.rate, np.ndarray)
        self._money += self.rate[period] * (self.quantity - self._priced)
        self._priced[:] = self.quantity

    def total(self) -> Array:
        if isinstance(self.rate, ByLane):
            return self.rate.values * self.quantity
        return self._money if self.varies else self.rate * self.quantity

    def reset(self) -> None:
        self.quantity[:] = 0
        if self.varies:
            self._priced[:] = self._money[:] = 0


class Ledger:
    """One site's books, with an entry for each lane."""

    def __init__(self, lanes: int) -> None:
        self.lanes = lanes
        self.sums = np.zeros((ROWS, lanes))
        self.varying: list[Meter] = []
        self._costs: dict[str, list[Meter]] = {component: [] for component in COMPONENTS}
        self._revenues: list[Meter] = []
        self._transfers: list[Meter] = []
        self.counters: dict[str, Array] = {}
        self.means: dict[str, Array] = {}
        self._by_review: Array | None = None
        self._reviews = np.zeros(lanes)
        self.cycle_is_a_period = False
        """If so, nobody need count the order cycles."""

    def count_by_review(self) -> None:
        """Take the bullwhip ratio from one review to the next, since there are no periods."""
        self._by_review = np.zeros_like(self.sums)

    def note_review(self, due: Mask, ordered: Array, demand: Array) -> None:
        assert self._by_review is not None
        self._by_review[ORDERED : DEMAND_SQUARED + 1] += ordered, ordered**2, demand, demand**2
        self._reviews += due

    def scatter(self, row: int, periods: float) -> Array:
        """The summed squared deviations of orders or of demand."""
        if self._by_review is None:
            sums, count = self.sums, np.array(periods)
        else:
            sums, count = self._by_review, self._reviews
        scatter = sums[row + 1] - sums[row] ** 2 / np.maximum(count, 1)
        return np.where(scatter > 1e-11 * sums[row + 1], scatter, 0.0)

    def charge(self, component: str, quantity: Array, rate: Rate | ByLane) -> None:
        """From now on, book `quantity` at `rate` under a cost component."""
        self._costs.setdefault(component, []).append(self._meter(quantity, rate))

    def credit(self, quantity: Array, rate: Rate | ByLane) -> None:
        self._revenues.append(self._meter(quantity, rate))

    def credit_from_agent(self, quantity: Array, rate: Rate | ByLane) -> None:
        """Revenue that is another firm's cost, and so no money to the chain."""
        self.credit(quantity, rate)
        self._transfers.append(self._revenues[-1])

    def pay_source(
        self, source: "Ledger", component: str, quantity: Array, rate: Rate | ByLane
    ) -> None:
        """A cost here and revenue there, for a quantity that this site counts."""
        meter = self._meter(quantity, rate)
        self._costs.setdefault(component, []).append(meter)
        source.take_in(meter, from_agent=True)

    def bill_source(
        self, source: "Ledger", component: str, quantity: Array, rate: Rate | ByLane
    ) -> None:
        """The reverse."""
        self.credit(quantity, rate)
        source.pay_out(component, self._revenues[-1])

    def credit_source(self, source: "Ledger", quantity: Array, rate: Rate | ByLane) -> None:
        """What a source earns outside the chain on a quantity that this site counts."""
        source.take_in(self._meter(quantity, rate), from_agent=False)

    # A source closes its period before its customers, so they settle the meters that they share.
    def take_in(self, meter: Meter, from_agent: bool) -> None:
        self._revenues.append(meter)
        if from_agent:
            self._transfers.append(meter)

    def pay_out(self, component: str, meter: Meter) -> None:
        self._costs.setdefault(component, []).append(meter)
        self._transfers.append(meter)

    def counter(self, name: str, per_time: bool = False) -> Array:
        """A running sum that is reported under `name`, whole or divided by the time measured."""
        table = self.means if per_time else self.counters
        if name not in table:
            table[name] = np.zeros(self.lanes)
        return table[name]

    def _meter(self, quantity: Array, rate: Rate | ByLane) -> Meter:
        meter = Meter(quantity, rate)
        if meter.varies:
            self.varying.append(meter)
        return meter

    def reset(self) -> None:
        """Forget everything so far, as at the end of the warm-up."""
        self.sums[:] = self._reviews[:] = 0
        if self._by_review is not None:
            self._by_review[:] = 0
        for counter in (*self.counters.values(), *self.means.values()):
            counter[:] = 0
        for meters in (self._revenues, *self._costs.values()):
            for meter in meters:
                meter.reset()

    def costs(self) -> dict[str, Array]:
        return {name: self._total(meters) for name, meters in self._costs.items()}

    def revenue(self) -> Array:
        return self._total(self._revenues)

    def transfers(self) -> Array:
        """What passed between this site and its customers, either way."""
        return self._total(self._transfers)

    def _total(self, meters: list[Meter]) -> Array:
        return sum((folded(meter.total(), self.lanes) for meter in meters), np.zeros(self.lanes))
