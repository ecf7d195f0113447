"""Where vehicles begin, and how many there are."""

import gzip
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from ridehail_agents.streets.batch import BatchAgent
from ridehail_env import RideHailError, RideHailStreetsEnv, StreetRules
from ridehail_env.geometry import driving_km
from ridehail_env.play import play_day
from ridehail_env.streets import fleet_size
from ridehail_env.streets.starts import read_points, starting_points
from support.road_town import road_town
from support.street_cities import random_town, stops_of

POINTS = [[50.005, 10.02], [50.015, 10.01]]
FRAME = pd.DataFrame(POINTS, columns=["latitude", "longitude"])


@pytest.mark.parametrize(
    "content",
    [
        b"latitude,longitude\n50.005,10.02\n50.015,10.01\n",
        b"50.005,10.02\r50.015,10.01",
        b'\xef\xbb\xbfid,"Start Lon", Start_Lat \r\n\r\n1,10.02,50.005\r\n,,\r\n2, 10.01 ,50.015\r\n',
        b"x;y\n10,02;50,005\n10,01;50,015\n",
        "lat\tlng\n50.005\t10.02\n50.015\t10.01\n".encode("utf-16"),
        b"sep=;\nDepots, by place\n# latitude, longitude\n\nlat;lon\n50,005;10,02\n50,015;10,01",
        b"50,005;10,02\n50,015;10,01",
        pd.DataFrame(POINTS).to_csv(index=False).encode(),
        FRAME.to_csv().encode(),
        FRAME.to_parquet(),
        gzip.compress(FRAME.to_parquet()),
        pd.DataFrame(POINTS).to_csv().encode(),
        b"50.005 10.02\n50.015 10.01\n",
        b"Depots by lat, lon\nLatitude (deg),Longitude (deg)\n50.005,10.02\n50.015,10.01",
        b"lat,lon\n50.005,10.02\nlat,lon\n50.015,10.01",
        b"| lat | lon |\n|---|---|\n| 50.005 | 10.02 |\n| 50.015 | 10.01 |",
        b"name,lat,lon\nShell,50.005,10.02\nTotal,50.015,10.01",
    ],
    ids=range(17),
)
def test_a_file_is_read_as_people_save_it(content, tmp_path):
    (tmp_path / "starts").write_bytes(content)
    assert read_points(tmp_path / "starts").tolist() == POINTS


def test_a_typeset_minus_is_a_minus(tmp_path):
    (tmp_path / "starts").write_text("lat,lon\n40.7,\N{MINUS SIGN}74", "utf-8")
    assert read_points(tmp_path / "starts").tolist() == [[40.7, -74]]


@pytest.mark.parametrize("table", [POINTS, np.array(POINTS), FRAME[["longitude", "latitude"]], pd.DataFrame(POINTS)])
def test_a_table_is_read_from_memory(table):
    assert read_points(table).tolist() == POINTS


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"lat,lon\n", "a header but no starting places"),
        (b"a,b\n1,2", r"has the columns \['a', 'b'\]"),
        (b"7,14,50.5,10.1,0:00:00,4\n", "has no header: it begins with the values '7,14,50.5"),
        (b"pickup_lat,pickup_lon,dropoff_lat,dropoff_lon\n1,2,3,4", "may be the latitude.* one column latitude"),
        (b"lat,lon,lat\n50,10,51", "more than one column 'lat'"),
        (b"lat,lon\n50,10\n50,", "Row 2 of .* has no 'lon'"),
        (b"lat,lon\n50,10\nnan,10", "Row 2 of .* has 'nan' in the column 'lat', which is not a number"),
        (b"lat,lon\n5540000,570000", "not from -90 to 90.* in degrees"),
        (b"lat,lon\n50,005,10,02", "Row 1 of .* has 4 fields, not 2"),
        (b'lat,lon,name\n50,10,"Depot\n51,11,Station\n', "a quote is never closed"),
        (b"<!DOCTYPE html><html>", "an HTML page"),
        (b'[{"lat": 50}]', "JSON, not a table of starting places"),
        (b"PAR1 cut short", "cut short or damaged"),
        (None, "There is no file at"),
    ],
)
def test_a_file_of_something_else_is_refused(content, message, tmp_path):
    if content is not None:
        (tmp_path / "starts").write_bytes(content)
    with pytest.raises(RideHailError, match=message):
        read_points(tmp_path / "starts")


def test_the_first_rows_start_the_fleet_and_on_roads_at_their_nearest_nodes():
    for kind in ("lines", "roads"):
        env = random_town(0, kind).env(fleet=2, start=[*POINTS, (0, 0)])
        env.reset(seed=0)
        nodes = env.scenario.roads.points if kind == "roads" else np.array(POINTS)
        expected = nodes[driving_km(np.array(POINTS)[:, None], nodes).argmin(axis=1)]
        np.testing.assert_allclose(stops_of(env)[["latitude", "longitude"]], expected, atol=1e-5, rtol=0)
        assert env.fleet.sum() == 2


