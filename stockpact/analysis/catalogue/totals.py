"""A backtest's figures, summed over its items."""

import numpy as np

from stockpact.analysis.montecarlo.estimates import mean_of
from stockpact.analysis.records.backtest import (
    BacktestItem,
    BacktestSummary,
    ItemPerformance,
    Lead,
    MovingLead,
    Performance,
)
from stockpact.analysis.records.estimate import Estimate


def summary(items: list[BacktestItem], moving_cover: float) -> BacktestSummary:
    demand = sum(item.demand for item in items)
    moving = _lead([item.moving_saving for item in items if item.moving_saving])
    return BacktestSummary(
        optimised=_together([item.optimised for item in items], demand),
        cover_rule=_together([item.cover_rule.performance for item in items], demand),
        lead=_lead([item.saving for item in items]),
        moving_cover=_together([item.moving_cover for item in items if item.moving_cover], demand),
        against_moving_cover=MovingLead(**vars(moving), cover=moving_cover),
    )


def _lead(savings: list[Estimate]) -> Lead:
    signs = [saving.sign(1e-9) for saving in savings]
    return Lead(
        saving_per_item=mean_of(np.array([saving.mean for saving in savings])),
        better=signs.count(1),
        worse=signs.count(-1),
    )


def _together(items: list[ItemPerformance], demand: float) -> Performance:
    short = [item.units_short for item in items]
    levels = [item.service_level for item in items if item.service_level]
    return Performance(
        cost=summed([item.cost for item in items]),
        profit=summed([item.profit for item in items]),
        fill_rate=summed(short, -1 / demand, 1.0) if demand else None,
        service_level=summed(levels, 1 / len(levels)) if levels else None,
        net_cost=summed([item.net_cost for item in items if item.net_cost]),
    )


def summed(estimates: list[Estimate], factor: float = 1.0, offset: float = 0.0) -> Estimate:
    """The parts share their random numbers, so errors are added as if all pointed one way."""
    mean = offset + factor * sum(estimate.mean for estimate in estimates)
    errors, lows, highs = [], [], []
    for estimate in estimates:
        if estimate.se is None or estimate.low is None or estimate.high is None:
            return Estimate(mean, None, None, None)
        errors.append(estimate.se)
        lows.append(estimate.low)
        highs.append(estimate.high)
    ends = factor * sum(lows), factor * sum(highs)
    return Estimate(mean, abs(factor * sum(errors)), offset + min(ends), offset + max(ends))
