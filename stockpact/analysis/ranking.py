"""Finding the best of several cases, and whether the noise lets anyone say so."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from stockpact.analysis.montecarlo.batches import Outcome, paired
from stockpact.analysis.montecarlo.estimates import mean_of
from stockpact.analysis.records.analytic import Analytic
from stockpact.analysis.records.estimate import Estimate
from stockpact.analysis.records.ranking import Entry, Lead, Ranking
from stockpact.arrays import floats
from stockpact.policies.planning import parameters
from stockpact.policies.solving import Solved
from stockpact.sim.chain.chain import Chain


@dataclass(frozen=True)
class Profits:
    mean: float
    groups: list[float]
    """The mean of every n-th replication from the first, from the second and so on, for pairing."""

    def scaled(self, factor: float) -> "Profits":
        return Profits(self.mean * factor, [group * factor for group in self.groups])


@dataclass(frozen=True)
class Contender:
    entry: Entry
    exact: bool
    chain: Profits
    booked: float
    """The chain's mean profit without the worth of its stock."""
    agents: dict[str, Profits]
    """Those who may have a say."""
    periods: float
    """The time that its profits cover."""
    misses_a_target: bool

    def over(self, periods: float) -> "Contender":
        factor = periods / self.periods
        return replace(
            self,
            chain=self.chain.scaled(factor),
            booked=self.booked * factor,
            agents={name: own.scaled(factor) for name, own in self.agents.items()},
            periods=periods,
        )


def span_of(chain: Chain) -> float:
    """Cases are compared by their totals under `periods`, and by their rates under `continuous`."""
    return 1.0 if chain.clock == "periods" else chain.horizon


def simulated_contender(
    name: str, solved: Solved, outcome: Outcome, ongoing: bool, agents: Sequence[str], groups: int
) -> Contender:
    """With `ongoing`, profits count the change in stock."""
    chain = solved.chain

    def profits(agent: str | None) -> Profits:
        values = outcome.fair_profit(agent) if ongoing else outcome.values("profit", agent)
        values = values / span_of(chain)
        group = np.arange(len(values)) % groups
        return Profits(
            float(values.mean()), (np.bincount(group, values) / np.bincount(group)).tolist()
        )

    booked = float(outcome.values("profit").mean()) / span_of(chain)
    own = {agent: profits(agent) for agent in agents if agent in outcome.agents}
    return Contender(Entry(case=name), outcome.exact, profits(None), booked, own, *_terms(solved))


def analytic_contender(
    name: str, solved: Solved, analytic: Analytic, agents: Sequence[str]
) -> Contender:
    chain = solved.chain

    def profits(profit: float | None) -> Profits:
        assert profit is not None
        return Profits(profit / span_of(chain), [profit / span_of(chain)])

    whole = profits(analytic.profit)
    own = {a: profits(analytic.agents[a].profit) for a in agents if a in analytic.agents}
    return Contender(Entry(case=name), True, whole, whole.mean, own, *_terms(solved))


def _terms(solved: Solved) -> tuple[float, bool]:
    return solved.chain.horizon / span_of(solved.chain), bool(solved.warnings)


def deciders_among(chains: Sequence[Chain]) -> list[str]:
    """The firms that choose between these cases, by the policies that they set in them."""
    first = chains[0]
    controls = {chain.control for chain in chains}
    if "centralized" in controls:
        return []
    if "vmi" in controls:
        managed = (site for site in first.sites if not first.customers(site))
        return list(dict.fromkeys(name for site in managed for name in site.sources))

    def rules(chain: Chain, name: str) -> object:
        return [(type(s.policy), parameters(s.policy)) for s in chain.agents.get(name, ())]

    if len(first.agents) == 1:
        return []
    return [n for n in first.agents if any(rules(c, n) != rules(first, n) for c in chains[1:])]


def rank(contenders: Sequence[Contender]) -> Ranking | None:
    if len(contenders) < 2:
        return None
    periods = contenders[0].periods
    unlike = any(contender.periods != periods for contender in contenders)
    if unlike:
        contenders = [contender.over(periods) for contender in contenders]
    # To miss a target is cheap, and no way to win.
    unfit = [contender for contender in contenders if contender.misses_a_target]
    if len(unfit) == len(contenders):
        unfit = []
    elif unfit:
        contenders = [contender for contender in contenders if not contender.misses_a_target]
    best, *others = sorted(contenders, key=lambda contender: -contender.chain.mean)
    against = (others or unfit)[0] if best is contenders[0] else contenders[0]
    lead = _lead(best, against, None)
    leads = [_lead(best, other, None) for other in others]
    rivals = [other for other in leads if other.gain.sign() <= 0]
    deciders = {}
    for agent in best.agents:
        theirs = [contender for contender in contenders if agent in contender.agents]
        favourite = max([best, *theirs], key=lambda contender: contender.agents[agent].mean)
        other = against if favourite is best else favourite
        if others and agent in other.agents:
            deciders[agent] = _lead(best, other, agent)
    from_stock = abs(lead.gain.mean - (best.booked - against.booked))
    return Ranking(
        best=best.entry,
        lead=lead,
        rivals=rivals,
        beaten=[other for other in leads if other.gain.sign() > 0][:3],
        deciders=deciders,
        counts_stock=from_stock > 0.1 * lead.gain.mean + 1e-9 * abs(best.booked),
        horizon=periods if unlike else None,
        missing_targets=[contender.entry for contender in unfit] or None,
    )


def _lead(best: Contender, other: Contender, agent: str | None) -> Lead:
    ours, theirs = (c.chain if agent is None else c.agents[agent] for c in (best, other))
    gap = ours.mean - theirs.mean
    pairs = paired(floats(ours.groups), floats(theirs.groups), best.exact or other.exact)
    if np.abs(pairs).max() <= 1e-9 * abs(ours.mean):
        return Lead(over=other.entry, gain=Estimate(0.0, 0.0, 0.0, 0.0))
    spread = mean_of(pairs, best.exact and other.exact)
    if spread.reach is None:
        return Lead(over=other.entry, gain=Estimate(gap, None, None, None))
    return Lead(
        over=other.entry, gain=Estimate(gap, spread.se, gap - spread.reach, gap + spread.reach)
    )
