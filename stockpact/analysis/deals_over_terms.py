"""Negotiating over terms: which the agents choose, and what that is worth."""

from dataclasses import dataclass, field, replace

import numpy as np

from stockpact.analysis import deals
from stockpact.analysis.deal_options import Prospect, Trials, possible, under_one_planner
from stockpact.analysis.montecarlo import seeds
from stockpact.analysis.montecarlo.batches import Outcome, gain, mean_gain
from stockpact.analysis.montecarlo.estimates import mean_of, worst_mean
from stockpact.analysis.montecarlo.runner import Runner
from stockpact.analysis.ranking import span_of
from stockpact.analysis.records.cases import CaseFigures
from stockpact.analysis.records.deals import Centralized, Deal, Option, Risk
from stockpact.analysis.records.estimate import Estimate
from stockpact.analysis.sections import WORST
from stockpact.analysis.starts import Start, common
from stockpact.policies.planning import MISLEADING
from stockpact.scenarios.scenario import CheckedScenario
from stockpact.sim.bargaining import Move, Protocol, Stance

_Profits = dict[str, dict[str, float]]
"""By deal and party. The first is for having no deal."""
_Seen = dict[Prospect, Outcome]


@dataclass
class TermTalks:
    """`cases` are the scenario's own, and `outcomes` theirs, if they were simulated."""

    scenario: CheckedScenario
    protocol: Protocol
    cases: dict[str, Prospect]
    outcomes: dict[str, Outcome]
    runner: Runner
    agreed: Prospect | None = field(default=None, init=False)

    def __post_init__(self) -> None:
        self._status_quo = self.protocol.between[0]
        self._without = self.cases[self._status_quo]
        self._chain = self._without.solved.chain
        self._options = possible(self.scenario, self.protocol, self.runner)
        self._all = {self._status_quo: self._without} | self._options
        starts = [Start.of(each.solved.chain) for each in self._all.values()]
        counts = (self.outcomes[c].replications for c in self.protocol.between if self.outcomes)
        self._trials = Trials(
            self.runner, common(starts), self._without.case.seed, max(counts, default=1)
        )

    def settle(self) -> Deal | None:
        """None if the agents have no figures that they can go by."""
        if self._formulas_serve() and (deal := self._by_formulas()):
            return deal
        if self.outcomes or any(each.solved.by_simulation for each in self._all.values()):
            return self._by_simulation()
        self.scenario.warn("The possible deals must be simulated. Bargain with `stockpact run`.")
        return None

    def _formulas_serve(self) -> bool:
        unpriced = [name for name, each in self._all.items() if each.analytic.profit is None]
        if self.protocol.basis == "analytic" and unpriced:
            raise deals.no_formula(f"'{unpriced[0]}'")
        if self.protocol.basis != "auto":
            return self.protocol.basis == "analytic"
        flaws = {flaw for each in self._all.values() for flaw in each.solved.flaws}
        return not (unpriced or (flaws if self.outcomes else flaws & MISLEADING))

    def _by_formulas(self) -> Deal | None:
        """None if simulation contradicts them."""
        profits = {
            name: {
                party: self._shown(each.analytic.agents[party].profit)
                for party in self._chain.agents
            }
            for name, each in self._all.items()
        }
        log = self._talk(profits)
        outcome, contender = self._result(log, profits)
        planned = self._all[outcome].analytic.agents
        costs = {party: self._shown(planned[party].cost) for party in self._chain.agents}
        deal = self._deal("analytic", log, profits, costs)
        seen: _Seen = {}
        if self.outcomes:
            seen = self._trials.of([self._without, self._all[contender]])
            if self._is_refuted(contender, seen):
                return None
        return self._appraised(deal, outcome, contender, seen, self._trials)

    def _is_refuted(self, contender: str, seen: _Seen) -> bool:
        pair = dict(zip(self.protocol.between, (self._without, self._all[contender]), strict=True))
        solved = {name: each.solved for name, each in pair.items()}
        cases = {
            name: CaseFigures(control=each.case.chain.control, analytic=each.analytic)
            for name, each in pair.items()
        }
        outcomes = {name: seen[each] for name, each in pair.items()}
        return deals.basis_for(self.protocol, solved, cases, outcomes) == "simulated"

    def _by_simulation(self) -> Deal:
        trials = self._trials
        seen = trials.of(self._all.values())
        profits = self._means(seen)
        log = self._talk(profits)
        outcome, contender = self._result(log, profits)
        books = seen[self._all[outcome]]
        costs = {party: self._shown(books.mean(party, "cost")) for party in self._chain.agents}
        deal = self._deal("simulated", log, profits, costs)
        if not all(each.exact for each in seen.values()):
            trials = replace(trials, seed=trials.seed + seeds.DEAL)
            seen = trials.of(self._all.values())
            profits = self._means(seen)
            again, _ = self._result(self._talk(profits), profits)
            deal = replace(deal, repeats=again == outcome)
        return self._appraised(deal, outcome, contender, seen, trials)

    def _shown(self, total: float | None) -> float:
        assert total is not None
        return float(total) / span_of(self._chain)

    def _means(self, seen: _Seen) -> _Profits:
        without = seen[self._without]
        return {
            name: {
                party: self._shown(
                    without.mean(party, "profit") + mean_gain(party, seen[each], without).mean
                )
                for party in self._chain.agents
            }
            for name, each in self._all.items()
        }

    def _talk(self, profits: _Profits) -> list[Move]:
        # Mesa is slow to import, and most scenarios have no negotiation.
        from stockpact.agents.negotiation import negotiate

        stances = {
            party: Stance(
                party,
                {name: by_party[party] for name, by_party in profits.items()},
                frozenset(name for name, each in self._all.items() if party in each.solved.vetoes),
                {name: dict(each.terms) for name, each in self._options.items()},
            )
            for party in self._chain.agents
        }
        return negotiate(self._chain, self.protocol, stances)

    def _result(self, log: list[Move], profits: _Profits) -> tuple[str, str]:
        """What holds now, and the deal whose surplus is told: that one, or else the largest."""
        if log[-1].action == "accept":
            return log[-1].case, log[-1].case
        return self._status_quo, max(self._options, key=lambda name: sum(profits[name].values()))

    def _deal(
        self, basis: deals.Basis, log: list[Move], profits: _Profits, costs: dict[str, float]
    ) -> Deal:
        outcome, contender = self._result(log, profits)
        self.agreed = self._options.get(outcome)
        before, after = (sum(profits[name].values()) for name in (self._status_quo, contender))
        efficient = _efficient([profits[name] for name in self._options])
        return Deal(
            between=list(self.protocol.between),
            basis=basis,
            agreed=self.protocol.between[1] if self.agreed else None,
            payer=None,
            payee=None,
            payment=0.0,
            surplus=after - before if abs(after - before) > 1e-11 * abs(before) else 0.0,
            receipts=dict.fromkeys(costs, 0.0),
            costs=costs,
            profits=profits[outcome],
            rounds=log[-1].round,
            offers=deals.offers_in(log),
            terms=self.agreed.terms if self.agreed else None,
            options=[
                Option(set=each.terms, profits=profits[name], efficient=on_frontier)
                for (name, each), on_frontier in zip(self._options.items(), efficient, strict=True)
            ],
            profits_without_deal=profits[self._status_quo],
        )

    def _appraised(
        self, deal: Deal, outcome: str, contender: str, seen: _Seen, trials: Trials
    ) -> Deal:
        deal = replace(deal, centralized=self._centralized(deal, self._all[outcome], seen, trials))
        if not seen:
            return deal
        pair = seen[self._without], seen[self._all[contender]]
        return under_noise(deal, self._without, *pair)

    def _centralized(
        self, deal: Deal, outcome: Prospect, seen: _Seen, trials: Trials
    ) -> Centralized | None:
        written = (
            each
            for name, each in self.cases.items()
            if each.case.chain.control == "centralized" and _is_like(each, outcome)
            if name not in self.protocol.between
        )
        best = next(written, None) or under_one_planner(self.scenario, outcome, self.runner)
        if best is None:
            return None
        sides = (best, outcome, self._without)
        exact = deal.basis == "analytic" and best.analytic.formula_holds
        if exact:
            totals = [np.array([self._shown(each.analytic.profit)]) for each in sides]
        elif seen or best.solved.by_simulation:
            seen = seen | trials.of(each for each in sides if each not in seen)
            without = seen[self._without]
            count = min(seen[each].replications for each in sides)
            base = without.values("profit")[:count]
            totals = [base + gain(None, seen[each], without)[:count] for each in sides]
            totals = [total / span_of(self._chain) for total in totals]
            exact = all(seen[each].exact for each in sides)
        else:
            return None
        most = float(totals[0].mean())

        def share(side: int) -> Estimate | None:
            if most <= 0:
                return None
            # The delta method, for a ratio of paired means.
            ratio = totals[side].mean() / most
            return mean_of(ratio + (totals[side] - ratio * totals[0]) / most, exact)

        return Centralized(
            profit=mean_of(totals[0], exact),
            share=share(1),
            share_without_deal=share(2),
            searched=best.solved.by_simulation,
        )


