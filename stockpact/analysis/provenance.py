"""What is saved beside the results: where they came from, and the data for the charts."""

import json
import platform
from dataclasses import dataclass
from importlib.metadata import version

import numpy as np

from stockpact.analysis.montecarlo.batches import Amount, Outcome
from stockpact.analysis.records.money import MONEY
from stockpact.analysis.records.provenance import (
    ChainAgent,
    Details,
    Histogram,
    OrderTable,
    Provenance,
    Trace,
)
from stockpact.policies.protocols import Tabulated
from stockpact.scenarios.scenario import Case, CheckedScenario
from stockpact.scenarios.schema import Table
from stockpact.sim.chain.chain import Chain
from stockpact.sim.streams import Lanes
from stockpact.version import __version__

_LIBRARIES = ("mesa", "simpy", "numpy", "scipy", "numba", "pandas", "pulp", "highspy", "pydantic")
_MOST_CASES, _MOST_AGENTS, _BINS = 6, 6, 40
MOST_TABLE_ROWS = 250_000
"""Of all the order tables of one result."""


@dataclass(frozen=True)
class Sample:
    """A solved chain, with what came of it if it was simulated."""

    chain: Chain
    seed: int
    outcome: Outcome | None


Samples = dict[str, Sample]
"""The runs that a report draws, by name."""


def provenance(scenario: CheckedScenario | None, samples: Samples, with_tables: bool) -> Provenance:
    versions = {"stockpact": __version__, "python": platform.python_version()}
    cases = scenario.built if scenario else {}
    first = next(iter(cases.values()), None)
    shown = dict(list(samples.items())[:_MOST_CASES])
    outcomes = {name: sample.outcome for name, sample in shown.items() if sample.outcome}
    return Provenance(
        scenario=_saveable(scenario.document) if scenario else None,
        resolved={name: _saveable(_resolved(case)) for name, case in cases.items()},
        versions=versions | {name: version(name) for name in _LIBRARIES},
        details=Details(
            chain=_agents(first, list(cases.values())) if first else [],
            distributions=_distributions(outcomes),
            traces={name: _traces(shown[name]) for name in outcomes},
            order_tables=_order_tables(samples) if with_tables else None,
        ),
    )


def _saveable(table: Table) -> Table:
    """A frame that was given as a history is only named: it stands in `resolved` as figures."""
    text = json.dumps(table, default=lambda value: f"<{type(value).__name__}>")
    return dict(json.loads(text))


def _resolved(case: Case) -> Table:
    """A scenario of its own, which needs no other file."""
    whole = {key: value for key, value in case.document.items() if key != "negotiation"}
    return whole | {
        "format": case.table.format,
        "clock": case.table.clock,
        "control": case.table.control,
        "seed": case.table.seed,
        "horizon": case.chain.horizon,
    }


def _agents(case: Case, every: list[Case]) -> list[ChainAgent]:
    """As in `case`, but with the policies of every case."""
    tiers: dict[str, int] = {}
    found = []
    for name, sites in case.chain.agents.items():
        tier, table = tiers.setdefault(name, 0), case.table.agents[name]
        sources = list(dict.fromkeys(source for site in sites for source in site.sources))
        for source in sources:
            tiers[source] = max(tiers.get(source, 0), tier + 1)
        tables = [each.table.agents[name] for each in every if name in each.table.agents]
        policies = [t.policy for t in tables]
        policies += [own.policy for t in tables for own in t.products.values()]
        found.append(
            ChainAgent(
                name=name,
                role=table.role,
                tier=tier,
                sources=sources,
                policies=list(dict.fromkeys(policy["type"] for policy in policies if policy)),
                lead_time=max(site.lead_time.mean for site in sites),
                products=len(sites),
                sells=any(site.demand for site in sites),
            )
        )
    return found


def _distributions(outcomes: dict[str, Outcome]) -> dict[str, Histogram]:
    """The chain's net cost and profit by replication, counted in bins that the cases share."""
    found: dict[str, Histogram] = {}
    if not outcomes:
        return found
    for key in MONEY:
        amount: Amount = "net_cost" if key == "cost" else key
        values = {name: outcome.values(amount) for name, outcome in outcomes.items()}
        low, high = min(map(np.min, values.values())), max(map(np.max, values.values()))
        most = max(map(len, values.values()))
        if most > 1 and high - low > 1e-9 * max(abs(high), abs(low)):
            edges = np.linspace(low, high, min(_BINS, 2 * round(most**0.5)) + 1)
            shares = {n: (np.histogram(v, edges)[0] / len(v)).tolist() for n, v in values.items()}
            found[key] = Histogram(edges=edges.tolist(), shares=shares)
    return found


def _order_tables(samples: Samples) -> list[OrderTable] | None:
    rules = [
        (name, site, site.policy)
        for name, sample in samples.items()
        for site in sample.chain.sites
        if isinstance(site.policy, Tabulated)
    ]
    tables = []
    for name, site, policy in rules:
        columns, whole = policy.listing(site, max(MOST_TABLE_ROWS // len(rules), 1))
        tables.append(
            OrderTable(
                case=name, agent=site.name, product=site.product, whole=whole, columns=columns
            )
        )
    return tables or None


def _traces(sample: Sample) -> dict[str, Trace]:
    """The start of the first replication, summed over each agent's products."""
    # Mesa and pandas are slow to import, and most runs save nothing.
    from stockpact.analysis.timeline import glimpse

    agents = list(sample.chain.agents)
    watched = agents if len(agents) <= _MOST_AGENTS else agents[:3] + agents[-3:]
    frame = glimpse(sample.chain, Lanes(sample.seed, 0, 1), watched)
    frame["stock"] = frame["on_hand"] - frame["backlog"]
    summed = frame.groupby(["agent", "time"], sort=False)[["stock", "order", "demand"]].sum()
    traces = {}
    for name in watched:
        columns = summed.loc[name].reset_index().round(6).to_dict("list")
        traces[name] = Trace(**columns)
    return traces
