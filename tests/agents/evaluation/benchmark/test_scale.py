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


def test_the_interval_over_runs_is_students():
    halfway = [150, 300, 350]
    margin = 4.3027 * 50 / 3**0.5
    assert ends(SCALE.score([SCALE.zero, halfway, SCALE.top])) == pytest.approx(
        (50 - margin, 50, 50 + margin), abs=0.01
    )


@pytest.mark.parametrize("days", [3, 7, 14])
@pytest.mark.parametrize("runs", [1, 3])
def test_the_interval_covers_the_true_score_in_400_simulations(days, runs):
    """Days differ in size, noise grows with it, and the runs of a group differ in skill."""
    rng = np.random.default_rng(0)
    covered = 0
    for _ in range(400):
        span = rng.lognormal(5, 0.3, days)
        skill = rng.normal(0, 0.03 if runs > 1 else 0, (runs, 1))
        share = 0.4 + skill + rng.normal(0, 0.05, days) + rng.normal(0, 0.02, (runs, days))
        low, _, high = ends(Scale("gd", [0] * days, "nfba", span.tolist()).score(share * span))
        covered += low <= 40 <= high
    assert covered >= 0.92 * 400
    assert runs > 1 or covered < 0.99 * 400


def test_the_interval_over_many_days_is_the_normal_one():
    rewards = np.random.default_rng(0).normal(50, 10, 100)
    low, score, high = ends(Scale("gd", [0] * 100, "nfba", [100] * 100).score([rewards]))
    assert (score - low, high - score) == pytest.approx((1.96 * rewards.std() / 10,) * 2, rel=0.05)
