"""The answers of `sweep` and `tune`."""

from stockpact.analysis.records.experiments import SweepResults, TuneResults
from stockpact.analysis.records.ranking import Entry
from stockpact.reports.conclusions.ranking import deciders_view, is_tie, objector
from stockpact.reports.measures import headline_key, outcome_of, rate_unit_of, unit_of
from stockpact.reports.wording import figure, listing, parameter, percent, spaced


def conclude_sweep(results: SweepResults) -> str:
    cases = [case for row in results.rows for case in row.study.cases.values()]
    failed = sum(case.analytic.infeasible for case in cases)
    unranked = sum(not case.analytic.infeasible for case in cases) - len(results.ranked)
    text = _best_cell(results)
    if failed:
        text += f"; {failed} of {len(cases)} have no feasible plan"
    if results.ranking and results.ranking.missing_targets:
        count = len(results.ranking.missing_targets)
        text += f"; {count} of {len(cases)} would miss a target, and cannot win"
    if unranked:
        text += f"; {unranked} of {len(cases)} have no formula that holds, so simulate them"
    return f"{text}."


def _best_cell(results: SweepResults) -> str:
    def where(entry: Entry) -> str:
        row = results.rows[entry.row or 0]
        text = listing(f"{path} = {parameter(value)}" for path, value in row.set.items())
        return text if entry.case == "base" else f"{text} in case '{entry.case}'"

    if not results.ranked:
        return "No cell has a figure to compare"
    ranking = results.ranking
    best = ranking.best if ranking else results.ranked[0]
    case = results.rows[best.row or 0].study.cases[best.case]
    amount = figure(outcome_of(results, case)) + unit_of(results)
    verb, most = ("earns", "most") if results.priced else ("pays", "least")
    if ranking is None:
        return f"The chain {verb} {amount} at {where(best)}"
    if ranking.horizon:
        amount = f"{figure(case.best_known.rate(headline_key(results)))} a period"
    rivals = ranking.rivals
    if len(rivals) == len(results.ranked) - 1 and all(map(is_tie, rivals)):
        return f"The chain {verb} the same, {amount}, in every cell"
    text = f"The chain {verb} {most}, {amount}, at {where(best)}"
    if ranking.counts_stock and not rivals:
        text += ", counting the stock that each cell starts and ends with"
    if rivals:
        others = f" and {len(rivals) - 1} more" if len(rivals) > 1 else ""
        rival = rivals[0].over
        near, word = (
            (f"case '{rival.case}'", "in") if rival.row == best.row else (where(rival), "at")
        )
        if all(map(is_tie, rivals)):
            text += f", and the same {word} {near}{others}"
        else:
            text += f", too close to tell apart from {near}{others} in this many runs"
    if objector(ranking) or not rivals:
        text += deciders_view(results, ranking, where)
    return text


def _tuned(results: TuneResults) -> str:
    decisions = results.tuned.decisions
    if results.agent is not None:
        return spaced(parameter(decisions))
    if len(decisions) > 3:
        return f"the tuned parameters of {len(decisions):,} agents"
    return listing(f"{spaced(parameter(own))} at {name}" for name, own in decisions.items())


def conclude_tune(results: TuneResults) -> str:
    key = headline_key(results)
    tuned, gain = results.tuned, results.gain_rate
    who = results.agent if results.objective == "agent" else "the chain"
    verb = "earns" if key == "profit" else "pays"
    text = f"With {_tuned(results)}, {who} {verb} {figure(tuned.rate(key))}{rate_unit_of(results)}"
    if target := results.target_fill_rate:
        text += f" at a fill rate of {figure(tuned.fill_rate, share=True)}"
        if not any(trial.meets_target for trial in results.trials):
            return f"Nothing that was tried reaches a fill rate of {percent(target)}. {text}."
        if tuned.fill_rate and (tuned.fill_rate.high or 1) < target:
            return f"{text}: the target is met in the long run, but not from this start."
        own = results.analytic.fill_rate
        if own and own.mean < target and gain.sign() < 0:
            return (
                f"{text}: the target costs {figure(gain.negated())} more than the scenario's own "
                f"choice, which serves {percent(own.mean)}."
            )
    if not gain.sign():
        return f"{text}: no different from the scenario's own choice."
    if gain.mean > 0:
        return f"{text}: {figure(gain)} better than the scenario's own choice."
    return (
        f"{text}: over this horizon, {figure(gain.negated())} worse than the scenario's own choice."
    )
