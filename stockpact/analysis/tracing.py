"""One replication, run again on its own and written down period by period."""

from typing import Any

import pandas as pd

from stockpact.agents.model import SupplyChainModel
from stockpact.analysis.study import Study
from stockpact.errors import InputError
from stockpact.sim import ledger
from stockpact.sim.chain import Chain
from stockpact.sim.stock import StockPoint
from stockpact.sim.streams import Lanes

MOST_ROWS = 2_000_000


def trace_study(study: Study, replication: int) -> pd.DataFrame:
    if isinstance(replication, bool) or not isinstance(replication, int) or replication < 1:
        raise InputError(f"replications are numbered from 1, not {replication!r}", "replication")
    size = sum(s.chain.periods * len(s.chain.sites) for s in study.solved.values())
    if size > MOST_ROWS:
        raise InputError(
            f"a trace would have {size:,} rows, over the limit of {MOST_ROWS:,}. "
            "Shorten the horizon, or pick one case.",
            "--trace",
        )
    with study.scenario._located():
        rows = [
            {"case": name, "replication": replication, **row}
            for name, solved in study.solved.items()
            for row in trace_rows(solved.chain, Lanes(study.cases[name].seed, replication - 1, 1))
        ]
    frame = pd.DataFrame(rows)
    return frame.fillna({column: 0.0 for column in frame if column.endswith("_cost")})


def trace_rows(chain: Chain, lanes: Lanes, steps: int | None = None) -> list[dict[str, Any]]:
    model, rows = SupplyChainModel(chain, lanes), []
    for period in range(1, min(steps or chain.periods, chain.periods) + 1):
        model._network.reset_ledgers()
        model.step()
        for point in model._network.points.values():
            rows.append({"period": period, "measured": period > chain.warmup, **_row(point)})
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
