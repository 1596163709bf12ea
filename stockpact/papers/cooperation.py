"""Jaipersaud and Thapar (2018): lot sizing apart and together."""

from collections.abc import Iterator

from stockpact.analysis.records.experiments import SweepResults
from stockpact.api import run, solve, sweep
from stockpact.papers.reading import analytic_of, both_sides, present, study_of
from stockpact.papers.rows import Row

_FLAT = ", ".join(["17920"] * 7)
_STOCK_MISTAKE = "it charges the supplier's stock against market demand, not the retailer's orders"
_TABLE_8 = {
    "factory.max_order": ("95:125:5", "none, none, 18320, 17920, 17520, 17520, 17520"),
    "shop.max_order": ("100:130:5", "none, 18320, 17920, 17920, 17920, 17920, 17920"),
    "factory.max_stock": ("45:75:5", _FLAT),
    "shop.max_stock": ("40:70:5", _FLAT),
}
_TABLE_10 = (
    ("39:69:5", "17440, 17600, 17760, 17920, 18080, 18240, 18400"),
    ("88:118:5", "17320, 17520, 17720, 17920, 18120, 18320, 18520"),
    ("101:131:5", "17200, 17440, 17680, 17920, 18160, 18400, 18640"),
    ("90:120:5", "17080, 17360, 17640, 17920, 18200, 18480, 18760"),
    ("126:156:5", "16960, 17280, 17600, 17920, 18240, 18560, 18880"),
)


def _costs(path: str, values: str) -> list[float | None]:
    """The centralized cost at each value; None where there is no plan."""
    swept = sweep("shirts", {f"agents.{path}": values}, simulate=False, case="centralized", jobs=1)
    assert isinstance(swept.record, SweepResults)
    return [row.study.cases["centralized"].analytic.cost for row in swept.record.rows]


def rows() -> Iterator[Row]:
    yield from _table_7()
    for path, (values, printed) in _TABLE_8.items():
        costs = [cost or "none" for cost in _costs(path, values)]
        yield Row("Table 8", f"{path} = {values}", printed, costs)
    yield _table_9()
    yield from _tables_10_and_11()
    yield _saving_in_the_text()


def _table_7() -> Iterator[Row]:
    study = study_of(run("shirts"))
    for case, name, printed, right in (
        ("independent", "shop", "11142", None),
        ("independent", "factory", "7632", "6928"),
        ("centralized", "shop", "11542", None),
        ("centralized", "factory", "6378", None),
    ):
        planned, seen = both_sides(study.cases[case])
        yield Row(
            "Table 7",
            f"{name}'s cost, {case}",
            printed,
            planned.agents[name].cost,
            right,
            reason=_STOCK_MISTAKE if right else "",
            simulated=seen.agents[name].cost,
        )
    deal = present(study.negotiation)
    yield Row("Table 7", "the retailer's extra cost", "400", deal.payment)
    yield Row("Table 7", "the chain's saving", "854", deal.surplus, "150", _STOCK_MISTAKE)


def _table_9() -> Row:
    agents = analytic_of(solve("shirts", case="centralized", sensitivity=True)).agents
    shop = present(agents["shop"].shadow_prices)
    factory = present(agents["factory"].shadow_prices)
    interleaved = [price for pair in zip(shop, factory, strict=True) for price in pair]
    return Row("Table 9", "shadow prices", "32, 12, 40, 20, 48, 28, 56, 36, 64, 44", interleaved)


def _tables_10_and_11() -> Iterator[Row]:
    slopes = []
    for period, (values, printed) in enumerate(_TABLE_10):
        costs = _costs(f"shop.demand.values[{period}]", values)
        slopes.append((present(costs[-1]) - present(costs[0])) / 30)
        yield Row("Table 10", f"demand {period + 1} = {values}", printed, costs)
    yield Row("Table 11", "cost of a unit of demand", "32, 40, 48, 56, 64", slopes)


def _saving_in_the_text() -> Row:
    cases = study_of(solve("shirts", set={"agents.factory.holding_cost": 7})).cases
    apart, together = (present(case.analytic.cost) for case in cases.values())
    reason = "the prose gives the supplier's holding cost as 7, but the model uses 11"
    return Row("Text", "the saving at a holding cost of 7", "854", apart - together, "0", reason)
