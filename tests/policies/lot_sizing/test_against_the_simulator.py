"""Generated chains: costs are the simulator's, and it finds no plan that beats an optimal one.

STOCKPACT_THOROUGH=100 makes this a hundred times as large.
"""

import os

import numpy as np
import pytest
from helpers import agent, series, supplier
from played_plans import allowed, assert_costs_are_simulated, deciders, played, scripted

import stockpact
from stockpact.policies.lot_sizing.grouping import planned_together
from stockpact.policies.lot_sizing.policy import LotSizing
from stockpact.policies.solving import solve_chain

CHAINS = 15 * int(os.environ.get("STOCKPACT_THOROUGH", "1"))
MOST_PLANS = 4000
SHAPES = {
    "alone": {"shop": []},
    "pair": {"shop": ["plant"], "plant": []},
    "line": {"shop": ["depot"], "depot": ["plant"], "plant": []},
    "tree": {"shop": ["plant"], "stall": ["plant"], "plant": []},
    "fork": {"shop": ["depot", "plant"], "depot": [], "plant": []},
}


def generated(seed, control):
    rng = np.random.default_rng([seed, len(control)])
    shape = rng.choice(list(SHAPES)[: 4 if control == "vmi" else 5])
    periods = int(rng.integers(3, 6)) if shape == "alone" else int(rng.integers(3, 5))
    extreme, products = rng.random() < 0.3, shape in ("alone", "pair") and rng.random() < 0.35

    def cost(high):
        values = rng.integers(0, high, periods if rng.random() < 0.5 else 1) * np.ones(periods)
        if extreme and rng.random() < 0.2:
            values[rng.random(periods) < 0.4] = rng.choice([1e12, 1e12, 1e-9])
        return values.tolist()

    def demand():
        return series(*rng.integers(0, 3, periods).tolist())

    def terms():
        optional = {
            "unit_cost": (0.5, cost(5)),
            "price": (0.5, cost(12)),
            "backorder_cost": (0.5, cost(4)),
            "shortage_cost": (0.4, cost(8)),
            "transit_cost": (0.15, cost(3)),
            "shortage": (0.4, str(rng.choice(["lost", "outsource"]))),
            "lead_time": (0.25, int(rng.choice([1, 1, 2]))),
            "initial_stock": (0.35, int(rng.choice([-1, 1, 2, 2, 3, 4]))),
            "max_order": (0.25, float(rng.choice([1, 2, 3, 1e12]))),
            "max_stock": (0.15, float(rng.choice([1, 3, 1e12]))),
            "rationing": (0.3, "priority"),
        }
        chosen = {key: value for key, (chance, value) in optional.items() if rng.random() < chance}
        return {"order_cost": cost(20), "holding_cost": cost(4), **chosen}

    agents = {}
    for name, sources in SHAPES[shape].items():
        if name in ("shop", "stall"):
            agents[name] = agent("lot_sizing", source=sources, demand=demand(), **terms())
            continue
        vendor = control == "vmi" and name in agents["shop"]["source"]
        follows = not vendor and rng.random() < (0.5 if control == "centralized" else 0.2)
        agents[name] = supplier("make_to_order" if follows else "lot_sizing", source=sources)
        agents[name] |= terms()
        if not follows and not products and rng.random() < 0.2:
            agents[name]["demand"] = demand()
    if products:
        del agents["shop"]["demand"]
        agents["shop"]["products"] = {"x": {"demand": demand()}, "y": {"demand": demand()}}
        maker = agents[rng.choice(list(agents))]
        maker["production_rate"] = int(rng.integers(3, 7))
        maker.setdefault("products", {}).setdefault("y", {})["hours"] = int(rng.integers(1, 3))
    agents["shop"]["policy"]["method"] = str(rng.choice(["auto", "auto", "milp"]))
    return {"control": control, "agents": agents}


