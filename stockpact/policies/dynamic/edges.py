"""Where the table of states ends: a first guess, and a wider one if the rule presses on it."""

import math
from dataclasses import dataclass, replace

from stockpact.arrays import TINY
from stockpact.policies.dynamic.model import Model, Offer

_ALL_BUT = 1 - 1e-9
_PHASES_TRIED = 16


@dataclass(frozen=True)
class Edges:
    floor: int
    """The lowest stock. Backlog beyond it is written off at a charge."""
    top: int
    """The highest position."""
    largest: tuple[int, ...]
    """The largest order to each source."""


@dataclass(frozen=True)
class Pressure:
    """The edges that a rule meets often enough to matter."""

    floor: bool
    top: bool
    largest: tuple[bool, ...]

    @property
    def from_above(self) -> bool:
        """Whether a better rule may lie outside the table."""
        return self.top or any(self.largest)

    def __bool__(self) -> bool:
        return self.floor or self.from_above


def _quantile(model: Model, periods: int, share: float) -> int:
    """Of the demand of consecutive periods, in the busiest part of the season."""
    means = [law.mean for law in model.laws]
    reach = range(min(periods, model.cycle))
    busiest = sorted(
        range(model.cycle), key=lambda t: -sum(means[(t + k) % model.cycle] for k in reach)
    )
    laws = (model.demand_over(phase, periods) for phase in busiest[:_PHASES_TRIED])
    return round(max(law.quantile(share) for law in laws))


def _keeping(model: Model, price: float) -> float:
    """What a spare grain costs a period."""
    spoiling = max(price + model.waste, 0.0) / model.shelf_life if model.shelf_life else 0.0
    return max(model.holding + spoiling, TINY)


def _lot(model: Model, offer: Offer, stake: float) -> int:
    """The largest order that fixed costs, a minimum or a price break might call for."""
    prices = [model.grain * price for price in offer.prices]
    keeping, fixed = _keeping(model, min(prices)), offer.order_cost + model.joint_cost
    spread = max(law.sd for law in model.laws) * math.sqrt(model.lead + model.gap)
    usual = math.sqrt(2 * fixed * model.mean * keeping) + spread * math.sqrt(stake * keeping)
    lots = [0.0]
    for step, price in zip(offer.breaks, prices[1:], strict=True):
        size, saving = step.start / model.grain, max(prices) - price
        # A lot is out of the question if keeping it costs more than it could ever save.
        if keeping * (size / 2 - model.mean) <= saving * model.mean + 2 * usual:
            lots.append(size)
            if offer.discount == "incremental":
                lots.append(math.sqrt(2 * (fixed + saving * size) * model.mean / keeping))
    late = 1 + keeping / model.waiting if model.backorders and model.waiting else 1
    economic = math.sqrt(2 * fixed * model.mean / keeping * late)
    if model.shelf_life and not model.backorders:
        economic = min(economic, _quantile(model, model.shelf_life, 0.99))
    return math.ceil(min(max(*lots, 1.2 * economic, model.smallest(offer) - 1), model.limit, 1e15))


def _stake(model: Model) -> float:
    """What a grain too few costs."""
    return max(model.miss + (model.waiting if model.backorders else -model.cheapest), 0.0)


def lump(model: Model) -> int:
    """The most by which terms may lift an order above the need. 0 if any size is as good."""
    return max(_lot(model, o, _stake(model)) + model.step(o) - 1 for o in model.offers)


def first_edges(model: Model) -> Edges:
    """From newsvendor levels, which bound the optimum of the plain models."""
    stake = _stake(model)
    share = min(max(stake / (stake + _keeping(model, model.cheapest)), 0.7), 1 - 1e-6)
    lots = [_lot(model, offer, stake) for offer in model.offers]
    # What is spare in one lot cannot stand in for the next if it expires first.
    lots_at_once = model.lead + model.shelf_life if model.shelf_life else 1
    top = _quantile(model, model.lead + model.gap, share) + lots_at_once * lump(model) + 2
    if max(model.ceilings) < math.inf:
        highest = int(max(model.ceilings) + TINY)
        top = min(top, highest) if model.holding or model.shelf_life else highest
    floor = 0
    if model.backorders:
        exposed = model.gap + min(offer.lead for offer in model.offers) - model.folded
        floor = -_quantile(model, exposed, _ALL_BUT) - max(lots) // 2 - 1
    # The only source of a site with backorders has to replace every demand, however large.
    replaces = model.backorders and len({offer.lead for offer in model.offers}) == 1
    usual = _quantile(model, model.gap, 1 - 1e-7 if replaces else share)
    largest = []
    for offer, lot in zip(model.offers, lots, strict=True):
        size = max(usual + lot + 1, model.smallest(offer) + model.step(offer))
        # An order that joins the stock at once adds no states, and so needs no edge of its own.
        free = offer.lead == model.folded and not model.shelf_life
        largest.append(top - floor if free else min(size, top - floor))
    return Edges(floor, top, tuple(largest))


def widened(model: Model, edges: Edges, pressure: Pressure) -> Edges:
    def more(size: int, step: int) -> int:
        return size + max(size // 4, 2, step)

    if pressure.floor:
        edges = replace(edges, floor=2 * edges.floor - 1)
    if pressure.top:
        edges = replace(edges, top=more(edges.top, max(map(model.smallest, model.offers))))
    largest = []
    for offer, size, pressed in zip(model.offers, edges.largest, pressure.largest, strict=True):
        if offer.lead == model.folded and not model.shelf_life:
            size = edges.top - edges.floor
        elif pressed:
            size = more(size, model.step(offer))
        largest.append(size)
    return replace(edges, largest=tuple(largest))
