"""Jaipersaud and Thapar (2018): lot sizing apart and together."""

from collections.abc import Iterator
from typing import Any

from stockpact import api
from stockpact.papers.rows import Row

_FLAT = ", ".join(["17920"] * 7)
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


def _costs(path: str, values: str) -> list[Any]:
    swept = api.sweep(
        "shirts", {f"agents.{path}": values}, simulate=False, case="centralized", jobs=1
    )
    return [
        row["cases"]["centralized"]["analytic"]["cost"] or "none" for row in swept.to_dict()["rows"]
    ]


def rows() -> Iterator[Row]:
    document = api.run("shirts").to_dict()
    mistake = "it charges the supplier's stock against market demand, not the retailer's orders"
    for case, name, printed, right in (
        ("independent", "shop", "11142", None),
        ("independent", "factory", "7632", "6928"),
        ("centralized", "shop", "11542", None),
        ("centralized", "factory", "6378", None),
    ):
        planned, seen = (
            document["cases"][case][part]["agents"][name]["cost"]
            for part in ("analytic", "simulated")
        )
        yield Row(
            "Table 7",
            f"{name}'s cost, {case}",
            printed,
            planned,
            right,
            mistake * bool(right),
            seen,
        )
    deal = document["negotiation"]
    yield Row("Table 7", "the retailer's extra cost", "400", deal["payment"])
    yield Row(
        "Table 7", "the chain's saving", "854", deal["surplus"], "150", "it follows from the 7,632"
    )
    for path, (values, printed) in _TABLE_8.items():
        yield Row("Table 8", f"{path} = {values}", printed, _costs(path, values))
    agents = api.solve("shirts", case="centralized", sensitivity=True).to_dict()["cases"][
        "centralized"
    ]
    shop, factory = (agent["shadow_prices"] for agent in agents["analytic"]["agents"].values())
    interleaved = [price for pair in zip(shop, factory, strict=True) for price in pair]
    yield Row("Table 9", "shadow prices", "32, 12, 40, 20, 48, 28, 56, 36, 64, 44", interleaved)
    slopes = []
    for period, (values, printed) in enumerate(_TABLE_10):
        costs = _costs(f"shop.demand.values[{period}]", values)
        slopes.append((costs[-1] - costs[0]) / 30)
        yield Row("Table 10", f"demand {period + 1} = {values}", printed, costs)
    yield Row("Table 11", "cost of a unit of demand", "32, 40, 48, 56, 64", slopes)
    cases = api.solve("shirts", set={"agents.factory.holding_cost": 7}).to_dict()["cases"]
    apart, together = (case["analytic"]["cost"] for case in cases.values())
    reason = "the prose gives the supplier's holding cost as 7, but the model uses 11"
    yield Row("Text", "the saving at a holding cost of 7", "854", apart - together, "0", reason)
