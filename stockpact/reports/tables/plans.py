"""What each agent decided, as small tables."""

from stockpact.analysis.records.analytic import Analytic
from stockpact.analysis.records.cases import RunResults
from stockpact.analysis.records.encoding import Json
from stockpact.analysis.records.simulated import Band
from stockpact.reports.tables.block import Block
from stockpact.reports.wording import in_case, number, parameter, spaced

_MOST_SUPPLIERS = 6


def plans(results: RunResults) -> Block:
    block = Block("Plans", ["case", "agent", "decisions"], numeric=3, topic="plans")
    cases = results.study.cases
    for name, case in cases.items():
        for agent, planned in case.analytic.agents.items():
            shown = planned.decisions | {"shadow prices": planned.shadow_prices or []}
            if case.simulated and results.horizon > 6:
                shown.pop("bookings", None)  # they get a table of their own
            if lines := _decision_lines(shown):
                block.rows.append([name, agent, "\n".join(lines)])
    notes = {name: _notes(case.analytic) for name, case in cases.items()}
    first = next(iter(notes.values()))
    shared = [note for note in first if all(note in own for own in notes.values())]
    for name, own in notes.items():
        block.notes += [f"{name}: {note}" for note in own if note not in shared]
    block.notes += [f"Every case: {note}" if len(cases) > 1 else note for note in shared]
    return block


def _notes(analytic: Analytic) -> list[str]:
    if analytic.status != "feasible":
        return analytic.notes
    note = "feasible, but not proven best"
    if analytic.bound is not None:
        note += f"; the decider cannot pay less than {number(analytic.bound)}"
    return [f"{note}.", *analytic.notes]


def _decision_lines(decisions: Json, prefix: str = "") -> list[str]:
    """Numbers share a line, each list has its own, and a list of zeros is left out."""
    lines, numbers = [], []
    for key, value in decisions.items():
        if isinstance(value, dict):
            lines += _decision_lines(value, f"{prefix}{key}: ")
        elif not isinstance(value, list):
            numbers.append(f"{spaced(key)} {parameter(value)}")
        elif value and all(isinstance(v, dict) and {"lower", "upper"} <= v.keys() for v in value):
            bands = [_planned_band(band) for band in value]
            lines.append(f"{prefix}{key} {parameter(bands)}")
        elif any(value) or key == "orders":
            lines.append(f"{prefix}{spaced(key)} {parameter(value)}")
    if numbers:
        lines.insert(0, prefix + ", ".join(numbers))
    return lines


def _planned_band(band: Json) -> str:
    lower, upper = number(band["lower"]), number(band["upper"])
    return lower if lower == upper else f"{lower}–{upper}"


def bookings(results: RunResults) -> Block | None:
    """Those of the first agent that has any."""
    for name, agent, seen in results.study.simulated_agents():
        if not seen.bookings:
            continue
        suppliers = list(seen.bookings)[:_MOST_SUPPLIERS]
        title = f"Hours that {agent} booked (and ordered){in_case(name, results.study.cases)}"
        block = Block(title, ["period", *suppliers], topic="bookings")
        for bands in zip(*(seen.bookings[supplier] for supplier in suppliers), strict=True):
            block.rows.append([str(bands[0].period), *map(_booked_band, bands)])
        block.notes.append("These are means; their intervals are in the JSON.")
        return block
    return None


def _booked_band(band: Band) -> str:
    return f"{round(band.lower.mean):,}–{round(band.upper.mean):,} ({round(band.ordered.mean):,})"
