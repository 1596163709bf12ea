"""What the `continuous` clock cannot run, refused with the reason."""

from stockpact.errors import InputError
from stockpact.sim.chain.chain import Chain
from stockpact.sim.chain.site import Site
from stockpact.sim.demand.distributions import Poisson
from stockpact.sim.demand.stock_dependent import StockDependent
from stockpact.sim.timing import Cue, TimesProduction, cue_of


def check_site(chain: Chain, site: Site) -> None:
    def refuse(key: str, reason: str) -> None:
        raise InputError(f'under clock = "continuous" {reason}', f"{site.key}.{key}")

    for key in site.terms_used:
        refuse(key, 'this term cannot be honoured. Remove it, or use clock = "periods".')
    cue, supplies = cue_of(site.policy), bool(chain.customers(site))
    timed = isinstance(site.policy, TimesProduction)
    if supplies and site.demand is not None and (site.production_rate or timed or site.display):
        refuse(
            "demand", "an agent that produces, or has a display, serves the market or other agents."
        )
    if supplies and site.shortage == "lost":
        refuse("shortage", 'a supplier does not cancel orders. Use "backorder" or "outsource".')
    if isinstance(site.demand, StockDependent) and cue is not Cue.DISPLAY:
        refuse("policy", "stock-dependent demand needs a policy that fills a display.")
    if site.demand is not None and cue not in (Cue.REVIEW, Cue.DISPLAY):
        if site.demand.random and not isinstance(site.demand, Poisson):
            refuse(
                "policy",
                "this policy watches single customers, so it needs Poisson or steady demand. "
                "For this demand use a policy with a review period.",
            )
        if not site.demand.random and cue is not Cue.TRIGGER:
            refuse("policy", "steady demand would make this policy order without pause. Use lots.")
    if site.production_rate is not None and not supplies:
        refuse("production_rate", "only an agent that supplies others produces. Remove it.")
