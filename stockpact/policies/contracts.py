"""Buy-backs and revenue shares in the formulas' books. Each family prices its plan without them."""

from dataclasses import replace

from stockpact.arrays import Rate
from stockpact.policies.planning import Plan
from stockpact.policies.stakes import chains_salvage
from stockpact.sim.chain.chain import Chain
from stockpact.sim.chain.site import Site, SiteId


def with_contracts(chain: Chain, plans: dict[SiteId, Plan]) -> dict[SiteId, Plan]:
    """The plans, with the money moved as the ledger will move it."""
    booked = {
        key: replace(plan, costs=None if plan.costs is None else dict(plan.costs))
        for key, plan in plans.items()
    }
    for site in chain.sites:
        if site.shares_money:
            _book(chain, site, plans[site.id], booked)
    return booked


def _book(chain: Chain, site: Site, plain: Plan, booked: dict[SiteId, Plan]) -> None:
    def on_waste(rate: Rate) -> float:
        return float(chain.by_period(rate * plain.wasted)[chain.measured].sum())

    own = booked[site.id]
    central = chain.control == "centralized"
    salvage = on_waste(chains_salvage(chain, site) if central else site.salvage_value)
    cut, refund = site.revenue_share * (plain.sales - salvage), on_waste(site.buyback_price)
    if site.revenue_share:
        _charge(own, "revenue_share", cut)
    if site.sells_back:
        own.sales -= salvage
        own.contract_income += refund
    for source, share in zip(chain.sources(site), site.split, strict=True):
        theirs = booked[source.id]
        theirs.contract_income += share * cut
        if site.sells_back:
            theirs.sales += share * on_waste(source.salvage_value)
            _charge(theirs, "buyback", share * refund)
            if plain.costs is None:
                theirs.costs = None


def _charge(plan: Plan, component: str, amount: float) -> None:
    if plan.costs is not None:
        plan.costs[component] = plan.costs.get(component, 0.0) + amount
