"""Every sampler against SciPy's law, tails included."""

import math

import numpy as np
import pytest
from scipy import stats

from stockpact.sim.chance import counts, fills, variates
from stockpact.sim.streams import Lanes, fill_normal, fill_uniform

KEYS = Lanes(7, 0, 1000).keys("test")
EDGES = np.array([1e-5, 1e-4, 1e-3, *np.linspace(0.01, 0.99, 50), 0.999, 0.9999, 0.99999])


def drawn(fill, *parameters, rows=1000):
    out = np.empty((rows, len(KEYS)))
    fill(KEYS, -3, out, *parameters)
    return out


def fits(draws, law):
    edges = np.unique(law.ppf(EDGES))
    seen = np.bincount(np.searchsorted(edges, draws.ravel()), minlength=len(edges) + 1)
    expected = np.diff(law.cdf(edges), prepend=0, append=1) * draws.size
    possible = expected > 0
    return (
        not seen[~possible].any()
        and stats.chisquare(seen[possible], expected[possible]).pvalue > 1e-3
    )


def test_normal_draws():
    assert fits(drawn(fill_normal, rows=10_000), stats.norm)


@pytest.mark.parametrize("shape", [0.05, 0.7, 1, 4, 1e6])
def test_gamma_draws(shape):
    assert fits(drawn(fills.gammas, shape, 2.0), stats.gamma(shape, scale=2))


@pytest.mark.parametrize("mean", [0.01, 5, 17, 400, 3e9])
def test_poisson_draws_from_a_table_and_directly(mean):
    assert fits(drawn(counts.fill, mean, math.inf), stats.poisson(mean))
    assert fits(drawn(fills.poissons, mean, math.inf, rows=300), stats.poisson(mean))


@pytest.mark.parametrize(("mean", "shape"), [(0.3, 0.08), (20, 3.0), (5000, 0.5)])
def test_negative_binomial_draws(mean, shape):
    assert fits(drawn(counts.fill, mean, shape), stats.nbinom(shape, shape / (shape + mean)))


@pytest.mark.parametrize(("trials", "chance"), [(9, 0.3), (40, 0.02), (10**6, 0.6)])
def test_binomial_draws(trials, chance):
    words = Lanes(1, 0, 50_000).keys("binomial")
    draws = np.array([variates.binomial(word, float(trials), chance) for word in words])
    assert fits(draws, stats.binom(trials, chance))


def test_a_table_holds_the_far_tail_exactly():
    """Down to a chance of 1e-16, where a table of floats would have run out."""
    table = counts._table(5.0, math.inf)
    beyond = (2**63 - 1 - table.tops[:33]) / 2**63
    assert beyond == pytest.approx(stats.poisson.sf(np.arange(33), 5), rel=0.01, abs=0)


def test_lanes_counters_and_names_are_unrelated():
    draws = drawn(fill_uniform) - 0.5
    other = np.empty_like(draws)
    fill_uniform(Lanes(7, 0, 1000).keys("tesu"), -3, other)
    for a, b in ((draws[1:], draws[:-1]), (draws[:, 1:], draws[:, :-1]), (draws, other)):
        assert abs(np.corrcoef(a.ravel(), b.ravel())[0, 1]) < 4e-3
    for axis in (0, 1):
        assert draws.sum(axis).var() == pytest.approx(1000 / 12, rel=0.15)


def test_a_lane_can_take_any_of_its_draws():
    counters = np.arange(1000) - 3
    assert np.array_equal(
        fills.at_counters(fill_normal, KEYS, counters), drawn(fill_normal).diagonal()
    )
