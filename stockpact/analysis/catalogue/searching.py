"""Which items' parameters are worth a search, and what the output says of how they were found."""

from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

from stockpact.analysis.catalogue.setting import Setting
from stockpact.analysis.montecarlo.runner import Runner
from stockpact.analysis.search.deciding import decide
from stockpact.analysis.search.worlds import Values, pinned
from stockpact.arrays import is_limited
from stockpact.histories.options import counted, quoted
from stockpact.policies.assumptions import ample_source
from stockpact.policies.dials import held_values
from stockpact.policies.protocols import LosingSales
from stockpact.policies.solving import Solved
from stockpact.policies.stakes import cost_of_an_order
from stockpact.policies.targets import targets_of
from stockpact.policies.waits import with_waits_passed_on
from stockpact.sim.chain.chain import Chain
from stockpact.sim.chain.site import Site, SiteId

APPROXIMATE = {"formula": "has parameters from an approximate formula"}
_SEARCHED = {"search": "has the best parameters that simulation tried, which are not proven best"}
_WITH_LOTS = ("min_max", "reorder_quantity", "order_up_to")
_MANY_UNITS = 10
"""The mean demand from which rounding an order up to a whole unit hardly matters."""


class Findings(NamedTuple):
    """What `solve` settles beyond the formulas."""

    values: Values
    changes: dict[SiteId, dict[str, Any]]
    caveats: dict[str, str]

    def applied(self, chain: Chain) -> Chain:
        return pinned(chain, self.values).changed(self.changes)


Searches = dict[Hashable, Findings]


def search(chain: Chain, seed: int) -> Findings:
    solved = decide(chain, seed, Runner())
    caveats = dict(_SEARCHED) if solved.by_simulation else {}
    if solved.warnings:
        caveats["unmet"] = " ".join(solved.warnings)
    if unsettled := [note for note in solved.notes if "did not settle" in note]:
        caveats["unsettled"] = unsettled[0]
    changes = {key: solved.plans[key].changes for key in solved.pinned}
    return Findings(solved.pinned, changes, caveats)


def has_plain_terms(setting: Setting, site: Site) -> bool:
    """Whether the formula of the site's rule has all its costs, and no term or target to miss."""
    name = setting.policy_name
    covered = name in _WITH_LOTS or (name == "base_stock" and not cost_of_an_order(site))
    if name == "order_up_to" and site.shortage != "backorder":
        # Its reviews may be as close as those of base stock, and its level has no correction.
        covered = False
    terms = set(site.terms_used) - {"initial_orders"}
    if site.order_multiple == 1 and not site.terms:
        terms.discard("order_multiple")
    limited = is_limited(site.order_limit) or is_limited(site.max_stock)
    return covered and not (terms or limited or targets_of(site))


def formula_is_near(setting: Setting, site: Site, solved: Chain) -> bool:
    """Whether it errs only on lost sales, random lead times, or steady or correlated demand."""
    if not has_plain_terms(setting, site):
        return False
    assert site.demand is not None
    whole = getattr(site.demand, "whole", False)
    if site.order_multiple and not (whole or site.demand.rate >= _MANY_UNITS):
        return False
    if len(solved.sites) == 1:
        return True
    waited, doubts = with_waits_passed_on(solved)
    apart = solved.control == "independent" and len(site.sources) <= 1
    return apart and not (doubts or solved.customers(site) or ample_source(waited, site))


def by_formula(site: Site, solved: Solved) -> Findings:
    """For a site whose formula is near. That of base stock is not, unless it is corrected."""
    plan, values = solved.plans[site.id], {}
    if isinstance(site.policy, LosingSales) and site.shortage != "backorder":
        chain = with_waits_passed_on(solved.chain)[0]
        given = plan.decisions["level"]
        level = site.policy.level_for_lost_sales(chain, chain.site(*site.id), given)
        if level != given:
            values[site.id] = held_values(plan.policy) | {"level": level}
    return Findings(values, {}, APPROXIMATE)


def on_parameters(caveats: Mapping[str, Mapping[str, str]]) -> tuple[list[str], list[str]]:
    """The notes and the warnings, from each item's caveats."""

    def having(kind: str) -> list[str]:
        return [name for name, own in caveats.items() if kind in own]

    notes, warnings = [], []
    if names := having("formula"):
        notes.append(
            f"For {counted(len(names), 'item')}, parameters come from an approximate formula and "
            f"were not searched: {quoted(names, 3)}. `solve` on an item's model may find better."
        )
    if names := having("search"):
        notes.append(
            f"No formula holds for {counted(len(names), 'item')}, so simulation found the "
            "parameters. They are the best that it tried, and not proven best."
        )
    for kind in ("unmet", "unsettled"):
        names = having(kind)
        for text in dict.fromkeys(caveats[name][kind] for name in names):
            own = [name for name in names if caveats[name][kind] == text]
            warnings.append(f"For {counted(len(own), 'item')} ({quoted(own, 3)}): {text}")
    return notes, warnings
