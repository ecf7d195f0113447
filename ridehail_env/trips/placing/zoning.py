"""The zone of each point: always H3's own answer, without calling H3 for each of millions of points."""

import math
from collections.abc import Sequence
from functools import cached_property

import h3.api.basic_int as h3
import numpy as np

from ridehail_env.geometry import KM_PER_DEGREE, unit_vectors
from ridehail_env.plumbing.arrays import FloatArray, IntArray, kernel

OUTSIDE, UNSURE = -1, -2
MARGIN = 1e-9  # Radians, 6 mm. Nearer than this to a cell's edge, H3 decides.
MOST_EDGES = 10  # Of a cell that is folded over an edge of H3's icosahedron.
FEW_POINTS = 100_000  # Up to here, asking H3 is quicker than loading the kernel.


class Zoning:
    """Finds points among a city's cells.

    A lattice over the city names the cells near any point. A cell's edges are arcs of great circles, so a point
    that is on the inner side of all their planes is in the cell. H3 is asked about the few points left over.
    """

    def __init__(self, cells: Sequence[str]) -> None:
        self._zone_of = {h3.str_to_int(cell): zone for zone, cell in enumerate(cells)}
        self._resolution = h3.get_resolution(h3.str_to_int(cells[0]))
        corners = np.array([corner for cell in self._zone_of for corner in h3.cell_to_boundary(cell)])
        edge = h3.average_hexagon_edge_length(self._resolution) / KM_PER_DEGREE
        self._step = edge / 3 / np.array([1, math.cos(math.radians(corners[:, 0].mean()))])
        self._low = np.maximum(corners.min(axis=0) - self._step, [-90, -180])
        self._high = np.minimum(corners.max(axis=0) + self._step, [90, 180])
        self._wraps = self._high[1] - self._low[1] > 180  # Over a pole or the date line, no lattice fits.
        self._asked = 0

    def __call__(self, points: FloatArray) -> IntArray:
        """The zone of each of (points, 2) latitudes and longitudes, or `OUTSIDE`."""
        self._asked += len(points)
        if self._asked < FEW_POINTS or self._wraps:
            zones: IntArray = np.full(len(points), UNSURE, np.int16)
        else:
            zones = _zones_inside(np.ascontiguousarray(points), self._low, self._high, self._step, *self._lattice)
        unsure = np.flatnonzero(zones == UNSURE)
        cells = (h3.latlng_to_cell(lat, lon, self._resolution) for lat, lon in points[unsure].tolist())
        zones[unsure] = [self._zone_of.get(cell, OUTSIDE) for cell in cells]
        return zones

    @cached_property
    def _lattice(self) -> tuple[IntArray, FloatArray, IntArray]:
        """The cell at each lattice node, the inward normals of each cell's edges, and each cell's zone."""
        shape = ((self._high - self._low) / self._step).astype(int) + 2
        lats, lons = ((self._low[axis] + self._step[axis] * np.arange(shape[axis])).tolist() for axis in (0, 1))
        found = np.array([[h3.latlng_to_cell(lat, lon, self._resolution) for lon in lons] for lat in lats])
        cells, nodes = np.unique(found, return_inverse=True)
        normals = np.array([_inward_normals(cell) for cell in cells.tolist()])
        zones = np.array([self._zone_of.get(cell, OUTSIDE) for cell in cells.tolist()], np.int16)
        return nodes.reshape(found.shape), normals, zones


@kernel
def _zones_inside(
    points: FloatArray,
    low: FloatArray,
    high: FloatArray,
    step: FloatArray,
    nodes: IntArray,
    normals: FloatArray,
    zone_of: IntArray,
) -> IntArray:
    """A point gets a zone only if it is `MARGIN` inside the cell of one of the four lattice nodes around it."""
    zones = np.full(len(points), UNSURE, np.int16)
    for point in range(len(points)):
        lat, lon = points[point, 0], points[point, 1]
        if not (low[0] <= lat <= high[0] and low[1] <= lon <= high[1]):
            zones[point] = OUTSIDE
            continue
        north, east = (lat - low[0]) / step[0], (lon - low[1]) / step[1]
        row, column, nearest = int(north), int(east), int(2 * north) % 2 * 2 + int(2 * east) % 2
        lat, lon = math.radians(lat), math.radians(lon)
        x, y, z = math.cos(lat) * math.cos(lon), math.cos(lat) * math.sin(lon), math.sin(lat)
        for attempt in range(4):
            corner = nearest ^ attempt
            cell, depth = nodes[row + corner // 2, column + corner % 2], 1.0
            for edge in range(MOST_EDGES):
                depth = min(depth, x * normals[cell, edge, 0] + y * normals[cell, edge, 1] + z * normals[cell, edge, 2])
            if depth > MARGIN:
                zones[point] = zone_of[cell]
                break
    return zones


def _inward_normals(cell: int) -> FloatArray:
    corners = unit_vectors(np.array(h3.cell_to_boundary(cell)))  # Anticlockwise.
    normals = np.cross(corners, np.roll(corners, -1, axis=0) - corners)
    return np.resize(normals / np.linalg.norm(normals, axis=1, keepdims=True), (MOST_EDGES, 3))
