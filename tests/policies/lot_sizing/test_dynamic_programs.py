import numpy as np
import pytest
from helpers import solved

import stockpact
from stockpact.policies.deadlines import Deadline
from stockpact.policies.lot_sizing import dp
from stockpact.policies.lot_sizing.lots import Lots
from stockpact.policies.lot_sizing.milp import Program
from stockpact.policies.lot_sizing.stage import Stage


def random_lots(rng, stages):
    periods = int(rng.integers(1, 9))
    none, unlimited = np.zeros(periods), np.full(periods, np.inf)

    def costs(high):
        return rng.integers(0, high, periods if rng.random() < 0.6 else 1) + none

    def stage(index):
        lead = int(rng.integers(3)) * (rng.random() < 0.4)
        stocked = lead or rng.random() < 0.3
        return Stage(
            name=str(index),
            demand=none if index else rng.uniform(0, 50, periods) * (rng.random(periods) < 0.75),
            setup=costs(150),
            unit=costs(4),
            holding=costs(5),
            backorder=costs(6),
            shortage=none,
            max_order=unlimited,
            max_stock=unlimited,
            receipts=rng.uniform(0, 20, periods) * (np.arange(periods) < lead),
            opening=rng.uniform(0 if index else -10, 60) * stocked,
            lead=lead,
            may_backlog=index == 0 and rng.random() < 0.6,
            sources=((1, 1.0),) if index + 1 < stages else (),
        )

    return Lots(tuple(map(stage, range(stages))))


@pytest.mark.parametrize("stages", [1, 2])
def test_the_dynamic_program_equals_the_milp(stages):
    rng, compared = np.random.default_rng(stages), 0
    while compared < 120:
        lots = random_lots(rng, stages)
        if dp.obstacle(lots):
            continue
        orders, answer = dp.solve(lots), Program(lots).solve(Deadline(60))
        assert lots.admits(orders) == (answer is not None)
        if answer:
            assert lots.objective(orders) == pytest.approx(lots.objective(answer.orders), abs=1e-6)
            compared += 1


def test_auto_takes_the_milp_only_where_limits_bind():
    assert solved("vmi", case="centralized")["agents"]["plant"]["solver"]["method"] == "dp"
    assert solved("shirts", case="centralized")["agents"]["factory"]["solver"]["method"] == "milp"


def test_dp_is_refused_where_it_is_not_exact():
    with pytest.raises(stockpact.InputError, match="max_order"):
        stockpact.load("shirts", set={"agents.shop.policy.method": "dp"})
