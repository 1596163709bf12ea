"""Random mixtures of three or more terms: no plan of an enumeration beats lot sizing.

STOCKPACT_THOROUGH=100 makes this a hundred times as large.
"""

import copy
import math
import os

import numpy as np
import pytest
from helpers import agent, normal, series, supplier
from played_plans import allowed, assert_costs_are_simulated, deciders, played, scripted

import stockpact
from stockpact.policies.lot_sizing.policy import LotSizing
from stockpact.policies.solving import solve_chain

CHAINS = 12 * int(os.environ.get("STOCKPACT_THOROUGH", "1"))
LARGEST_ORDER = 7
MOST_PLANS = 60_000
ONE_FIRM = {"alone": 5, "joint": 3, "assembly": 3, "deep": 2, "sources": 3}
TWO_FIRMS = {"pair": 3, "joint pair": 2, "maker": 2, "sources": 2}
"""Each shape, with as many periods as can be enumerated."""
TERMS = {
    *("min_order", "order_multiple", "order_calendar", "initial_orders", "shelf_life"),
    *("price_breaks", "terms", "joint_order_cost", "components", "season"),
}
SETTINGS = [(1, "independent"), (2, "independent"), (2, "vmi"), (2, "centralized")]


class Draw:
    def __init__(self, rng, periods):
        self.rng, self.periods = rng, periods

    def whole(self, low, high):
        return int(self.rng.integers(low, high + 1))

    def some(self, **options):
        return {key: value for key, (odds, value) in options.items() if self.rng.random() < odds}

    def cost(self, high):
        if self.rng.random() < 0.3:
            return self.rng.integers(0, high + 1, self.periods).tolist()
        return self.whole(0, high)

    def demand(self):
        if self.rng.random() < 0.15:
            return normal(1, 0, season=[0, 2, 1])
        first = self.whole(0, 2) * self.whole(0, 1)
        return series(first, *self.rng.integers(0, 3, self.periods - 1).tolist())

    def offer(self):
        starts = sorted({self.whole(2, 6), self.whole(2, 6)})
        steps = [{"from": start, "unit_cost": self.whole(0, 7)} for start in starts]
        keys = self.some(
            min_order=(0.35, self.whole(2, 4)),
            order_multiple=(0.3, self.whole(2, 3)),
            price_breaks=(0.35, steps),
            lead_time=(0.2, 1),
        )
        if "price_breaks" in keys:
            keys |= self.some(discount=(0.5, "incremental"))
        return {"order_cost": self.cost(12), "unit_cost": self.cost(6), **keys}

    def site(self, sells=False):
        keys = self.offer() | self.some(
            order_calendar=(0.2, {"every": 2, "on": [self.whole(1, 2)]}),
            initial_orders=(0.25, [self.whole(0, 2), self.whole(1, 3)]),
            shelf_life=(0.35, self.whole(1, 3)),
            initial_stock=(0.4, self.whole(1, 4)),
            max_order=(0.15, self.whole(6, 7)),
            max_stock=(0.15, self.whole(3, 5)),
            backorder_cost=(0.5 if sells else 0.15, self.whole(1, 5)),
            transit_cost=(0.1, 1),
        )
        if "shelf_life" in keys:
            keys |= self.some(
                issue=(0.5, "newest"), waste_cost=(0.6, self.cost(4)), salvage_value=(0.25, 1)
            )
        if sells:
            keys["demand"] = self.demand()
            keys |= self.some(price=(0.5, self.cost(15)), shortage_cost=(0.4, self.cost(9)))
            if "backorder_cost" not in keys:
                keys |= self.some(shortage=(0.6, str(self.rng.choice(["lost", "outsource"]))))
        return {"holding_cost": self.cost(3), **keys}

    def made_of(self, part, sells=False):
        return self.site(sells) | {"components": {part: self.whole(1, 2)}}


