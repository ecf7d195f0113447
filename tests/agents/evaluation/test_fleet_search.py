"""The search for the least fleet, on curves whose answer is known."""

import math

import numpy as np
import pytest

from ridehail_agents.evaluation.fleet_search import least_fleet

CURVES = {
    "linear": lambda load: min(load / 1.3, 1),
    "exponential": lambda load: 1 - math.exp(-2.5 * load),
    "long tail": lambda load: 0.995 * load**3 / (0.1 + load**3),
}


def searched(curve, target, guess, most=10**6):
    tried = []

    def share_served(size):
        assert 1 <= size <= most and size not in tried
        tried.append(size)
        return curve(size)

    return least_fleet(share_served, target, guess, most), tried


@pytest.mark.parametrize("shape", CURVES)
def test_the_least_fleet_is_found_to_a_hundredth_in_about_eight_plays(shape):
    plays = []
    for scale in (3, 40, 300, 5_000):
        shares = np.array([CURVES[shape](size / scale) for size in range(4 * scale)])
        for target in (0.5, 0.9, 0.95, 0.99):
            least = int((shares >= target).argmax())
            for error in (0.5, 0.9, 2):
                curve = lambda size, scale=scale: CURVES[shape](size / scale)  # noqa: E731
                found, tried = searched(curve, target, math.ceil(error * least))
                assert least <= found <= 1.0102 * least
                plays.append(len(tried))
    assert np.mean(plays) <= 8
    assert max(plays) <= 13


def test_on_a_noisy_curve_the_answer_is_the_least_size_tried_that_is_enough():
    for seed in range(30):
        noise = np.random.default_rng(seed).normal(0, 0.004, 10_000)
        shares = 0.98 * (1 - np.exp(-np.arange(10_000) / 100)) + noise
        found, tried = searched(shares.__getitem__, 0.95, 300)
        assert found == min(size for size in tried if shares[size] >= 0.95)
        assert found - max(size for size in tried if size < found) <= found / 100


def test_a_share_that_levels_off_below_the_target_ends_the_search_soon():
    found, tried = searched(lambda size: 0.8 * (1 - math.exp(-size / 50)), 0.95, 100)
    assert found is None
    assert len(tried) <= 5


def test_no_fleet_beyond_the_largest_is_tried():
    found, tried = searched(lambda size: size / 100, 0.95, 20, most=60)
    assert (found, tried[-1]) == (None, 60)


@pytest.mark.parametrize("least", [1, 77])
def test_all_requests_can_be_asked_for(least):
    assert searched(lambda size: min(size / least, 1), 1, 50)[0] == least
