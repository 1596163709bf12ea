"""Sweeps, stress tests and tuning as small tables."""

from collections.abc import Iterator

from stockpact.analysis.records.cases import CaseFigures
from stockpact.analysis.records.deals import Deal
from stockpact.analysis.records.estimate import point
from stockpact.analysis.records.experiments import StressResults, SweepResults, TuneResults
from stockpact.reports.measures import headline_key, outcome_of, per_unit, unit_of
from stockpact.reports.tables.block import Block
from stockpact.reports.wording import figure, in_case, number, parameter, short_path, terms

_MOST_PARTIES = 6


def sweep_blocks(results: SweepResults) -> Iterator[Block]:
    key = headline_key(results)
    paths = [short_path(path) for path in results.rows[0].set]
    names = list(dict.fromkeys(name for row in results.rows for name in row.study.cases))
    negotiated = any(row.study.negotiation for row in results.rows)
    columns = [*paths, key] if names == ["base"] else [*paths, *names]
    if negotiated:
        over = any(row.study.negotiation and row.study.negotiation.options for row in results.rows)
        columns.append("terms" if over else "payment")
    title = f"The chain's {key}{unit_of(results)}"
    block = Block(title, columns, numeric=len(paths), topic="costs")
    for row in results.rows:
        cells = [parameter(value) for value in row.set.values()]
        cells += [_outcome(results, row.study.cases.get(name)) for name in names]
        if negotiated:
            cells.append(_agreed(row.study.negotiation))
        block.rows.append(cells)
    yield block.fitted()


def _agreed(deal: Deal | None) -> str:
    if not (deal and deal.agreed):
        return "no deal"
    return terms(deal.terms) if deal.terms else number(deal.payment)


def _outcome(results: SweepResults, case: CaseFigures | None) -> str:
    if case is None or case.analytic.infeasible:
        return "infeasible"
    return figure(outcome_of(results, case))


def stress_blocks(results: StressResults) -> Iterator[Block]:
    for name in results.rows[0].study.cases:
        yield _under_shocks(results, name).fitted()
    deal = results.negotiation
    if deal and deal.agreed:
        yield _worse_off(results, list(deal.receipts)[:_MOST_PARTIES]).fitted()
    if results.breakpoints:
        columns = ["shock", "from level", "what happens"]
        rows = [[turn.shock, parameter(turn.level), turn.detail] for turn in results.breakpoints]
        yield Block("Break-even", columns, rows, numeric=3, topic="break-even").fitted()


def _under_shocks(results: StressResults, case: str) -> Block:
    key = headline_key(results)
    title = f"The chain's {key}{unit_of(results)}{in_case(case, results.rows[0].study.cases)}"
    service = (
        "lowest fill rate" if len(results.markets) > 1 else f"{results.markets[0]}'s fill rate"
    )
    columns = ["shock", "level", "mean", "worst 5%", service]
    block = Block(title, columns, topic="shocks")
    for row in results.rows:
        seen = row.study.cases[case].simulated
        assert seen is not None, "a stress test simulates every case"
        mean = figure(per_unit(results, seen.total(key)))
        worst = figure(per_unit(results, seen.worst(key)))
        rates = (seen.agents[name].fill_rate for name in results.markets if name in seen.agents)
        filled = figure(min(filter(None, rates), key=point, default=None), share=True)
        block.rows.append([row.shock, parameter(row.level), mean, worst, filled])
    return block


def _worse_off(results: StressResults, parties: list[str]) -> Block:
    title = "Chance of being worse off under the deal"
    block = Block(title, ["shock", "level", *parties], topic="deal")
    for row in results.rows:
        deal = row.study.negotiation
        assert deal and deal.chance_worse_off, "an agreed deal meets every shock"
        chances = [figure(deal.chance_worse_off[name], share=True) for name in parties]
        block.rows.append([row.shock, parameter(row.level), *chances])
    return block


def tune_blocks(results: TuneResults) -> Iterator[Block]:
    key = headline_key(results)
    whole = results.agent is None
    named = ["choice"] if whole else ["choice", "parameters"]
    columns = [*named, f"{key} rate", "lowest fill rate" if whole else "fill rate"]
    title = f"{results.agent or 'The chain'}, on fresh random numbers"
    block = Block(title, columns, numeric=len(named), topic="costs")
    for label, choice in (("tuned", results.tuned), ("scenario's own", results.analytic)):
        names = [label] if whole else [label, parameter(choice.decisions)]
        block.rows.append([*names, figure(choice.rate(key)), figure(choice.fill_rate, share=True)])
    block.notes.append(f"The search tried {len(results.trials)} settings. Its best is a local one.")
    yield block
    if whole:
        yield _parameters(results)


def _parameters(results: TuneResults) -> Block:
    rows = [
        [name, parameter(own), parameter(results.analytic.decisions[name])]
        for name, own in results.tuned.decisions.items()
    ]
    columns = ["agent", "tuned", "scenario's own"]
    return Block("Parameters", columns, rows, numeric=3, topic="search").fitted()
