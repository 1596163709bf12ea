"""Choosing the warm-up by the marginal standard error rule, MSER (White, 1997)."""

import math
from dataclasses import replace

import numpy as np

from stockpact.arrays import Array
from stockpact.policies.footprint import lanes_that_fit
from stockpact.policies.protocols import batch_size
from stockpact.sim.chain.chain import Chain
from stockpact.sim.course import Course
from stockpact.sim.streams import Lanes

_OBSERVATIONS = 1000
_PILOT = 2**41
"""The pilot's first replication, far from any that is reported."""


def mser(series: Array) -> int:
    """How many values to drop, at most half, for the least standard error of the rest's mean."""
    backwards = series[::-1] - series[-1]
    counts = np.arange(1, len(series) + 1)
    scatter = np.cumsum(backwards**2) - np.cumsum(backwards) ** 2 / counts
    errors = (scatter / counts**2)[::-1][: len(series) // 2 + 1]
    return int(np.argmax(errors <= errors.min() + 1e-12 * float(np.mean(series**2)) / len(series)))


def pilot(chain: Chain, seed: int) -> float:
    """The warm-up that MSER finds in a pilot run's mean cost, by period or by cycle."""
    from stockpact.agents.model import ChainModel

    stride = 1.0
    if chain.clock == "continuous":
        stride = max(chain.cycles, default=chain.horizon / chain.steps)
    count = int(np.clip(chain.horizon / stride, 200, _OBSERVATIONS))
    chain = replace(chain, horizon=math.ceil((count + 1) * stride))
    lanes = lanes_that_fit(chain, min(256, batch_size(chain))) if chain.random else 1
    # In continuous time, stop just short of the order that opens the next cycle.
    early = 1e-6 if chain.clock == "continuous" else 0
    totals = np.zeros(count + 1)
    course = Course(chain, Lanes(seed, _PILOT, lanes), in_blocks=True)
    ChainModel(course)  # its agents put their processes on the course's clock
    for step in range(1, count + 1):
        course.advance((step - early) * stride)
        course.catch_up()
        costs = (cost for point in course.network.stepped for cost in point.ledger.costs().values())
        totals[step] = sum(float(cost.sum()) for cost in costs) / lanes
    return float(mser(np.diff(totals)) * stride)
