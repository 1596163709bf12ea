"""Thorstenson, Sajadieh and Akbari Jokar (2009): stock-dependent demand."""

from collections.abc import Iterator

from stockpact.analysis.records.analytic import Analytic
from stockpact.api import run, solve
from stockpact.papers.reading import both_sides, study_of
from stockpact.papers.rows import Row

# beta; then q, n_b, n_v and the chain's profit, apart and together.
_TABLE_1 = """
0.00 19.7 3 2 1952.0 17.7 8 1 2012.6
0.05 22.4 3 2 2245.3 30.4 5 1 2309.4
0.10 32.7 2 3 2624.4 55.8 3 1 2756.9
0.15 39.4 2 2 3150.6 98.1 2 1 3437.8
0.20 49.3 2 2 3855.1 207.1 1 1 4521.9
0.25 95.2 1 2 5222.6 316.2 1 1 6208.1
0.30 135.1 1 2 7033.3 500.0 1 1 8856.9
0.35 207.8 1 2 9913.8 500.0 1 1 12498.8
0.40 351.7 1 1 15111.9 500.0 1 1 16953.4
0.45 500.0 1 1 22345.7 500.0 1 1 22345.7
0.50 500.0 1 1 28785.3 500.0 1 1 28785.3
0.55 500.0 1 1 36337.6 500.0 1 1 36337.6
"""
# The unit cost in percent of the price; then q, n_b, n_v and the three profits, apart.
_TABLE_2 = """
-25 209.03 1 1 6735.7 -2213.9 4521.8
0 165.08 1 1 5028.6 -554.6 4474.1
25 125.30 1 2 3406.5 990.5 4397.0
50 90.94 1 2 1878.2 2342.0 4220.2
75 43.12 2 2 487.3 3254.9 3742.2
100 18.73 4 2 -690.7 3778.9 3088.2
"""


def _solved(settings: dict[str, float]) -> list[Analytic]:
    """Apart, then together."""
    return [case.analytic for case in study_of(solve("display", set=settings)).cases.values()]


def _decisions(case: Analytic) -> list[float]:
    return [value for agent in case.agents.values() for value in agent.decisions.values()]


def rows() -> Iterator[Row]:
    yield from _table_1()
    yield from _table_2()


def _table_1() -> Iterator[Row]:
    for line in _TABLE_1.strip().splitlines():
        beta, *cells = line.split()
        apart, together = _solved({"agents.store.demand.beta": float(beta)})
        for label, case, printed in (
            ("apart", apart, cells[:4]),
            ("together", together, cells[4:]),
        ):
            what = f"beta {beta}, {label}: q, n_b, n_v, profit"
            yield Row("Table 1", what, ", ".join(printed), [*_decisions(case), case.profit_rate])


def _table_2() -> Iterator[Row]:
    for line in _TABLE_2.strip().splitlines():
        percent, *cells = line.split()
        apart, together = _solved({"agents.store.unit_cost": 0.3 * float(percent)})
        profits = [agent.profit_rate for agent in apart.agents.values()]
        computed = [*_decisions(apart), *profits, apart.profit_rate]
        what = f"cost {percent}% of price: q, n_b, n_v, profits"
        yield Row("Table 2", what, ", ".join(cells), computed)
    yield Row("Table 2", "together: q, n_b, n_v", "207.05, 1, 1", _decisions(together))
    what = "coordinating price, % of the selling price"
    share = together.agents["store"].extras["coordinating_price"] / 0.3
    reason = "at -24.2% the buyer picks q = 207.5, not 207.05; the profits differ by under 0.01"
    yield Row("Table 2", what, "-24.2", share, "-23.92", reason)


def simulated_rows() -> Iterator[Row]:
    cases = study_of(run("display")).cases
    for (name, case), printed in zip(cases.items(), ("3855.1", "4521.9"), strict=True):
        planned, seen = both_sides(case)
        what = f"beta 0.20, {name}: profit"
        formula, simulated = planned.profit_rate, seen.profit_rate
        yield Row("Table 1", what, printed, formula, simulated=simulated, repeated=True)
