"""Why an item gets its order, in a buyer's words."""

from typing import NamedTuple

from stockpact.policies.stakes import typical
from stockpact.sim.chain.site import Site

_ROUNDING = 1e-6
_SIZES = ("min_order", "order_multiple")
_LOT_TERMS = (*_SIZES, "order_cost", "joint_order_cost")


class Situation(NamedTuple):
    """An item as the plan sees it. Lists start with the period being planned."""

    site: Site
    unit: str
    labels: list[str]
    next_order_day: str
    """Empty if this period is one."""
    review: int
    """The periods between the policy's reviews."""
    on_hand: float
    due: tuple[float, ...]
    forecasts: list[float]
    stock: list[float]
    """At the end of each period, with the order."""
    lead: int
    """Until the order's first part arrives."""
    lost: float
    """The sales that are lost by then."""
    learns: bool
    """Such a policy is asked what it would order without the terms: see `held_back`."""


def _amount(value: float) -> str:
    if abs(value) >= 100:
        return f"{value:,.0f}"
    return f"{value:.{1 if abs(value) >= 1 else 2}f}".rstrip("0").rstrip(".")


def _named(label: str) -> str:
    return f"period {label}" if label.isdigit() else label


def _left(stock: float) -> str:
    if abs(stock) < 0.005:
        return "nothing"
    return f"about {_amount(stock)}" if stock > 0 else f"a backlog of about {_amount(-stock)}"


def lot_terms(site: Site, keys: tuple[str, ...] = _LOT_TERMS) -> str:
    """The terms that stand in the way of a small order, in words. Empty if there are none."""
    offers = site.offers
    sizes = {key: max(typical(getattr(offer, key)) for offer in offers) for key in keys}
    named = [
        f"the {key} of {_amount(size)}"
        for key, size in sizes.items()
        if size and (key, size) != ("order_multiple", 1)
    ]
    return " and ".join(filter(None, [", ".join(named[:-1]), *named[-1:]]))


def without_lot_terms(site: Site) -> Site:
    terms = tuple({k: v for k, v in own.items() if k not in _LOT_TERMS} for own in site.terms)
    return site.with_fields({**dict.fromkeys(_LOT_TERMS, 0.0), "terms": terms})


def held_back(site: Site, free_order: float) -> str:
    return f"But for {lot_terms(site)}, it would order {_amount(free_order)}."


def reason(seen: Situation, wish: float, order: float) -> str:
    count = len(seen.forecasts)
    span = seen.unit if count == 1 else f"{count} {seen.unit}s"
    if " " in seen.unit and count > 1:
        span = f"{count} periods"
    stock = f"{_amount(abs(seen.on_hand))} {'owed' if seen.on_hand < 0 else 'on hand'}"
    due = f" and {_amount(sum(seen.due))} due" if seen.due else ""
    text = f"Forecast {_amount(sum(seen.forecasts))} over the next {span}, with {stock}{due}."
    if seen.next_order_day and seen.review > 1:
        return (
            f"{text} The policy reviews every {seen.review:g} periods; "
            f"the next review that may order is {_named(seen.next_order_day)}."
        )
    if seen.next_order_day:
        return f"{text} This is not an order day; the next is {_named(seen.next_order_day)}."
    closing = f"{_left(seen.stock[-1])} at the end of {_named(seen.labels[count - 1])}"
    if wish <= _ROUNDING and not order:
        text += f" That leaves {closing}, and the policy asks for no more."
        terms = "" if seen.learns else lot_terms(seen.site)
        if terms and seen.stock[-1] < 0.005 <= seen.forecasts[-1]:
            text += f" Any order would be subject to {terms}."
        return text
    if 0 < seen.lead <= count:
        text += f" {_before_arrival(seen)} before the order arrives."
    text += f" The policy asks for {_amount(wish)}{_adjustment(seen.site, wish, order)}"
    return f"{text}, to leave {closing}." if order and seen.stock[-1] >= 0.005 else f"{text}."


def _before_arrival(seen: Situation) -> str:
    if seen.lost >= 0.05:
        return f"That runs about {_amount(seen.lost)} short"
    return f"That leaves {_left(seen.stock[seen.lead - 1])}"


def _adjustment(site: Site, wish: float, order: float) -> str:
    if abs(order - wish) <= _ROUNDING * max(wish, 1):
        return ""
    if not order and typical(site.order_limit) and (terms := lot_terms(site, _SIZES)):
        return f"; a limit leaves no room for {terms}"
    if order < wish:
        return f"; a limit cuts that to {_amount(order)}"
    # Each source's share is raised on its own.
    shares = zip(site.offers, site.split or (1.0,), strict=True)
    small = any(0 < share * wish < offer.min_order for offer, share in shares)
    packed = any(offer.order_multiple for offer in site.offers)
    term = "order multiple" if packed and not small else "minimum order"
    return f"; the {term} raises that to {_amount(order)}"
