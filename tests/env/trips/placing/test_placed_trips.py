"""Zones, the box, and the city's options."""

import h3
import numpy as np
import pandas as pd
import pytest

from ridehail_env import City, Fares
from ridehail_env.geometry import NEW_YORK, cells_in, driving_km
from ridehail_env.plumbing.limits import MAX_ZONES
from ridehail_env.trips.placing.zoning import Zoning
from support.trip_files import dropped, fingerprint, refusal, scenario, summary, trips

PENTAGON = h3.cell_to_latlng(h3.get_pentagons(7)[0])
PORTO = (41.15, -8.61)


@pytest.mark.parametrize(
    ("box", "resolution"),
    [
        (NEW_YORK, 7),
        (NEW_YORK, 4),
        ((151.19, -33.88, 151.21, -33.86), 10),
        ((PENTAGON[1] - 0.3, PENTAGON[0] - 0.1, PENTAGON[1] + 0.3, PENTAGON[0] + 0.1), 7),
        ((179.8, -16.9, 180, -16.7), 7),
    ],
)
def test_zones_are_h3s_own_even_beside_corners_and_edges(monkeypatch, box, resolution):
    monkeypatch.setattr("ridehail_env.trips.placing.zoning.FEW_POINTS", 0)
    cells, rng = cells_in(box, resolution), np.random.default_rng(0)
    corners = np.array([corner for cell in cells for corner in h3.cell_to_boundary(cell)])
    points = corners[rng.integers(len(corners), size=20_000)]
    points += rng.normal(size=points.shape) * 10 ** rng.uniform(-12, -1, (len(points), 1))
    zone_of = {cell: zone for zone, cell in enumerate(cells)}
    assert Zoning(cells)(points).tolist() == [zone_of.get(h3.latlng_to_cell(*p, resolution), -1) for p in points]


def test_requests_are_in_order_of_time_and_ties_keep_the_order_of_the_file():
    frame = trips(300, days=1, hours=(8, 9)).assign(pickup_datetime=lambda f: f.pickup_datetime.dt.floor("min"))
    expected = frame.sort_values("pickup_datetime", kind="stable")
    day = scenario([frame[:100], frame[100:]]).day("2016-02-12")
    assert np.array_equal(day.pickup[:, 0], expected.pickup_latitude.to_numpy("f4"))
    assert day.km == pytest.approx(driving_km(day.pickup, day.dropoff), abs=0.002)


def test_new_york_gets_the_papers_city():
    found = scenario(pd.concat([trips(), trips(5, centre=PORTO)]))
    assert found.city.cells == City.grid().cells


@pytest.mark.parametrize("centre", [PORTO, (-33.87, 151.2), (64.14, -21.9)])
def test_another_city_gets_a_box_that_outliers_do_not_stretch(centre):
    near = trips(200, centre=centre)
    frame = pd.concat([near, trips(15, centre=(centre[0] - 2, centre[1] + 3)), trips(5, centre=(5, 5))])
    assert dropped(frame) == {"outside_area": 20}
    assert summary(frame).bbox == summary(near).bbox


def test_a_fitted_box_follows_all_trips_and_not_just_the_first(monkeypatch):
    monkeypatch.setattr("ridehail_env.trips.placing.placed_trips.SAMPLE", 100)
    parts = [trips(200, centre=PORTO), trips(200, centre=(41.35, -8.61))]
    assert summary(parts).dropped["outside_area"] < 5
    assert fingerprint(parts) == fingerprint(pd.concat(parts))


def test_greenwich_is_a_place():
    frame = trips(centre=(51.48, 0.05))
    frame.loc[0, "pickup_longitude"] = 0
    assert dropped(frame) == {}


def test_the_options_reach_the_city():
    box, fares = (-74.1, 40.6, -73.8, 40.8), Fares(3, 2, 0)
    city = scenario(trips(), bbox=box, resolution=8, epoch_minutes=2, speed=5, fares=fares).city
    assert np.array_equal(city.travel, City.grid(box, 8, epoch_minutes=2, speed=5).travel)
    assert (city.epoch_seconds, city.fares) == (120, fares)


def test_same_zone_trips_can_be_kept():
    frame = trips()
    frame.iloc[:7, 3:] = frame.iloc[:7, 1:3].to_numpy()
    assert dropped(frame) == {"same_zone": 7}
    assert dropped(frame, keep_same_zone=True) == {}


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"resolution": 12}, f"the limit is {MAX_ZONES:,}"),
        ({"resolution": 16}, "resolution"),
        ({"bbox": (1, 2, 3)}, "4 numbers"),
        ({"bbox": (2, 48, 2.1, 48.1)}, "--bbox"),
        ({"speed": float("nan")}, "speed"),
        ({"epoch_minutes": 0.01}, "epoch"),
        ({"hours": (9, 8)}, "hours"),
        ({"day": "6 March"}, "like 2023-03-06"),
        ({"encoding": "rot13"}, "Unknown encoding"),
        ({"bbox": (179, -17, -179, -16)}, "180th meridian"),
        ({"dates": "2016-02"}, "first and a last day"),
        ({"timezone": "Mars/Olympus"}, "time zone"),
        ({"date_format": "dd/mm/yyyy"}, "day-first"),
        ({"columns": {"pickup_latitude": "y"}}, "Did you mean 'pickup_lat'"),
        ({"resolutoin": 8}, "Did you mean 'resolution'"),
    ],
)
def test_a_wrong_option_is_refused(options, cause):
    assert cause in refusal(trips(), **options)


def test_the_real_manhattan_day_has_its_known_requests(shared_data):
    assert summary(shared_data / "manhattan" / "2016-03-30.parquet").days == {"2016-03-30": 230_548}
