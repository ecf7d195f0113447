"""A pace is concave in length, and its hours are a change of clock."""

import numpy as np
import pytest

from ridehail_env import RideHailError
from ridehail_env.pace import Pace

CURVE = (0, 1, 3), (0, 200, 400)


def test_seconds_follow_the_knots_and_then_the_last_slope():
    assert Pace(*CURVE).of([0, 0.5, 2, 13]).tolist() == [0, 100, 300, 1400]
    assert Pace.steady(10).of(2.5) == 250


def test_only_one_speed_at_all_hours_is_steady():
    paces = [Pace.steady(), Pace(*CURVE), Pace((0, 1), (0, 100), (1, 2) * 12)]
    assert [pace.is_steady for pace in paces] == [True, False, False]


def test_the_driving_clock_runs_slower_by_the_hours_factor_even_after_midnight():
    pace = Pace(*CURVE, (2, 0.5, *[1] * 22))
    wall, driving = [0, 3600, 3700, 86_400, 86_500], [0, 1800, 2000, 88_200, 88_250]
    assert (pace.driving_clock(wall).tolist(), pace.wall_clock(driving).tolist()) == (driving, wall)
    later = np.linspace(0, 4 * 86_400, 999)
    np.testing.assert_allclose(pace.wall_clock(pace.driving_clock(later)), later)


@pytest.mark.parametrize(
    "parts",
    [
        ((0, 1, 2), (0, 100, 300)),
        ((0, 1, 1), (0, 100, 150)),
        ((0, 1, 2), (0, 100, 100)),
        ((0, 1), (30, 100)),
        ((0, 1), (0, 100, 150)),
        ((0,), (0,)),
        ((), ()),
        ((0, 1), (0, np.nan)),
        (*CURVE, (1,) * 23),
        (*CURVE, (0,) * 24),
        (*CURVE, (np.nan,) * 24),
    ],
)
def test_a_pace_at_which_a_detour_pays_or_time_stands_still_is_refused(parts):
    with pytest.raises(RideHailError, match="A pace needs"):
        Pace(*parts)


@pytest.mark.parametrize("speed", [0, -1, np.inf, np.nan])
def test_a_steady_speed_is_above_0(speed):
    with pytest.raises(RideHailError, match="speed must be above 0"):
        Pace.steady(speed)
