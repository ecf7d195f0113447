"""Trips with zone ids, placed inside the zones' shapes."""

import json
import shutil

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from support.trip_files import (
    ROUTE,
    TIME,
    dropped,
    fingerprint,
    refusal,
    route_of,
    scenario,
    square,
    summary,
    trips,
    write,
    write_zones,
)

shapely = pytest.importorskip("shapely")
pyogrio = pytest.importorskip("pyogrio")
pyproj = pytest.importorskip("pyproj")

ROAD = '{"type": "Feature", "properties": {"id": 1}, "geometry": {"type": "LineString", "coordinates": [[1,2],[3,4]]}}'
FAR = [square(-73.874, 40.772)]


def between(origins, destination=2):
    times = trips(len(origins), days=1).pickup_datetime.sort_values().to_numpy()
    return pd.DataFrame({"pickup_datetime": times, "PULocationID": origins, "DOLocationID": destination})


def pickups(frame, **options):
    """(trips, 2) longitude and latitude."""
    return scenario(frame, **options).day("2016-02-12").pickup[:, ::-1].astype(float)


def test_points_fill_their_zone_evenly_and_avoid_its_holes(tmp_path):
    ring, island = [square(-74, 40.7, 0.03), square(-73.99, 40.71, 0.01)], [square(-74, 40.75, 0.02)]
    zones = write_zones(tmp_path, [({"id": 1}, ring), ({"id": 1}, island), ({"id": 2}, FAR)])
    points = pickups(between([1] * 3000), zones=zones)
    ring, island = shapely.Polygon(ring[0], ring[1:]).buffer(1e-5), shapely.Polygon(island[0]).buffer(1e-5)
    on_island = shapely.contains_xy(island, points)
    assert (shapely.contains_xy(ring, points) | on_island).all()
    assert on_island.mean() == pytest.approx(4 / 12, abs=0.03)
    assert np.histogram2d(*points[on_island].T, bins=2)[0].min() > 200


def test_points_follow_the_seed_and_not_the_file_format(tmp_path, monkeypatch):
    monkeypatch.setattr("ridehail_env.trips.reading.delimited.BLOCK", 200)
    frame, zones = between([1, 1, 264] * 20), write_zones(tmp_path)
    frame.to_csv(tmp_path / "trips.csv")
    assert fingerprint(tmp_path / "trips.csv", zones=zones) == fingerprint(frame, zones=zones)
    assert fingerprint(frame, zones=zones) != fingerprint(frame, zones=zones, seed=1)
    assert dropped(frame, zones=zones) == {"no_location": 20}


def test_a_zipped_shapefile_in_feet_is_placed_right_and_tlcs_repeated_ids_are_mended(tmp_path):
    to_feet = pyproj.Transformer.from_crs("EPSG:4326", "EPSG:2263", always_xy=True)
    outlines = [square(-74, 40.72), square(-73.95, 40.65), *FAR]
    polygons = [shapely.Polygon(np.transpose(to_feet.transform(*np.transpose(ring)))) for ring in outlines]
    folder = tmp_path / "shapes" / "taxi_zones"
    folder.mkdir(parents=True)
    ids = [np.array([56, 57, 2]), np.array([56, 56, 2])]
    style = {"geometry_type": "Polygon", "crs": "EPSG:2263"}
    pyogrio.raw.write(folder / "zones.shp", shapely.to_wkb(polygons), ids, ["OBJECTID", "LocationID"], **style)
    for zones in (shutil.make_archive(tmp_path / "zones", "zip", folder.parent), folder / "zones.shp", folder):
        points = pickups(between([56, 57] * 3), zones=zones)
        assert np.abs(points - [[-73.998, 40.722], [-73.948, 40.652]] * 3).max() < 0.00201
    (folder / "zones.prj").unlink()
    assert ".prj" in refusal(between([56]), zones=folder / "zones.shp")


def test_ids_may_be_names_in_a_field_that_the_user_names(tmp_path):
    named = [({"ward": "Soho", "size": 1}, [square(-74, 40.72)]), ({"ward": "Airport", "size": 1}, FAR)]
    frame, zones = between(["soho "], "Airport"), write_zones(tmp_path, named)
    assert summary(frame, zones=zones).zone_field == "ward"
    assert "Did you mean 'ward'" in refusal(frame, zones=zones, zone_field="wards")
    assert dropped(frame, zones=zones, zone_field="ward") == {}


def test_a_self_crossing_outline_is_mended(tmp_path):
    bow = [[-74, 40.7], [-73.99, 40.71], [-73.99, 40.7], [-74, 40.71], [-74, 40.7]]
    zones = write_zones(tmp_path, [({"id": 1}, [bow]), ({"id": 2}, FAR)])
    across, up = np.abs(pickups(between([1] * 50), zones=zones) - [-73.995, 40.705]).T
    assert (up <= across + 1e-5).all()


