import numpy as np
import pytest
from scipy import stats

from stockpact.sim.demand.registry import DEMANDS
from stockpact.sim.streams import Lanes
from stockpact.spec import typed


def draws(table, periods=20, lanes=None):
    feed = typed(DEMANDS, table, "demand").feed(lanes or Lanes(1, 0, 2000), "stream")
    return np.array([next(feed).copy() for _ in range(periods)])


SPREAD = np.log(1 + 0.25)
LAWS = [
    ({"type": "normal", "mean": 100, "sd": 20}, stats.norm(100, 20)),
    ({"type": "gamma", "mean": 10, "sd": 5}, stats.gamma(4, scale=2.5)),
    ({"type": "lognormal", "mean": 10, "sd": 5}, stats.lognorm(SPREAD**0.5, scale=10 / 1.25**0.5)),
    ({"type": "uniform", "low": 2, "high": 9}, stats.uniform(2, 7)),
    ({"type": "poisson", "mean": 6}, stats.poisson(6)),
    ({"type": "negative_binomial", "mean": 4, "sd": 4}, stats.nbinom(4 / 3, 0.25)),
]


@pytest.mark.parametrize(("table", "law"), LAWS, ids=[table["type"] for table, _ in LAWS])
def test_draws_and_lattice_follow_the_law(table, law):
    sample, lattice = draws(table).ravel(), typed(DEMANDS, table, "demand").marginal()
    for point in law.ppf([0.1, 0.5, 0.9]):
        assert np.mean(sample <= point) == pytest.approx(law.cdf(point), abs=0.01)
    assert (lattice.mean, lattice.sd) == pytest.approx((law.mean(), law.std()), rel=1e-4)


def test_ar1_is_stationary_from_the_first_period():
    sample = draws({"type": "ar1", "mean": 100, "sd": 10, "rho": 0.7})
    assert sample[0].std() == pytest.approx(10, rel=0.05)
    assert np.corrcoef(sample[1:].ravel(), sample[:-1].ravel())[0, 1] == pytest.approx(
        0.7, abs=0.02
    )


def test_negative_draws_are_clipped_unless_they_are_returns():
    table = {"type": "normal", "mean": 1, "sd": 5}
    kept = draws(table | {"negative": "return"})
    assert kept.min() < 0
    assert np.array_equal(draws(table), np.maximum(kept, 0))


def test_noise_scatters_around_a_series():
    table = {"type": "series", "values": [100, 0, 50], "noise": {"type": "normal", "cv": 0.2}}
    sample = draws(table, 3)
    assert sample.mean(axis=1) == pytest.approx([100, 0, 50], rel=0.02)
    assert sample.std(axis=1) == pytest.approx([20, 0, 10], rel=0.06)


@pytest.mark.parametrize("table", [table for table, _ in LAWS])
def test_a_replication_does_not_depend_on_its_batch(table):
    whole = draws(table, 40, Lanes(5, 0, 3000))
    assert np.array_equal(whole[:, 1000:2100], draws(table, 40, Lanes(5, 1000, 1100, lookahead=3)))
