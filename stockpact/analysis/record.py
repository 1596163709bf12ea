"""What is saved beside the results: where they came from, and the data for the charts."""

import json
import platform
from dataclasses import dataclass
from importlib.metadata import version

import numpy as np

from stockpact.analysis.montecarlo.batches import Outcome
from stockpact.analysis.sections import Document
from stockpact.scenarios.scenario import Case, CheckedScenario
from stockpact.sim.chain.chain import Chain
from stockpact.sim.streams import Lanes
from stockpact.version import __version__

_LIBRARIES = ("mesa", "simpy", "numpy", "scipy", "numba", "pandas", "pulp", "highspy", "pydantic")
_MOST_CASES, _MOST_AGENTS, _BINS = 6, 6, 40


@dataclass(frozen=True)
class Sample:
    """A chain as it was simulated, with what came of it."""

    chain: Chain
    seed: int
    outcome: Outcome


Findings = tuple[Document, dict[str, Sample]]
"""A command's document, and the runs that its report draws."""


def record(scenario: CheckedScenario | None, samples: dict[str, Sample]) -> Document:
    versions = {"stockpact": __version__, "python": platform.python_version()}
    cases = scenario.built if scenario else {}
    shown = dict(list(samples.items())[:_MOST_CASES])
    made = {
        "scenario": scenario and scenario.document,
        "resolved": {name: _resolved(case) for name, case in cases.items()},
        "versions": versions | {name: version(name) for name in _LIBRARIES},
        "details": {
            "chain": [agent for case in list(cases.values())[:1] for agent in _agents(case)],
            "distributions": _distributions(shown),
            "traces": {name: _trace(sample) for name, sample in shown.items()},
        },
    }
    # A frame that was given as a history stands in `resolved` as figures.
    return dict(json.loads(json.dumps(made, default=lambda value: f"<{type(value).__name__}>")))


def _resolved(case: Case) -> Document:
    """A scenario of its own, which needs no other file."""
    whole = {key: value for key, value in case.document.items() if key != "negotiation"}
    settled = ("format", "clock", "control", "seed")
    return (
        whole | {key: getattr(case.table, key) for key in settled} | {"horizon": case.chain.horizon}
    )


def _agents(case: Case) -> list[Document]:
    chain, tiers, found = case.chain, dict[str, int](), []
    for name, sites in chain.agents.items():
        tier, table = tiers.setdefault(name, 0), case.table.agents[name]
        for source in table.source:
            tiers[source] = max(tiers.get(source, 0), tier + 1)
        policies = (table.policy, *(own.policy for own in table.products.values()))
        found.append(
            {
                "name": name,
                "role": table.role,
                "tier": tier,
                "sources": table.source,
                "policies": list(dict.fromkeys(policy["type"] for policy in policies if policy)),
                "lead_time": max(site.lead_time.mean for site in sites),
                "products": len(sites),
                "sells": any(site.demand for site in sites),
            }
        )
    return found


def _distributions(samples: dict[str, Sample]) -> Document:
    """The chain's cost and profit by replication, counted in bins that the cases share."""
    found: Document = {}
    for key in ("cost", "profit") if samples else ():
        values = {name: sample.outcome.values(key) for name, sample in samples.items()}
        low, high = min(map(np.min, values.values())), max(map(np.max, values.values()))
        most = max(map(len, values.values()))
        if most > 1 and high - low > 1e-9 * max(abs(high), abs(low)):
            edges = np.linspace(low, high, min(_BINS, 2 * round(most**0.5)) + 1)
            shares = {n: (np.histogram(v, edges)[0] / len(v)).tolist() for n, v in values.items()}
            found[key] = {"edges": edges.tolist(), "shares": shares}
    return found


def _trace(sample: Sample) -> Document:
    """The start of the first replication, summed over each agent's products."""
    from stockpact.analysis.tracing import glimpse

    agents = list(sample.chain.agents)
    watched = agents if len(agents) <= _MOST_AGENTS else agents[:3] + agents[-3:]
    frame = glimpse(sample.chain, Lanes(sample.seed, 0, 1), watched)
    frame["stock"] = frame["on_hand"] - frame["backlog"]
    summed = frame.groupby(["agent", "time"], sort=False)[["stock", "order", "demand"]].sum()
    return {name: summed.loc[name].reset_index().round(6).to_dict("list") for name in watched}
