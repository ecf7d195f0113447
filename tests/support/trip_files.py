"""Made-up trips, and ways to write them down."""

import json

import numpy as np
import pandas as pd
import pytest

from ridehail_env import RideHailError, prepare_with_summary

PLACES = ["pickup_longitude", "pickup_latitude", "dropoff_longitude", "dropoff_latitude"]
HEADER = ",".join(["pickup_datetime", *PLACES])
ROUTE = "-73.985,40.758,-73.872,40.774"  # Times Square to LaGuardia
TIME = "2016-02-13 08:07:30"
ROW = f"{TIME},{ROUTE}"


def trips(count=60, first="2016-02-12", days=2, seed=0, centre=(40.72, -73.95), hours=(0, 24)):
    """Trips that each cross several zones, in no order."""
    rng = np.random.default_rng(seed)
    seconds = rng.integers(days, size=count) * 86_400 + rng.integers(hours[0] * 3600, hours[1] * 3600, count)
    lat, lon = centre
    places = rng.uniform(-0.02, 0.02, (count, 4)) + np.array([lon - 0.05, lat, lon + 0.05, lat])
    frame = pd.DataFrame(places.round(6), columns=PLACES)
    frame.insert(0, "pickup_datetime", (np.datetime64(first) + seconds.astype("m8[s]")).astype("M8[us]"))
    return frame


def write(folder, *lines, name="trips.csv", end="\n"):
    path = folder / name
    path.write_bytes(("\n".join(lines) + end).encode())
    return path


def scenario(source, **options):
    return prepare_with_summary(source, **options)[0]


def summary(source, **options):
    return prepare_with_summary(source, **options)[1]


def fingerprint(source, **options):
    return scenario(source, **options).fingerprint


def dropped(source, **options):
    """The reasons that dropped any row, after checking that every row is accounted for."""
    found = summary(source, **options)
    assert found.rows == found.kept + sum(found.dropped.values())
    return {reason: count for reason, count in found.dropped.items() if count}


def releases(source, **options):
    """The start of each request's epoch, like 2016-02-13 08:05."""
    found = scenario(source, **options)
    return [f"{date} {found.clock(int(epoch))}" for date, day in found.days.items() for epoch in day.epoch]


def refusal(source, **options):
    with pytest.raises(RideHailError) as caught:
        prepare_with_summary(source, **options)
    assert "\n" not in str(caught.value)
    return str(caught.value)


def said(source, **options):
    """The warnings and the notes, as one text."""
    found = summary(source, **options)
    return " ".join([*found.warnings, *found.notes])


def route_of(source, **options):
    """The first request's ends, in the order of `ROUTE`."""
    day = next(iter(scenario(source, **options).days.values()))
    return ",".join(f"{value:.3f}" for value in [*day.pickup[0, ::-1], *day.dropoff[0, ::-1]])


def square(lon, lat, size=0.004):
    return [[lon, lat], [lon + size, lat], [lon + size, lat + size], [lon, lat + size], [lon, lat]]


def write_zones(folder, zones=None):
    """GeoJSON from pairs of properties and rings. By default zone 1 is in Midtown and zone 2 at LaGuardia."""
    zones = zones or [({"LocationID": 1}, [square(-73.987, 40.756)]), ({"LocationID": 2}, [square(-73.874, 40.772)])]
    features = [
        {"type": "Feature", "properties": properties, "geometry": {"type": "Polygon", "coordinates": rings}}
        for properties, rings in zones
    ]
    return write(folder, json.dumps({"type": "FeatureCollection", "features": features}), name="zones.geojson")