def under_noise(deal: Deal, status_quo: Prospect, without: Outcome, under: Outcome) -> Deal:
    """The deal with each party's gain and risk. `under` is the outcome of its terms."""
    chain = status_quo.solved.chain
    deal = deals.under_noise(deal, chain, dict(zip(deal.between, (without, under), strict=True)))
    if deal.agreed is None:
        return deal

    def worst(outcome: Outcome, party: str) -> Estimate:
        losses = -outcome.values("profit", party) / span_of(chain)
        return worst_mean(losses, WORST, outcome.exact).negated()

    risks = {p: Risk(without_deal=worst(without, p), with_deal=worst(under, p)) for p in deal.costs}
    return replace(deal, worst_profits=risks)


def _is_like(one: Prospect, other: Prospect) -> bool:
    first, second = (
        ({site.id for site in chain.sites}, chain.clock, chain.horizon)
        for chain in (one.case.chain, other.case.chain)
    )
    return first == second


def _efficient(profits: list[dict[str, float]]) -> list[bool]:
    table = np.array([list(by_party.values()) for by_party in profits])
    rounding = 1e-11 * np.abs(table).max()
    return [
        not ((table >= row - rounding).all(axis=1) & (table > row + rounding).any(axis=1)).any()
        for row in table
    ]
