"""The `negotiation` part of a results document."""

from stockpact.analysis.montecarlo.batches import Outcome, difference
from stockpact.analysis.montecarlo.estimates import chance_of, mean_of
from stockpact.analysis.sections import Document
from stockpact.policies.solving import Solved
from stockpact.sim.bargaining import Protocol, Stance
from stockpact.sim.chain.chain import Chain


def _per(chain: Chain) -> float:
    """Deals are over totals under `periods`, and over rates under `continuous`."""
    return 1.0 if chain.clock == "periods" else chain.horizon


def settle(protocol: Protocol, solved: dict[str, Solved], cases: Document) -> Document | None:
    """Let the agents negotiate; None if they have no figures to go on."""
    from stockpact.agents.negotiation import negotiate

    status_quo, other = protocol.between
    chain = solved[status_quo].chain
    basis = "analytic"
    if any(cases[case]["analytic"]["profit"] is None for case in protocol.between):
        basis = "simulated"
        if "simulated" not in cases[status_quo]:
            return None

    def figure(case: str, name: str, key: str) -> float:
        value = cases[case][basis]["agents"][name][key]
        return float(value if basis == "analytic" else value["mean"]) / _per(chain)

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
    contender = last.case if last.action == "accept" else other
    return {
        "between": protocol.between,
        "basis": basis,
        "agreed": last.case if last.action == "accept" else None,
        "payer": min(receipts, key=receipts.__getitem__) if payment else None,
        "payee": max(receipts, key=receipts.__getitem__) if payment else None,
        "payment": payment,
        "surplus": sum(
            stance.gain(contender, other if contender == status_quo else status_quo)
            for stance in stances.values()
        ),
        "receipts": receipts,
        "costs": {n: figure(last.case, n, "cost") - paid for n, paid in receipts.items()},
        "profits": {n: figure(last.case, n, "profit") + paid for n, paid in receipts.items()},
        "rounds": last.round,
        "offers": [
            {key: getattr(move, key) for key in ("round", "agent", "action", "case", "amount")}
            for move in log
        ],
    }


def under_noise(deal: Document, chain: Chain, outcomes: dict[str, Outcome]) -> Document:
    """What each party gains over having no deal, and its chance of being worse off."""
    if deal["agreed"] is None:
        return {}
    agreed, without = outcomes[deal["agreed"]], outcomes[deal["between"][0]]
    exact = agreed.exact and without.exact
    gains, chances = {}, {}
    for name, received in deal["receipts"].items():
        gain = difference("profit", name, agreed, without) / _per(chain) + received
        rounding = 1e-9 * max(abs(deal["costs"][name]), abs(deal["profits"][name]), 1)
        gains[name], chances[name] = mean_of(gain, exact), chance_of(gain < -rounding, exact)
    return {"gains": gains, "chance_worse_off": chances}
