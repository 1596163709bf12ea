"""The rule of periods of cover on a moving mean, and the choice of its one cover."""

import math
from collections.abc import Hashable, Sequence
from functools import partial
from typing import Self

import numpy as np

from stockpact.analysis.catalogue.deciding import alone
from stockpact.analysis.catalogue.garbage import seldom_collecting
from stockpact.analysis.catalogue.items import Catalogue, Item
from stockpact.analysis.catalogue.playing import play
from stockpact.analysis.catalogue.schedules import from_period
from stockpact.analysis.catalogue.setting import Setting
from stockpact.analysis.montecarlo.runner import Runner
from stockpact.analysis.records.backtest import MOVING_PERIODS
from stockpact.arrays import TINY, Array, floats
from stockpact.histories.fitting import is_whole
from stockpact.policies.rhythms import longest_gap
from stockpact.sim.demand.distributions import Poisson
from stockpact.sim.demand.empirical import Replay
from stockpact.sim.likeness import Stackable
from stockpact.sim.periods.points import ReviewsEachPeriod
from stockpact.sim.segments import Segments
from stockpact.sim.state import State
from stockpact.sim.streams import Lanes

_COVERS_TRIED = 60
_REPEATS = 8
"""Of each cover, where lead times are random."""
_AMPLE = 100
_WIDENINGS = 3
_ITEMS_A_TASK = 1000


class Cover(Stackable, ReviewsEachPeriod):
    """Order up to a cover times each period's mean, rounded up if `whole`."""

    means: list[float]
    covers: list[float]
    """The replications take these in turn."""
    whole: bool = False

    _by_lane: tuple[Array, Array] | None = None

    def shape(self) -> Hashable:
        return len(self.means), *self.covers

    def stacked(self, policies: Sequence[Self], segments: Segments) -> Self:
        policy, count = self.model_copy(), segments.lanes.count
        means = np.repeat(floats([each.means for each in policies]).T, count, axis=1)
        policy.take(means, np.repeat(floats([each.whole for each in policies]), count))
        return policy

    def take(self, means: Array, whole: Array) -> None:
        self._by_lane = means, whole

    def opening_stock(self) -> float:
        return float(level_of(self.covers[0] * self.means[0], self.whole))

    def order(self, state: State) -> Array:
        means, whole = self._by_lane or (self.means, self.whole)
        covers = np.tile(self.covers, state.replications // len(self.covers))
        return level_of(covers * means[int(state.time)], whole) - state.position


def level_of(exact: float | Array, whole: bool | Array) -> Array:
    return np.where(whole, np.ceil(exact - 1e-9) + 0.0, exact)  # never -0.0


def moving_means(seen: Array) -> Array:
    """For each row and period, the mean of the known figures in the periods just before.

    Where none is known, the mean stays what it was.
    """
    known, periods = ~np.isnan(seen), seen.shape[1]
    figures = np.where(known, seen, 0.0)
    sums, counts = np.zeros(seen.shape), np.zeros(seen.shape)
    for lag in range(1, min(MOVING_PERIODS, periods - 1) + 1):
        sums[:, lag:] += figures[:, :-lag]
        counts[:, lag:] += known[:, :-lag]
    newest = np.maximum.accumulate(np.where(counts > 0, np.arange(periods), 0), axis=1)
    return np.take_along_axis(sums / np.maximum(counts, 1), newest, axis=1)


def best_cover(catalogue: Catalogue, items: list[Item], ends: list[int], runner: Runner) -> float:
    """The cover that earns most over all the items, each up to its period in `ends`.

    If the policy has targets, it is the best of those that meet them.
    """
    setting = catalogue.setting
    leads = [setting.lead_time(item.site).mean for item in items]
    span, typical = max(leads) + longest_gap(setting.site), float(np.median(leads)) + 1
    # Tenths of a period for short lead times; the grid widens while its top is the best.
    step = math.ceil(max(typical / 3, span / 6)) / 10
    parts = [slice(at, at + _ITEMS_A_TASK) for at in range(0, len(items), _ITEMS_A_TASK)]
    ranks: dict[float, tuple[float, float]] = {}

    def tried(covers: list[float]) -> list[tuple[float, float]]:
        covers = [*covers, _AMPLE * span] if setting.targets else covers
        tasks = [partial(_totals, setting, items[p], ends[p], max(ends), covers) for p in parts]
        done = runner.map(tasks, lambda n: (catalogue.mark, ends, covers, n), list[float])
        profit, short, demand, short_cycles, cycles = np.sum(done, axis=0).reshape(5, -1)
        missed = {"fill_rate": (short, demand), "service_level": (short_cycles, cycles)}
        slack = np.zeros(len(covers))
        for name, target in setting.targets.items():
            # What even an ample cover misses, as from empty shelves, counts against none.
            misses, among = missed[name] - missed[name][0][-1]
            share = misses / np.maximum(among, TINY)
            slack = np.minimum(slack, 1 - share - target)
        return list(zip(np.floor(slack * 200).tolist(), profit.tolist(), strict=True))

    for _ in range(_WIDENINGS + 1):
        top = max(ranks, default=0.0)
        covers = [round(top + step * n, 6) for n in range(1, _COVERS_TRIED + 1)]
        ranks.update(zip(covers, tried(covers)[: len(covers)], strict=True))
        best = max(ranks, key=ranks.__getitem__)
        if best < covers[-1] - 2.5 * step:
            break
        step, runner = 4 * step, runner.within(1.0, 0.0)
    return best


@seldom_collecting()
def _totals(
    setting: Setting, items: list[Item], ends: list[int], periods: int, covers: list[float]
) -> list[float]:
    """Five figures by cover, over all items. Idle periods in front make all runs equally long."""
    chains = []
    means = moving_means(np.array([item.seen for item in items]))
    sold = np.array([item.sales for item in items])
    recorded = ~np.isnan(sold) & (np.arange(sold.shape[1]) < np.array(ends)[:, None])
    for item, end, own, row in zip(items, ends, means, np.nan_to_num(sold), strict=True):
        idle, sales = [0.0] * (periods - end), row[:end]
        # Only a stock limit looks at the model.
        model = Poisson(mean=float(own[end]))
        fields = vars(item.site) | {
            "policy": Cover(means=idle + own[:end].tolist(), covers=covers, whole=is_whole(sales)),
            "demand": Replay(actual=idle + sales.tolist(), model=model),
            "order_calendar": from_period(item.site.order_calendar, end - periods),
            "lead_time": setting.lead_time(item.site),
            "initial_stock": 0.0,
            "initial_orders": (),
            "outage": None,
        }
        chains.append(alone(setting, fields, 0, periods))
    repeats = _REPEATS if setting.chain.actual_lead_time(setting.site).random else 1
    lanes = Lanes(setting.seed, 0, repeats * len(covers))
    played = [each.totals for each in play(chains, [[lanes]] * len(chains), setting.agent)]
    total = np.sum([(e.worth, e.short, e.demand, e.short_cycles, e.cycles) for e in played], axis=0)
    total = total.reshape(5, repeats, -1).mean(axis=1)
    # Periods without a record are no cycles.
    total[-1] *= recorded.sum() / (len(items) * periods)
    return list(total.ravel().tolist())
