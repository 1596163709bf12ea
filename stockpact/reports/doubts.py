"""Telling a formula that is wrong from one that was never meant for the chain."""

from stockpact.analysis.records.cases import CaseFigures, StudyFigures
from stockpact.reports.wording import listing

_MOST_NAMED = 3


def doubted_cases(study: StudyFigures) -> list[str]:
    """Those whose formulas simulation does not confirm, and were known not to hold there."""
    return [name for name, case in study.cases.items() if _is_doubted(case)]


def _is_doubted(case: CaseFigures) -> bool:
    analytic, verdicts = case.analytic, {check.verdict for check in case.validation or ()}
    if analytic.cost is None:
        # Some firm has no formula, which alone casts no doubt on the others'.
        return "differs" in verdicts and bool(analytic.notes)
    return not analytic.formula_holds and bool(verdicts - {"agrees"})


def assumptions_fail(study: StudyFigures) -> str:
    """The start of a sentence, where there are `doubted_cases`."""
    names = doubted_cases(study)
    if len(names) == len(study.cases):
        where = "here"
    elif len(names) > _MOST_NAMED:
        where = f"in {len(names):,} cases"
    else:
        where = "in " + listing(f"'{name}'" for name in names)
    return f"The formulas' assumptions fail {where}"