def _agents(draw, shape, firms):
    shop, plant = agent("lot_sizing"), supplier("lot_sizing")
    plant |= draw.some(cost_factor=(0.3, 2))
    if shape in ("joint", "joint pair"):
        shop["products"] = {"x": draw.site(True), "y": draw.site(True)}
        shop["joint_order_cost"] = draw.cost(15)
        if firms == 2:
            del shop["joint_order_cost"]
        plant["products"] = {"x": draw.site(), "y": draw.site()}
        plant |= draw.some(joint_order_cost=(0.5, draw.cost(15)))
    elif shape in ("assembly", "deep"):
        parts = {"y": draw.site(draw.rng.random() < 0.2)}
        if shape == "deep":
            parts = {"y": draw.made_of("z"), "z": draw.site()}
        shop["products"] = {"x": draw.made_of("y", True), **parts}
        shop |= draw.some(joint_order_cost=(0.3, draw.cost(15)))
    elif shape == "maker":
        shop["products"] = {"x": draw.site(True)}
        plant["products"] = {"x": draw.made_of("y"), "y": draw.site()}
    else:
        shop |= draw.site(True)
        plant |= draw.site()
    if shape == "sources":
        shop |= {"source": ["plant", "mill"], "terms": {"mill": draw.offer()}}
        shop |= draw.some(split=(0.3, [0.5, 0.5]))
        plant = plant if firms == 2 else supplier("make_to_order", cost_factor=2)
        return {"shop": shop, "plant": plant, "mill": supplier("make_to_order")}
    return {"shop": shop | {"source": "plant"}, "plant": plant} if firms == 2 else {"shop": shop}


def _keys(table):
    return set(table).union(*(_keys(v) for v in table.values() if isinstance(v, dict)))


def generated(seed, firms, control):
    rng = np.random.default_rng([seed, firms, len(control)])
    shapes = ONE_FIRM if firms == 1 else TWO_FIRMS
    shape = list(shapes)[seed % (len(shapes) - (control == "vmi"))]
    draw, agents = Draw(rng, shapes[shape]), {}
    while len(_keys(agents) & TERMS) < 3:
        agents = _agents(draw, shape, firms)
    agents["shop"]["policy"] |= draw.some(whole_units=(0.3, True))
    return {"control": control, "horizon": draw.periods, "agents": agents}


def rows_of(site):
    """The terms behind each number that a site decides in a period."""
    return list(site.offers) if site.terms and not site.split_given else [site]


def sizes(chain, site, offer, period):
    closed = site.order_calendar and not site.order_calendar.is_open(period)
    if closed:
        return [0]
    if site.split_given:
        return list(range(LARGEST_ORDER + 1))
    if period + offer.lead_time.periods >= chain.periods:
        return [0]
    step = int(offer.order_multiple) or 1
    return [0, *(n for n in range(step, LARGEST_ORDER + 1, step) if n >= offer.min_order)]


def enumerated(chain, planners):
    """By row, lane and period: every plan in whole units, or a sample if they are too many."""
    options = [
        np.array(sizes(chain, site, offer, period), dtype=float)
        for site in planners
        for offer in rows_of(site)
        for period in range(chain.periods)
    ]
    counts = [len(choices) for choices in options]
    picks = np.arange(min(math.prod(counts), MOST_PLANS))
    if math.prod(counts) > MOST_PLANS:
        picks = np.random.default_rng(0).choice(math.prod(counts), MOST_PLANS, replace=False)
    places = np.unravel_index(picks, counts)
    plans = np.array([choices[at] for choices, at in zip(options, places, strict=True)])
    return plans.reshape(-1, chain.periods, len(picks)).transpose(0, 2, 1)


def rivals(chain, sites, planners):
    """Each enumerated plan's books and paths, and whether it keeps the manual's rules."""
    plans, changes = list(enumerated(chain, planners)), {}
    lanes = len(plans[0])
    for site in planners:
        rows = [plans.pop(0) for _ in rows_of(site)]
        changes[site.id] = scripted(np.array(rows) if len(rows) > 1 else rows[0])
    for site in sites:
        for source in chain.sources(site):
            if source not in sites:
                changes[source.id] = {"shortage": "outsource"}  # a source is taken to deliver
    for site in chain.sites:
        concerned = any(other in sites for other in (site, *chain.sources(site)))
        if isinstance(site.policy, LotSizing) and not concerned:
            changes[site.id] = changes.get(site.id, {}) | scripted(np.zeros((lanes, chain.periods)))
    played_chain = chain.changed(changes)
    figures, paths = played(played_chain, lanes)
    fair = np.ones(lanes, dtype=bool)
    for site in sites:
        fair &= allowed(played_chain, played_chain.site(*site.id), paths[site.id])
        if any(planner.policy.whole_units for planner in planners) and site in planners:
            fair &= (paths[site.id][0] % 1 == 0).all(axis=1)
        if chain.users(site) and site.shortage != "outsource":
            # Nothing is started without its parts.
            fair &= (paths[site.id][3] <= 1e-9).all(axis=1)
            fair &= (paths[site.id][1] <= 1e-9).all(axis=1)
    return figures, paths, fair


