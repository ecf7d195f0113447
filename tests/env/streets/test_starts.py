"""Where vehicles begin, and how many there are."""

import numpy as np
import pandas as pd
import pytest

from ridehail_env import RideHailError
from ridehail_env.geometry import driving_km
from ridehail_env.streets.starts import read_points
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
    ],
    ids=range(10),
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
        (b"", "has the columns"),
        (b"a,b\n1,2", r"has the columns \['a', 'b'\]"),
        (b"pickup_lat,pickup_lon,dropoff_lat,dropoff_lon\n1,2,3,4", "one column latitude"),
        (b"lat,lon\n50,10\n50,", "Row 2 of .* is no place"),
        (b"lat,lon\n50,10\nnan,10", "Row 2 of .* is no place"),
        (b"lat,lon\n5540000,570000", "in degrees"),
        (b"lat,lon\n50,005,10,02", "Row 1 of .* is no place"),
        (b"PAR1 cut short", "cannot be read"),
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
