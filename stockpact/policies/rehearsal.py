"""The demand that a supplier should expect, found by playing its customers' policies through."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from stockpact.arrays import Array
from stockpact.policies.planning import Plan, Problem
from stockpact.sim.chain.chain import Chain
from stockpact.sim.chain.lead_time import LeadTime
from stockpact.sim.chain.site import Site
from stockpact.sim.chain.surprises import Surprise
from stockpact.sim.demand.series import Series
from stockpact.sim.ledger import ORDERED
from stockpact.sim.periods.network import PeriodicNetwork
from stockpact.sim.periods.points import PeriodicPoint
from stockpact.sim.policy import Policy
from stockpact.sim.state import State
from stockpact.sim.streams import Lanes


class _Idle(Policy):
    def order(self, state: State) -> float:
        return 0.0


def expected_orders(problem: Problem, site: Site) -> Array:
    """What the customers and products planned so far take from `site` if forecasts come true."""
    chain = problem.chain
    total = np.zeros(chain.periods)
    takers = [(c, c.split[c.sources.index(site.name)]) for c in chain.customers(site)]
    for customer, share in [*takers, *chain.users(site)]:
        if plan := problem.plans.get(customer.id):
            if plan.orders is None:
                quiet = _quiet(_with_ample_sources(problem))
                return _play(quiet, Lanes(0, 0, 1), [site], _demand_seen)[:, 0, 0]
            total += plan.orders_from.get(site.name, plan.orders * share)
    return total


def sampled_orders(problem: Problem, lanes: int, periods: int) -> Array:
    """Customers' orders under noise, a row a period, on numbers that no replication uses."""
    chain = _with_ample_sources(problem)
    chain = replace(chain, warmup=0, horizon=min(periods, chain.periods))
    return _play(chain, Lanes(problem.seed, 2**40, lanes), [problem.site], _demand_seen)[:, 0]


def _demand_seen(point: PeriodicPoint) -> Array:
    return point.last_demand()


def planned_orders(problem: Problem, sites: list[Site], policies: list[Policy]) -> Array:
    """What `policies` order at `sites` if forecasts come true, a row a site."""
    plans = {site.id: Plan(policy, {}) for site, policy in zip(sites, policies, strict=True)}
    chain = _quiet(_with_ample_sources(replace(problem, plans=problem.plans | plans)))
    return _play(chain, Lanes(0, 0, 1), sites, lambda point: point.ledger.sums[ORDERED])[:, :, 0].T


def _with_ample_sources(problem: Problem) -> Chain:
    ample: dict[str, Any] = {"policy": _Idle(), "shortage": "outsource", "demand": None}
    plans = problem.plans
    unforeseen = {"outage": None, "surprise": Surprise()}
    return problem.chain.changed(
        {
            site.id: unforeseen | ({"policy": plans[site.id].policy} if site.id in plans else ample)
            for site in problem.chain.sites
        }
    )


def _quiet(chain: Chain) -> Chain:
    return chain.changed(
        {
            site.id: {
                "demand": site.demand and Series(values=chain.market_forecast(site).tolist()),
                "lead_time": LeadTime(site.lead_time.periods),
                "terms": tuple(map(_fixed_lead_time, site.terms)),
            }
            for site in chain.sites
        }
    )


def _fixed_lead_time(terms: dict[str, Any]) -> dict[str, Any]:
    if "lead_time" not in terms:
        return terms
    return terms | {"lead_time": LeadTime(terms["lead_time"].periods)}


def _play(
    chain: Chain, lanes: Lanes, sites: list[Site], read: Callable[[PeriodicPoint], Array]
) -> Array:
    """What `read` sees once all have ordered, by period, site and lane."""
    network = PeriodicNetwork(chain, lanes)
    points = list(network.points.values())
    seen = np.empty((chain.periods, len(sites), lanes.count))
    watched = [network.points[site.id] for site in sites]
    for period in range(chain.periods):
        network.reset_ledgers()
        for point in points:
            point.decide(period)
        seen[period] = [read(point) for point in watched]
        for point in reversed(points):
            point.close(period)
    return seen
