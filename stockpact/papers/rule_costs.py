"""What a simple rule costs, from its Markov chain. A simulation is too rough to judge 0.3%."""

import math
from collections.abc import Mapping

import numpy as np

from stockpact.arrays import Indices
from stockpact.policies.deadlines import Deadline
from stockpact.policies.dynamic.edges import Edges
from stockpact.policies.dynamic.long_run import long_run_of
from stockpact.policies.dynamic.model import model_of
from stockpact.policies.dynamic.periods import periods_of
from stockpact.policies.dynamic.space import Space
from stockpact.sim.chain.chain import Chain


def exact_cost(chain: Chain, decisions: Mapping[str, float]) -> float:
    """A period, under `base_stock`, `capped_base_stock`, `min_max` or `dual_index`.

    For the test beds' shops: no order terms, and under backorders a slow source, then one at hand.
    """
    assert not any(value % 1 for value in decisions.values()), "a rule orders parts of a unit"
    model, rule = model_of(chain, chain.sites[0]), {k: int(v) for k, v in decisions.items()}
    level = rule["level"]
    if model.backorders:
        cap, floor = rule["cap"], -int(model.laws[0].values[-1])
        top = max(level, rule["fast_level"] + cap * model.lead)
        space = Space(model, Edges(floor, top, (cap, top - floor)))
    else:
        cap = min(rule.get("cap", level), level)
        space = Space(model, Edges(0, level, (cap,)))
    stock, due = space.totals[:, None], space.loads
    fast: Indices = np.maximum(rule.get("fast_level", 0) - stock, 0)
    slow = np.clip(level - stock - due - fast, 0, cap)
    slow *= stock + due <= rule.get("reorder_point", level)
    actions = (fast * len(space.far.sizes) + slow).reshape(1, -1).astype(np.int32)
    return long_run_of(space, periods_of(space), actions, 1e-8, Deadline(math.inf)).cost
