"""Points and distances on the globe, and the hexagon grid over a box."""

import math
import re
import warnings

import h3
import numpy as np
from numpy.typing import ArrayLike

from ridehail_env.plumbing.arrays import FloatArray
from ridehail_env.plumbing.errors import RideHailError, import_extra, whole_number
from ridehail_env.plumbing.files import PathLike
from ridehail_env.plumbing.limits import MAX_ZONES

Box = tuple[float, float, float, float]  # west, south, east, north

NEW_YORK: Box = (-74.3280, 40.5503, -73.6317, 40.8445)
EARTH_KM = 6371.007180918475  # H3's radius
KM_PER_DEGREE = math.radians(EARTH_KM)
DETOUR = 1.3  # Driven distance over great-circle distance, where no road network is given.


def driving_km(start: ArrayLike, end: ArrayLike) -> FloatArray:
    """The straight-line rule, great circle times `DETOUR`, between (..., 2) arrays of latitude and longitude."""
    a = np.radians(np.asarray(start, np.float64))
    b = np.radians(np.asarray(end, np.float64))
    north = np.sin((b[..., 0] - a[..., 0]) / 2)
    east = np.sin((b[..., 1] - a[..., 1]) / 2)
    chord = np.sqrt(north**2 + np.cos(a[..., 0]) * np.cos(b[..., 0]) * east**2)  # the haversine formula
    km: FloatArray = DETOUR * 2 * EARTH_KM * np.arcsin(np.minimum(chord, 1))
    return km


def cells_in(bbox: Box, resolution: int) -> list[str]:
    """The H3 cells whose centre is in the box, in order of index."""
    whole_number("resolution", resolution, 0, 15)
    west, south, east, north = bbox
    if not (-180 <= west < east <= 180 and -90 <= south < north <= 90 and east - west < 180):
        raise RideHailError(f"The box {bbox} is not west,south,east,north in degrees. New York's is {NEW_YORK}.")
    area = KM_PER_DEGREE**2 * (north - south) * (east - west) * math.cos(math.radians(north + south) / 2)
    zones = area / h3.cell_area(h3.latlng_to_cell((south + north) / 2, (west + east) / 2, resolution))
    if zones <= 1.2 * MAX_ZONES:  # The estimate refuses a huge grid before H3 lists its cells.
        corners = [(south, west), (south, east), (north, east), (north, west)]
        cells = sorted(h3.polygon_to_cells(h3.LatLngPoly(corners), resolution))
        zones = len(cells)
    if zones > MAX_ZONES:
        raise RideHailError(
            f"Resolution {resolution} cuts this area into about {zones:,.0f} zones; the limit is {MAX_ZONES:,}. "
            "Choose a lower resolution or a smaller box."
        )
    if not zones:
        raise RideHailError(f"No zone of resolution {resolution} has its centre in {bbox}. Choose a higher resolution.")
    return cells


def unit_vectors(points: FloatArray) -> FloatArray:
    """(points, 3) places on the unit sphere."""
    lat, lon = np.radians(np.asarray(points, np.float64)).T
    return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


def in_degrees(points: FloatArray, crs: str | None, path: PathLike) -> FloatArray:
    """(points, 2) latitudes and longitudes, from x and y in the projection `crs`."""
    x, y = points.T
    if crs and not re.search(r"(?i)^\W*(init\W*)?epsg:4326\b", crs):
        pyproj = import_extra("pyproj", "geo", f"Reading the projected coordinates of {path}")
        try:
            with warnings.catch_warnings(action="ignore", category=FutureWarning):
                x, y = pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True).transform(x, y)
        except pyproj.exceptions.ProjError as error:
            raise RideHailError(f"The projection of {path} is unknown. Save it in EPSG:4326.") from error
    if not ((np.abs(x) <= 180) & (np.abs(y) <= 90)).all():
        raise RideHailError(
            f"The coordinates of {path} are not degrees, and it does not name their projection. "
            "Save it in EPSG:4326, or keep a shapefile's .prj beside it."
        )
    return np.column_stack([y, x])
