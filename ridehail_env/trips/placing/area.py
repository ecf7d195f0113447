"""The box of a city, from its trips."""

import math

import h3
import numpy as np

from ridehail_env.geometry import DETOUR, KM_PER_DEGREE, NEW_YORK, Box, driving_km
from ridehail_env.plumbing.arrays import FloatArray
from ridehail_env.plumbing.errors import RideHailError
from ridehail_env.trips.locating.ends import swap_mend
from ridehail_env.trips.locating.points import is_habitable
from ridehail_env.trips.options import Options

LEAST_REACH_KM = 40  # Far enough from the centre for a city's airports.
TRIMMED = 0.0005  # Of the points within reach, on each side.


def is_new_york(points: FloatArray) -> bool:
    """Whether most of (points, 2) latitudes and longitudes are in the paper's box."""
    return _mostly_inside(points, NEW_YORK)


def refuse_swapped(points: FloatArray, options: Options) -> None:
    """Refuse trips at a latitude where no city is, if one could be there with the axes the other way round."""
    lat, lon = np.median(points[:: len(points) // 1000 + 1], axis=0)
    if is_habitable(lon, lat) and not is_habitable(lat, lon):
        raise RideHailError(
            f"The trips lie around latitude {lat:.2f}, longitude {lon:.2f}, near a pole, so the two seem to be "
            f"swapped: {swap_mend(options)}. If they are right, give the area: --bbox W,S,E,N"
        )


def fitted_box(points: FloatArray, resolution: int) -> Box:
    """A box that holds the zones of nearly all points, and that far-off points do not stretch."""
    km = driving_km(np.quantile(points, 0.5, axis=0, method="lower"), points) / DETOUR
    near = points[km <= max(LEAST_REACH_KM, 4 * np.quantile(km, 0.7, method="lower"))]
    south, west = np.quantile(near, TRIMMED, axis=0, method="lower")
    north, east = np.quantile(near, 1 - TRIMMED, axis=0, method="higher")
    if east - west > 180:
        side = near[near[:, 1] * (1 if np.mean(near[:, 1] > 0) >= 0.5 else -1) > 0]
        raise RideHailError(
            "The trips cross the 180th meridian, which a city's box cannot. Keep those on one side of it: "
            f"--bbox {','.join(map(str, box_around(side, resolution)))}"
        )
    return box_around(np.array([[south, west], [north, east]]), resolution)


def box_around(points: FloatArray, resolution: int, reach_km: float = 0) -> Box:
    """A box that holds the zone of every place within `reach_km` of these points."""
    (south, west), (north, east) = points.min(axis=0), points.max(axis=0)
    # A zone belongs to a box by its centre, which is at most an edge from any of its points.
    margin = (1.25 * h3.average_hexagon_edge_length(resolution) + reach_km) / KM_PER_DEGREE
    wider = margin / max(0.01, math.cos(math.radians(max(abs(south), abs(north)))))
    low = np.floor(np.maximum([west - wider, south - margin], [-180, -90]) * 1e4) / 1e4
    high = np.ceil(np.minimum([east + wider, north + margin], [180, 90]) * 1e4) / 1e4
    return float(low[0]), float(low[1]), float(high[0]), float(high[1])


def _mostly_inside(points: FloatArray, box: Box) -> bool:
    west, south, east, north = box
    lat, lon = points.T
    return bool(np.mean((south <= lat) & (lat <= north) & (west <= lon) & (lon <= east)) >= 0.5)