def test_a_last_zone_id_that_may_be_cut_gets_a_warning(tmp_path):
    path = write(tmp_path, "pickup_datetime,PULocationID,DOLocationID", f"{TIME},1,236", f"{TIME},1,2", end="")
    assert "no line end" in summary(path, zones=write_zones(tmp_path)).warnings[0]


def test_a_file_that_holds_no_shapes_is_refused(tmp_path):
    lookup = write(tmp_path, "LocationID,Zone", "1,Newark", name="lookup.csv")
    road = write(tmp_path, ROAD, name="road.geojson")
    page = write(tmp_path, "<html></html>", name="zones.zip")
    for path, cause in [(lookup, "not latitude"), (road, "no polygons"), (page, "cannot be read"), ("gone", "no file")]:
        assert cause in refusal(between([1]), zones=path)


def wards(folder, **fields):
    """Three squares from west to east, with these fields."""
    properties = pd.DataFrame(fields).to_dict("records")
    return write_zones(folder, [(each, [square(-74 + 0.05 * at, 40.7)]) for at, each in enumerate(properties)])


@pytest.mark.parametrize("counter", ["_id", "OBJECTID", "FID", "ogc_fid", "cartodb_id", "OBJECTID_1"])
def test_a_row_counter_is_not_taken_for_the_zone_id(tmp_path, counter):
    zones = wards(tmp_path, **{counter: [1, 2, 3], "AREA_ID": [901, 902, 903], "SHORT_CODE": ["03", "01", "02"]})
    assert pickups(between([1, 3, "03 - Harbour"]), zones=zones)[:, 0] == pytest.approx([-73.95, -74, -74], abs=0.005)
    assert summary(between([1, 3]), zones=zones).zone_field == "SHORT_CODE"


def test_a_field_named_like_the_trips_column_wins_with_no_warning(tmp_path):
    frame = between([1, 3]).rename(columns={"PULocationID": "pickup_ward", "DOLocationID": "dropoff_ward"})
    found = summary(frame, zones=wards(tmp_path, id=[1, 2, 3], ward_no=[3, 1, 2]))
    assert (found.zone_field, [text for text in found.warnings if "guess" in text]) == ("ward_no", [])


def test_a_row_counter_that_alone_fits_gets_a_warning(tmp_path):
    zones = wards(tmp_path, OBJECTID=[1, 2, 3], name=["a", "b", "c"])
    assert "merely number the rows" in summary(between([1, 3]), zones=zones).warnings[0]


def as_geojson(folder):
    places = enumerate([[-73.985, 40.758], [-73.872, 40.774]], 1)
    features = [
        {"type": "Feature", "properties": {"osmid": at}, "geometry": {"type": "Point", "coordinates": place}}
        for at, place in places
    ]
    return write(folder, json.dumps({"type": "FeatureCollection", "features": features}), name="nodes.geojson")


def as_fleetpy(folder):
    write(folder, "EPSG:32618", name="crs.info")
    x, y = pyproj.Transformer.from_crs(4326, 32618, always_xy=True).transform([-73.985, -73.872], [40.758, 40.774])
    rows = [f"{at + 1},False,{x[at]},{y[at]}" for at in range(2)]
    return write(folder, "node_index,is_stop_only,pos_x,pos_y", *rows, name="nodes.csv")


def as_graphml(folder):
    graph = nx.DiGraph([(1, 2)])
    graph.add_nodes_from([(1, {"x": -73.985, "y": 40.758}), (2, {"x": -73.872, "y": 40.774})])
    nx.write_graphml(graph, folder / "roads.graphml")
    return folder / "roads.graphml"


def as_parquet(folder):
    pd.DataFrame({"id": [1, 2], "Lng": [-73.985, -73.872], "Lat": [40.758, 40.774]}).to_parquet(folder / "a.parquet")
    return folder / "a.parquet"


@pytest.mark.parametrize(
    "points",
    [
        ["id,lat,lon", "2e+00,40.774,-73.872", "1,40.758,-73.985", "3,,"],
        ["Stops", "stop_id;stop_name;stop_lat;stop_lon", "1;A;40,758;-73,985", "", "2;B;40,774;-73,872"],
        ["the_geom,zone", "POINT (-73.985 40.758),1", "POINT (-73.872 40.774),2"],
        as_geojson,
        as_fleetpy,
        as_graphml,
        as_parquet,
    ],
)
def test_points_serve_as_zones(tmp_path, points):
    zones = points(tmp_path) if callable(points) else write(tmp_path, *points, name="nodes.csv")
    assert route_of(between([1]), zones=zones) == ROUTE
