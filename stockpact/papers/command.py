"""The public `reproduce`. Like `api`, it is imported by `--help`, and imports the rest late."""

from typing import TYPE_CHECKING, Annotated, Unpack

from stockpact.options.declaring import Option, spelled_out
from stockpact.options.shared import WorkOptions
from stockpact.working import carry_out

if TYPE_CHECKING:
    from stockpact.analysis.montecarlo.runner import Runner
    from stockpact.reports.results import Result
    from stockpact.working import Findings


@spelled_out
def reproduce(
    paper: Annotated[
        str | None,
        Option(
            "shirts, vmi, order-up-to, display or reservation; or a test bed: lost-sales, "
            "two-sources or perishables.",
            kind="argument",
        ),
    ] = None,
    *,
    full: Annotated[bool, Option("Add the whole VMI study.")] = False,
    **options: Unpack[WorkOptions],
) -> "Result":
    """Show the papers' printed figures beside the computed ones.

    If no paper is named, all are shown.
    """
    from stockpact.papers import reproducing

    def work(runner: "Runner") -> "Findings":
        return reproducing.reproduce(paper, full, runner), {}

    return carry_out("reproduce", work, None, options)
