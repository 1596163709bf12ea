"""Vendor-managed stock under rules: the supplier searches, within its customers' terms."""

from dataclasses import replace

import numpy as np

from stockpact.analysis.montecarlo.batches import Outcome
from stockpact.analysis.search.asking import Ask, Search
from stockpact.analysis.search.bench import Bench
from stockpact.analysis.search.party import Party
from stockpact.analysis.search.responses import Decider, firms
from stockpact.analysis.search.scores import Found, Judge, Limit, place_of, profit_of
from stockpact.arrays import Array, nonzero
from stockpact.policies.protocols import may_be_managed
from stockpact.policies.solving import Solved
from stockpact.policies.stakes import marginal_costs, typical
from stockpact.sim.chain.chain import Chain
from stockpact.sim.chain.site import Site, SiteId

_TIE = 1e-4
"""The weight of the customers' profit in the vendor's choice: enough to break ties."""


def managed(chain: Chain, solved: Solved) -> set[SiteId]:
    """The sites whose parameters their source is to search."""
    sites = (site for site in chain.sites if may_be_managed(chain, site))
    return {site.id for site in sites if not solved.plans[site.id].for_all}


def with_dispatch_shared(chain: Chain, keys: set[SiteId]) -> Chain:
    return chain.changed({key: {"dispatch_share": chain.vmi.dispatch_share} for key in keys})


def left_alone(chain: Chain) -> Chain:
    ruled = (site for site in chain.sites if may_be_managed(chain, site))
    unshared = chain.changed({site.id: {"dispatch_share": None} for site in ruled})
    return replace(unshared, control="independent")


def record_terms(solved: Solved, keys: set[SiteId]) -> None:
    """A rule's formula charges every order to the site, so with a shared cost it says nothing."""
    chain = solved.chain
    for site in (chain.site(*key) for key in keys):
        solved.plans[site.id].changes["dispatch_share"] = site.dispatch_share
        fees = (site.joint_order_cost, *(offer.order_cost for offer in site.offers))
        if site.dispatch_share and any(map(nonzero, fees)):
            for each in (site, *chain.sources(site)):
                solved.plans[each.id].costs, solved.status = None, "none"


def deciders(chain: Chain, sites: list[Site], customers: list[Site]) -> list[Decider]:
    vendors = []
    for name in dict.fromkeys(site.sources[0] for site in customers):
        served = [site for site in customers if site.sources[0] == name]
        own = [site for site in sites if site.name == name and site not in customers]
        vendors.append(Decider(name, served + own, _Vendor(chain, served).search))
    taken = {site.id for vendor in vendors for site in vendor.sites}
    return vendors + firms([site for site in sites if site.id not in taken])


class _Vendor:
    def __init__(self, chain: Chain, served: list[Site]) -> None:
        self._chain, self._served = chain, served
        self._limits: tuple[Limit, ...] | None = None

    def search(self, bench: Bench, judge: Judge) -> Search[Found]:
        if self._limits is None:
            # Its first turn starts from what the customers would choose for themselves.
            readings = yield [Ask({}, grade) for grade in range(len(bench.ladder))]
            apart = [reading.outcome for reading in readings if reading.outcome]
            self._limits = self._terms(judge, apart, bench.world.horizon)
        judge = replace(judge, limits=self._limits, loss=self._loss)
        return (yield from Party(bench, judge, self._stand_in).search())

    def _terms(self, judge: Judge, apart: list[Outcome], horizon: float) -> tuple[Limit, ...]:
        """`horizon` is the search's own."""
        limits = [_as_met_apart(target, apart) for target in judge.limits]
        for site in self._served:
            stock, backlog = self._chain.vmi.limits(site.name)
            given = {"mean_stock": stock}
            if site.shelf_life:
                # Goods that expire leave the stock, so a vendor could sell any amount of them.
                given["units_wasted"] = None if stock is None else stock * horizon
            if backlog is not None or all(target.site != site.id for target in judge.limits):
                waits = site.shortage == "backorder"
                given |= {"mean_backlog": backlog} if waits else {"units_short": None}
            for figure, total in given.items():
                bounds = [outcome.mean(*place_of(site.id), figure) for outcome in apart]
                if total is not None:
                    bounds = [total / self._chain.horizon]
                limits.append(Limit(site.id, figure, tuple(bounds), at_most=True))
        return tuple(limits)

    def _loss(self, outcome: Outcome) -> Array:
        theirs = sum(profit_of(outcome, name) for name in {site.name for site in self._served})
        return -profit_of(outcome, self._served[0].sources[0]) - _TIE * theirs

    def _stand_in(self, world: Chain, site: Site) -> Judge:
        """What one customer's parameters do to the vendor directly: its orders and its sales."""
        place = place_of(site.id)
        joint = typical(site.joint_order_cost) / len(world.agents[site.name])
        dispatch = (site.dispatch_share or 0.0) * (typical(site.offers[0].order_cost) + joint)
        margin = typical(world.unit_cost(site)) - marginal_costs(world)[site.id]
        forgone = 0.0 if site.shortage == "backorder" else margin

        def loss(outcome: Outcome) -> Array:
            orders, short, profit = (
                outcome.mean(*place, figure) for figure in ("order_count", "units_short", "profit")
            )
            return np.array([dispatch * orders + forgone * short - _TIE * profit])

        return Judge(frozenset([site.id]), site.name, loss=loss)


def _as_met_apart(target: Limit, apart: list[Outcome]) -> Limit:
    """Few replications need a wide margin, which the customer's own choice may not show."""
    spare = (min(target.slack(outcome, grade)[0], 0.0) for grade, outcome in enumerate(apart))
    return target._replace(bounds=tuple(target.bounds[0] + each for each in spare))
