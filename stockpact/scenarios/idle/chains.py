"""The keys that are idle in one built chain, by their paths in its document."""

from collections.abc import Iterator
from typing import NamedTuple

from pydantic import BaseModel

from stockpact.policies.protocols import SeesEchelon, heeds, may_be_managed
from stockpact.policies.stakes import cost_of_an_order
from stockpact.scenarios.idle.paths import Path
from stockpact.scenarios.idle.sites import Needs, idle_at
from stockpact.scenarios.schema import AgentTable, ProductTable, ScenarioTable
from stockpact.sim.chain.chain import Chain
from stockpact.sim.chain.site import Site
from stockpact.sim.timing import Cue, TimesProduction, cue_of


class Need(NamedTuple):
    """What would give a key an effect."""

    words: str
    source: str = ""


def idle_in(table: ScenarioTable, chain: Chain) -> dict[Path, Need]:
    """Those that are written, and not at their default."""
    found = {
        tuple(key.split(".", 2)): Need(words)
        for key, words in (*_top_level(chain), *_vmi_terms(chain))
        if _is_written(table, key.split(".", 2))
    }
    for name, sites in chain.agents.items():
        for path, need in _of_agent(chain, sites, table.agents[name]):
            found["agents", name, *path] = need
    return found


def _is_written(node: object, path: list[str]) -> bool:
    if isinstance(node, dict):
        return path[0] in node and (not path[1:] or _is_written(node[path[0]], path[1:]))
    if not isinstance(node, BaseModel) or path[0] not in node.model_fields_set:
        return False
    value = getattr(node, path[0])
    if path[1:]:
        return _is_written(value, path[1:])
    return bool(value != type(node).model_fields[path[0]].get_default(call_default_factory=True))


def _top_level(chain: Chain) -> Needs:
    stepped = [
        site
        for site in chain.sites
        if site.demand and site.demand.random and cue_of(site.policy) is Cue.REVIEW
    ]
    if chain.clock == "periods":
        yield "time_step", 'clock = "continuous"'
    elif not stepped:
        yield "time_step", "random demand at an agent whose policy has a review period"
    linked = [site for site in chain.sites if site.sources]
    if not linked:
        yield "control", "an agent that buys from another. Give one a source"
    elif chain.control == "vmi" and not any(
        heeds(site.policy, "control") or may_be_managed(chain, site) for site in linked
    ):
        yield "control", "a customer whose policy leaves its supplier something to decide"


def _under_contract(chain: Chain, site: Site) -> bool:
    """Whether formulas settle the site and its source together, with no terms of management."""
    return isinstance(chain.sources(site)[0].policy, TimesProduction | SeesEchelon)


def _vmi_terms(chain: Chain) -> Needs:
    managed = [
        site
        for site in chain.sites
        if (site.sources and not chain.customers(site) and heeds(site.policy, "vmi"))
        or (may_be_managed(chain, site) and not _under_contract(chain, site))
    ]
    if chain.control != "vmi" or not managed:
        for key in ("stock_limit", "backlog_limit", "dispatch_share"):
            yield (
                f"vmi.{key}",
                'control = "vmi", and a customer that leaves its lots or parameters to its source',
            )
        return
    if not any(cost_of_an_order(site) for site in managed):
        yield "vmi.dispatch_share", "an order_cost at a customer whose stock is managed"
    names = {site.name for site in managed}
    for name in chain.agents:
        if name not in names:
            for key in ("stock_limit", "backlog_limit"):
                yield f"vmi.{key}.{name}", "to name a customer whose stock its source manages"


def _of_agent(chain: Chain, sites: list[Site], agent: AgentTable) -> Iterator[tuple[Path, Need]]:
    """A key of the agent's own is idle if it is so for every product that takes it."""
    takers: dict[str, list[Site]] = {key: [] for key in agent.model_fields_set}
    idle = {site: idle_at(chain, site) for site in sites}
    for site in sites:
        own = agent.products.get(site.product, ProductTable())
        idle[site] |= _replaced(site, agent, own)
        for key in takers.keys() - own.model_fields_set:
            takers[key].append(site)
        for key, words in idle[site].items():
            if _is_written_for(site, own, key):
                yield ("products", site.product, *key.split(".")), Need(words)
    for field in sorted(takers):
        if not takers[field]:
            if _is_written(agent, [field]):
                yield (field,), Need(f"a product that has no {field} of its own")
            continue
        first, *others = takers[field]
        for key, words in idle[first].items():
            everywhere = key.split(".")[0] == field and all(key in idle[s] for s in others)
            if everywhere and _is_written_for(first, agent, key):
                yield tuple(key.split(".")), Need(words, " or ".join(first.sources))


def _replaced(site: Site, agent: AgentTable, own: ProductTable) -> dict[str, str]:
    """The keys for which every source has a value of its own."""
    if not (site.sources and (agent.terms or own.terms)):
        return {}
    given = [
        {key for table in (agent, own) for key, v in table.terms.get(source, ()) if v is not None}
        for source in site.sources
    ]
    return {key: f"a source whose terms give no {key}" for key in sorted(set.intersection(*given))}


def _is_written_for(site: Site, table: ProductTable, key: str) -> bool:
    field, *rest = path = key.split(".")
    if field not in ("policy", "demand"):
        return _is_written(table, path)
    # These tables are checked by their type, so only the site knows their defaults.
    return field in table.model_fields_set and _is_written(getattr(site, field), rest)
