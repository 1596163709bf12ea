"""What the policy learns from a catalogue, and the briefing of each item with it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from stockpact.arrays import Array, Indices, floats
from stockpact.policies.adaptive import following, paths, pooling, tracking, tuning
from stockpact.policies.adaptive.bank import bank_for
from stockpact.policies.adaptive.briefed import Brief, Briefed
from stockpact.policies.adaptive.correction import Correction, learn
from stockpact.policies.adaptive.following import Followed, Setting, follow
from stockpact.policies.adaptive.terms import Frame, figures_of, frame_of
from stockpact.policies.learning import Briefing, Lessons, Prospect, Sales
from stockpact.policies.waits import with_waits_passed_on
from stockpact.sim.chain.chain import Chain
from stockpact.sim.chain.site import Site

_MOST_STUDIED = 3000
_MOST_REPLAYED = 600
_LEAST_SAMPLE = 100
"""Samples shrink down to this where orders look far ahead, or the periods are days."""
_UNDATED = (4, 7, 12, 52)
"""The seasons that are tried on a history without dates."""


@dataclass(frozen=True)
class Studied(Lessons):
    chain: Chain
    wait: int
    targets: dict[str, float]
    setting: Setting
    correction: Correction
    cautions: Array
    """By period and class."""

    def brief(
        self, sales: Sales, sites: Sequence[Site], first: Indices, last: Indices
    ) -> list[Briefing]:
        followed = follow(_demand(sales), self.setting, int(first.min()))
        table = self.outlooks(followed, sales.families)
        frames = [frame_of(self.chain, site, self.wait) for site in sites]
        covered = [
            f.longest_lead + _until_next_order(f, n) for f, n in zip(frames, last, strict=True)
        ]

        def foreseen(periods: Indices) -> Array:
            outlooks = table[np.arange(len(sites)), periods - followed.since]
            return paths.prospects(_within(outlooks, max(covered)))

        at_last = foreseen(last)
        at_first = at_last if np.array_equal(first, last) else foreseen(first)
        starts, ends = (first - followed.since).tolist(), (last - followed.since + 1).tolist()
        briefings = []
        for item, (site, frame) in enumerate(zip(sites, frames, strict=True)):
            outlooks = table[item, starts[item] : ends[item]]
            opening = float(at_first[item, 0, : frame.usual_lead + 1].sum())
            opening = float(math.ceil(opening)) if outlooks[0, paths.WHOLE] else opening
            rule = partial(self._rule, outlooks, first[item : item + 1], opening)
            prospect = Prospect(*at_last[item, :, : covered[item]])
            # Adding 0.0 turns -0.0 into 0.0.
            caution = round(float(outlooks[-1, paths.CAUTION]), 2) + 0.0
            decisions = {"caution": caution, **self.targets}
            briefings.append(Briefing(rule(site, frame), prospect, decisions, rule))
        return briefings

    def _rule(
        self,
        outlooks: Array,
        first: Indices,
        opening: float,
        site: Site,
        frame: Frame | None = None,
    ) -> Briefed:
        frame = frame or frame_of(self.chain, site, self.wait)
        figures = floats([figures_of(self.chain, site, self.targets)])
        counts = np.array([len(outlooks)])
        brief = Brief(frame, _within(outlooks, frame.reach), counts, first, figures)
        return Briefed(brief=brief, opening=opening)

    def outlooks(self, followed: Followed, families: Indices) -> Array:
        """By item and period, as far ahead as any item needs."""
        periods = np.arange(followed.centres.shape[1]) + followed.since
        noted = [following.OFFSET, following.WHOLE, tracking.ECHO]
        caution = self.cautions[periods, pooling.paces(followed), None]
        forecasts = self.correction.applied(followed, families)
        return np.concatenate([followed.traits[..., noted], caution, *forecasts], axis=2)


def _until_next_order(frame: Frame, period: int) -> int:
    return frame.gaps[period % len(frame.gaps)] or max(frame.gaps)


def _within(outlooks: Array, reach: int) -> Array:
    """Cut to so many periods ahead."""
    spreads = (outlooks.shape[1] + paths.HEAD) // 2
    kept = outlooks[:, : paths.HEAD + reach], outlooks[:, spreads : spreads + reach]
    return np.concatenate(kept, axis=1)


def _demand(sales: Sales) -> Array:
    """A period with more returns than sales had no demand."""
    return np.ascontiguousarray(np.maximum(sales.values, 0))


def _whole_seasons(lengths: tuple[float, ...]) -> tuple[int, ...]:
    """A year of days becomes whole weeks, so that both repeat together."""
    seasons: list[int] = []
    for length in sorted(lengths):
        unit = seasons[-1] if seasons else 1
        seasons.append(round(length / unit) * unit)
    return tuple(season for season in dict.fromkeys(seasons) if season > 1)


def study(
    sales: Sales,
    sites: Sequence[Site],
    chain: Chain,
    season: int | None,
    caution: float | None,
    targets: dict[str, float],
) -> Studied:
    waited = with_waits_passed_on(chain)[0].site(*sites[0].id).lead_time.fixed
    wait = round(waited - chain.site(*sites[0].id).lead_time.fixed)
    frames = [frame_of(chain, site, wait) for site in sites]
    reach = max(frame.reach for frame in set(frames))
    seasons = _whole_seasons(sales.seasons if season is None else (season,))
    undated = season is None and not sales.seasons
    bank = bank_for(_UNDATED, rivals=True) if undated else bank_for(seasons)
    # The size of a sample must not depend on the history's length: that is the future's to say.
    share = 1 / max(frame.work for frame in set(frames)) / (4 if len(seasons) > 1 else 1)
    rows = pooling.spaced(len(sites), max(round(_MOST_STUDIED * share), _LEAST_SAMPLE))
    sample = sales.rows(rows)
    demand = _demand(sample)
    setting = pooling.setting_for(demand, bank, reach)
    followed = follow(demand, setting)
    correction = learn(followed, demand, sample.families, max(seasons, default=0))
    fixed = np.full((demand.shape[1] + 1, len(pooling.PACES) + 1), caution or 0.0)
    studied = Studied(chain, wait, targets, setting, correction, fixed)
    if caution is not None:
        return studied

    few = pooling.spaced(len(rows), max(round(_MOST_REPLAYED * share), _LEAST_SAMPLE))
    followed = followed._replace(centres=followed.centres[few], traits=followed.traits[few])
    table = studied.outlooks(followed, sample.families[few])
    past = tuning.Past(
        sales=demand[few],
        outlooks=[_within(own, frames[n].reach) for own, n in zip(table, rows[few], strict=True)],
        ages=followed.traits[..., tracking.AGE],
        gaps=followed.traits[..., tracking.GAPS],
        paces=pooling.paces(followed),
        sizes=pooling.usual_sales(followed),
        frames=[frames[row] for row in rows[few]],
        figures=floats([figures_of(chain, sites[row], targets) for row in rows[few]]),
    )
    return replace(studied, cautions=tuning.cautions(past, targets))
