"""The portable random numbers have the distributions that they claim."""

import numpy as np
import pytest
from scipy import stats

from ridehail_env.synthetic.portable_random import Stream, coarse


def test_normal_and_whole_numbers():
    assert stats.kstest(Stream([1]).normal(20_000), "norm").pvalue > 0.01
    assert stats.chisquare(np.bincount(Stream([2]).integers(7, 20_000), minlength=7)).pvalue > 0.01


@pytest.mark.parametrize("mean", [0, 0.25, 200])
def test_poisson_counts_have_their_mean_as_variance(mean):
    counts = Stream([3]).poisson(np.full(10_000, mean))
    assert (counts.mean(), counts.var()) == pytest.approx((mean, mean), rel=0.06)


def test_coarse_numbers_are_near_and_hide_last_bits():
    values = np.r_[np.random.default_rng(0).normal(size=1000) * 1e5, 0, 1]
    np.testing.assert_allclose(coarse(values), values, rtol=0.002)
    assert (coarse(values * (1 - 1e-15)) == coarse(values * (1 + 1e-15))).all()
