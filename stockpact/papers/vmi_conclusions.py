"""The conclusions of Erdoğdu (2009), sections 5.2 and 5.4 and chapter 6, tested on our study.

As in the thesis's figures, a trend is one of means. "Apart" is its traditional system.
"""

from collections.abc import Callable, Iterator
from itertools import pairwise
from statistics import fmean
from typing import NamedTuple

from stockpact.analysis.records.papers import Finding, VmiInstance
from stockpact.papers.reading import present

Rows = list[VmiInstance]
Measure = Callable[[VmiInstance], float]

_LITTLE = 0.05
"""Our reading of "not much", for which the thesis gives no figure."""
_GOOD_BOUND = 0.0067
"""The widest of the mean gaps that the thesis calls very good."""
_PARAMETERS = ("periods", "sd", "sample", "dispatch", "setup", "holding", "backorder")


class _Means(NamedTuple):
    """A figure's mean at each level of one parameter."""

    values: list[float]
    shown: str

    def rise(self) -> bool:
        """Level steps are allowed, as the thesis has them between backorder costs 6 and 15."""
        never_falls = all(after > before - 1e-9 for before, after in pairwise(self.values))
        return never_falls and self.values[-1] > self.values[0] + 1e-9

    def fall(self) -> bool:
        return _Means([-value for value in self.values], self.shown).rise()

    def spread(self) -> float:
        return max(self.values) - min(self.values)


def _means(rows: Rows, measure: Measure, by: str, style: str = ",.0f") -> _Means:
    levels = sorted({getattr(row, by) for row in rows})
    values = [fmean(measure(row) for row in rows if getattr(row, by) == at) for at in levels]
    shown = ", ".join(format(value, style) for value in values)
    return _Means(values, f"mean {shown} at {by} {', '.join(map(str, levels))}")


def _rises(claim: str, *parts: _Means) -> Finding:
    return Finding(claim=claim, holds=all(part.rise() for part in parts), evidence=_shown(parts))


def _falls(claim: str, *parts: _Means) -> Finding:
    return Finding(claim=claim, holds=all(part.fall() for part in parts), evidence=_shown(parts))


def _shown(parts: tuple[_Means, ...]) -> str:
    return "; ".join(part.shown for part in parts)


def _always(claim: str, rows: Rows, test: Callable[[VmiInstance], bool]) -> Finding:
    count = sum(map(test, rows))
    evidence = f"in {count:,} of {len(rows):,} instances"
    return Finding(claim=claim, holds=count == len(rows), evidence=evidence)


def _never_moves_the_retailer(claim: str, rows: Rows, parameter: str) -> Finding:
    groups: dict[tuple[int, ...], set[tuple[float, float]]] = {}
    for row in rows:
        others = tuple(getattr(row, name) for name in _PARAMETERS if name != parameter)
        groups.setdefault(others, set()).add((round(row.retailer, 3), round(row.retailer_apart, 3)))
    steady = sum(len(costs) == 1 for costs in groups.values())
    evidence = f"in {steady} of {len(groups)} groups"
    return Finding(claim=claim, holds=steady == len(groups), evidence=evidence)


def _extreme(
    claim: str,
    rows: Rows,
    measure: Measure,
    pick: Callable[[list[float]], float],
    **where: int,
) -> Finding:
    """Whether a share's mean is highest, or lowest, at these parameters. A tie will do."""
    groups: dict[tuple[int, ...], list[float]] = {}
    for row in rows:
        groups.setdefault(tuple(getattr(row, name) for name in where), []).append(measure(row))
    there = fmean(groups.pop(tuple(where.values())))
    elsewhere = pick([fmean(values) for values in groups.values()])
    holds = abs(pick([there, elsewhere]) - there) < 1e-9
    evidence = f"mean {there:.1%} there, and {elsewhere:.1%} at the nearest rival"
    return Finding(claim=claim, holds=holds, evidence=evidence)


def _with(rows: Rows, **where: int) -> Rows:
    return [row for row in rows if all(getattr(row, name) == at for name, at in where.items())]


def _loss(row: VmiInstance) -> float:
    return -row.manufacturer_saving


def _apart_from_vmi(row: VmiInstance) -> float:
    """How far the chain's two costs differ, as a share of the centralized one."""
    return abs(row.independent_gap - row.vmi_gap)


def findings(rows: Rows) -> Iterator[Finding]:
    """Each conclusion, whether it holds here, and the evidence."""
    yield from _of_the_retailer(rows)
    yield from _of_dispatches(rows)
    yield from _of_the_manufacturer(rows)
    yield from _of_the_chain(rows)
    gaps = _means(rows, lambda row: row.subgradient_lower_gap, "periods", ".2%")
    yield Finding(
        claim=f"its lower bound is very good (within {_GOOD_BOUND:.2%} on average)",
        holds=max(gaps.values) <= _GOOD_BOUND,
        evidence=gaps.shown,
    )


