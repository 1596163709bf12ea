"""What is on order under random lead times, against enumeration and against its moments."""

import itertools
from collections import Counter

import numpy as np
import pytest

from stockpact.policies.classical.overtaking import Overtaking
from stockpact.policies.steady_state import over_lead_time
from stockpact.sim.chain.lead_time import LeadTime
from stockpact.sim.demand.distributions import Gamma, Normal, Poisson, Uniform
from stockpact.sim.demand.laws import Lattice

LEVELS = np.arange(-12.0, 40)
WITH_RETURNS = Lattice(-1, 1.0, np.array([0.1, 0.3, 0.0, 0.6]))


def losses(periods):
    """Of the demand of a random number of periods."""
    return sum(chance * WITH_RETURNS.times(n).loss(LEVELS) for n, chance in periods.items())


@pytest.mark.parametrize("review", [1, 2, 3, 7])
@pytest.mark.parametrize("low", [0, 2])
def test_the_laws_agree_with_trying_every_lead_time_of_every_order(review, low):
    leads = range(low, 5)
    orders = 4 // review + 2
    pooled, last, arriving = Counter(), Counter(), Counter()
    for drawn in itertools.product(leads, repeat=orders):
        chance = len(leads) ** -orders
        for step in range(review):
            out = sum(lead > step + age * review for age, lead in enumerate(drawn))
            pooled[out * review + step + 1] += chance / review
            last[out * review + review] += chance * (step == review - 1)
        # In the period before one order arrives, it is as old as its lead time less one.
        own, *others = drawn
        ages = [age for age in range((own - 1) % review, 4, review) if age != own - 1]
        out = sum(lead > age for age, lead in zip(ages, others, strict=False)) + (own > 0)
        arriving[out * review + (own - 1) % review + 1] += chance
    cycle = Overtaking(WITH_RETURNS, LeadTime(0, Uniform(low=low, high=4)), review)
    assert cycle.shortfall().backlog(LEVELS) == pytest.approx(losses(pooled), abs=1e-10)
    assert cycle.shortfall().at(-1).loss(LEVELS) == pytest.approx(losses(last), abs=1e-10)
    assert cycle.before_arrival().loss(LEVELS) == pytest.approx(losses(arriving), abs=1e-10)


@pytest.mark.parametrize("demand", [Poisson(mean=10), Normal(mean=100, sd=20), Gamma(mean=5, sd=9)])
@pytest.mark.parametrize("spread", [Uniform(low=0, high=10_000), Gamma(mean=20, sd=80)])
def test_the_longest_lead_times_keep_the_mean_and_the_variance(demand, spread):
    one, lead_time = demand.marginal(), LeadTime(0, spread)
    out = 1 - np.cumsum(lead_time.chances)
    variance = out.sum() * one.sd**2 + (out * (1 - out)).sum() * one.mean**2
    law = over_lead_time(one, lead_time)
    assert law.mean == pytest.approx(out.sum() * one.mean, rel=1e-8)
    assert law.sd == pytest.approx(variance**0.5, rel=1e-4)
