"""One replication, run again on its own and written down period by period."""

import math
from typing import Any

import pandas as pd

from stockpact.agents.model import SupplyChainModel
from stockpact.analysis.study import Study
from stockpact.errors import InputError
from stockpact.sim import ledger
from stockpact.sim.chain.chain import Chain
from stockpact.sim.stock import StockPoint
from stockpact.sim.streams import Lanes

MOST_ROWS = 2_000_000


def trace_study(study: Study, replication: int) -> pd.DataFrame:
    if isinstance(replication, bool) or not isinstance(replication, int) or replication < 1:
        raise InputError(f"replications are numbered from 1, not {replication!r}", "replication")
    size = sum(
        round(s.chain.periods / _stride(s.chain)) * len(s.chain.sites)
        for s in study.solved.values()
    )
    if size > MOST_ROWS:
        raise InputError(
            f"a trace would have {size:,} rows, over the limit of {MOST_ROWS:,}. "
            "Shorten the horizon, or pick one case.",
            "--trace",
        )
    with study.scenario.located():
        rows = [
            {"case": name, "replication": replication, **row}
            for name, solved in study.solved.items()
            for row in _rows(
                solved.chain,
                Lanes(study.cases[name].seed, replication - 1, 1),
                _stride(solved.chain),
            )
        ]
    frame = pd.DataFrame(rows)
    return frame.fillna({column: 0.0 for column in frame if column.endswith("_cost")})


def _stride(chain: Chain) -> float:
    """The time between rows: a period, or a round figure that resolves the order cycles."""
    if chain.clock == "periods":
        return 1
    length = chain.warmup + chain.horizon
    finest = max(min(chain.cycles, default=length / chain.steps) / 8, length / 20_000)
    return float(2 ** math.floor(math.log2(finest)))


def glimpse(chain: Chain, lanes: Lanes, agents: list[str]) -> pd.DataFrame:
    """As much of a run as fits a chart: 60 periods, or about five of the longest cycles."""
    if chain.clock == "periods":
        return pd.DataFrame(_rows(chain, lanes, 1, 60, agents))
    length = chain.warmup + chain.horizon
    span = min(5 * max(chain.cycles, default=8 * length / chain.steps), length)
    return pd.DataFrame(_rows(chain, lanes, span / 400, 400, agents))


def _rows(
    chain: Chain,
    lanes: Lanes,
    stride: float,
    steps: int | None = None,
    agents: list[str] | None = None,
) -> list[dict[str, Any]]:
    """Flows are summed since the row before; stocks are as they stand."""
    model, rows, period = SupplyChainModel(chain, lanes), [], 0
    points = [p for p in model.network.points.values() if not agents or p.site.name in agents]
    while model.running and period != steps:
        period += 1
        model.network.reset_ledgers()
        model.advance(period * stride)
        model.catch_up()
        when = {"period": period, "time": model.now, "measured": model.now > chain.warmup}
        rows += [when | _row(point) for point in points]
    return rows


def _row(point: StockPoint) -> dict[str, Any]:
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
