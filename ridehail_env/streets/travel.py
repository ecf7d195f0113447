"""Places in a scenario, and the time between them."""

import functools
import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ridehail_env.city import City
from ridehail_env.geometry import DETOUR, EARTH_KM, driving_km, unit_vectors
from ridehail_env.pace import SPEED, Pace
from ridehail_env.plumbing.arrays import FloatArray, IntArray
from ridehail_env.plumbing.errors import RideHailError
from ridehail_env.roads.quickest import BLOCK, LONGEST, Quickest, quickest, stopping_places
from ridehail_env.roads.street_map import StreetMap
from ridehail_env.scenario import Scenario
from ridehail_env.streets.legs import NODE, Ways, drives, targets_at

LATTICE_METRES = 200  # between the targets of a city without roads, unless that would give more than:
LATTICE_POINTS = 400  # along a side
MARGIN_METRES = 3_000  # of the lattice, around the zones' centres
FARTHEST_METRES = 100_000  # beyond the lattice, for straight lines


class Travel:
    """How single vehicles get about. Get it with `Travel.of(scenario)`; an agent's history will do.

    A place is three whole numbers: metres east and north of the city's middle, and the stopping place on the roads,
    which is -1 without roads. Times are whole seconds of the pace's driving clock.

    Attributes:
        pace: the scenario's, or the one speed that its travel table implies.
        targets: (targets, 3) the places to which an idle vehicle can be sent.
    """

    def __init__(self, city: City, roads: StreetMap | None, pace: Pace) -> None:
        from scipy.spatial import KDTree

        self.city, self.roads, self.pace = city, roads, pace
        middle = unit_vectors(city.centres).mean(axis=0)
        east = np.array([-middle[1], middle[0], 0])
        self._axes = np.array([axis / np.linalg.norm(axis) for axis in (east, np.cross(middle, east), middle)])
        centres = self._metres(city.centres)
        self._reach: dict[int, IntArray] = {}
        if roads:
            self.nodes = stopping_places(self._metres(roads.points))  # (targets,) each one's node of `roads`
            spots, tables = self._metres(roads.points[self.nodes]), quickest(roads, self.pace, self.nodes)
            self._stops, numbers, lattice = KDTree(spots), np.arange(len(spots)), (0, 0, 1, 0, 0)
        else:
            corner = (centres.min(axis=0) - MARGIN_METRES).astype(int)
            extent = centres.max(axis=0) + MARGIN_METRES - corner
            step = max(LATTICE_METRES, int(extent.max() / LATTICE_POINTS))
            columns, rows = (int(length / step) + 2 for length in extent)
            lattice = int(corner[0]), int(corner[1]), step, columns, rows
            spots = corner + step * np.indices((columns, rows)).reshape(2, -1).T
            km = np.arange(math.hypot(*extent) + FARTHEST_METRES) * DETOUR / 1000
            seconds = np.minimum(np.ceil(self.pace.of(km) - 1e-9), LONGEST).astype(np.uint16)[None]
            tables, numbers = Quickest(seconds, seconds[:0], seconds[:0], 0.0), np.full(len(spots), -1)
        self.targets: IntArray = np.column_stack([np.rint(spots), numbers]).astype(np.int32)
        self.ways = Ways(*tables, self.targets, lattice)
        self._zone = KDTree(centres).query(spots)[1].astype(np.int32)

    @staticmethod
    def of(scenario: Scenario) -> "Travel":
        """The scenario's travel. Its tables are worked out once, and shared."""
        return _shared(_Map(scenario.city, scenario.roads, scenario.pace))

    def places(self, points: ArrayLike) -> IntArray:
        """(points, 3) the places of (points, 2) latitudes and longitudes: on roads, the nearest stopping places."""
        metres = self._metres(np.reshape(points, (-1, 2)))
        if self.roads:
            distinct, which = np.unique(np.ascontiguousarray(metres).view(np.complex128).ravel(), return_inverse=True)
            return np.asarray(self.targets[self._stops.query(distinct.view(np.float64).reshape(-1, 2))[1][which]])
        return np.column_stack([np.rint(metres), np.full(len(metres), -1)]).astype(np.int32)

    def points(self, places: IntArray) -> FloatArray:
        """(places, 2) the latitudes and longitudes of (places, 3)."""
        if self.roads:
            return np.asarray(self.roads.points[self.nodes[places[:, NODE]]])
        flat = places[:, :NODE] / (EARTH_KM * 1000)
        x, y, z = (np.column_stack([flat, np.sqrt(1 - (flat**2).sum(axis=1))]) @ self._axes).T
        return np.asarray(np.degrees(np.column_stack([np.arcsin(z), np.arctan2(y, x)])))

    def seconds(self, starts: ArrayLike, ends: ArrayLike) -> IntArray:
        """The driving time between (..., 3) places, which broadcast."""
        pair = np.broadcast_arrays(np.asarray(starts), np.asarray(ends))
        first, second = (self.checked(places).reshape(-1, 3) for places in pair)
        return drives(self.ways.seconds, first, second).reshape(pair[0].shape[:-1])

    def target_of(self, places: IntArray) -> IntArray:
        """The number of the target nearest to each of (..., 3) places, as the action's `move` takes it."""
        flat = np.array(places, np.int32, order="C").reshape(-1, 3)
        return targets_at(self.ways.lattice, flat).reshape(np.shape(places)[:-1])

    def zone_of(self, places: IntArray) -> IntArray:
        """The zone of each of (..., 3) places."""
        return np.asarray(self._zone[self.target_of(places)])

    def reach(self, places: IntArray, seconds: int) -> IntArray:
        """For (places, 3): the metres beyond which no vehicle gets there within `seconds`."""
        table = self.ways.seconds
        if not self.roads:
            return np.full(len(places), np.searchsorted(table[0], min(seconds, LONGEST), side="right"), np.int32)
        if seconds not in self._reach:
            spots = self.targets[:, :NODE].astype(np.float64)
            squares = np.zeros(len(spots))
            for first in range(0, len(spots), BLOCK):
                end, start = np.nonzero(table[first : first + BLOCK] <= min(seconds, LONGEST))
                np.maximum.at(squares, first + end, ((spots[first + end] - spots[start]) ** 2).sum(axis=1))
            self._reach[seconds] = np.sqrt(squares).astype(np.int32) + 1
        return np.asarray(self._reach[seconds][places[:, NODE]])

    def checked(self, places: IntArray) -> IntArray:
        """A copy of (..., 3) places, if they are this scenario's."""
        least, most = (0, len(self.targets) - 1) if self.roads else (-1, -1)
        shaped = places.shape[-1:] == (3,) and (places.dtype.kind in "iu" or not places.size)
        if not shaped or (places.size and not least <= places[..., NODE].min() <= places[..., NODE].max() <= most):
            raise RideHailError(
                "These are not places of this scenario. Take them from its observations, or from Travel.places."
            )
        return np.array(places, np.int32, order="C")

    def _metres(self, points: FloatArray) -> FloatArray:
        """(points, 2) on the plane that touches the globe at the city's middle: true to 1 in 10,000 within 90 km."""
        return np.asarray(np.einsum("pk,ak->pa", unit_vectors(points), self._axes[:2]) * (EARTH_KM * 1000))

    def __reduce__(self) -> tuple[Any, ...]:
        return _shared, (_Map(self.city, self.roads, self.pace),)


class _Map:
    """What travel depends on, equal by content."""

    def __init__(self, city: City, roads: StreetMap | None, pace: Pace | None) -> None:
        self.parts = city, roads, pace or _implied_pace(city)
        self._key = city.centres.tobytes(), roads and roads.digest, self.parts[2]

    def __hash__(self) -> int:
        return hash(self._key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Map) and self._key == other._key


@functools.lru_cache(maxsize=2)
def _shared(streets: _Map) -> Travel:
    return Travel(*streets.parts)


def _implied_pace(city: City) -> Pace:
    """The usual speed if the travel table agrees with it, and otherwise the slowest that does."""
    rows = slice(None, None, max(city.zones // 64, 1))
    metres, epochs = driving_km(city.centres[rows, None], city.centres) * 1000, city.travel[rows]
    usual = np.maximum(np.ceil(metres / SPEED / city.epoch_seconds), 1)
    if np.mean(usual == epochs) > 0.5 or not metres.any():  # Roads under a part of the city change a part of it.
        return Pace.steady()
    return Pace.steady(round(float(np.quantile(metres / epochs, 0.99)) / city.epoch_seconds, 2) or SPEED)
