"""A site's costs and order terms, in the form in which the ordering reads them."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from stockpact.arrays import Array, Indices, floats
from stockpact.errors import InputError
from stockpact.policies import stakes
from stockpact.policies.adaptive.paths import PATHS, Paths, paths_for
from stockpact.policies.rhythms import order_days
from stockpact.sim.chain.chain import Chain
from stockpact.sim.chain.lead_time import LeadTime
from stockpact.sim.chain.ordering import PriceBreak, bill
from stockpact.sim.chain.site import Site

FURTHEST = 400
"""The most periods that an order may have to look ahead."""
_LOT_OUTLOOK = 8
"""The further periods that are forecast for a large lot. Later ones are taken to be alike."""
_SHELF_OUTLOOK = 60
"""Goods that keep for longer are taken to be sold in time, unless a lot would outlast them."""

HOLDING, WAITING, MISS, WASTE, ORDER, LEAST, MULTIPLE, ROOM, FILL_RATE, SERVICE_LEVEL = range(10)
"""The places of a site's figures."""


class Layout(NamedTuple):
    """A `Frame` as arrays."""

    paths: Paths
    leads: Indices
    """For each path."""
    gaps: Indices
    """By period of the calendar: how many pass until the next order day. 0 on a closed day."""
    selling_time: int
    """The periods from its arrival after which what is left of an order is taken as waste."""
    prices: Array
    """A row for each range of sizes: its start, and the fixed and unit part of the bill."""


@dataclass(frozen=True)
class Frame:
    """The terms that sites must have in common to order side by side."""

    lead_chances: tuple[float, ...]
    gaps: tuple[int, ...]
    life: int
    """0 if goods keep."""
    newest_first: bool
    lost: bool
    served: bool
    """Whether a period's demand has left the stock by the time that it orders."""
    in_lots: bool
    prices: tuple[tuple[float, float, float], ...]

    @property
    def longest_lead(self) -> int:
        return _longest(self.lead_chances)

    @property
    def usual_lead(self) -> int:
        return round(sum(lead * chance for lead, chance in enumerate(self.lead_chances)))

    @property
    def work(self) -> float:
        """The time that an order takes, where the plainest takes 1."""
        return max(self.reach / 4, 1) * (1.5 if self.in_lots else 1)

    @property
    def reach(self) -> int:
        """The periods that are forecast."""
        further = _LOT_OUTLOOK if self.in_lots else int(self.served)
        life = self.life if self.life <= _SHELF_OUTLOOK else 0
        return self.longest_lead + max(max(self.gaps) + further, life)


@lru_cache(maxsize=64)
def _leads(chances: tuple[float, ...]) -> Indices:
    """Shuffled so that long waits meet both low and high demand."""
    shares = (np.arange(PATHS) * (math.sqrt(5) - 1) / 2 + 0.5 / PATHS) % 1
    return np.searchsorted(np.cumsum(chances)[:-1], shares).astype(np.int64)


@lru_cache(maxsize=64)
def _longest(chances: tuple[float, ...]) -> int:
    return int(_leads(chances).max())


@lru_cache(maxsize=64)
def layout_of(frame: Frame) -> Layout:
    # Under `newest`, later deliveries take over the sales before an order has expired.
    selling_time = (frame.life + max(frame.gaps)) // 2 if frame.newest_first else frame.life
    return Layout(
        paths=paths_for(frame.reach),
        leads=_leads(frame.lead_chances),
        gaps=np.array(frame.gaps, dtype=np.int64),
        selling_time=min(selling_time, frame.life) if frame.life <= _SHELF_OUTLOOK else 0,
        prices=floats(frame.prices),
    )


def frame_of(chain: Chain, site: Site, wait: int = 0) -> Frame:
    """`wait` is the time that its source adds to the lead time."""
    offer = site.offers[0] if len(site.sources) <= 1 else site
    lots = stakes.cost_of_an_order(site) or offer.min_order or offer.order_multiple
    frame = Frame(
        lead_chances=(0.0,) * wait + _chances(site.lead_time),
        gaps=_gaps(site),
        life=site.shelf_life or 0,
        newest_first=site.issue == "newest",
        lost=site.shortage != "backorder",
        served=site.demand is None,
        in_lots=bool(lots or offer.price_breaks),
        prices=_prices(offer.price_breaks, stakes.typical(offer.unit_cost), offer.discount),
    )
    if frame.reach > FURTHEST:
        raise InputError(
            f"adaptive would have to forecast {frame.reach:,} periods ahead, and its limit is "
            f"{FURTHEST}. Use longer periods, or base_stock.",
            f"{site.key}.lead_time",
        )
    return frame


def _gaps(site: Site) -> tuple[int, ...]:
    if site.order_calendar is None:
        return (1,)
    days, cycle = order_days(site)
    gaps = np.zeros(cycle, dtype=int)
    gaps[days] = np.diff(days, append=days[0] + cycle)
    return tuple(gaps.tolist())


def _chances(lead: LeadTime) -> tuple[float, ...]:
    return tuple(lead.chances.tolist()) if lead.random else (0.0,) * round(lead.fixed) + (1.0,)


def _prices(
    breaks: tuple[PriceBreak, ...], unit_cost: float, discount: str
) -> tuple[tuple[float, float, float], ...]:
    rows = [(0.0, 0.0, unit_cost if breaks else 0.0)]
    for step in breaks:
        total = float(bill(floats([step.start]), unit_cost, breaks, discount)[0])
        rows.append((step.start, total - step.start * step.unit_cost, step.unit_cost))
    return tuple(rows)


def figures_of(chain: Chain, site: Site, targets: dict[str, float]) -> tuple[float, ...]:
    offer = site.offers[0] if len(site.sources) <= 1 else site
    typical = stakes.typical
    loss = stakes.loss_on_a_leftover(chain, site)
    return (
        typical(site.holding_cost),
        stakes.cost_of_waiting(chain, site) if site.shortage == "backorder" else 0.0,
        stakes.cost_of_a_miss(chain, site),
        max(loss, 0.0) if site.shelf_life else 0.0,
        stakes.cost_of_an_order(site),
        offer.min_order,
        offer.order_multiple,
        typical(site.max_stock),
        targets.get("fill_rate", 0.0),
        targets.get("service_level", 0.0),
    )
