"""The answer of `plan`."""

from stockpact.analysis.records.plan import PlanResults
from stockpact.reports.conclusions.catalogue import left_out
from stockpact.reports.wording import number


def planned_period(results: PlanResults) -> str:
    label = results.periods[0]
    if label.isdigit():
        return f"{results.period} {label}"
    return f"the week of {label}" if results.period == "week" else label


def conclude_plan(results: PlanResults) -> str:
    summary, when = results.summary, planned_period(results)
    one = f"'{results.items[0].item}'" if summary.items == 1 else ""
    if not summary.ordered:
        text = f"For {when}, order nothing of {one or f'the {summary.items:,} items'}."
    else:
        units = f"{number(summary.units)} unit{'' if summary.units == 1 else 's'}"
        items = one or f"{summary.ordered:,} of the {summary.items:,} items"
        if summary.ordered == summary.items > 1:
            items = f"the {summary.items:,} items"
        worth = "" if summary.value is None else f", worth {number(summary.value)}"
        text = f"For {when}, order {units} of {items}{worth}."
    if not results.stock_known:
        text += " That supposes that nothing is in stock."
    return text + left_out(results.failed)