@pytest.mark.parametrize(
    ("kind", "options", "message"),
    [
        ("roads", {"fleet": 3}, "2 starting places, too few for 3 vehicles"),
        ("roads", {"start": [POINTS[0], (50.05, 10)]}, r"Row 2 of start \(50.05, 10\) is 3.\d km from any road"),
        ("lines", {"start": np.fliplr(POINTS)}, "from any zone .* not swapped"),
        ("lines", {"fleet": [1] * 8}, "exclude each other"),
    ],
)
def test_starts_that_do_not_fit_are_refused(kind, options, message):
    with pytest.raises(RideHailError, match=message):
        random_town(0, kind).env(**{"fleet": 2, "start": POINTS, **options})


def test_without_a_table_vehicles_start_at_historys_pickups():
    env = random_town(0, "lines").env(fleet=40)
    history = env.travel.places(env.history.days[env.history.dates[0]].pickup)
    assert 30 < len(set(map(tuple, env.starts))) == len(set(map(tuple, env.starts)) & set(map(tuple, history)))


def test_an_automatic_fleet_is_scarce_and_smaller_with_more_seats():
    town = random_town(0, "lines", requests=900, boarding=0)
    single, pooled = (len(town.env(fleet="auto", seats=seats).starts) for seats in (1, 4))
    assert 10 < pooled < single < 900 / 4


def with_road_seconds(seconds):
    town = road_town()
    return replace(town, roads=replace(town.roads, seconds=np.full(len(town.roads.km), float(seconds))))


def test_an_automatic_fleet_follows_the_roads_times_and_serves_about_seventy_percent():
    sizes = []
    for seconds in (30, 150):
        env = RideHailStreetsEnv(with_road_seconds(seconds), "auto", split="test", max_wait=600)
        agent = BatchAgent(env.city, env.history, env.fleet, rules=env.rules)
        assert 0.6 < play_day(env, agent.act, env.scenario.dates[-1]) / 150 < 0.8
        sizes.append(len(env.starts))
    assert sizes[1] > 2 * sizes[0]


def test_a_large_day_is_sized_on_its_busiest_stretch(monkeypatch):
    monkeypatch.setattr(fleet_size, "MOST_REQUESTS", 20)
    day = road_town().day(road_town().dates[0])
    crowded = day[np.sort(np.r_[np.arange(len(day)), np.full(30, 100)])]
    stretch = fleet_size._busiest_stretch(crowded)
    assert stretch.epoch.tolist() == [day.epoch[100]] * 20


def test_without_history_the_fleet_is_spread_over_the_places_in_use_whatever_their_demand():
    town = road_town(days=1)
    (date,) = town.dates
    day = town.day(date)[:12]
    skewed = day[np.sort(np.r_[np.arange(12), np.zeros(100, int)])]
    places = np.unique(day.pickup, axis=0)
    starts = [
        starting_points(*replace(town, days={date: each}).split(date), 2 * len(places), "demand", None, StreetRules())
        for each in (day, skewed)
    ]
    assert np.array_equal(*starts)
    points, vehicles = np.unique(starts[0], axis=0, return_counts=True)
    np.testing.assert_allclose(points, places, atol=1e-5, rtol=0)
    assert set(vehicles) == {2}


def test_a_fleet_that_is_stacked_on_few_points_is_warned_of():
    town = road_town()
    fleet = np.zeros(town.city.zones, int)
    fleet[town.pickups.argmax()] = 40
    with pytest.warns(UserWarning, match="40 vehicles start stacked on one point, while trips start at 3. places"):
        RideHailStreetsEnv(town, fleet)


def test_without_a_size_the_rows_are_the_fleet():
    town = random_town(0, "lines").scenario
    assert len(RideHailStreetsEnv(town, start=POINTS).starts) == 2
    assert len(starting_points(*town.split(None), None, "demand", FRAME, StreetRules())) == 2
    with pytest.raises(RideHailError, match="too few for 10,000"):
        RideHailStreetsEnv(town, 10_000, start=POINTS)


def test_columns_that_are_not_used_are_named(tmp_path):
    (tmp_path / "shifts.csv").write_text("vehicle_id,shift_start,seats,lat,lon\nlate,20,1,50.005,10.02\n")
    with pytest.warns(UserWarning, match="not used: 'shift_start', 'seats'. .* on duty all day"):
        assert read_points(tmp_path / "shifts.csv").tolist() == POINTS[:1]


@pytest.mark.parametrize("footer", ["Total,100.02,20.03", ",100.02,20.03", "Total,2,", "Exported on 3 May"])
def test_a_total_or_a_remark_is_no_vehicle(footer, tmp_path):
    (tmp_path / "starts.csv").write_text(f"id,lat,lon\na,50.005,10.02\nb,50.015,10.01\n{footer}\n")
    with pytest.warns(UserWarning, match="left out, as a total or a remark"):
        assert read_points(tmp_path / "starts.csv").tolist() == POINTS


def test_an_array_of_starts_loads_no_pandas():
    code = (
        "import sys; from ridehail_env.streets.starts import read_points; read_points([[50, 10]]); "
        "sys.exit('pandas' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
