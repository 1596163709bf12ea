"""A run's costs, service and checks as small tables."""

from collections.abc import Iterator

from stockpact.analysis.records.analytic import Analytic
from stockpact.analysis.records.cases import RunResults
from stockpact.analysis.records.estimate import Estimate
from stockpact.analysis.records.simulated import Simulated
from stockpact.reports.doubts import assumptions_fail, doubted_cases
from stockpact.reports.measures import (
    amount_of,
    has_transfers,
    headline_key,
    in_rates,
    money_keys,
    per_unit,
    span_of,
    unit_of,
)
from stockpact.reports.tables.block import Block
from stockpact.reports.tables.deals import negotiation, possible_deals
from stockpact.reports.tables.plans import bookings, plans
from stockpact.reports.wording import figure, gap_name, number, spaced

_MOST_CHECKS = 8


def run_blocks(results: RunResults) -> Iterator[Block]:
    for block in (
        plans(results),
        _costs(results),
        _breakdown(results),
        _products(results),
        bookings(results),
        _service(results),
        _validation(results),
        _comparisons(results),
        possible_deals(results),
        negotiation(results),
    ):
        if block and (block.rows or block.notes):
            yield block.fitted()
    if results.notes:
        yield Block("How the sales files were read", notes=results.notes)


def _costs(results: RunResults) -> Block:
    keys = money_keys(results)
    parts = ["analytic", "simulated"] if results.replications else ["analytic"]
    columns = ["case", "agent", *(f"{part} {key}" for key in keys for part in parts)]
    block = Block(f"Who pays what{unit_of(results)}", columns, numeric=2, topic="costs")
    for name, case in results.study.cases.items():
        sides: list[Analytic | Simulated] = [case.analytic]
        if case.simulated:
            sides.append(case.simulated)
        for agent in _with_the_chain(list(case.analytic.agents)):
            cells = [figure(amount_of(results, side, key, agent)) for key in keys for side in sides]
            if agent is None and has_transfers(case.best_known):
                block.rows.append([name, "(chain)", *_plain_sums(results, sides)])
                block.rows.append([name, "(chain, net)", *cells])
            else:
                block.rows.append([name, "(chain)" if agent is None else agent, *cells])
    if (deal := results.study.negotiation) and deal.terms:
        block.notes.append(f"Case '{deal.between[1]}' is as written, whatever terms were agreed.")
    return block


def _plain_sums(results: RunResults, sides: list[Analytic | Simulated]) -> list[str]:
    """The chain's row with what the firms pay each other left in."""
    cells = [figure(side.cost_rate if in_rates(results) else side.cost) for side in sides]
    return cells + [""] * len(sides) * (len(money_keys(results)) - 1)


def _with_the_chain(agents: list[str]) -> list[str | None]:
    """None stands for the chain. It comes first in a long list, whose end may be cut."""
    if len(agents) == 1:
        return [*agents]
    return [*agents, None] if len(agents) < 10 else [None, *agents]


def _breakdown(results: RunResults) -> Block:
    """The cost components that validation cannot show, because they have no formula."""
    columns = ["case", "agent", "term", "simulated"]
    block = Block(f"Where the money goes{unit_of(results)}", columns, numeric=3, topic="costs")
    for name, agent, seen in results.study.simulated_agents():
        terms: dict[str, Estimate] = {}
        if results.study.cases[name].analytic.agents[agent].cost is None:
            terms = {"revenue": seen.revenue, **seen.components}
        terms |= {spaced(key): margin for key, margin in seen.margins.items()}
        for term, amount in terms.items():
            if amount.mean:
                block.rows.append([name, agent, term, figure(per_unit(results, amount))])
    return block


def _products(results: RunResults) -> Block:
    key = headline_key(results)
    columns = ["case", "agent", "product", key, "fill rate"]
    block = Block("Products", columns, numeric=3, topic="costs")
    for name, agent, seen in results.study.simulated_agents():
        products = seen.products or {}
        if len(products) > 1 and agent in results.markets:
            for product, own in products.items():
                amount = figure(per_unit(results, own.total(key)))
                block.rows.append([name, agent, product, amount, figure(own.fill_rate, share=True)])
    return block


def _service(results: RunResults) -> Block:
    columns = ["case", "agent", "fill rate", "service level", "in stock", "mean stock", "bullwhip"]
    block = Block("Service", columns, numeric=2, topic="service")
    for name, agent, seen in results.study.simulated_agents():
        shares = [
            figure(x, share=True) for x in (seen.fill_rate, seen.service_level, seen.in_stock_rate)
        ]
        block.rows.append([name, agent, *shares, figure(seen.mean_stock), figure(seen.bullwhip)])
        who = f"{name}: {agent}" if len(results.study.cases) > 1 else agent
        over = seen.counters.get("stock_over_limit")
        if over and over.mean > 0:
            block.notes.append(f"{who} holds {figure(over)} unit-periods over max_stock.")
        if seen.units_wasted.mean > 0:
            wasted = figure(seen.units_wasted.scaled(1 / span_of(results)))
            block.notes.append(f"{who} lets {wasted} units expire{unit_of(results)}.")
        stuck = seen.counters.get("infeasible")
        if stuck and stuck.mean > 0:
            block.notes.append(
                f"{who} could not avoid a shortage in {figure(stuck, share=True)} of replications."
            )
    return block


def _validation(results: RunResults) -> Block:
    title = f"Formula against simulation{unit_of(results)}"
    columns = ["case", "agent", "term", "analytic", "simulated", "verdict"]
    block = Block(title, columns, numeric=3, topic="validation")
    checks = [
        (name, check)
        for name, check in results.study.checks()
        if check.analytic or check.simulated.mean
    ]
    shown = checks
    if len(checks) > _MOST_CHECKS:
        shown = [(name, check) for name, check in checks if check.verdict != "agrees"]
    for name, check in shown:
        verdict: str = check.verdict
        if verdict == "differs" and check.relative_difference is not None:
            verdict += f" {gap_name(check.relative_difference)}"
        analytic = number(check.analytic / span_of(results))
        simulated = figure(per_unit(results, check.simulated))
        block.rows.append([name, check.agent, check.term, analytic, simulated, verdict])
    if len(shown) < len(checks):
        which = f"The other {len(checks) - len(shown)}" if shown else f"All {len(checks)}"
        block.notes.append(f"{which} cost terms agree.")
    if doubted_cases(results.study):
        block.notes.append(f"{assumptions_fail(results.study)}, so they are not meant to agree.")
    return block


def _comparisons(results: RunResults) -> Block | None:
    rows = results.study.comparisons
    if not rows or results.replications <= 1:
        return None
    key = headline_key(results)
    title = f"Against '{rows[0].against}', on the same random numbers"
    columns = ["case", "agent", f"change in {key}{unit_of(results)}"]
    block = Block(title, columns, numeric=2, topic="costs")
    alone = all(len(case.analytic.agents) == 1 for case in results.study.cases.values())
    named = {row.case for row in rows if row.agent}
    for row in rows:
        if alone and row.agent is None and row.case in named:
            continue
        change = figure(per_unit(results, row.total(key)))
        block.rows.append([row.case, row.agent or "(chain)", change])
    return block
