"""Points and routes in one column."""

import pandas as pd
import pytest

from support.trip_files import ROUTE, TIME, dropped, refusal, route_of, said, write, write_zones


@pytest.mark.parametrize(
    "written",
    [
        "POINT ({0} {1})",
        "SRID=4326;point z({0} {1} 12)",
        '{{"type": "Point", "coordinates": [{0}, {1}]}}',
        "{{'longitude': '{0}', 'latitude': '{1}'}}",
        "[{0},{1}]",
        "[{1}, {0}]",
        "12 Main St ({1}, {0})",
        "{1},{0}",
        "{0} {1}",
    ],
)
def test_points_are_read_however_they_are_written(tmp_path, written):
    ends = {"origin": [written.format(-73.985, 40.758)], "destination": [written.format(-73.872, 40.774)]}
    pd.DataFrame({"pickup_time": TIME, **ends}).to_csv(tmp_path / "a.csv")
    assert route_of(tmp_path / "a.csv") == ROUTE
    assert "guess" not in said(tmp_path / "a.csv")


@pytest.mark.parametrize("form", [lambda point: point, lambda point: point.wkb, lambda point: point.wkb_hex])
def test_points_may_be_geometries(form):
    shapely = pytest.importorskip("shapely")
    start, end = form(shapely.Point(-73.985, 40.758)), form(shapely.Point(-73.872, 40.774))
    assert route_of(pd.DataFrame({"pickup_time": [TIME], "pickup_geom": [start], "dropoff_geom": [end]})) == ROUTE


@pytest.mark.parametrize(
    "line",
    [
        "[[-73.985,40.758]," + "[-73.9,40.76]," * 90 + "[-73.872,40.774]]",
        "[[-73.985, 40.758, 0], [-73.872, 40.774, 600]]",
        "[(40.758, -73.985), (40.774, -73.872)]",
        "LINESTRING(-73.985 40.758, -73.9 40.76,-73.872 40.774)",
        "-73.985,40.758;-73.9,40.76;-73.872,40.774;",
        '[{"lat": 40.758, "lng": -73.985}, {"lat": 40.774, "lng": -73.872}]',
        "opwwFfeqbM_cBgaU",
        [[-73.985, 40.758], [-73.872, 40.774]],
    ],
    ids=lambda line: str(line)[:20],
)
def test_a_route_gives_its_first_and_last_point(line):
    frame = pd.DataFrame({"TIMESTAMP": TIME, "POLYLINE": [[] if isinstance(line, list) else "[]", line, None]})
    assert (route_of(frame), dropped(frame)) == (ROUTE, {"no_location": 2})


def test_a_column_named_like_a_point_or_a_route_may_hold_something_else(tmp_path):
    path = write(tmp_path, "pickup_time,origin,destination,route", f"{TIME},1,2,DOWNTOWNEXPRESS")
    assert dropped(path, zones=write_zones(tmp_path)) == {}
    assert "pickup_lat=NAME" in refusal(write(tmp_path, "pickup_time,route", f"{TIME},12"))


def test_a_last_point_is_cut_only_if_its_bracket_is_open(tmp_path):
    rows = [f"{TIME},POINT (-73.985 40.758),POINT (-73.872 40.77{end}" for end in ("412345)", ")", "")]
    assert dropped(write(tmp_path, "time,pickup,dropoff", *rows[:2], end="")) == {}
    assert dropped(write(tmp_path, "time,pickup,dropoff", *rows, end="")) == {"malformed": 1}
