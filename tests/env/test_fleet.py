"""The size of the fleet and where it starts."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ridehail_env
from ridehail_env import City, Requests, RideHailEnv, RideHailError, Scenario
from ridehail_env.fleet import auto_fleet, starting_fleet
from support.helpers import scenario_of

MAP = Scenario(City.grid(), {})


def rush(*requests):
    """Days from Monday on, with so many requests at once. A vehicle serves one of them."""
    return scenario_of([[1, 1], [1, 1]], [[(0, 0, 1)] * count for count in requests], epochs=1)


@given(size=st.integers(0, 1200))
def test_an_even_fleet_is_whole_and_zones_differ_by_at_most_one(size):
    vehicles = starting_fleet(MAP, size, "even")
    assert vehicles.sum() == size and np.ptp(vehicles) <= 1


@pytest.mark.parametrize("size", [8, 20, 100, 400])
def test_an_even_fleet_covers_each_quarter_of_the_map(size):
    north, east = (MAP.city.centres > np.median(MAP.city.centres, axis=0)).T
    quarters = np.bincount(2 * north + east, starting_fleet(MAP, size, "even"))
    assert quarters == pytest.approx([size / 4] * 4, abs=1 + size / 50)


def test_without_history_only_the_zones_where_trips_start_count_and_not_how_many_do():
    for trips in (1, 50):
        day = scenario_of(np.ones((4, 4), int), [[(0, 1, 0)] * trips + [(0, 3, 2)]], epochs=1)
        assert RideHailEnv(day, 8).fleet.tolist() == [0, 4, 0, 4]
        assert RideHailEnv(day, 8, placement="even").fleet.tolist() == [2, 2, 2, 2]


def test_auto_serves_three_fifths_of_history_whatever_the_day_ahead():
    assert [ridehail_env.make(rush(50, ahead), fleet="auto").unwrapped.fleet.sum() for ahead in (1, 900)] == [30, 30]
    assert RideHailEnv(rush(900), "auto").fleet.sum() == 540
    assert starting_fleet(rush(50), "auto", "even").tolist() == [30, 29]


def test_auto_goes_by_days_of_the_test_days_kind():
    week = rush(*[100] * 5, 10, 10, 100)
    assert [auto_fleet(*week.split(day)) for day in week.dates[5:]] == [60, 6, 60]


def test_what_cannot_size_a_fleet_is_refused():
    with pytest.raises(RideHailError, match="no requests"):
        RideHailEnv(rush(0), "auto")
    with pytest.raises(RideHailError, match='or "auto"'):
        RideHailEnv(rush(5), "many")


def test_the_same_zone_share_is_kept_and_changes_no_fingerprint(tmp_path):
    plain = replace(MAP, days={"2016-02-01": Requests.from_rows(MAP.city, [(0, 4, 9), (1, 4, 7)])})
    replace(plain, same_zone_share=0.25).save(tmp_path / "city")
    opened = Scenario.load(tmp_path / "city")
    assert (opened.fingerprint, opened.zones_in_use) == (plain.fingerprint, 3)
    assert opened.select(opened.dates).between(0, 1).same_zone_share == 0.25
