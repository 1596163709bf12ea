"""Negotiating over two cases, and how the deal fares under noise."""

from dataclasses import replace

from stockpact.analysis.montecarlo.batches import Outcome, difference
from stockpact.analysis.montecarlo.estimates import chance_of, mean_of
from stockpact.analysis.records.cases import CaseFigures
from stockpact.analysis.records.deals import Deal, Offer
from stockpact.analysis.records.money import Money
from stockpact.policies.solving import Solved
from stockpact.sim.bargaining import Protocol, Stance
from stockpact.sim.chain.chain import Chain


def _per(chain: Chain) -> float:
    """Deals are over totals under `periods`, and over rates under `continuous`."""
    return 1.0 if chain.clock == "periods" else chain.horizon


def settle(
    protocol: Protocol, solved: dict[str, Solved], cases: dict[str, CaseFigures]
) -> Deal | None:
    """Let the agents negotiate; None if they have no figures to go on."""
    # Mesa is slow to import, and most scenarios have no negotiation.
    from stockpact.agents.negotiation import negotiate

    status_quo, other = protocol.between
    chain = solved[status_quo].chain
    by_formula = all(cases[case].analytic.profit is not None for case in protocol.between)
    if not by_formula and cases[status_quo].simulated is None:
        return None

    def figure(case: str, name: str, key: Money) -> float:
        figures = cases[case]
        if by_formula:
            total = figures.analytic.agents[name].total(key)
            assert total is not None
        else:
            assert figures.simulated is not None
            total = figures.simulated.agents[name].total(key).mean
        return float(total) / _per(chain)

    stances = {
        name: Stance(
            name,
            {case: figure(case, name, "profit") for case in protocol.between},
            frozenset(case for case in protocol.between if name in solved[case].vetoes),
        )
        for name in chain.agents
    }
    log = negotiate(chain, protocol, stances)
    last = log[-1]
    receipts = {name: last.receipts.get(name, 0.0) + 0.0 for name in chain.agents}
    payment = sum(amount for amount in receipts.values() if amount > 0) + 0.0
    agreed = last.case if last.action == "accept" else None
    contender = other if agreed is None else agreed
    alternative = other if contender == status_quo else status_quo
    return Deal(
        between=list(protocol.between),
        basis="analytic" if by_formula else "simulated",
        agreed=agreed,
        payer=min(receipts, key=receipts.__getitem__) if payment else None,
        payee=max(receipts, key=receipts.__getitem__) if payment else None,
        payment=payment,
        surplus=sum(stance.gain(contender, alternative) for stance in stances.values()),
        receipts=receipts,
        costs={n: figure(last.case, n, "cost") - paid for n, paid in receipts.items()},
        profits={n: figure(last.case, n, "profit") + paid for n, paid in receipts.items()},
        rounds=last.round,
        offers=[
            Offer(round=m.round, agent=m.agent, action=m.action, case=m.case, amount=m.amount)
            for m in log
        ],
    )


def under_noise(deal: Deal, chain: Chain, outcomes: dict[str, Outcome]) -> Deal:
    """The deal with what each party gains over having none, and its chance of being worse off."""
    if deal.agreed is None:
        return deal
    agreed, without = outcomes[deal.agreed], outcomes[deal.between[0]]
    exact = agreed.exact and without.exact
    gains, chances = {}, {}
    for name, received in deal.receipts.items():
        gain = difference("profit", name, agreed, without) / _per(chain) + received
        rounding = 1e-9 * max(abs(deal.costs[name]), abs(deal.profits[name]), 1)
        gains[name] = mean_of(gain, exact)
        chances[name] = chance_of(gain < -rounding, exact)
    return replace(deal, gains=gains, chance_worse_off=chances)
