"""Choosing between a record's cost and its profit."""

from typing import Generic, Literal, TypeVar

Money = Literal["cost", "profit"]
MONEY: tuple[Money, ...] = ("cost", "profit")

_Figure = TypeVar("_Figure", covariant=True)


class Totals(Generic[_Figure]):
    """For records that have these fields. Each declares them again, where its JSON has them."""

    cost: _Figure
    profit: _Figure
    net_cost: _Figure | None = None
    """Of a whole chain: `cost` without what the firms pay each other."""

    def total(self, key: Money) -> _Figure:
        """The figure to show, so a chain's cost is net."""
        if key == "profit":
            return self.profit
        return self.cost if self.net_cost is None else self.net_cost


class Rates(Generic[_Figure]):
    """Likewise, by period or time unit."""

    cost_rate: _Figure
    profit_rate: _Figure
    net_cost_rate: _Figure | None = None

    def rate(self, key: Money) -> _Figure:
        if key == "profit":
            return self.profit_rate
        return self.cost_rate if self.net_cost_rate is None else self.net_cost_rate


class TotalsAndRates(Totals[_Figure], Rates[_Figure]):
    def amount(self, key: Money, as_rate: bool) -> _Figure:
        return self.rate(key) if as_rate else self.total(key)
