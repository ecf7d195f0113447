"""A city's flat map in metres, and the stopping places of its roads on that map."""

import numpy as np

from ridehail_env.geometry import EARTH_KM, unit_vectors
from ridehail_env.plumbing.arrays import FloatArray, IntArray, frozen
from ridehail_env.roads.graph import StreetMap
from ridehail_env.roads.travel_tables import stopping_places

EARTH_METRES = EARTH_KM * 1000


class Plane:
    """The plane that touches the globe at the middle of some points. It is true to 1 in 10,000 within 90 km."""

    def __init__(self, points: FloatArray) -> None:
        up = unit_vectors(points).mean(axis=0)
        east = np.array([-up[1], up[0], 0])
        north = np.cross(up, east)
        self._axes = np.array([axis / np.linalg.norm(axis) for axis in (east, north, up)])

    def metres(self, points: FloatArray) -> FloatArray:
        """(points, 2) the metres east and north of the middle, for latitudes and longitudes."""
        return np.asarray(np.einsum("pk,ak->pa", unit_vectors(points), self._axes[:2]) * EARTH_METRES)

    def points(self, metres: FloatArray | IntArray) -> FloatArray:
        """The inverse of `metres`."""
        flat = metres / EARTH_METRES
        height = np.sqrt(1 - (flat**2).sum(axis=1))
        x, y, z = (np.column_stack([flat, height]) @ self._axes).T
        return np.asarray(np.degrees(np.column_stack([np.arcsin(z), np.arctan2(y, x)])))

    def km_from_middle(self, points: FloatArray) -> FloatArray:
        """(points,) along the great circle, so also right for the far side of the globe."""
        cosine = np.einsum("pk,k->p", unit_vectors(points), self._axes[2])
        return np.asarray(np.arccos(cosine.clip(-1, 1)) * EARTH_KM)


class Stops:
    """The nodes of a street map at which vehicles stop and turn."""

    def __init__(self, roads: StreetMap, plane: Plane) -> None:
        from scipy.spatial import KDTree

        self.nodes: IntArray = frozen(stopping_places(plane.metres(roads.points), roads.boarding), np.int64)
        self.metres = plane.metres(roads.points[self.nodes])  # (stops, 2)
        self._for_boarding = np.flatnonzero(roads.boarding[self.nodes])
        self._tree = KDTree(self.metres[self._for_boarding])

    def nearest(self, metres: FloatArray) -> tuple[IntArray, FloatArray]:
        """For (points, 2) on the plane: the nearest stop at which a rider can board, and the metres to it."""
        packed = np.ascontiguousarray(metres).view(np.complex128).ravel()  # One number each, to find repeated points.
        distinct, which = np.unique(packed, return_inverse=True)
        gap, found = self._tree.query(distinct.view(np.float64).reshape(-1, 2))
        return self._for_boarding[found][which], gap[which]
