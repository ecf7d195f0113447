"""Places: the H3 cells between which a fit's trips run, and the points in them where trips start and end."""

from collections.abc import Sequence
from dataclasses import dataclass

import h3
import numpy as np
from numpy.typing import DTypeLike

from ridehail_env.geometry import driving_km
from ridehail_env.plumbing.arrays import FloatArray, IntArray
from ridehail_env.synthetic.portable_random import Random

RESOLUTION = 7  # Quiet places, and the zones in which requests are counted, have this one. Busy places have the next.
DEPTH = 2  # A footprint is made of the place's 49 cells this many resolutions down.
ADDRESSES = 256  # points in each place


@dataclass(frozen=True)
class Place:
    """An H3 cell, and the part of it that has trips. The footprint keeps them out of rivers and parks."""

    cell: str
    footprint: int  # Bit k is set if the k-th of `parts_of(cell)` has trips.

    @property
    def parts(self) -> list[str]:
        """The small cells of the footprint."""
        return [part for bit, part in enumerate(parts_of(self.cell)) if self.footprint >> bit & 1]


def parts_of(cell: str) -> list[str]:
    """The cells that a footprint can hold, in order of index."""
    return sorted(h3.cell_to_children(cell, h3.get_resolution(cell) + DEPTH))


def addresses(places: Sequence[Place], rng: Random | None = None, dtype: DTypeLike = np.float32) -> FloatArray:
    """(places, ADDRESSES, 2) latitude and longitude, spread evenly over each footprint and the same for every seed."""
    rng = rng or np.random.default_rng(0)
    points = np.empty((len(places), ADDRESSES, 2), dtype)
    for row, place in zip(points, places, strict=True):
        parts = place.parts
        part = np.arange(ADDRESSES) % len(parts)
        corners = np.array([h3.cell_to_boundary(cell)[:6] for cell in parts])[part]
        centre = corners.mean(axis=1)
        first = rng.integers(6, size=ADDRESSES)
        spot = centre.copy()
        for corner in (first, (first + 2) % 6):  # A hexagon is made of rhombi, spanned by every second corner.
            spot += rng.random((ADDRESSES, 1)) * (corners[np.arange(ADDRESSES), corner] - centre)
        row[:] = spot
    return points


def typical_km(points: FloatArray) -> FloatArray:
    """(places, places) root-mean-square driven km between the `addresses` of two places."""
    centres = points.mean(axis=1, dtype=np.float64)
    spread = (driving_km(points, centres[:, None]) ** 2).mean(axis=1)
    km: FloatArray = np.sqrt(driving_km(centres[:, None], centres) ** 2 + spread[:, None] + spread)
    return km


def zones_of(points: FloatArray, cells: Sequence[str]) -> IntArray:
    """The index among `cells` of each of (points, 2) latitudes and longitudes, or -1."""
    zone_of = {cell: zone for zone, cell in enumerate(cells)}
    resolution = h3.get_resolution(cells[0])
    found = (zone_of.get(h3.latlng_to_cell(lat, lon, resolution), -1) for lat, lon in points.tolist())
    return np.fromiter(found, np.int32, len(points))
