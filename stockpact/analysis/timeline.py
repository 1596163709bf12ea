"""Stepping a model, and writing down its stocks and flows as it goes."""

from typing import Any

import pandas as pd

from stockpact.agents.model import SupplyChainModel
from stockpact.sim import ledger
from stockpact.sim.chain.chain import Chain
from stockpact.sim.course import Course
from stockpact.sim.stock import StockPoint
from stockpact.sim.streams import Lanes

Row = dict[str, Any]
"""A row of a frame, by column."""


def glimpse(chain: Chain, lanes: Lanes, agents: list[str]) -> pd.DataFrame:
    """As much of a run as fits a chart: 60 periods, or about five of the longest cycles."""
    if chain.clock == "periods":
        return pd.DataFrame(timeline(chain, lanes, 1, 60, agents))
    length = chain.warmup + chain.horizon
    span = min(5 * max(chain.cycles, default=8 * length / chain.steps), length)
    return pd.DataFrame(timeline(chain, lanes, span / 400, 400, agents))


def timeline(
    chain: Chain,
    lanes: Lanes,
    stride: float,
    steps: int | None = None,
    agents: list[str] | None = None,
) -> list[Row]:
    """Flows are summed since the row before; stocks are as they stand."""
    course = Course(chain, lanes)
    SupplyChainModel(course)  # its agents put their processes on the course's clock
    rows: list[Row] = []
    period = 0
    points = [p for p in course.network.points.values() if not agents or p.site.name in agents]
    while course.running and period != steps:
        period += 1
        course.network.reset_ledgers()
        course.advance(period * stride)
        course.catch_up()
        when = {"period": period, "time": course.now, "measured": course.now > chain.warmup}
        rows += [when | _row(point) for point in points]
    return rows


def _row(point: StockPoint[Any, Any]) -> Row:
    sums, costs = point.ledger.sums, point.ledger.costs()
    values = {
        "demand": sums[ledger.DEMAND],
        "order": sums[ledger.ORDERED],
        "received": point.received,
        "shipped": sum((link.shipped for link in point.outbound), sums[ledger.SOLD]),
        "units_short": sums[ledger.SHORT],
        "on_hand": point.on_hand(),
        "backlog": point.backlog(),
        "on_order": point.on_order(),
        "revenue": point.ledger.revenue(),
        "cost": sum(costs.values()),
        **{f"{name}_cost": amount for name, amount in costs.items()},
    }
    return {
        "agent": point.site.name,
        "product": point.site.product,
        **{name: float(value[0]) + 0.0 for name, value in values.items()},
    }
