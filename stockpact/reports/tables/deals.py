"""A negotiation as a small table."""

from stockpact.analysis.records.cases import RunResults
from stockpact.analysis.records.deals import Offer
from stockpact.reports.measures import headline_key, unit_of
from stockpact.reports.tables.block import Block
from stockpact.reports.wording import figure, number

_MOST_MOVES = 4
_ANSWERS = {"accept": "accepts", "refuse": "refuses", "walk_away": "walks away"}


def negotiation(results: RunResults) -> Block | None:
    deal = results.study.negotiation
    if not deal:
        return None
    key = headline_key(results)
    chances = deal.chance_worse_off if results.replications > 1 else None
    columns = ["agent", "receives", f"{key} after the deal"]
    if chances:
        columns.append("worse off")
    block = Block(f"Negotiation{unit_of(results)}", columns, topic="deal")
    if deal.agreed:
        for name, amount in deal.receipts.items():
            row = [name, number(amount), number(deal.after(key)[name])]
            if chances:
                row.append(figure(chances[name], share=True))
            block.rows.append(row)
    if len(deal.offers) > _MOST_MOVES:
        block.notes.append(f"The last of {deal.rounds:,} rounds:")
    block.notes += [_said(move) for move in deal.offers[-_MOST_MOVES:]]
    if deal.basis == "simulated":
        block.notes.append("The parties went by the simulated means, not by formulas.")
    return block


def _said(move: Offer) -> str:
    if move.action == "declare":
        verb = "lose" if move.amount < 0 else "gain"
        return f"{move.agent} would {verb} {number(abs(move.amount))} by '{move.case}'."
    if move.action == "offer":
        return f"{move.agent} offers {number(move.amount)} for '{move.case}'."
    return f"{move.agent} {_ANSWERS[move.action]}."
