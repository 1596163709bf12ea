"""What the first solve promises, and how far sampling may have led it astray."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import stdtrit

from stockpact.arrays import Array
from stockpact.policies.planning import Plan
from stockpact.policies.reservation.buyer import Brief, solved
from stockpact.policies.reservation.program import Decision, Program
from stockpact.sim.chain.chain import Chain

_BATCH = 200
"""The most samples in one batch of the gap estimate. Fewer can only overstate the gap."""


def _first_forecast(chain: Chain, brief: Brief) -> Array:
    return np.stack([chain.market_forecast(site)[: brief.window] for site in brief.sites], axis=1)


def optimality_gap(chain: Chain, brief: Brief, batches: int) -> dict[str, float]:
    """Mak, Morton and Wood (1999): on fresh samples, their optimum less our decision's worth."""
    window, decision = brief.rehearsed[0]
    gaps, samples = [], min(brief.samples, _BATCH)
    program = Program(brief.terms, samples, brief.window)
    for batch in range(1, batches + 1):
        fresh = replace(
            window, demand=brief.scenarios(0, _first_forecast(chain, brief), samples, batch)
        )
        program.update(fresh)
        best = solved(program, brief).profit
        program.update(fresh, decision)
        gaps.append(max(best - solved(program, brief).profit, 0.0))
    mean, se = float(np.mean(gaps)), float(np.std(gaps, ddof=1) / np.sqrt(batches))
    reach = float(stdtrit(batches - 1, 0.975)) * se
    return {"mean": mean, "se": se, "low": max(mean - reach, 0.0), "high": mean + reach}


def each_on_its_own(chain: Chain, brief: Brief) -> tuple[Array, Decision]:
    """The paper's average of separate optima, and the samples that it is over."""
    window = brief.rehearsed[0][0]
    demand = brief.scenarios(0, _first_forecast(chain, brief), brief.samples)
    program, found = Program(brief.terms, 1, brief.window), []
    for sample in demand:
        program.update(replace(window, demand=sample[None]))
        found.append(solved(program, brief))
    parts = (np.vstack([getattr(d, key) for d in found]) for key in ("orders", "sales", "stock"))
    bands = np.mean([d.bands for d in found], axis=0)
    return demand, Decision(float(np.mean([d.profit for d in found])), bands, *parts)


def price(chain: Chain, brief: Brief, demand: Array, decision: Decision, plans: list[Plan]) -> None:
    """Fill in each product's expected costs from a solve that covers the whole run."""
    terms, measured, periods = brief.terms, chain.measured, chain.periods
    steps = max(periods - terms.lead, 0)
    orders = np.zeros((len(demand), periods, *decision.orders.shape[2:]))
    orders[:, :steps] = decision.orders[:, :steps]
    hours = orders * terms.hours[:, None]
    total = hours.sum(axis=2, keepdims=True)
    shares = np.divide(hours, total, out=np.full_like(hours, 1 / len(plans)), where=total > 0)
    width = np.zeros_like(terms.fee)
    width[:steps] = np.diff(decision.bands[:steps], axis=1)[:, 0]
    fees = (shares.mean(axis=0) * (terms.fee * width)[:, None])[measured].sum(axis=0)
    bought = (orders.mean(axis=0) * terms.unit[..., None] * terms.factor)[measured].sum(axis=0)
    sales, stock = decision.sales.mean(axis=0), decision.stock.mean(axis=0)
    by_product: dict[str, Any] = {
        "holding": terms.holding * stock,
        "shortage": terms.shortage * (demand.mean(axis=0) - sales),
        "sales": np.stack([chain.by_period(s.price) for s in brief.sites], axis=1) * sales,
        **(
            {"transit": terms.transit * orders.mean(axis=0).sum(axis=2)}
            if terms.transit.any()
            else {}
        ),
    }
    for p, plan in enumerate(plans):
        costs = {name: float(amounts[measured, p].sum()) for name, amounts in by_product.items()}
        plan.sales = costs.pop("sales")
        paid = {"purchase": float(bought[p].sum()), "flexibility": float(fees[p].sum())}
        plan.costs = {"order": 0.0, "backorder": 0.0, **paid, **costs}
        plan.payments = dict(
            zip(brief.sites[0].sources, (bought[p] + fees[p]).tolist(), strict=True)
        )
