"""A rule written out, with a row for each state in which the site may order."""

from collections.abc import Sequence

import numpy as np

from stockpact.arrays import Indices
from stockpact.policies.dynamic.rule import Rule
from stockpact.policies.protocols import Listing


def _listed(rule: Rule, most: int) -> tuple[Indices, bool]:
    """States numbered through all phases, and whether they are all that the table has."""
    space, size = rule.space, rule.actions.shape[1]
    days = np.flatnonzero(space.model.is_open)
    inside = space.inside()
    if len(days) * len(inside) <= most:
        return np.add.outer(days * size, inside).ravel(), True
    on_open_days = np.isin(rule.visited // size, days)
    likeliest = np.argsort(-rule.shares[on_open_days], kind="stable")[:most]
    return np.sort(rule.visited[on_open_days][likeliest]), False


def listing_of(rule: Rule, sources: Sequence[str], most: int) -> Listing:
    space, model = rule.space, rule.space.model
    numbers, whole = _listed(rule, most)
    phases, states = np.divmod(numbers, rule.actions.shape[1])
    heads, tails = np.divmod(states, space.tails)
    units = {"position": space.totals[heads] + space.loads[tails]}
    if space.length > 1:
        units["stock"] = space.totals[heads]
    units |= {f"age_{age}": own for age, own in enumerate(space.stock_of(heads)) if age}
    units |= {f"due_{k}": own for k, own in enumerate(space.due_of(tails), model.folded + 2)}
    names = [f"order.{source}" for source in sources] if len(sources) > 1 else ["order"]
    units |= zip(names, space.orders_of(rule.actions[phases, states]), strict=True)

    columns = {"period": (phases + 1).tolist()} if model.cycle > 1 else {}
    columns |= {name: (amounts * model.grain).tolist() for name, amounts in units.items()}
    places = np.minimum(np.searchsorted(rule.visited, numbers), len(rule.visited) - 1)
    shares = np.where(rule.visited[places] == numbers, rule.shares[places], 0.0)
    return Listing(columns | {"share": shares.round(10).tolist()}, whole)
