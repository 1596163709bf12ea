"""Why a lot-sizing problem has no plan: the first period that fails, and the limit to blame."""

import math
from bisect import bisect_left
from typing import Any

import numpy as np

from stockpact.errors import InfeasibleError
from stockpact.policies.deadlines import Deadline
from stockpact.policies.lot_sizing.lots import Lots
from stockpact.policies.lot_sizing.milp import Program

Limit = tuple[int, str, dict[str, Any]]
"""A stage, one of its keys, and the change that lifts it."""


def explain(lots: Lots) -> InfeasibleError:
    period = 1 + bisect_left(range(1, lots.periods), True, key=lambda t: not _feasible(lots, t))
    limits = [
        (index, key, changes)
        for index in range(len(lots.stages))
        for key, changes in _lifted(lots, index).items()
    ]
    # Lift the limits one after another until a plan exists, then put back those not needed.
    blamed = list(limits)
    for limit in reversed(limits):
        rest = [other for other in blamed if other is not limit]
        if _feasible(_without(lots, rest), period):
            blamed = rest
    if not blamed:
        name = lots.stages[0].name
        return InfeasibleError(
            f"no feasible plan: {name} cannot meet period {period} in whole units. "
            "Drop whole_units, or widen the limits.",
            f"agents.{name}",
        )
    index, key, _ = blamed[0]
    found = [(i, name) for i, name, _ in blamed + _partners(lots, limits, blamed, period)]
    texts = dict.fromkeys(_describe(lots, i, name, period, found) for i, name in found)
    named, it = " and ".join(texts), f"the {key}" if len(texts) > 1 else "it"
    stage = lots.stages[index]
    inside = f"terms.{stage.seller}." if stage.seller else ""
    overfull = key in ("max_stock", "stock_limit")
    fix = {
        "lead_time": "Give enough initial_stock to last until the first delivery, "
        f"or shorten {it}.",
        "max_order": f"Raise {it} (or the production_rate, if that sets it), "
        "give more initial_stock, or allow more stock to be built ahead.",
        "production_rate": f"Raise {it}, give more initial_stock, or allow more stock to be built.",
        "min_order": f"Lower {it}, or widen the limits.",
        "order_multiple": f"Lower {it}, or widen the limits.",
        "order_calendar": "Open more periods, or give more initial_stock or initial_orders.",
        "shelf_life": f"Lengthen {it}, or let goods come more often.",
    }.get(key, f"Raise {it}, or start with less stock." if overfull else f"Raise {it}.")
    task = "keep stock within bounds" if overfull else "meet demand"
    return InfeasibleError(
        f"no feasible plan: {stage.name} cannot {task} in period {period}, given {named}. {fix}",
        f"vmi.{key}" if key.endswith("_limit") else f"agents.{stage.name}.{inside}{key}",
    )


def _partners(lots: Lots, limits: list[Limit], blamed: list[Limit], period: int) -> list[Limit]:
    """The other limits without which one of those blamed could be kept."""
    found, others = [], [limit for limit in limits if all(limit is not one for one in blamed)]
    for limit in blamed:
        lifted = [other for other in blamed if other is not limit]
        for other in reversed(others):
            if _feasible(_without(lots, [*lifted, other]), period):
                found.append(other)
            else:
                lifted.append(other)
    return found


def _feasible(lots: Lots, periods: int) -> bool:
    program = Program(lots.between(0, periods), open_end=periods < lots.periods)
    return program.with_setups(np.ones((len(lots.stages), periods)), Deadline(0)) is not None


def _lifted(lots: Lots, index: int) -> dict[str, dict[str, Any]]:
    """Each limit of a stage, with the change that lifts it; the likeliest cause comes first."""
    stage, none = lots.stages[index], np.full(lots.periods, math.inf)
    limits: dict[str, tuple[Any, dict[str, Any]]] = {
        "min_order": (stage.min_order, {"min_order": 0.0}),
        "order_multiple": (stage.multiple, {"multiple": 0.0}),
        "shelf_life": (stage.shelf_life, {"shelf_life": 0}),
        "order_calendar": (not np.all(stage.days) and stage.host is None, {"days": 1.0}),
        "backlog_limit": (
            stage.backlog_limit < math.inf,
            {"backlog_limit": math.inf, "missed_limit": math.inf},
        ),
        "stock_limit": (stage.stock_limit < math.inf, {"stock_limit": math.inf}),
        "production_rate": (stage.rate < math.inf, {"rate": math.inf}),
        "max_order": (np.isfinite(stage.max_order).any(), {"max_order": none}),
        "max_stock": (np.isfinite(stage.max_stock).any(), {"max_stock": none}),
        "lead_time": (stage.lead > 0 and not stage.routed, {"lead": 0}),
    }
    return {key: changes for key, (present, changes) in limits.items() if present}


def _without(lots: Lots, limits: list[Limit]) -> Lots:
    for index, _, changes in limits:
        lots = lots.with_stage(index, **changes)
    return lots


def _describe(lots: Lots, index: int, key: str, period: int, named: list[tuple[int, str]]) -> str:
    stage = lots.stages[index]
    if key == "order_calendar":
        return f"{stage.name}'s order_calendar"
    fields = {"lead_time": "lead", "production_rate": "rate", "order_multiple": "multiple"}
    value = getattr(stage, fields.get(key, key))
    if isinstance(value, np.ndarray):
        value = value[period - 1]
    text = f"{stage.name}'s {key} of {value:g}"
    if stage.seller:
        text += f" with {stage.seller}"
    unnamed = (index, "max_stock") not in named
    if key == "max_order" and unnamed and np.isfinite(stage.max_stock[period - 1]):
        text += f" (with max_stock {stage.max_stock[period - 1]:g})"
    return text
