"""Made-up catalogues, and a learning policy that is simple enough to follow by hand."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from helpers import agent

import stockpact
from stockpact.policies.learning import Briefing, Learner, Lessons, Prospect
from stockpact.sim.likeness import Stackable

LOST = {"lead_time": 2, "holding_cost": 0.2, "shortage": "lost", "shortage_cost": 1}


def made_up(items=6, weeks=60, seed=0):
    """Slow and fast movers that share a yearly season."""
    rng = np.random.default_rng(seed)
    season = 1 + 0.4 * np.sin(np.arange(weeks) * 2 * np.pi / 52)
    means = np.geomspace(0.4, 30, items)[:, None] * season
    names = pd.Index([f"P{n}" for n in range(items)], name="part")
    dates = pd.date_range("2023-01-02", periods=weeks, freq="7D").strftime("%Y-%m-%d")
    return pd.DataFrame(rng.poisson(means).astype(float), names, dates)


def store(policy="last_four", **keys):
    return {"agents": {"shop": agent(policy, **LOST | keys)}}


def by_item(result):
    return {row["item"]: row for row in result.to_dict()["items"]}


def last_four(sales, period):
    recent = sales[:period][~np.isnan(sales[:period])][-4:]
    return recent.mean() if len(recent) else 0.0


@dataclass
class Drift(Lessons):
    extra: np.ndarray
    """By period, a tenth of the catalogue's mean sale in the one before."""

    def brief(self, sales, sites, first, last):
        briefings = []
        for values, site, start, end in zip(sales.values, sites, first, last, strict=True):
            span = round(site.lead_time.mean) + 1
            means = [last_four(values, period) for period in range(start, end + 1)]
            levels = np.ceil(span * np.array(means) + self.extra[start : end + 1])
            mean = np.full(span, means[-1])
            policy = LastFour(levels=levels.tolist())
            briefings.append(Briefing(policy, Prospect(mean, mean / 2, mean * 2), {"span": span}))
        return briefings


@stockpact.register_policy("last_four")
class LastFour(Stackable, Learner):
    """Orders up to the mean of the last four sales for the lead time and a period, and a bit."""

    levels: list = []  # noqa: RUF012

    def study(self, sales, sites, chain):
        return Drift(np.concatenate([[0], np.nan_to_num(sales.values).mean(axis=0) / 10]))

    def stacked(self, policies, segments):
        levels = np.repeat([each.levels for each in policies], segments.lanes.count, axis=0)
        return LastFour(levels=list(levels.T))

    def order(self, state):
        return self.levels[int(state.time)] - state.position
