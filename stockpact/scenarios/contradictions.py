"""Terms that cannot hold together, refused with both their keys."""

import numpy as np

from stockpact.arrays import TINY
from stockpact.errors import InputError
from stockpact.policies.protocols import PlansAhead
from stockpact.scenarios.drafts import Draft
from stockpact.sim.chain.chain import Chain
from stockpact.sim.chain.site import Site
from stockpact.sim.lots import rounded_up


def check_terms(chain: Chain, site: Site, draft: Draft) -> None:
    for offer, source in zip(site.offers, site.sources or ("",), strict=True):
        own = draft.table.terms.get(source)
        written = own.model_fields_set if own else set()
        keys = {
            name: draft.key(f"terms.{source}.{name}" if name in written else name)
            for name in ("min_order", "order_multiple", "price_breaks")
        }
        if offer.min_order or offer.order_multiple:
            _check_least_order(offer, _limits(chain, site), draft, keys)
        starts = [step.start for step in offer.price_breaks]
        if len(set(starts)) < len(starts):
            raise InputError("has two prices from one quantity. Remove one.", keys["price_breaks"])


def _limits(chain: Chain, site: Site) -> dict[str, float]:
    """The largest order that each key allows in any period."""
    limits = {"max_order": float(np.max(site.max_order))}
    if site.production_rate is not None:
        limits["production_rate"] = site.production_rate / site.hours
    # A lot may pass straight on to a lumpy buyer, or to a backlog that a plan has let grow.
    plans_backlog = isinstance(site.policy, PlansAhead) and site.may_plan_backlog
    if not (chain.takers(site) or plans_backlog):
        limits["max_stock"] = float(np.max(site.max_stock + chain.market_forecast(site)))
    return limits


def _check_least_order(
    offer: Site, limits: dict[str, float], draft: Draft, keys: dict[str, str]
) -> None:
    minimum, multiple = offer.min_order, offer.order_multiple
    least = float(rounded_up(np.array([max(minimum, multiple)]), minimum, multiple)[0])
    for name, limit in limits.items():
        if least > limit * (1 + TINY):
            cause = "min_order" if minimum >= multiple else "order_multiple"
            rounded = ", with order_multiple," if least > max(minimum, multiple) else ""
            sales = ", a period's demand included" if name == "max_stock" else ""
            raise InputError(
                f"makes the least order{rounded} {least:g}, but {draft.key(name)} allows at most "
                f"{limit:g}{sales}. Nothing could be ordered. Lower the one, or raise the other.",
                keys[cause],
            )
