"""Terms that cannot hold together, refused with both their keys."""

import numpy as np

from stockpact.errors import InputError
from stockpact.scenarios.drafts import Draft
from stockpact.sim.chain.site import Site
from stockpact.sim.lots import rounded_up


def check_terms(site: Site, draft: Draft) -> None:
    for offer, source in zip(site.offers, site.sources or ("",), strict=True):
        own = draft.table.terms.get(source)
        written = own.model_fields_set if own else set()
        keys = {
            name: draft.key(f"terms.{source}.{name}" if name in written else name)
            for name in ("min_order", "order_multiple", "price_breaks")
        }
        _check_least_order(offer, draft, keys)
        starts = [step.start for step in offer.price_breaks]
        if len(set(starts)) < len(starts):
            raise InputError("has two prices from one quantity. Remove one.", keys["price_breaks"])


def _check_least_order(offer: Site, draft: Draft, keys: dict[str, str]) -> None:
    """Some order must be possible in some period."""
    minimum, multiple = offer.min_order, offer.order_multiple
    if not (minimum or multiple):
        return
    least = float(rounded_up(np.array([max(minimum, multiple)]), minimum, multiple)[0])
    limits = {"max_order": float(np.max(offer.max_order))}
    if offer.production_rate is not None:
        limits["production_rate"] = offer.production_rate / offer.hours
    for name, limit in limits.items():
        if least > limit * (1 + 1e-9):
            cause = "min_order" if minimum >= multiple else "order_multiple"
            rounded = ", with order_multiple," if least > max(minimum, multiple) else ""
            raise InputError(
                f"makes the least order{rounded} {least:g}, but {draft.key(name)} allows at most "
                f"{limit:g}, so nothing could be ordered. Lower the one, or raise the other.",
                keys[cause],
            )
