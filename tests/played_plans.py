"""Plans of orders, priced by the simulator alone: each lane plays one."""

import math
from collections import defaultdict

import numpy as np
import pytest

from stockpact.sim import ledger
from stockpact.sim.periods.network import PeriodicNetwork
from stockpact.sim.periods.purchasing import KeepsLimits
from stockpact.sim.policy import Policy
from stockpact.sim.streams import Lanes


class Script(Policy, KeepsLimits):
    """Each lane follows a plan of its own: by lane and period, or by source first."""

    def order(self, state):
        return self._orders[..., int(state.time)]


def scripted(orders):
    policy = Script()
    policy._orders = orders
    return {"policy": policy}


def played(chain, lanes):
    """The books, and by site what was ordered, short, in stock and owed in each period."""
    network = PeriodicNetwork(chain, Lanes(0, 0, lanes))
    seen = {key: [] for key in network.points}
    for period in range(chain.periods):
        network.decide(period)
        network.close(period)
        for key, point in network.points.items():
            sums = point.ledger.sums
            state = (
                *sums[[ledger.ORDERED, ledger.SHORT]],
                point.on_hand(),
                point.backlog(),
                point.position,
            )
            seen[key].append(np.array(state))
    paths = {key: np.moveaxis(rows, 0, 2) for key, rows in seen.items()}
    for path in paths.values():
        path[:2] = np.diff(path[:2], prepend=0)
    figures = defaultdict(float)
    for (name, _), point in network.points.items():
        figures[name, "revenue"] += point.ledger.revenue()
        for part, amount in point.ledger.costs().items():
            figures[name, "components", part] += amount
            figures[name, "cost"] += amount
        figures[name, "profit"] = figures[name, "revenue"] - figures[name, "cost"]
    return figures, paths


def allowed(chain, site, path):
    """The manual's rules on what a plan may do, by lane."""
    ordered, short, stock, backlog, position = path
    lead = min(offer.lead_time.periods for offer in site.offers)
    follows = not isinstance(site.policy, Script)
    vendor = chain.control == "vmi" and any(not chain.customers(c) for c in chain.customers(site))
    broken = np.zeros(ordered.shape, dtype=bool)
    broken[:, -1] = backlog[:, -1] > 1e-9
    if not follows:
        broken |= stock > site.max_stock + 1e-9
        broken[:, max(chain.periods - lead, 0) :] |= ordered[:, max(chain.periods - lead, 0) :] > 0
    if not site.may_plan_backlog or vendor:
        broken |= (-position if follows and lead else backlog) > 1e-9
    if site.shortage != "backorder":
        sells = site.shortage == "lost" and site.demand is not None
        broken |= (short > 1e-9) & (site.shortage_cost + site.price * sells == 0)
    if site.shortage == "lost" and chain.control != "independent":
        # A cancelled order between members is one that need not have been placed.
        broken |= short > chain.market_forecast(site) + 1e-9
    return ~broken.any(axis=1)


def deciders(chain):
    """Whose profit each one seeks, and the sites that it decides for."""
    if chain.control == "centralized":
        return [(list(chain.agents), chain.sites)]
    decided = {}
    for site in chain.sites:
        managed = chain.control == "vmi" and site.sources and not chain.customers(site)
        decided.setdefault(site.sources[0] if managed else site.name, []).append(site)
    return [([name], sites) for name, sites in decided.items()]


def assert_costs_are_simulated(solved):
    figures, _ = played(solved.chain, 1)
    for name, sites in solved.chain.agents.items():
        plans = [solved.plans[site.id] for site in sites]
        for part in {part for plan in plans for part in plan.costs}:
            planned = math.fsum(plan.costs.get(part, 0.0) for plan in plans)
            simulated = figures[name, "components", part][0]
            assert planned == pytest.approx(simulated, 1e-12, 1e-9), (
                name,
                part,
                planned,
                simulated,
            )
        revenue = sum(solved.revenue(site.id) for site in sites)
        assert revenue == pytest.approx(figures[name, "revenue"][0], 1e-12, 1e-9)
