"""A run's answer in one sentence."""

from typing import Any

from stockpact.analysis.sections import Document
from stockpact.reports.wording import figure, listing, number, parameter, percent


def conclude(document: Document) -> str:
    if document["negotiation"]:
        answer = _deal(document["negotiation"], unit_of(document))
    elif len(document["cases"]) > 1:
        answer = _ranking(document)
    else:
        answer = _single(document)
    return f"{answer}{_check(document)}."


def unit_of(document: Document) -> str:
    return " per time unit" if document["clock"] == "continuous" else ""


def has_sales(document: Document) -> bool:
    """Whether the market pays. If not, costs tell the whole story."""
    return bool(document["priced"])


def headline_key(document: Document) -> str:
    return "profit" if has_sales(document) else "cost"


def rate_suffix(document: Document) -> str:
    """Figures are shown whole under `periods`, and per time unit under `continuous`."""
    return "_rate" if document["clock"] == "continuous" else ""


def _headline(document: Document, case: Document, key: str, agent: str | None = None) -> Any:
    side: Document = case.get("simulated") or case["analytic"]
    return (side["agents"].get(agent, {}) if agent else side).get(key + rate_suffix(document))


def _mean(value: Any) -> float:
    return float(value["mean"] if isinstance(value, dict) else value)


def _deal(deal: Document, unit: str) -> str:
    status_quo, other = deal["between"]
    if deal["agreed"] is None:
        reason = "has no surplus" if deal["surplus"] <= 0 else "is refused"
        return f"No deal: '{other}' {reason}, so '{status_quo}' stands"
    text = f"The firms agree on '{deal['agreed']}'"
    if deal["surplus"] >= 0:
        text += f", which is worth {number(deal['surplus'])}{unit} to the chain"
    else:
        text += f", although the chain loses {number(-deal['surplus'])}{unit} by it"
    if deal["payment"]:
        payers = [name for name, amount in deal["receipts"].items() if amount < 0]
        payees = [name for name, amount in deal["receipts"].items() if amount > 0]
        payee = listing(payees) if len(payees) < 4 else f"{len(payees)} firms"
        payer = listing(payers) if len(payers) < 4 else f"{len(payers)} firms"
        verb = "pays" if len(payers) == 1 else "pay"
        text += f", and {payer} {verb} {payee} {number(deal['payment'])}"
    chances = deal.get("chance_worse_off", {})
    name = max(chances, key=lambda n: chances[n]["mean"], default=None)
    if name and chances[name]["mean"] == 1:
        text += f"; {name} is worse off than with no deal"
    elif name and chances[name]["mean"] > 0:
        text += f"; {name} is worse off in {percent(chances[name]['mean'])} of replications"
    return text


def _ranking(document: Document) -> str:
    cases = document["cases"]
    values = {name: _headline(document, case, "profit") for name, case in cases.items()}
    if None in values.values():
        return "Not every case has a formula, so compare them with `stockpact run`"
    first, best = next(iter(cases)), max(values, key=lambda name: _mean(values[name]))
    other = first
    if best == first:
        other = max(list(cases)[1:], key=lambda name: _mean(values[name]))
    lead: Any = _mean(values[best]) - _mean(values[other])
    if lead <= 1e-9 * abs(_mean(values[best])):
        return f"'{best}' and '{other}' do equally well for the chain"
    for row in document.get("comparisons", []):
        if row["agent"] is None and {row["case"], row["against"]} == {best, other}:
            paired = row["profit"]
            if paired["se"] is None or paired["low"] <= 0 <= paired["high"]:
                return f"'{best}' and '{other}' are too close to tell apart in this many runs"
            reach = lead * (paired["high"] - paired["mean"]) / abs(paired["mean"])
            lead = {"mean": lead, "low": lead - reach, "high": lead + reach}
    verb = "earns the chain {} more" if has_sales(document) else "costs the chain {} less"
    return f"'{best}' is best: it {verb.format(figure(lead) + unit_of(document))} than '{other}'"


def _single(document: Document) -> str:
    (case,) = document["cases"].values()
    key = headline_key(document)
    totals = case.get("simulated", case["analytic"])
    if totals[key] is None:
        return "There is no formula for this chain, so estimate its cost with `stockpact run`"
    subject = "The best plan" if case["analytic"]["status"] == "optimal" else "This plan"
    verb, rate = "earns" if key == "profit" else "costs", figure(totals[f"{key}_rate"])
    verb += " the chain" * (len(totals["agents"]) > 1)
    if document["clock"] == "continuous":
        return f"{subject} {verb} {rate} per time unit"
    return f"{subject} {verb} {figure(totals[key])}, or {rate} a period"


