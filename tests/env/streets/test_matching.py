"""The heaviest matching weighs what SciPy's does."""

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from ridehail_env import RideHailError
from ridehail_env.streets import best_matching

WEIGHTS = {
    "real": lambda rng, n: rng.normal(0.5, 1, n),
    "tied": lambda rng, n: rng.integers(-1, 4, n),
    "equal": lambda rng, n: np.ones(n),
    "tenths": lambda rng, n: rng.integers(1, 8, n) / 10,
    "nearly equal": lambda rng, n: 1e7 - rng.integers(0, 900, n),
    "of every size": lambda rng, n: 10 ** rng.uniform(-6, 6, n),
}


@pytest.mark.parametrize("weights", WEIGHTS)
def test_the_matching_is_as_heavy_as_scipys(weights):
    """The offers are in any order, and a pair may have several."""
    rng = np.random.default_rng(0)
    for size in [3, 8, 25, 120] * 60:
        shape = rng.integers(1, size, 2)
        request, vehicle = rng.integers(shape, size=(rng.integers(1, 6 * size), 2)).T
        weight, table = WEIGHTS[weights](rng, len(request)), np.zeros(shape)
        np.maximum.at(table, (request, vehicle), weight)
        taken = best_matching(request, vehicle, weight)
        assert (np.diff(request[taken]) > 0).all()
        assert len(set(vehicle[taken])) == len(taken)
        assert (weight[taken] > 0).all()
        assert weight[taken].sum() == pytest.approx(table[linear_sum_assignment(-table)].sum(), rel=1e-13)


@pytest.mark.parametrize(
    ("offers", "taken"),
    [
        (([], [], []), []),
        (([0, 1], [0, 1], [0, -np.inf]), []),
        (([7], [90], [1e-300]), [0]),
        (([0, 0, 1], [0, 1, 0], [True, True, True]), [1, 2]),
        (([0, 0, 1], [0, 1, 0], [3, 1, 1]), [0]),
        (np.array([[1, 0], [0, 1], [1, 1]], np.uint8), [1, 0]),
    ],
)
def test_the_smallest_cases(offers, taken):
    assert best_matching(*offers).tolist() == taken


@pytest.mark.parametrize(
    "offers", [([0], [0], [np.nan]), ([0], [0], [np.inf]), ([0], [-1], [1]), ([0.5], [0], [1]), ([0], [0, 1], [1])]
)
def test_offers_that_cannot_be_matched_are_refused(offers):
    with pytest.raises(RideHailError):
        best_matching(*offers)
