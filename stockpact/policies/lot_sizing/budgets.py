"""What is left of a vendor's limits on its customers' stock and backlog, as a rolling plan goes.

Stock is charged when it is shipped, for all the periods that it will lie on the shelf.
"""

from dataclasses import replace

import numpy as np

from stockpact.arrays import Array, positive
from stockpact.policies.lot_sizing.lots import Lots
from stockpact.policies.lot_sizing.stage import Stage


def unaided(stage: Stage) -> Array:
    """The stock and the backlog that are out of a planner's hands."""
    net = np.cumsum(stage.receipts - stage.demand) + stage.opening
    stock = summed_stock(stage, 0.0) if stage.shelf_life else positive(net).sum()
    return np.array([stock, positive(-net[: stage.lead]).sum()])


def summed_stock(stage: Stage, order: float) -> float:
    """Over all periods, if `order` is placed in the first and nothing after it."""
    orders = np.zeros((1, len(stage.demand)))
    orders[0, 0] = order
    return float(Lots((replace(stage, sources=()),)).play(orders).stock.sum())


def within(stage: Stage, budget: Array) -> Stage:
    stock, backlog = budget + unaided(stage)
    return replace(stage, stock_limit=stock, backlog_limit=backlog)
