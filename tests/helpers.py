"""Short ways to write scenarios and read results."""

import stockpact

PATH = [10, 12, 8, 15, 20, 5, 0, 18, 25, 9, 11, 14, 7, 30, 6, 10, 13, 2, 16, 12]


def series(*values, **keys):
    return {"type": "series", "values": list(values), **keys}


def normal(mean, sd, **keys):
    return {"type": "normal", "mean": mean, "sd": sd, **keys}


def poisson(mean):
    return {"type": "poisson", "mean": mean}


def agent(policy, role="retailer", **keys):
    return {"role": role, "policy": {"type": policy} if isinstance(policy, str) else policy, **keys}


def supplier(policy, **keys):
    return agent(policy, "supplier", **keys)


def base_stock(level):
    return {"type": "base_stock", "level": level}


def shop(policy, demand, top=None, **keys):
    return {"agents": {"shop": agent(policy, demand=demand, **keys)}, **(top or {})}


def run(scenario, **options):
    return stockpact.run(scenario, **options).to_dict()


def only_case(scenario, **options):
    (case,) = run(scenario, **options)["cases"].values()
    return case


def solved(scenario, **options):
    """The analytic part of the only case."""
    (case,) = stockpact.solve(scenario, **options).to_dict()["cases"].values()
    return case["analytic"]


def near(estimate, truth, slack=0.0):
    """Within four standard errors, plus a relative slack for a truth that is itself rounded."""
    return abs(estimate["mean"] - truth) <= 4 * estimate["se"] + slack * abs(truth) + 1e-9


def verdicts(case):
    return {row["verdict"] for row in case["validation"]}
