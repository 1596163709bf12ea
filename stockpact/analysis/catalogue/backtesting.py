"""The `backtest` command: replay each item's last periods under the policy and simple rules."""

from collections import Counter
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from stockpact.analysis.catalogue.fits import caveat_warnings
from stockpact.analysis.catalogue.garbage import seldom_collecting
from stockpact.analysis.catalogue.items import Catalogue, failure
from stockpact.analysis.catalogue.moving_cover import best_cover
from stockpact.analysis.catalogue.replaying import Entry, Tested, Trial, entry_of, replay
from stockpact.analysis.catalogue.searching import on_parameters
from stockpact.analysis.catalogue.totals import summary
from stockpact.analysis.montecarlo.runner import Runner
from stockpact.analysis.records.backtest import BacktestResults
from stockpact.analysis.study import header
from stockpact.errors import InputError
from stockpact.histories.options import counted
from stockpact.scenarios.cautions import free_shortage_warning


@dataclass(frozen=True)
class Request:
    holdout: int | None
    cover: float | None

    def __post_init__(self) -> None:
        if self.holdout is not None and not (type(self.holdout) is int and self.holdout >= 1):
            raise InputError("must be a whole number of periods, at least 1", "--holdout")
        if self.cover is not None and not 0 <= self.cover <= 10_000:
            raise InputError("must be from 0 to 10,000 periods", "--cover")


@seldom_collecting()
def backtest(catalogue: Catalogue, request: Request, runner: Runner) -> BacktestResults:
    setting, history = catalogue.setting, catalogue.history
    entries, failed = [], []
    for item in catalogue.items:
        try:
            entries.append(entry_of(setting, item, request.holdout, request.cover))
        except InputError as error:
            failed.append(failure(item.name, error))
    moving, done = _replayed(catalogue, entries, request, runner) if entries else (0.0, [])
    tested = [item for part in done for item in part.items]
    failed = catalogue.in_order([*failed, *(item for part in done for item in part.failed)])
    if not tested:
        raise InputError(
            f"no item can be tested. '{failed[0].item}' {failed[0].reason}", file=history.name
        )
    catalogue.warn_of_unlisted("They have the scenario's costs and terms.")
    catalogue.warn_of_fixed_parameters()
    caveats = {item.item: item.caveats for item in tested}
    notes, warnings = on_parameters(caveats)
    if getattr(setting.site.policy, "replan", None) == "never":
        warnings.append(
            f"{setting.policy_name} keeps one schedule here, whatever sells, while `plan` starts "
            f"from the stock each time. To test that, set {setting.site.key}.policy.replan "
            'to "rolling".'
        )
    start = replace(
        header(setting.scenario, "backtest"),
        replications=1,
        horizon=max(item.holdout for item in tested),
        warmup=None,
        notes=[*catalogue.notes, *_notes(catalogue, entries), *notes],
        warnings=[*catalogue.warnings, *caveat_warnings(caveats), *warnings],
    )
    covers = Counter(entry.cover for entry in entries)
    return BacktestResults(
        **vars(start),
        file=history.name,
        period=history.unit,
        agent=setting.agent,
        policy=setting.policy_name,
        learner=setting.policy_name if setting.learns else None,
        cover=covers.most_common(1)[0][0],
        cover_varies=len(covers) > 1,
        summary=summary(tested, moving),
        items=tested,
        failed=failed,
        unlisted=catalogue.unlisted,
        targets=setting.targets,
        free_shortages=bool(free_shortage_warning(setting.site)),
    )


def _replayed(
    catalogue: Catalogue, entries: list[Entry], request: Request, runner: Runner
) -> tuple[float, list[Tested]]:
    """The moving rule's cover, and each task's results."""
    history = catalogue.history
    # A young item's hold-out may start late, and the cover must not learn from the others'.
    latest = history.periods - max(entry.holdout for entry in entries)
    ends = [min(entry.first, latest) for entry in entries]
    cover = best_cover(catalogue, [entry.item for entry in entries], ends, runner.within(0, 0.1))
    trial = Trial(catalogue.setting, catalogue.study(), cover, history.unit, history.labels())
    tasks = [partial(replay, trial, entries[part]) for part in catalogue.parts(len(entries))]
    paced = runner.within(0.1, 0.9).paced("the backtest")
    return cover, paced.map(tasks, lambda n: (catalogue.mark, request, n), Tested, ticks=True)


def _notes(catalogue: Catalogue, entries: list[Entry]) -> list[str]:
    notes = []
    if catalogue.file and (stock := catalogue.file.stock):
        notes.append(
            f"The backtest does not use {', '.join(stock)}: "
            "that is the stock at the end of the history."
        )
    out = sum(
        int((np.isnan(item.seen[first:]) & ~np.isnan(item.sales[first:])).sum())
        for item, first in ((entry.item, entry.first) for entry in entries)
    )
    if out:
        notes.append(
            f"In {counted(out, 'held-out period')} an item was out of stock. The recorded sales "
            "are replayed there, so every rule's shortages are understated."
        )
    return notes