def _check(document: Document) -> str:
    rows = [row for case in document["cases"].values() for row in case.get("validation", [])]
    off = [row for row in rows if row["verdict"] == "differs"]
    if off:
        worst = max(off, key=lambda row: (row["term"] != "total", abs(row["difference"])))
        side = "above" if worst["difference"] > 0 else "below"
        share = worst["relative_difference"]
        size = percent(abs(share)) if share is not None else number(abs(worst["difference"]))
        name = next(name for name, case in document["cases"].items() if worst in case["validation"])
        where = f"In '{name}', " if len(document["cases"]) > 1 else "But "
        cost = f"{worst['agent']}'s simulated {worst['term']} cost"
        return f". {where}{cost} is {size} {side} its formula"
    if any(row["verdict"] == "inconclusive" for row in rows):
        return "; confirming every formula would take more replications"
    return "; simulation confirms the formulas" if any(row["analytic"] for row in rows) else ""


def outcome_of(document: Document, case: Document, agent: str | None = None) -> Any:
    """A case's headline figure: profit where the market pays, else cost. None if it has none."""
    return _headline(document, case, headline_key(document), agent)


def _better(document: Document, value: Any) -> float:
    return _mean(value) if has_sales(document) else -_mean(value)


def conclude_sweep(document: Document) -> str:
    cells = [(row, name, case) for row in document["rows"] for name, case in row["cases"].items()]
    failed = sum(case["analytic"]["status"] == "infeasible" for *_, case in cells)
    rest = f"; {failed} of {len(cells)} have no feasible plan." if failed else "."
    known = [cell for cell in cells if outcome_of(document, cell[2]) is not None]
    if not known:
        return f"No cell has a figure to compare{rest}"
    row, name, case = max(known, key=lambda cell: _better(document, outcome_of(document, cell[2])))
    verb = "earns most" if has_sales(document) else "pays least"
    where = listing(f"{path} = {parameter(value)}" for path, value in row["set"].items())
    where += "" if name == "base" else f" in case '{name}'"
    amount = figure(outcome_of(document, case)) + unit_of(document)
    return f"The chain {verb}, {amount}, at {where}{rest}"


def conclude_stress(document: Document) -> str:
    before, *rows = document["rows"]
    best = max(
        before["cases"],
        key=lambda name: _better(document, outcome_of(document, before["cases"][name])),
    )
    worst = min(rows, key=lambda row: _better(document, outcome_of(document, row["cases"][best])))
    calm, shocked = (figure(outcome_of(document, row["cases"][best])) for row in (before, worst))
    whose = "the chain's" if best == "base" else f"under '{best}' the chain's"
    text = (
        f"The hardest shock is {worst['shock']} {parameter(worst['level'])}: {whose} "
        f"{headline_key(document)} "
        f"goes from {calm} to {shocked}{unit_of(document)}"
    )
    for event in ("rank", "deal"):
        if point := next((p for p in document["breakpoints"] if p["event"] == event), None):
            text += f"; at {point['shock']} {parameter(point['level'])}, {point['detail']}"
        elif event == "rank" and len(before["cases"]) > 1:
            text += "; no shock changes the order of the cases"
        elif event == "deal" and (document["negotiation"] or {}).get("agreed"):
            text += "; no shock turns the deal against a party"
    return f"{text}."


def conclude_tuning(document: Document) -> str:
    key, gain = headline_key(document), document["gain_rate"]
    unit = unit_of(document) or " a period"
    who = document["agent"] if document["objective"] == "agent" else "the chain"
    text = (
        f"With {parameter(document['decisions']).replace('_', ' ')}, {who} "
        f"{'earns' if key == 'profit' else 'pays'} {figure(document[f'{key}_rate'])}{unit}"
    )
    if document["target_fill_rate"]:
        text += f" at a fill rate of {figure(document['fill_rate'], share=True)}"
    if gain["se"] is None or gain["low"] <= 0 <= gain["high"]:
        return f"{text}: no different from the scenario's own choice."
    side = "better" if gain["mean"] > 0 else "worse"
    return f"{text}: {figure(gain).removeprefix('-')} {side} than the scenario's own choice."


def conclude_backtest(document: Document) -> str:
    summary, key, count = document["summary"], headline_key(document), len(document["items"])
    ours, rule = (
        f"{figure(side[key])} at a fill rate of {figure(side['fill_rate'], share=True)}"
        for side in (summary, summary["cover_rule"])
    )
    text = (
        f"In the held-out periods the optimised policy {'earns' if key == 'profit' else 'costs'} "
        f"{ours}, against {rule} for {number(document['cover'])} periods of cover"
    )
    if count > 1:
        text += (
            f"; it does better on {summary['better']:,} of {count:,} items and worse on "
            f"{summary['worse']:,}, and gains {figure(summary['saving_per_item'])} an item"
        )
    left = len(document["failed"])
    return f"{text}." + f" Left out: {left:,}." * bool(left)
