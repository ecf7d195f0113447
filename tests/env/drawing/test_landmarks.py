from dataclasses import replace

import numpy as np
import pytest
from PIL import Image

from ridehail_env import Requests, Scenario
from ridehail_env.drawing.canvas import FAINT
from ridehail_env.drawing.landmarks import landmarks, with_scale_bar
from ridehail_env.drawing.viewport import Viewport, projected
from support.road_town import CORNERS, POINTS, road_town
from support.trip_files import scenario, write, write_zones

TOWN = road_town()
CORNER = projected(CORNERS, TOWN.city)
VIEW = Viewport.around(TOWN.city, CORNER.min(axis=0) - 0.005, CORNER.max(axis=0) + 0.005, 400, 400)


def marked(mask, point):
    x, y = VIEW.pixels(np.array([point]))[0].astype(int)
    return mask[y - 1 : y + 2, x - 1 : x + 2].any()


def test_roads_come_before_shapes_and_a_gap_in_a_shape_is_not_drawn():
    shaped = replace(TOWN, outline=[CORNERS[0], CORNERS[3], (np.nan, np.nan), CORNERS[1], CORNERS[0]])
    street, diagonal, gap = POINTS[[7, 8]].mean(axis=0), POINTS[[0, 7]].mean(axis=0), CORNERS[[1, 3]].mean(axis=0)
    roads, shapes = (landmarks(each, VIEW)[0] for each in (shaped, replace(shaped, roads=None)))
    assert [marked(roads, point) for point in (street, diagonal)] == [True, False]
    assert [marked(shapes, point) for point in (street, diagonal, gap)] == [False, True, False]


def test_the_trips_draw_two_shores_with_a_river_between():
    ends = np.random.default_rng(0).uniform(CORNERS[0], CORNERS[3], (20_000, 2))
    ends = ends[np.abs(ends[:, 1] - CORNERS[:, 1].mean()) > 0.003]
    zeros = np.zeros(len(ends), int)
    banks = replace(TOWN, roads=None, days={"2016-02-01": Requests(zeros, zeros, zeros, zeros, ends, ends)})
    lines, land = landmarks(banks, VIEW)
    assert [marked(land, point) for point in (POINTS[13], CORNERS.mean(axis=0), POINTS[16])] == [True, False, True]
    assert np.count_nonzero(np.diff(lines[200].astype(int)) == 1) == 4


def test_the_scale_bar_is_as_long_as_it_says():
    picture = np.asarray(with_scale_bar(Image.new("RGB", (400, 400)), VIEW))
    bar = np.argmin((picture[-9, 4:] == FAINT).all(axis=1))
    north = np.ptp(VIEW.pixels(np.array([(40.74, -73.98), (40.74 + 0.5 / 111.19, -73.98)]))[:, 1])
    assert bar == pytest.approx(north, abs=1)  # 500 m


def test_a_scenario_keeps_its_zone_shapes_apart_from_its_fingerprint(tmp_path):
    pytest.importorskip("pyogrio")
    rows = ["tpep_pickup_datetime,PULocationID,DOLocationID", *["2016-02-01 08:00:00,1,2"] * 20]
    prepared = scenario(write(tmp_path, *rows), zones=write_zones(tmp_path))
    prepared.save(tmp_path / "city")
    outline, ends = Scenario.load(tmp_path / "city").between(8, 9).outline, prepared.day("2016-02-01").pickup
    assert np.array_equal(outline, prepared.outline, equal_nan=True) and np.isnan(outline).any()
    assert (np.nanmin(outline, axis=0) <= ends).all() and (ends <= np.nanmax(outline, axis=0)).all()
    assert replace(prepared, outline=None).fingerprint == prepared.fingerprint
