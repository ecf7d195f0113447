"""Scores and their intervals."""

import numpy as np
import pytest

from ridehail_agents.evaluation.benchmark.scale import Scale

SCALE = Scale("gd", [100, 200, 300], "nfba", [200, 400, 400])


def ends(score):
    return score["low"], score["score"], score["high"]


def test_a_score_is_the_share_of_the_summed_gain():
    score = SCALE.score([[150, 300, 300], [100, 200, 260]])
    assert (score["by_run"], score["score"]) == ([37.5, -10], 13.75)


@pytest.mark.parametrize(("rewards", "score"), [(SCALE.zero, 0), (SCALE.top, 100), ([150, 300, 350], 50)])
def test_days_that_differ_only_in_their_level_leave_no_doubt(rewards, score):
    assert ends(SCALE.score([rewards])) == pytest.approx((score,) * 3)


def test_the_interval_covers_the_spread_between_runs():
    assert ends(SCALE.score([SCALE.zero, SCALE.top])) == pytest.approx((0, 50, 100))


def test_the_interval_over_many_days_is_the_normal_one():
    rewards = np.random.default_rng(0).normal(50, 10, 100)
    low, score, high = ends(Scale("gd", [0] * 100, "nfba", [100] * 100).score([rewards]))
    assert (score - low, high - score) == pytest.approx((1.96 * rewards.std() / 10,) * 2, rel=0.05)
