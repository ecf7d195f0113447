"""Trips with zone ids, placed inside the zones' shapes."""

import shutil

import numpy as np
import pandas as pd
import pytest

from support.trip_files import TIME, dropped, fingerprint, refusal, scenario, square, summary, trips, write, write_zones

shapely = pytest.importorskip("shapely")
pyogrio = pytest.importorskip("pyogrio")
pyproj = pytest.importorskip("pyproj")

CENTRE = '{"type": "Feature", "properties": {"id": 1}, "geometry": {"type": "Point", "coordinates": [-74, 40.7]}}'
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
    assert "--zone-field" in refusal(frame, zones=zones)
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
    point = write(tmp_path, CENTRE, name="point.geojson")
    page = write(tmp_path, "<html></html>", name="zones.zip")
    for path, cause in [(lookup, "no shapes"), (point, "no polygons"), (page, "cannot be read"), ("gone", "no file")]:
        assert cause in refusal(between([1]), zones=path)
