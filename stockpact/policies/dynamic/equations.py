"""One rule's values and long-run shares, solved outright.

Iteration needs about n² rounds where a lot lasts n periods. What is found here is only a place
for it to go on from, so its bounds do not rest on this.
"""

from typing import Any

import numpy as np

from stockpact.arrays import Array
from stockpact.policies.dynamic.periods import Period
from stockpact.policies.dynamic.space import Space

_MOST_STATES = 8_000
_MOST_IN_A_LINE = 30_000
"""Where the state is one number, and the matrix all but banded."""
_MOST_ENTRIES = 5_000_000


def worth_solving(space: Space, rounds: int) -> bool:
    if rounds < 256 or rounds % 128 or (rounds > 2048 and rounds.bit_count() > 1):
        return False
    most = _MOST_IN_A_LINE if space.tails == space.ages == 1 else _MOST_STATES
    outcomes = max(len(law.mass) for law in space.model.laws)
    return space.states <= most and space.states * outcomes <= _MOST_ENTRIES


def solved(space: Space, periods: list[Period], actions: Any) -> tuple[Array, Array] | None:
    """The values and shares of the first phase. None if they depend on the start."""
    from scipy import sparse
    from scipy.sparse.linalg import splu

    cycle, size = actions.shape
    heads, tails = np.divmod(np.arange(size), space.tails)
    inside = space.inside()
    rows, columns, chances, costs = [], [], [], []
    for phase, period in enumerate(periods):
        near, far = np.divmod(actions[phase], len(space.far.sizes))
        met = heads if space.near_slot else heads + space.near.sizes[near]
        slot, tail = np.divmod(space.rows[near * (space.near_slot > 0), tails] + far, space.tails)
        starts, targets, weights = period.moves
        by_head = sparse.csr_array((weights, targets, starts), (space.heads,) * 2)
        moves = by_head[met[inside]].tocoo()
        origins = inside[moves.row]
        onward = (space.arrivals[slot] * space.tails + tail)[origins] + moves.col * space.tails
        rows.append(phase * size + origins)
        columns.append((phase + 1) % cycle * size + onward)
        chances.append(moves.data)
        buying = space.near.costs[near] + space.far.costs[far]
        costs.append(period.costs[met] + buying + space.model.joint_cost * (actions[phase] > 0))
    places, count = (np.concatenate(rows), np.concatenate(columns)), cycle * size
    step = sparse.csc_array((np.concatenate(chances), places), (count, count))
    # The first state's value is 0, and its column carries the cost a period instead.
    rest = (sparse.identity(count, format="csc") - step)[:, 1:]
    try:
        factors = splu(sparse.hstack([sparse.csc_array(np.ones((count, 1))), rest], format="csc"))
    except RuntimeError:
        return None
    rates = np.concatenate(costs)
    values = factors.solve(rates)[:size]
    shares = factors.solve(np.eye(1, count)[0], trans="T")[:size] * cycle
    values[0] = 0.0
    if not (np.abs(values).max() <= 1e6 * np.abs(rates).max() and shares.min() > -1e-9):
        return None
    return values, np.maximum(shares, 0.0)
