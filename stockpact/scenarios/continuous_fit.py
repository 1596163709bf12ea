"""What the `continuous` clock cannot run, refused with the reason."""

import numpy as np

from stockpact.errors import InputError
from stockpact.sim.chain.chain import Chain, Site
from stockpact.sim.demand.distributions import Poisson
from stockpact.sim.demand.stock_dependent import StockDependent


def check_site(chain: Chain, site: Site) -> None:
    def refuse(key: str, reason: str) -> None:
        raise InputError(f'under clock = "continuous" {reason}', f"{site.key}.{key}")

    policy, supplies = site.policy, bool(chain.customers(site))
    for key in ("max_order", "max_stock"):
        if np.isfinite(getattr(site, key)).any():
            refuse(key, 'there are no limits by period. Remove it, or use clock = "periods".')
    if supplies and site.demand is not None:
        refuse("demand", "an agent serves the market or other agents. Split it in two.")
    if supplies and site.shortage == "lost":
        refuse("shortage", 'a supplier does not cancel orders. Use "backorder" or "outsource".')
    if isinstance(site.demand, StockDependent) and not policy.fills_display:
        refuse("policy", "stock-dependent demand needs a policy that fills a display.")
    if site.demand is not None and not (policy.scheduled or policy.fills_display):
        if site.demand.random and not isinstance(site.demand, Poisson):
            refuse(
                "policy",
                "this policy watches single customers, so it needs Poisson or steady demand. "
                "For this demand use a policy with a review period.",
            )
        if not site.demand.random and not policy.orders_lots:
            refuse("policy", "steady demand would make this policy order without pause. Use lots.")
    if site.production_rate is not None and not supplies:
        refuse("production_rate", "only an agent that supplies others produces. Remove it.")
    scheduled = all(other.policy.scheduled for other in chain.sites if other.demand)
    if site.production_rate is not None and scheduled and not policy.times_production:
        refuse(
            "production_rate",
            "its customers order on a calendar, so it must produce up to a level.",
        )
