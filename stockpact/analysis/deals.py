"""Negotiating over two cases, and how the deal fares under noise."""

from dataclasses import replace
from typing import Literal

from stockpact.analysis.montecarlo.batches import Outcome, gain, mean_gain
from stockpact.analysis.montecarlo.estimates import chance_of, critical, mean_of
from stockpact.analysis.ranking import span_of
from stockpact.analysis.records.cases import CaseFigures
from stockpact.analysis.records.deals import Deal, Offer
from stockpact.analysis.records.money import Money
from stockpact.analysis.validation import FALSE_ALARMS
from stockpact.errors import InputError
from stockpact.policies.planning import MISLEADING, Flaw
from stockpact.policies.solving import Solved
from stockpact.sim.bargaining import Move, Protocol, Stance
from stockpact.sim.chain.chain import Chain

Basis = Literal["analytic", "simulated"]

_TOLERANCE = 0.005


def settle(
    protocol: Protocol,
    solved: dict[str, Solved],
    cases: dict[str, CaseFigures],
    outcomes: dict[str, Outcome],
) -> Deal | None:
    """Let the agents negotiate; None if they have no figures that they can go by."""
    basis = basis_for(protocol, solved, cases, outcomes)
    if basis is None:
        return None
    deal = _negotiated(protocol, basis, solved, cases, outcomes)
    return under_noise(deal, solved[protocol.between[0]].chain, outcomes) if outcomes else deal


def basis_for(
    protocol: Protocol,
    solved: dict[str, Solved],
    cases: dict[str, CaseFigures],
    outcomes: dict[str, Outcome],
) -> Basis | None:
    unpriced = [case for case in protocol.between if cases[case].analytic.profit is None]
    if protocol.basis == "analytic":
        if unpriced:
            raise no_formula(f"case '{unpriced[0]}'")
        return "analytic"
    by_simulation: Basis | None = "simulated" if outcomes else None
    flaws = {flaw for case in protocol.between for flaw in solved[case].flaws}
    if protocol.basis == "simulated" or unpriced or flaws & MISLEADING:
        return by_simulation
    if not outcomes:
        return "analytic"
    if Flaw.START in flaws:
        return "simulated"
    # A plan's figures are for the forecast. They stand only while no party's gain is shown wrong.
    chain = solved[protocol.between[0]].chain
    parties = list(chain.agents) if Flaw.NOISE in flaws else []
    return "simulated" if _refuted(protocol, parties, cases, outcomes) else "analytic"


def no_formula(what: str) -> InputError:
    return InputError(f'{what} has no formula. Use "auto" or "simulated".', "negotiation.basis")


def _refuted(
    protocol: Protocol,
    parties: list[str],
    cases: dict[str, CaseFigures],
    outcomes: dict[str, Outcome],
) -> bool:
    """Whether simulation contradicts the sign of the surplus, or the gain of one of `parties`."""
    status_quo, other = protocol.between

    def by_formula(agent: str | None) -> float:
        after, before = (
            analytic.profit if agent is None else analytic.agents[agent].profit
            for analytic in (cases[other].analytic, cases[status_quo].analytic)
        )
        assert after is not None and before is not None
        return after - before

    rounding = 1e-9 * (abs(cases[status_quo].analytic.profit or 0) + 1)
    sign = mean_gain(None, outcomes[other], outcomes[status_quo]).sign(rounding)
    if sign and sign * by_formula(None) <= rounding:
        return True
    count = max(outcomes[other].replications, outcomes[status_quo].replications)
    for agent in parties:
        seen, claimed = mean_gain(agent, outcomes[other], outcomes[status_quo]), by_formula(agent)
        if seen.se is not None and count > 1:
            noise = critical(count, FALSE_ALARMS / len(parties)) * seen.se
            if abs(seen.mean - claimed) > noise + _TOLERANCE * abs(claimed) + rounding:
                return True
    return False


def _negotiated(
    protocol: Protocol,
    basis: Basis,
    solved: dict[str, Solved],
    cases: dict[str, CaseFigures],
    outcomes: dict[str, Outcome],
) -> Deal:
    # Mesa is slow to import, and most scenarios have no negotiation.
    from stockpact.agents.negotiation import negotiate

    status_quo, other = protocol.between
    chain = solved[status_quo].chain

    def figure(case: str, name: str, key: Money) -> float:
        if basis == "analytic":
            total = cases[case].analytic.agents[name].total(key)
            assert total is not None
        else:
            simulated = cases[case].simulated
            assert simulated is not None
            total = simulated.agents[name].total(key).mean
        return float(total) / span_of(chain)

    def stance(name: str) -> Stance:
        profits = {case: figure(case, name, "profit") for case in protocol.between}
        if basis == "simulated":
            paired_gain = mean_gain(name, outcomes[other], outcomes[status_quo])
            profits[other] = profits[status_quo] + paired_gain.mean / span_of(chain)
        barred = frozenset(case for case in protocol.between if name in solved[case].vetoes)
        return Stance(name, profits, barred)

    stances = {name: stance(name) for name in chain.agents}
    log = negotiate(chain, protocol, stances)
    last = log[-1]
    receipts = {name: last.receipts.get(name, 0.0) + 0.0 for name in chain.agents}
    payment = sum(amount for amount in receipts.values() if amount > 0) + 0.0
    agreed = last.case if last.action == "accept" else None
    contender, alternative = _at_stake(protocol.between, agreed)
    return Deal(
        between=list(protocol.between),
        basis=basis,
        agreed=agreed,
        payer=min(receipts, key=receipts.__getitem__) if payment else None,
        payee=max(receipts, key=receipts.__getitem__) if payment else None,
        payment=payment,
        surplus=sum(party.gain(contender, alternative) for party in stances.values()),
        receipts=receipts,
        costs={n: figure(last.case, n, "cost") - paid for n, paid in receipts.items()},
        profits={n: figure(last.case, n, "profit") + paid for n, paid in receipts.items()},
        rounds=last.round,
        offers=offers_in(log),
    )


def offers_in(log: list[Move]) -> list[Offer]:
    return [
        Offer(round=m.round, agent=m.agent, action=m.action, case=m.case, amount=m.amount)
        for m in log
    ]


def _at_stake(between: list[str], agreed: str | None) -> tuple[str, str]:
    """The case whose surplus is reported, and the one that it is over."""
    status_quo, other = between
    return (status_quo, other) if agreed == status_quo else (other, status_quo)


def under_noise(deal: Deal, chain: Chain, outcomes: dict[str, Outcome]) -> Deal:
    """The deal with what each party gains over having none, and its chance of being worse off."""
    contender, alternative = _at_stake(deal.between, deal.agreed)
    surplus = mean_gain(None, outcomes[contender], outcomes[alternative])
    deal = replace(deal, simulated_surplus=surplus.scaled(1 / span_of(chain)))
    if deal.agreed is None:
        return deal
    agreed, without = outcomes[deal.agreed], outcomes[deal.between[0]]
    exact = agreed.exact and without.exact
    gains, chances = {}, {}
    for name, received in deal.receipts.items():
        gained = gain(name, agreed, without) / span_of(chain) + received
        rounding = 1e-9 * max(abs(deal.costs[name]), abs(deal.profits[name]), 1)
        gains[name] = mean_of(gained, exact)
        chances[name] = chance_of(gained < -rounding, exact)
    return replace(deal, gains=gains, chance_worse_off=chances)
