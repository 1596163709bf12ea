"""Stepping a model, and writing down its stocks and flows as it goes."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from stockpact.agents.model import ChainModel
from stockpact.arrays import Array
from stockpact.sim import ledger
from stockpact.sim.chain.chain import Chain
from stockpact.sim.course import Course
from stockpact.sim.stock import StockPoint
from stockpact.sim.streams import Lanes


def glimpse(chain: Chain, lanes: Lanes, agents: list[str]) -> pd.DataFrame:
    """As much of a run as fits a chart: 60 periods, or about five of the longest cycles."""
    if chain.clock == "periods":
        return timeline(chain, lanes, 1, 60, agents)
    length = chain.warmup + chain.horizon
    span = min(5 * max(chain.cycles, default=8 * length / chain.steps), length)
    return timeline(chain, lanes, span / 400, 400, agents)


def timeline(
    chain: Chain,
    lanes: Lanes,
    stride: float,
    steps: int | None = None,
    agents: list[str] | None = None,
    tick: Callable[[int], None] | None = None,
) -> pd.DataFrame:
    """Flows are summed since the row before; stocks are as they stand.

    `tick` is told how many rows each step adds.
    """
    course = Course(chain, lanes)
    ChainModel(course)  # its agents put their processes on the course's clock
    points = [p for p in course.network.stepped if not agents or p.site.name in agents]
    names = [list(_figures(point)) for point in points]
    columns = list(dict.fromkeys(name for own in names for name in own))
    places = [np.array([columns.index(name) for name in own]) for own in names]
    table = np.zeros((steps or math.ceil(course.end / stride) + 1, len(points), len(columns)))
    times: list[float] = []
    for period, rows in enumerate(table, 1):
        if not course.running:
            break
        course.network.reset_ledgers()
        course.advance(period * stride)
        course.catch_up()
        times.append(course.now)
        for row, place, point in zip(rows, places, points, strict=True):
            row[place] = [value[0] for value in _figures(point).values()]
        if tick:
            tick(len(points))
    table += 0.0  # turns −0.0 into 0.0

    def by_site(labels: list[str]) -> Any:
        return np.tile(np.array(labels, dtype=object), len(times))

    time = np.repeat(times, len(points))
    labels = {
        "period": np.repeat(np.arange(1, len(times) + 1), len(points)),
        "time": time,
        "measured": time > chain.warmup,
        "agent": by_site([point.site.name for point in points]),
        "product": by_site([point.site.product for point in points]),
    }
    figures = table[: len(times)].reshape(-1, len(columns))
    frame = pd.DataFrame(figures, columns=columns, copy=False)
    for position, (name, values) in enumerate(labels.items()):
        frame.insert(position, name, values)
    return frame


def _figures(point: StockPoint[Any, Any]) -> dict[str, Array]:
    sums, costs = point.ledger.sums, point.ledger.costs()
    wasted = point.ledger.counters.get("units_wasted")
    return {
        "demand": sums[ledger.DEMAND],
        "order": sums[ledger.ORDERED],
        "received": point.received,
        "shipped": sum((link.shipped for link in point.outbound), sums[ledger.SOLD] + point.used),
        "units_short": sums[ledger.SHORT],
        **({"units_wasted": wasted} if wasted is not None else {}),
        "on_hand": point.on_hand(),
        "backlog": point.backlog(),
        "on_order": point.on_order(),
        "revenue": point.ledger.revenue(),
        "cost": sum(costs.values(), np.zeros(point.lanes.count)),
        **{f"{name}_cost": amount for name, amount in costs.items()},
    }
