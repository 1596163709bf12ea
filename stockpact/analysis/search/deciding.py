"""Deciding a case: by formula where one holds, and else by simulation."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from stockpact.analysis.montecarlo.runner import Runner
from stockpact.analysis.search import managing
from stockpact.analysis.search.responses import Decider, Game, firms, in_turn
from stockpact.analysis.search.scores import Limit
from stockpact.analysis.search.worlds import Values, families, pinned
from stockpact.policies.dials import held_values
from stockpact.policies.one_firm import as_one_firm, costs_only_by_the_unit
from stockpact.policies.protocols import SeesEchelon, left_out
from stockpact.policies.solving import Solved, solve_chain
from stockpact.sim.chain.chain import Chain
from stockpact.sim.chain.site import Site

_Solve = Callable[..., Solved]


def decide(chain: Chain, seed: int, runner: Runner, sensitivity: bool = False) -> Solved:
    solve = partial(solve_chain, seed=seed, memory={})
    first = solve(chain, sensitivity=sensitivity)
    sites = to_search(chain, first)
    if not sites:
        return first
    if (values := _by_formula_for_the_chain(chain, sites, solve)) is not None:
        solved = solve(pinned(chain, values), sensitivity=sensitivity)
        solved.pinned = values
        if solved.status == "evaluated":
            solved.status = "optimal"
        return solved

    managed = managing.managed(chain, first)
    chain = managing.with_dispatch_shared(chain, managed)
    games, keys = [], {site.id for site in sites}
    for family in families(chain):
        if own := [site for site in family.sites if site.id in keys]:
            games.append(Game(family, solve, seed, runner))
            _play(games[-1], own, [site for site in own if site.id in managed])
    values = {key: own for game in games for key, own in game.values.items()}
    solved = solve(pinned(chain, values), sensitivity=sensitivity)
    managing.record_terms(solved, managed)
    solved.pinned, solved.by_simulation, solved.bound = values, True, None
    solved.notes = list(dict.fromkeys([*first.notes, *solved.notes, *_notes(chain, sites, games)]))
    solved.warnings = [_unmet(chain, limit) for game in games for limit in game.missed]
    solved.status = "none" if solved.warnings or solved.status == "none" else "feasible"
    return solved


def to_search(chain: Chain, solved: Solved) -> list[Site]:
    """Those with parameters left out, and no formula for what their decider wants."""
    managed = managing.managed(chain, solved)
    vendors = {source.id for key in managed for source in chain.sources(chain.site(*key))}

    def decides_for_others(site: Site) -> bool:
        linked = chain.control == "centralized" and bool(site.sources or chain.customers(site))
        return (linked or site.id in managed | vendors) and not solved.plans[site.id].for_all

    return [
        site
        for site in chain.sites
        if left_out(chain, site) and (solved.is_rough_at(site.id) or decides_for_others(site))
    ]


def _by_formula_for_the_chain(chain: Chain, sites: list[Site], solve: _Solve) -> Values | None:
    """Where sources only add a cost a unit, a site's own formula serves, at that cost."""
    if chain.control != "centralized" or not all(costs_only_by_the_unit(chain, s) for s in sites):
        return None
    solved = solve(as_one_firm(chain))
    if any(solved.is_rough_at(site.id) for site in sites) or solved.status == "feasible":
        return None
    return {site.id: held_values(solved.plans[site.id].policy) for site in sites}


def _play(game: Game, sites: list[Site], managed: list[Site]) -> None:
    chain = game.chain
    echelons = len(sites) > 1 and all(isinstance(site.policy, SeesEchelon) for site in sites)
    if chain.control == "centralized" or echelons:
        game.chain = as_one_firm(replace(chain, control="centralized"))
        game.play([[Decider(None, sites)]])
    elif managed:
        apart = decide(managing.left_alone(chain), game.seed, game.runner)
        game.values = {site.id: held_values(apart.plans[site.id].policy) for site in sites}
        game.play(in_turn(chain, managing.deciders(chain, sites, managed)))
    else:
        game.play(in_turn(chain, firms(sites)))


def _notes(chain: Chain, sites: list[Site], games: list[Game]) -> list[str]:
    names = " and ".join(site.label for site in sites) if len(sites) < 3 else f"{len(sites)} sites"
    notes = [
        f"No formula holds for {names}, so simulation found the parameters. "
        "They are the best that it tried, and not proven best."
    ]
    if any(game.chain.control != chain.control for game in games):
        notes.append("Echelon levels are the best for the whole chain, not for each agent.")
    if not all(game.settled for game in games):
        notes.append(
            "The firms' answers to each other did not settle, so one of them could still gain "
            "by moving. These are the last answers given."
        )
    return notes


def _unmet(chain: Chain, limit: Limit) -> str:
    site = chain.site(*limit.site)
    if limit.at_most:
        key = "stock_limit" if limit.figure in ("mean_stock", "units_wasted") else "backlog_limit"
        return f"Nothing that was tried keeps {site.label} within vmi.{key}. Raise the limits."
    return (
        f"Nothing that was tried reaches {site.label}'s {limit.figure} target. "
        f"Lower {site.key}.policy.{limit.figure}, or ease the limits and the parameters given."
    )
