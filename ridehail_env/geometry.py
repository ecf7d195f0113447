"""Distances on the globe, and the hexagon grid over a box."""

import math

import h3
import numpy as np
from numpy.typing import ArrayLike

from ridehail_env.arrays import FloatArray
from ridehail_env.errors import RideHailError, whole_number
from ridehail_env.limits import MAX_ZONES

Box = tuple[float, float, float, float]  # west, south, east, north

NEW_YORK: Box = (-74.3280, 40.5503, -73.6317, 40.8445)
EARTH_KM = 6371.007180918475  # H3's radius
KM_PER_DEGREE = math.radians(EARTH_KM)
DETOUR = 1.3  # Driven distance over great-circle distance, where no road network is given.


def driving_km(start: ArrayLike, end: ArrayLike) -> FloatArray:
    """The straight-line rule, great circle times `DETOUR`, between (..., 2) arrays of latitude and longitude."""
    a, b = np.radians(np.asarray(start, np.float64)), np.radians(np.asarray(end, np.float64))
    north, east = np.sin((b[..., 0] - a[..., 0]) / 2), np.sin((b[..., 1] - a[..., 1]) / 2)
    chord = np.sqrt(north**2 + np.cos(a[..., 0]) * np.cos(b[..., 0]) * east**2)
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
    if zones <= 1.2 * MAX_ZONES:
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