def _of_the_retailer(rows: Rows) -> Iterator[Finding]:
    def managed(by: str, **where: int) -> _Means:
        return _means(_with(rows, **where), lambda row: row.retailer, by)

    def apart(by: str, **where: int) -> _Means:
        return _means(_with(rows, **where), lambda row: row.retailer_apart, by)

    yield _always("the retailer always gains", rows, lambda row: row.retailer_saving > 0)
    yield _always("both limits always bind", rows, lambda row: row.binding)
    claim = "the production setup cost never moves the retailer's cost"
    yield _never_moves_the_retailer(claim, rows, "setup")
    claim = "the manufacturer's holding cost never moves the retailer's cost"
    yield _never_moves_the_retailer(claim, rows, "holding")
    yield _falls(
        "the retailer's cost under VMI nears its cost apart as setups get dearer",
        _means(_with(rows, dispatch=50), lambda row: row.retailer_saving, "setup", ".1%"),
    )
    claim = "dear dispatch raises the retailer's cost, apart and under VMI"
    yield _rises(claim, apart("dispatch"), managed("dispatch"))
    cheap = apart("backorder", dispatch=50), managed("backorder", dispatch=50)
    claim = "dear backlog raises the retailer's cost apart, at dispatch 50 and 150"
    yield _rises(claim, cheap[0], apart("backorder", dispatch=150))
    claim = "dear backlog lowers the retailer's cost under VMI, at dispatch 50 and 150"
    yield _falls(claim, cheap[1], managed("backorder", dispatch=150))
    # Its cost under VMI is near zero there, so both are measured against its cost apart.
    yield Finding(
        claim=f"at dispatch 50, backorder moves the retailer's costs by under {_LITTLE:.0%}",
        holds=max(part.spread() for part in cheap) < _LITTLE * min(cheap[0].values),
        evidence=_shown(cheap),
    )
    claim = "the retailer saves most at dispatch 50 and backorder 15"
    yield _extreme(claim, rows, lambda row: row.retailer_saving, max, dispatch=50, backorder=15)
    yield _rises("variance raises the retailer's cost", managed("sd"))
    yield _falls("variance lowers the retailer's cost apart", apart("sd"))


def _of_dispatches(rows: Rows) -> Iterator[Finding]:
    added = [present(row.dispatches) - present(row.dispatches_apart) for row in rows]
    more, fewer = sum(count > 0 for count in added), sum(count < 0 for count in added)
    yield Finding(
        claim="VMI dispatches more often",
        holds=sum(added) > 0,
        evidence=f"more often in {more:,} and less in {fewer:,} of {len(rows):,} instances",
    )
    yield _rises(
        "dear backlog makes dispatches more frequent, apart and under VMI",
        _means(rows, lambda row: present(row.dispatches_apart), "backorder", ".1f"),
        _means(rows, lambda row: present(row.dispatches), "backorder", ".1f"),
    )


def _of_the_manufacturer(rows: Rows) -> Iterator[Finding]:
    def costs(by: str, **where: int) -> tuple[_Means, _Means]:
        chosen = _with(rows, **where)
        apart = _means(chosen, lambda row: row.manufacturer_apart, by)
        return apart, _means(chosen, lambda row: row.manufacturer, by)

    yield _always("the manufacturer always loses", rows, lambda row: _loss(row) > 0)
    claim = "the manufacturer loses less as setups get dearer"
    yield _falls(claim, _means(_with(rows, dispatch=50), _loss, "setup", ".1%"))
    claim = "the manufacturer loses least at dispatch 50, setup 2500 and backorder 1"
    yield _extreme(claim, rows, _loss, min, dispatch=50, setup=2500, backorder=1)
    claim = "dear setups raise the manufacturer's cost, apart and under VMI"
    yield _rises(claim, *costs("setup", dispatch=50))
    claim = "dear holding raises the manufacturer's cost, apart and under VMI"
    yield _rises(claim, *costs("holding"))
    cheap = costs("backorder", dispatch=50)
    yield Finding(
        claim=f"at dispatch 50, backorder moves the manufacturer's costs by under {_LITTLE:.0%}",
        holds=all(part.spread() < _LITTLE * min(part.values) for part in cheap),
        evidence=_shown(cheap),
    )
    apart, managed = costs("sd")
    yield _falls("variance lowers the manufacturer's cost", managed)
    yield _falls("variance lowers the manufacturer's cost apart", apart)
    extra = _means(rows, lambda row: row.manufacturer - row.manufacturer_apart, "sd")
    yield _falls("variance lowers the manufacturer's loss", extra)


def _of_the_chain(rows: Rows) -> Iterator[Finding]:
    def gaps(by: str, **where: int) -> tuple[_Means, _Means]:
        chosen = _with(rows, **where)
        apart = _means(chosen, lambda row: row.independent_gap, by, ".1%")
        return apart, _means(chosen, lambda row: row.vmi_gap, by, ".1%")

    claim = "centralized is never worse"
    yield _always(claim, rows, lambda row: min(row.vmi_gap, row.independent_gap) > -1e-9)
    apart, managed = gaps("backorder")
    yield _falls("VMI nears centralized as backlog gets dearer", managed)
    yield _falls("planning apart nears centralized as backlog gets dearer", apart)
    claim = "centralized gains more on both as setups get dearer"
    yield _rises(claim, *gaps("setup", dispatch=50))
    claim = "VMI is nearer to planning apart where dispatch is cheap"
    yield _rises(claim, _means(rows, _apart_from_vmi, "dispatch", ".2%"))
    claim = "at dispatch 50, VMI nears planning apart as backlog gets dearer"
    yield _falls(claim, _means(_with(rows, dispatch=50), _apart_from_vmi, "backorder", ".2%"))
