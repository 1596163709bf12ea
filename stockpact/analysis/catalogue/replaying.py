"""Replaying the last periods of many items in one pass, under the policy and two simple rules."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np

from stockpact.analysis import memory
from stockpact.analysis.catalogue.deciding import (
    LEAST_TRAINING,
    REPLICATIONS,
    SOLVING,
    Decided,
    Decider,
    Span,
    alone,
    replaying,
)
from stockpact.analysis.catalogue.garbage import seldom_collecting
from stockpact.analysis.catalogue.items import Item, Schooling, failure
from stockpact.analysis.catalogue.moving_cover import Cover, level_of, moving_means
from stockpact.analysis.catalogue.playing import Played, Totals, play
from stockpact.analysis.catalogue.schedules import from_period
from stockpact.analysis.catalogue.searching import Searches
from stockpact.analysis.catalogue.setting import Setting
from stockpact.analysis.montecarlo.batches import divide, paired
from stockpact.analysis.montecarlo.estimates import Moments, mean_of, share_left
from stockpact.analysis.montecarlo.runner import Progress
from stockpact.analysis.records.backtest import BacktestItem, CoverRule, ItemPerformance, Opening
from stockpact.analysis.records.catalogue import FailedItem
from stockpact.analysis.records.encoding import Json
from stockpact.analysis.records.estimate import Estimate
from stockpact.arrays import Array, Indices
from stockpact.errors import InputError, StockpactError
from stockpact.histories.fitting import Fitted, caveats, is_whole
from stockpact.histories.reading import known
from stockpact.policies.learning import Briefing
from stockpact.policies.rhythms import longest_gap
from stockpact.scenarios.limits import check_size
from stockpact.sim.chain.chain import Chain
from stockpact.sim.demand.distributions import Poisson
from stockpact.sim.likeness import can_stack
from stockpact.sim.policy import Policy
from stockpact.sim.streams import Lanes


@dataclass(frozen=True)
class Trial:
    """What every item is put through."""

    setting: Setting
    schooling: Schooling | None
    moving_cover: float
    unit: str
    labels: list[str]
    searches: Searches = field(default_factory=dict)
    """Those done so far, which the tasks of one process share."""


class Entry(NamedTuple):
    """An item, and the periods in which it is tested."""

    item: Item
    holdout: int
    """How many of its records are held out."""
    periods: Indices
    """Of the file: those that fill the pipeline, unmeasured, and then those held out."""
    warmup: int
    cover: float

    @property
    def first(self) -> int:
        return int(self.periods[self.warmup])


@dataclass(frozen=True)
class Tested:
    items: list[BacktestItem] = field(default_factory=list)
    failed: list[FailedItem] = field(default_factory=list)


class _Ready(NamedTuple):
    entry: Entry
    fitted: Fitted
    decisions: Json
    caveats: dict[str, str]
    level: float
    chains: list[Chain]
    """Under the policy, the cover rule and the moving cover."""
    replications: list[int]


def entry_of(setting: Setting, item: Item, holdout: int | None, cover: float | None) -> Entry:
    recorded = np.flatnonzero(~np.isnan(item.sales))
    holdout = holdout or max(round(len(recorded) / 4), 1)
    if len(recorded) < holdout + LEAST_TRAINING:
        raise InputError(
            f"has {len(recorded)} periods: too few to hold out {holdout} "
            f"and fit on {LEAST_TRAINING}"
        )
    lead, first = item.site.lead_time.mean, int(recorded[-holdout])
    upstream = sum(s.lead_time.mean for s in setting.chain.sites if s.name != setting.agent)
    warmup = 2 * math.ceil(lead + upstream) + 2
    if setting.learns:
        # Seasons and order days need the file's own time, so skipped periods keep their place.
        closed = longest_gap(item.site) - 1 if item.site.order_calendar else 0
        warmup = min(warmup + 2 * closed, first - int(recorded[0]))
        periods = np.arange(first - warmup, recorded[-1] + 1)
    else:
        if (usable := len(known(item.seen[:first]))) < LEAST_TRAINING:
            raise InputError(
                f"was in stock in {usable} periods before the hold-out, "
                f"and a model needs {LEAST_TRAINING}"
            )
        warmup = min(warmup, len(recorded) - holdout)
        periods = recorded[-holdout - warmup :]
        if setting.keeps_time:
            periods = np.arange(first - warmup, recorded[-1] + 1)
    if cover is None:
        cover = math.ceil(setting.lead_time(item.site).mean) + 2
    return Entry(item, holdout, periods, warmup, cover)


class _Preparer:
    def __init__(self, trial: Trial) -> None:
        self._trial, self._setting = trial, trial.setting
        self._decider = Decider(trial.setting, trial.searches, all_agents=True)

    def ready(self, entry: Entry, means: Array, briefing: Briefing | None) -> _Ready:
        item, agent = entry.item, self._setting.agent
        training = known(item.seen[: entry.first])
        if len(training) < 2:
            training = known(item.sales[: entry.first])
        fitted, whole = self._setting.fitted(training), is_whole(training)
        level = float(level_of(entry.cover * (training.sum() / len(training)), whole))
        try:
            best, rule = self._decided(entry, fitted, level, float(means[entry.first]))
        except InputError:
            if training.any():
                raise
            raise InputError("has no demand before the hold-out to optimise for") from None
        actual = np.fmax(item.sales[entry.periods], 0).tolist()  # NaN becomes 0
        covers = [self._trial.moving_cover]
        moving = Cover(means=means[entry.periods].tolist(), covers=covers, whole=whole)
        if briefing is None:
            chains = [
                replaying(best.chain, agent, actual),
                replaying(rule.chain, agent, actual),
                replaying(rule.chain, agent, actual, policy=moving),
            ]
        else:
            # No rule is handed stock that another lacks: each fills its own pipeline.
            start = {
                "initial_stock": item.site.initial_stock or 0.0,
                "order_calendar": from_period(item.site.order_calendar, int(entry.periods[0])),
            }
            fixed: Policy = Cover(means=[level] * len(actual), covers=[1.0])
            chains = [
                replaying(side.chain, agent, actual, policy=policy, **start)
                for side, policy in ((best, briefing.policy), (rule, fixed), (rule, moving))
            ]
        counts = [best.replications, rule.replications, rule.replications]
        counts = [n if chain.random else 1 for n, chain in zip(counts, chains, strict=True)]
        if briefing:
            return _Ready(entry, fitted, briefing.decisions, best.caveats, level, chains, counts)
        doubts = caveats(item.seen[: entry.first], self._trial.unit) | best.caveats
        return _Ready(entry, fitted, best.decisions, doubts, level, chains, counts)

    def _decided(
        self, entry: Entry, fitted: Fitted, level: float, recent: float
    ) -> tuple[Decided, Decided]:
        """The chain under the policy, and under a rule."""
        setting, item = self._setting, entry.item
        times = entry.warmup, len(entry.periods) - entry.warmup
        if setting.learns and len(setting.chain.sites) == 1:
            chain = alone(setting, vars(item.site) | {"demand": Poisson(mean=recent)}, *times)
            count = setting.scenario.built["base"].table.replications or REPLICATIONS
            check_size(chain, count)
            return Decided(chain, count, {}, {}), Decided(chain, count, {}, {})
        decided = partial(
            self._decider.decided, fitted.model, item.keys, Span(int(entry.periods[0]), *times)
        )
        return decided(), decided(level)


@seldom_collecting()
def replay(trial: Trial, entries: Sequence[Entry], tick: Progress | None = None) -> Tested:
    preparer, tested, ready = _Preparer(trial), Tested(), []
    items, seed = [entry.item for entry in entries], trial.setting.seed
    briefings: Sequence[Briefing | None] = [None] * len(entries)
    if trial.schooling:
        first, last = ([int(entry.periods[end]) for entry in entries] for end in (0, -1))
        briefings = trial.schooling.brief(items, first, last)
    preparing = 0.5 if trial.schooling else SOLVING
    means = moving_means(np.array([item.seen for item in items]))
    for entry, own, briefing in zip(entries, means, briefings, strict=True):
        try:
            ready.append(preparer.ready(entry, own, briefing))
        except StockpactError as error:
            tested.failed.append(failure(entry.item.name, error))
        if tick:
            tick(preparing / len(entries))
    once = [Lanes(seed, 0, 1)]
    # Chains that share no pass go one item at a time, so that a failure costs only that item.
    together = can_stack(trial.setting.chain)
    for group in [ready] if together and ready else [[each] for each in ready]:
        chains = [chain for each in group for chain in each.chains]
        counts = [count for each in group for count in each.replications]
        batches = [
            once if n == 1 else divide(c, seed, n) for c, n in zip(chains, counts, strict=True)
        ]
        try:
            runs = zip(chains, batches, strict=True)
            memory.check_replications([(chain, own) for chain, own in runs if own is not once])
            played = play(chains, batches, trial.setting.agent)
            tested.items.extend(
                _scored(trial, each, played[3 * n : 3 * n + 3]) for n, each in enumerate(group)
            )
        except StockpactError as error:
            tested.failed.extend(failure(each.entry.item.name, error) for each in group)
        if tick:
            tick((1 - preparing) * len(group) / len(entries))
    return tested


def _scored(trial: Trial, ready: _Ready, played: list[Played]) -> BacktestItem:
    entry, item, own = ready.entry, ready.entry.item, played[0]
    exact = [not chain.random for chain in ready.chains]
    best, rule, moving = map(_performance, [each.totals for each in played], exact)

    def saving(other: int) -> Estimate:
        both = exact[0], exact[other]
        return mean_of(paired(own.totals.worth, played[other].totals.worth, any(both)), all(both))

    due, sales = own.due.tolist(), known(item.sales)
    while due and not due[-1]:
        due.pop()
    return BacktestItem(
        item=item.name,
        periods=len(sales),
        holdout=entry.holdout,
        demand=float(sales[-entry.holdout :].sum()),
        pattern=ready.fitted.pattern,
        model=ready.fitted.model,
        caveats=ready.caveats,
        decisions=ready.decisions,
        optimised=best,
        cover_rule=CoverRule(level=ready.level, performance=rule),
        saving=saving(1),
        moving_cover=moving,
        moving_saving=saving(2),
        opening=Opening(period=trial.labels[entry.first], on_hand=own.on_hand, due=due),
        orders=own.orders.tolist(),
    )


def _share_left(missed: Array, among: Array, exact: bool) -> Estimate | None:
    if len(missed) > 1:
        share = Moments.of(np.array([missed, among, missed + among])).ratio(0, 1, 2, exact)
    else:
        share = mean_of(missed / among, exact) if among[0] > 0 else None
    return share and share_left(share)


def _performance(totals: Totals, exact: bool) -> ItemPerformance:
    return ItemPerformance(
        cost=mean_of(totals.cost, exact),
        profit=mean_of(totals.profit, exact),
        fill_rate=_share_left(totals.short, totals.demand, exact),
        service_level=_share_left(totals.short_cycles, totals.cycles, exact),
        net_cost=mean_of(totals.net_cost, exact),
        mean_stock=mean_of(totals.mean_stock, exact),
        units_short=mean_of(totals.short, exact),
    )