def rivals(best, rng):
    """Every plan in whole units if they are few; else a sample, half of it close to the best."""
    levels = int(best.sum(axis=1).max()) + 3
    if levels**best.size <= MOST_PLANS:
        plans = np.indices([levels] * best.size).reshape(best.size, -1).T
    else:
        shape = (MOST_PLANS // 2, *best.shape)
        near = np.tile(best, (shape[0], 1, 1))
        for _ in range(3):
            origin, target = rng.integers(best.shape[1] + 1, size=(2, shape[0], 1, 1))
            units = rng.integers(1, levels, (shape[0], 1, 1)) * (rng.random((*shape[:2], 1)) < 0.5)
            periods = np.arange(best.shape[1])
            near += units * (1.0 * (periods == target) - (periods == origin))
        far = rng.integers(0, levels, shape) * (rng.random(shape) < 0.4)
        plans = np.maximum(np.concatenate([near, far]), 0)
    return np.concatenate([best[None], plans.reshape(-1, *best.shape)])


def keeps_the_contract(solved, site, path):
    _, short, stock, backlog, _ = path
    vendor = solved.plans[site.sources[0], site.product]
    limits = vendor.extras["vmi"]["limits"][site.name]
    kept = stock.sum(axis=1) <= limits["stock"] + 1e-9
    kept &= backlog.sum(axis=1) <= limits["backlog"] + 1e-9
    if site.shortage != "backorder":
        kept &= short.sum(axis=1) <= limits.get("units_short", 0) + 1e-9
    # The vendor may not earn by shipping what is never sold.
    return kept & (stock[:, -1] <= stock[0, -1] + 1e-9)


def assert_unbeaten(solved, names, sites, rng):
    chain = solved.chain
    planners = [site for site in sites if solved.plans[site.id].decisions]
    if not planners:
        return
    plans = rivals(np.array([solved.plans[site.id].orders for site in planners]), rng)
    changes = {site.id: scripted(plans[:, i]) for i, site in enumerate(planners)}
    for site in chain.sites[chain.sites.index(sites[-1]) + 1 :]:
        if solved.plans[site.id].decisions or not site.lead_time.periods:
            changes[site.id] = {"shortage": "outsource"}  # a source is taken to deliver
    chain = chain.changed(changes)
    figures, paths = played(chain, len(plans))
    fair = np.ones(len(plans), dtype=bool)
    for site in (chain.site(*site.id) for site in sites):
        fair &= allowed(chain, site, paths[site.id])
        if site.name not in names:
            fair &= keeps_the_contract(solved, site, paths[site.id])
    for site in chain.sites[chain.sites.index(chain.site(*sites[-1].id)) + 1 :]:
        fair &= paths[site.id][3][:, -1] <= 1e-9
    assert fair[0]
    profit = sum(figures[name, "profit"] for name in names)
    turnover = sum(figures[name, "cost"][0] + figures[name, "revenue"][0] for name in names)
    best = np.flatnonzero(fair)[profit[fair].argmax()]
    slack = 1e-3 if chain.control == "vmi" else 1e-6  # a vendor breaks ties for its customers
    assert profit[best] <= profit[0] + slack + 1e-14 * turnover, plans[best]


def assert_no_plan(chain):
    planners = [site for site in chain.sites if isinstance(site.policy, LotSizing)]
    if planned_together(chain, planners[0]) != list(chain.sites):
        return
    if any(site.shortage != "backorder" and (site.initial_stock or 0) < 0 for site in chain.sites):
        return  # such a backlog must be cleared at once
    plans = rivals(np.array([chain.throughput(s) for s in planners]), np.random.default_rng(0))
    chain = chain.changed({site.id: scripted(plans[:, i]) for i, site in enumerate(planners)})
    _, paths = played(chain, len(plans))
    fair = np.all([allowed(chain, site, paths[site.id]) for site in chain.sites], axis=0)
    for site in chain.sites:
        # Nothing is ordered that is not needed.
        _, _, stock, _, position = paths[site.id]
        fair &= np.maximum(stock[:, -1], position[:, -1]) <= max(site.initial_stock or 0, 0)
    assert not fair.any(), plans[fair][0]


def check(scenario):
    """Returns the status."""
    chain = stockpact.load(scenario).built["base"].chain
    try:
        solved = solve_chain(chain)
    except stockpact.InfeasibleError:
        if chain.control == "centralized":
            assert_no_plan(chain)
        return "infeasible"
    if solved.status == "none":
        return solved.status
    assert_costs_are_simulated(solved)
    if solved.status == "optimal":
        for names, sites in deciders(solved.chain):
            assert_unbeaten(solved, names, sites, np.random.default_rng(0))
    return solved.status


@pytest.mark.parametrize("control", ["independent", "vmi", "centralized"])
def test_generated_chains(control):
    statuses = []
    for seed in range(CHAINS):
        try:
            statuses.append(check(generated(seed, control)))
        except AssertionError as error:
            error.add_note(f"seed {seed}: {generated(seed, control)}")
            raise
    assert statuses.count("optimal") >= CHAINS / 5


def rolled(seed, control, sd):
    scenario = generated(seed, control)
    for firm in scenario["agents"].values():
        if firm["policy"]["type"] == "lot_sizing":
            firm["policy"] |= {"replan": "rolling", **({"window": 3} if seed % 2 else {})}
        for part in (firm, *firm.get("products", {}).values()):
            if "demand" in part:
                part["demand"]["noise"] = {"cv": sd}
    return scenario


def check_rolling(seed, control):
    """Faint noise leaves the simulated cost at the plan's, and strong noise breaks nothing."""
    try:
        faint, strong = (
            solve_chain(stockpact.load(rolled(seed, control, sd)).built["base"].chain)
            for sd in (1e-6, 0.3)
        )
    except (stockpact.InfeasibleError, stockpact.InputError):
        return False
    played(strong.chain, 2)
    if faint.status == "none" or "1000000000000" in str(generated(seed, control)):
        return False
    figures, _ = played(faint.chain, 5)
    for name, sites in faint.chain.agents.items():
        planned = sum(sum(faint.plans[site.id].costs.values()) for site in sites)
        assert figures[name, "cost"] == pytest.approx(planned, abs=0.01), seed
    return True


@pytest.mark.parametrize("control", ["independent", "vmi", "centralized"])
def test_generated_rolling_chains(control):
    assert sum(check_rolling(seed, control) for seed in range(CHAINS)) >= CHAINS // 15
