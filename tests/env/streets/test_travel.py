"""A `Travel` is shared, so it is read-only, checks what it is given, and keeps large tables on disk."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

from ridehail_env import RideHailError
from ridehail_env.pace import Pace
from ridehail_env.roads import travel_tables
from ridehail_env.streets import Travel
from support.road_town import POINTS, road_town


@pytest.fixture(params=["roads", "lines"])
def travel(request):
    return Travel.of(road_town() if request.param == "roads" else replace(road_town(), roads=None))


def arrays_of(*owners):
    values = (value for owner in owners for value in (owner if isinstance(owner, tuple) else vars(owner).values()))
    return [value for value in values if isinstance(value, np.ndarray)]


def test_nothing_that_it_hands_out_can_be_changed(travel):
    public = tuple(value for name, value in vars(travel).items() if not name.startswith("_"))
    arrays = arrays_of(public, travel.ways)
    assert len(arrays) >= 5
    assert not any(array.flags.writeable for array in arrays)
    with pytest.raises(AttributeError, match="shared"):
        travel.ways = None


@pytest.mark.parametrize("copy", [lambda same: same, lambda scenario: pickle.loads(pickle.dumps(scenario, 4))])
def test_nothing_in_a_scenario_can_be_changed(copy):
    original = replace(road_town(), outline=POINTS)
    assert original.pickups.any()
    scenario = copy(original)
    arrays = [scenario.pickups, *arrays_of(scenario, scenario.city, scenario.roads, *scenario.days.values())]
    assert not any(array.flags.writeable for array in arrays)
    with pytest.raises(TypeError):
        del scenario.days[scenario.dates[0]]


@pytest.mark.parametrize(
    ("point", "cause"),
    [
        ((np.nan, -73.99), "NaN"),
        ((0, 0), "km from the middle"),
        ((-73.99, 40.74), "km from the middle"),
        ((-40.74, 106.01), "km from the middle"),  # The far side of the globe is flattened onto the city.
        ((40.74, -73.99, 0), "rows of latitude and longitude"),
    ],
)
def test_a_point_that_is_not_near_the_city_is_refused(travel, point, cause):
    with pytest.raises(RideHailError, match=cause):
        travel.places([point, point])


@pytest.mark.parametrize("places", [[[0, 0, 36]], [[0, 0, -2]], [[0, 0, 2**32]], [[0, 0]], [[0.0, 0.0, np.nan]]])
def test_every_method_refuses_places_of_another_scenario(travel, places):
    methods = [travel.target_of, travel.zone_of, travel.points]
    methods += [lambda places: travel.reach(places, 60), lambda places: travel.seconds(places, places)]
    for method in methods:
        with pytest.raises(RideHailError, match="not places of this scenario"):
            method(np.array(places))


@pytest.mark.parametrize("seconds", [0, 100, 250, 10**9])
def test_the_reach_is_just_beyond_the_farthest_start_that_is_in_time(seconds):
    travel = Travel.of(road_town())
    places = travel.targets
    metres = np.linalg.norm(places[:, None, :2] - places[:, :2], axis=2)
    farthest = (metres * (travel.seconds(places[:, None], places) <= seconds)).max(axis=0)
    np.testing.assert_array_equal(travel.reach(places, seconds), farthest.astype(int) + 1)


@pytest.fixture
def searched(tmp_path, monkeypatch):
    """A function that makes a Travel, checks its tables, and says whether they had to be searched for."""
    town = road_town()
    search = travel_tables.quickest
    calls = []
    monkeypatch.setenv("RIDEHAIL_CACHE", str(tmp_path))
    monkeypatch.setattr(travel_tables, "WORTH_KEEPING", 0)
    monkeypatch.setattr(travel_tables, "quickest", lambda *arguments: calls.append(1) or search(*arguments))

    def searched(roads=town.roads, pace=town.pace):
        calls.clear()
        travel = Travel(town.city, roads, pace)
        np.testing.assert_equal(travel.ways[:4], tuple(search(roads, pace, travel.nodes)))
        assert not travel.ways.seconds.flags.writeable
        return bool(calls)

    return searched


def test_tables_are_searched_once_for_each_map_and_pace(searched):
    longer = replace(road_town().roads, km=road_town().roads.km * 2)
    assert [searched(), searched(), searched(pace=Pace.steady(5)), searched(longer), searched()] == [1, 0, 1, 1, 0]


@pytest.mark.parametrize(
    "damage", [lambda _: b"", lambda old: old[:3000], lambda old: old[:3000] + b"\xff\xff" + old[3002:]]
)
def test_damaged_tables_are_searched_again(searched, tmp_path, damage):
    searched()
    (entry,) = (tmp_path / "roads").iterdir()
    entry.write_bytes(damage(entry.read_bytes()))
    assert [searched(), searched()] == [True, False]


def test_a_full_disk_leaves_no_file_and_changes_no_table(searched, tmp_path, monkeypatch):
    def fill_the_disk(path, _):
        path.write_bytes(b"half")
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("ridehail_env.plumbing.disk_cache.write_mappable", fill_the_disk)
    assert searched()
    assert not list((tmp_path / "roads").iterdir())


def test_a_cache_that_cannot_be_written_is_passed_over(searched, tmp_path):
    (tmp_path / "roads").write_text("in the way")
    assert [searched(), searched()] == [True, True]


@pytest.mark.parametrize(("megabytes", "entries"), [("0.001", 0), ("0.01", 1), ("1", 2)])
def test_tables_stay_within_the_limit_of_the_cache(searched, tmp_path, monkeypatch, megabytes, entries):
    monkeypatch.setenv("RIDEHAIL_CACHE_MB", megabytes)
    searched()
    searched(pace=Pace.steady(5))
    assert len(list((tmp_path / "roads").iterdir())) == entries
