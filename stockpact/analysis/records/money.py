"""Choosing between a record's cost and its profit."""

from typing import Generic, Literal, TypeVar

Money = Literal["cost", "profit"]
MONEY: tuple[Money, ...] = ("cost", "profit")

_Figure = TypeVar("_Figure", covariant=True)


class Totals(Generic[_Figure]):
    """For records that have these fields. Each declares them again, where its JSON has them."""

    cost: _Figure
    profit: _Figure

    def total(self, key: Money) -> _Figure:
        return self.cost if key == "cost" else self.profit


class Rates(Generic[_Figure]):
    """Likewise, by period or time unit."""

    cost_rate: _Figure
    profit_rate: _Figure

    def rate(self, key: Money) -> _Figure:
        return self.cost_rate if key == "cost" else self.profit_rate


class TotalsAndRates(Totals[_Figure], Rates[_Figure]):
    def amount(self, key: Money, as_rate: bool) -> _Figure:
        return self.rate(key) if as_rate else self.total(key)
