"""Merging a source that makes to order into its only customer, which the dynamic program needs."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from stockpact.policies.lot_sizing.lots import Lots


class Folded(NamedTuple):
    lots: Lots
    kept: list[int]
    """Each remaining stage's place in the whole problem."""
    rows: list[int]
    """For each stage of the whole problem, the remaining one that places the same orders."""


def fold(lots: Lots) -> Folded:
    stages, hosts = list(lots.stages), list(range(len(lots.stages)))
    for index, stage in enumerate(lots.stages):
        if not lots.terms and _mirrors_its_customer(lots, index):
            hosts[index] = place = hosts[lots.customers(index)[0][0]]
            host = stages[place]
            stages[place] = replace(
                host,
                setup=host.setup + stage.setup,
                unit=host.unit + stage.unit,
                max_order=np.minimum(host.max_order, stage.max_order),
                sources=stage.sources,
            )
    kept = sorted(set(hosts))
    if len(kept) == len(stages):
        return Folded(lots, kept, kept)
    remaining = tuple(
        replace(stages[i], sources=tuple((kept.index(s), share) for s, share in stages[i].sources))
        for i in kept
    )
    return Folded(replace(lots, stages=remaining), kept, [kept.index(host) for host in hosts])


def _mirrors_its_customer(lots: Lots, index: int) -> bool:
    stage, customers = lots.stages[index], lots.customers(index)
    if (
        not stage.follows
        or stage.lead
        or stage.opening
        or stage.receipts.any()
        or stage.demand.any()
    ):
        return False
    if len(customers) != 1 or lots.stages[customers[0][0]].sources != ((index, 1.0),):
        return False
    may_fall_behind = np.isfinite(stage.max_order).any() and (stage.may_backlog or stage.may_miss)
    kept_waiting = any(lots.stages[source].owes for source, _ in stage.sources)
    return stage.rate == math.inf and not (may_fall_behind or kept_waiting)