def unsold(path, site):
    """Units bought and never sold, up to a constant."""
    ordered, short = path[:2]
    return ordered.sum(axis=1) + short.sum(axis=1) * (site.shortage != "backorder")


def assert_unbeaten(solved, names, sites):
    chain = solved.chain
    planners = [site for site in sites if isinstance(site.policy, LotSizing)]
    if not planners:
        return
    figures, paths, fair = rivals(chain, sites, planners)
    own_figures, own_paths = played(chain, 1)
    profit, own = (sum(f[name, "profit"] for name in names) for f in (figures, own_figures))
    for site in (site for site in sites if site.name not in names):
        vendor = chain.sources(site)[0]
        limits = solved.plans[vendor.id].extras["vmi"]["limits"]
        limits = limits.get(site.label) or limits[site.name]
        _, short, stock, backlog, _ = paths[site.id]
        fair &= stock.sum(axis=1) <= limits["stock"] + 1e-9
        fair &= backlog.sum(axis=1) <= limits["backlog"] + 1e-9
        if site.shortage != "backorder":
            fair &= short.sum(axis=1) <= limits.get("units_short", 0) + 1e-9
        # The vendor earns nothing by shipping what is never sold.
        prices = [np.max(site.unit_cost), *(step.unit_cost for step in site.price_breaks)]
        top = vendor.cost_factor * max(prices)
        profit = profit - top * unsold(paths[site.id], site)
        own = own - top * unsold(own_paths[site.id], site)
    slack = 1e-3 if chain.control == "vmi" else 1e-6  # a vendor breaks ties for its customers
    if fair.any():
        best = np.flatnonzero(fair)[profit[fair].argmax()]
        orders = {site.label: paths[site.id][0][best].tolist() for site in planners}
        assert profit[best] <= own[0] + slack, orders
    for site in planners:
        assert allowed(chain, site.with_fields(scripted(None)), own_paths[site.id])[0]


def check(scenario):
    """Returns the status."""
    chain = stockpact.load(scenario).built["base"].chain
    try:
        solved = solve_chain(chain)
    except stockpact.InfeasibleError:
        if len(deciders(chain)) == 1 and chain.control != "vmi":
            planners = [site for site in chain.sites if isinstance(site.policy, LotSizing)]
            assert not rivals(chain, chain.sites, planners)[2].any()
        return "infeasible"
    if solved.status == "none":
        return solved.status
    assert_costs_are_simulated(solved)
    if solved.status == "optimal":
        for names, sites in deciders(solved.chain):
            assert_unbeaten(solved, names, sites)
    return solved.status


@pytest.mark.parametrize(("firms", "control"), SETTINGS)
def test_no_enumerated_plan_is_better(firms, control):
    statuses = []
    for seed in range(CHAINS):
        try:
            statuses.append(check(generated(seed, firms, control)))
        except AssertionError as error:
            error.add_note(f"seed {seed}: {generated(seed, firms, control)}")
            raise
    assert statuses.count("optimal") >= CHAINS / 4


def rolled(scenario, cv=0.0, **settings):
    scenario = copy.deepcopy(scenario)
    for firm in scenario["agents"].values():
        if firm["policy"]["type"] == "lot_sizing":
            firm["policy"] |= {"replan": "rolling", **settings}
        for part in (firm, *firm.get("products", {}).values()):
            if cv and "values" in part.get("demand", {}):
                part["demand"]["noise"] = {"cv": cv}
    return solve_chain(stockpact.load(scenario).built["base"].chain)


def check_rolling(scenario):
    """Any window's plan costs what is simulated, and one called optimal is unbeaten."""
    try:
        whole = rolled(scenario)
    except stockpact.InfeasibleError:
        return "infeasible"
    played(rolled(scenario, cv=0.3).chain, 2)
    plans = [whole]
    try:
        plans.append(rolled(scenario, window=scenario["horizon"] - 1))
    except stockpact.InfeasibleError:
        pass  # a supplier may be unable to fill a short-sighted customer's orders
    except stockpact.InputError as error:
        assert "must exceed the lead time" in str(error)
    for solved in plans:
        if solved.status != "none":
            assert_costs_are_simulated(solved)
        if solved.status == "optimal":
            for names, sites in deciders(solved.chain):
                assert_unbeaten(solved, names, sites)
    return whole.status


@pytest.mark.parametrize(("firms", "control"), SETTINGS)
def test_rolling_plans(firms, control):
    statuses = [check_rolling(generated(seed, firms, control)) for seed in range(CHAINS // 2)]
    assert statuses.count("optimal") >= CHAINS / 12
