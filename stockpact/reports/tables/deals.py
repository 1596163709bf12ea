"""A negotiation as a small table."""

from stockpact.analysis.records.cases import RunResults
from stockpact.analysis.records.deals import Deal, Offer
from stockpact.reports.measures import headline_key, unit_of
from stockpact.reports.tables.block import Block
from stockpact.reports.wording import figure, number, parameter, short_path

_MOST_MOVES = 4
_MOST_DEALS, _MOST_PARTIES = 8, 4
_ANSWERS = {"accept": "accepts", "refuse": "refuses", "walk_away": "walks away"}


def negotiation(results: RunResults) -> Block | None:
    deal = results.study.negotiation
    if not deal:
        return None
    if deal.options is not None:
        return _over_terms(results, deal)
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
    block.notes += [_said(move, deal) for move in deal.offers[-_MOST_MOVES:]]
    if deal.basis == "simulated":
        block.notes.append("The parties went by the simulated means, not by formulas.")
    return block


def possible_deals(results: RunResults) -> Block | None:
    """The agreed terms, and those nearest to suiting everyone."""
    deal = results.study.negotiation
    if not (deal and deal.options and deal.profits_without_deal):
        return None
    before = deal.profits_without_deal
    paths, parties = list(deal.options[0].set), list(before)[:_MOST_PARTIES]
    columns = [*map(short_path, paths), *parties, "verdict"]
    title = f"Gains by the possible deals{unit_of(results)}"
    block = Block(title, columns, numeric=len(paths), topic="deal")
    gains = [{name: each.profits[name] - before[name] for name in before} for each in deal.options]
    ranked = sorted(
        zip(deal.options, gains, strict=True),
        key=lambda pair: (pair[0].set != deal.terms, -min(pair[1].values())),
    )
    for option, own in ranked[:_MOST_DEALS]:
        loser = min(own, key=own.__getitem__)
        verdict = "efficient" if option.efficient else "dominated"
        if own[loser] < -1e-9 * (abs(before[loser]) + 1):
            verdict = f"{loser} loses"
        cells = [*map(parameter, option.set.values()), *(number(own[name]) for name in parties)]
        block.rows.append([*cells, "agreed" if option.set == deal.terms else verdict])
    if (more := len(ranked) - _MOST_DEALS) > 0:
        block.notes.append(f"{more:,} more are in the JSON and the CSV files.")
    if deal.basis == "simulated":
        block.notes.append(
            "These are the simulated means that the parties went by. The outcome's gains and "
            "their intervals are measured apart, on fresh random numbers."
            if deal.repeats is not None
            else "The parties went by simulation, not by formulas."
        )
    return block


def _over_terms(results: RunResults, deal: Deal) -> Block:
    block = Block(f"Negotiation{unit_of(results)}", topic="deal")
    before = deal.profits_without_deal or {}
    parties = list(before)[:_MOST_PARTIES]
    block.columns = ["figure", *parties]
    rows = {"profit with no deal": [number(before[name]) for name in parties]}
    if deal.agreed:
        rows["profit with the deal"] = [number(deal.profits[name]) for name in parties]
    if deal.gains and deal.chance_worse_off and deal.worst_profits and results.replications > 1:
        risks = [deal.worst_profits[name] for name in parties]
        rows["simulated gain"] = [figure(deal.gains[name]) for name in parties]
        rows["worse off"] = [figure(deal.chance_worse_off[name], share=True) for name in parties]
        rows["worst 5% with no deal"] = [figure(risk.without_deal) for risk in risks]
        rows["worst 5% with the deal"] = [figure(risk.with_deal) for risk in risks]
    block.rows = [[name, *cells] for name, cells in rows.items()]
    if best := deal.centralized:
        found = ", by the best plan that a search found" if best.searched else ""
        reached = f" This outcome reaches {figure(best.share, share=True)}." if best.share else ""
        block.notes.append(f"Centralized, the chain earns {figure(best.profit)}{found}.{reached}")
    else:
        block.notes.append("There is no centralized profit to compare with for this chain.")
    block.notes.append(f"The talks end in round {deal.rounds:,}:")
    for move in deal.offers[-2:]:
        if move.action in ("offer", "accept"):
            block.notes.append(f"{move.agent} {move.action}s {move.case}.")
        elif move.action != "declare":
            block.notes.append(_said(move, deal))
    return block


def _said(move: Offer, deal: Deal) -> str:
    if move.action == "declare":
        verb = "lose" if move.amount < 0 else "gain"
        return f"{move.agent} would {verb} {number(abs(move.amount))} by '{move.case}'."
    if move.action == "offer" and len(deal.receipts) > 2:
        return f"{move.agent} proposes '{move.case}', with {number(abs(move.amount))} paid in all."
    if move.action == "offer" and move.amount < 0:
        return f"{move.agent} asks {number(-move.amount)} for '{move.case}'."
    if move.action == "offer":
        return f"{move.agent} offers {number(move.amount)} for '{move.case}'."
    return f"{move.agent} {_ANSWERS[move.action]}."
