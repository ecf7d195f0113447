"""Places in a scenario, and the time between them."""

import functools
import math
import warnings
from typing import Any

import h3
import numpy as np
from numpy.typing import ArrayLike

from ridehail_env.city import City
from ridehail_env.geometry import DETOUR
from ridehail_env.pace import Pace
from ridehail_env.plumbing.arrays import FloatArray, IntArray, frozen
from ridehail_env.plumbing.errors import RideHailError
from ridehail_env.plumbing.one_off import one_off
from ridehail_env.roads.graph import StreetMap
from ridehail_env.roads.stops import EARTH_METRES, Plane, Stops
from ridehail_env.roads.travel_source import implied_pace
from ridehail_env.roads.travel_tables import LONGEST, Quickest, farthest_starts, shared_tables
from ridehail_env.scenario import Scenario
from ridehail_env.streets.legs import NODE, Ways, drives, targets_at

# In a city without roads, the targets are the points of a lattice.
LATTICE_METRES = 200  # between its points, unless that would give too many
LATTICE_POINTS = 400  # the most along a side
MARGIN_METRES = 3_000  # by which it reaches beyond the zones' centres
FARTHEST_METRES = 100_000  # by which a straight line may be longer than its diagonal
NO_LATTICE = (0, 0, 1, 0, 0)
NO_NODE = -1
OUTSKIRTS_KM = 50  # A point that is farther than this outside the circle around the city is a mistake.
NOT_PLACES = "These are not places of this scenario. Take them from its observations, or from Travel.places."


class Travel:
    """How single vehicles get about. Get it with `Travel.of(scenario)`; an agent's history will do.

    A place is three whole numbers: metres east and north of the city's middle, and the stopping place on the roads,
    which is -1 without roads. Times are whole seconds of the pace's driving clock.

    The env and all agents share one `Travel`, so it and its arrays are read-only.

    Attributes:
        pace: the scenario's, or the one speed that its travel table implies.
        targets: (targets, 3) the places to which an idle vehicle can be sent.
    """

    def __init__(self, city: City, roads: StreetMap | None, pace: Pace) -> None:
        from scipy.spatial import KDTree

        self.city = city
        self.roads = roads
        self.pace = pace
        self._plane = Plane(city.centres)
        self._farthest_km = _radius_km(city, roads, self._plane) + OUTSKIRTS_KM
        self._reach: dict[int, IntArray] = {}
        centres = self._plane.metres(city.centres)
        if roads:
            self._stops = Stops(roads, self._plane)
            self.nodes = self._stops.nodes  # (targets,) each one's node of `roads`
            spots = self._stops.metres
            numbers = np.arange(len(spots))
            lattice = NO_LATTICE
            tables = shared_tables(roads, pace, self.nodes)
        else:
            spots, lattice, tables = _straight_lines(centres, pace)
            numbers = np.full(len(spots), NO_NODE)
        for table in (tables.seconds, tables.onward, tables.length):
            table.flags.writeable = False
        self.targets: IntArray = frozen(np.column_stack([np.rint(spots), numbers]), np.int32)
        self._zone = KDTree(centres).query(spots)[1].astype(np.int32)
        self.ways = Ways(*tables, self.targets, lattice)

    @staticmethod
    def of(scenario: Scenario) -> "Travel":
        """The scenario's travel. Its tables are worked out once, and shared."""
        if scenario.roads_left_out and not scenario.roads:
            warnings.warn(
                f"{scenario.label} was prepared with --roads but without --streets, so it has not kept the roads, and "
                "vehicles drive in straight lines. Prepare it again with --streets to drive on them.",
                stacklevel=1,  # Then it is shown once, and not once for each caller.
            )
        return _shared(_TravelKey(scenario.city, scenario.roads, scenario.pace))

    @property
    def farthest_metres(self) -> int:
        """No place lies farther east, west, north or south of the city's middle."""
        return math.ceil(1000 * self._farthest_km)

    def places(self, points: ArrayLike) -> IntArray:
        """(points, 3) the places of (points, 2) latitudes and longitudes.

        On roads, these are the nearest stopping places at which a rider can board.
        """
        metres = self._plane.metres(self._checked_points(points))
        if self.roads:
            return np.asarray(self.targets[self._stops.nearest(metres)[0]])
        return np.column_stack([np.rint(metres), np.full(len(metres), NO_NODE)]).astype(np.int32)

    def points(self, places: IntArray) -> FloatArray:
        """(places, 2) the latitudes and longitudes of (places, 3)."""
        places = self.checked(places).reshape(-1, 3)
        if self.roads:
            return np.asarray(self.roads.points[self.nodes[places[:, NODE]]])
        if (np.linalg.norm(places[:, :NODE], axis=1) > EARTH_METRES).any():
            raise RideHailError(NOT_PLACES)
        return self._plane.points(places[:, :NODE])

    def seconds(self, starts: ArrayLike, ends: ArrayLike) -> IntArray:
        """The driving time between (..., 3) places, which broadcast."""
        starts, ends = np.broadcast_arrays(np.asarray(starts), np.asarray(ends))
        took = drives(self.ways.seconds, self.checked(starts).reshape(-1, 3), self.checked(ends).reshape(-1, 3))
        return took.reshape(starts.shape[:-1])

    def target_of(self, places: IntArray) -> IntArray:
        """The number of the target nearest to each of (..., 3) places, as the action's `move` takes it."""
        places = self.checked(places)
        return targets_at(self.ways.lattice, places.reshape(-1, 3)).reshape(places.shape[:-1])

    def zone_of(self, places: IntArray) -> IntArray:
        """The zone of each of (..., 3) places."""
        return np.asarray(self._zone[self.target_of(places)])

    def reach(self, places: IntArray, seconds: int) -> IntArray:
        """For (places, 3): the metres beyond which no vehicle gets there within `seconds`."""
        places = self.checked(places).reshape(-1, 3)
        if math.isnan(seconds):
            raise RideHailError("The seconds of a reach must be a number, not NaN.")
        limit = math.floor(min(max(seconds, -1), LONGEST))
        table = self.ways.seconds
        if not self.roads:
            return np.full(len(places), np.searchsorted(table[0], limit, side="right"), np.int32)
        if limit not in self._reach:
            east, north = np.ascontiguousarray(self.targets[:, :NODE].T, np.float64)
            with one_off():
                self._reach[limit] = np.sqrt(farthest_starts(table, east, north, limit)).astype(np.int32) + 1
        return np.asarray(self._reach[limit][places[:, NODE]])

    def checked(self, places: IntArray) -> IntArray:
        """A copy of (..., 3) places, if they are this scenario's."""
        places = np.asarray(places)
        if places.shape[-1:] != (3,):
            raise RideHailError(NOT_PLACES)
        if places.size:
            least, most = (0, len(self.targets) - 1) if self.roads else (NO_NODE, NO_NODE)
            nodes = places[..., NODE]
            if places.dtype.kind not in "iu" or nodes.min() < least or nodes.max() > most:
                raise RideHailError(NOT_PLACES)
        return np.array(places, np.int32, order="C")

    def _checked_points(self, given: ArrayLike) -> FloatArray:
        """(points, 2) latitudes and longitudes, if all are in or near the city."""
        try:
            points = np.asarray(given, np.float64).reshape(-1, 2)
        except (TypeError, ValueError):
            points = None
        if points is None or (points.size and np.shape(given)[-1] != 2 and np.ndim(given) > 1):
            raise RideHailError(f"Points must be rows of latitude and longitude, not {given!r:.60}.")
        if not np.isfinite(points).all():
            raise RideHailError("A point has no latitude or longitude (NaN). Remove it, or give it a place.")
        km = self._plane.km_from_middle(points)
        if (km > self._farthest_km).any():
            latitude, longitude = points[km.argmax()]
            raise RideHailError(
                f"The point ({latitude:g}, {longitude:g}) is {km.max():,.0f} km from the middle of the city. "
                "Give latitude first and longitude second, in degrees."
            )
        return points

    def __setattr__(self, name: str, value: Any) -> None:
        if "ways" in vars(self):  # It is the last attribute that `__init__` sets.
            raise AttributeError(f"A Travel is shared, so its {name} cannot be set. Keep a copy in your own object.")
        super().__setattr__(name, value)

    def __reduce__(self) -> tuple[Any, ...]:
        return _shared, (_TravelKey(self.city, self.roads, self.pace),)


def _radius_km(city: City, roads: StreetMap | None, plane: Plane) -> float:
    """The radius of the circle around the city's middle that holds its zones and its roads."""
    zone_km = 2 * h3.average_hexagon_edge_length(h3.get_resolution(city.cells[0])) if city.cells else 0.0
    points = np.vstack([city.centres, roads.points]) if roads else city.centres
    return float(plane.km_from_middle(points).max() + zone_km)


def _straight_lines(centres: FloatArray, pace: Pace) -> tuple[FloatArray, tuple[int, int, int, int, int], Quickest]:
    """For a city without roads: the metres of its targets, their lattice, and the seconds by metres of distance."""
    corner = (centres.min(axis=0) - MARGIN_METRES).astype(int)
    extent = centres.max(axis=0) + MARGIN_METRES - corner
    step = max(LATTICE_METRES, int(extent.max() / LATTICE_POINTS))
    columns, rows = (int(length / step) + 2 for length in extent)
    spots = corner + step * np.indices((columns, rows)).reshape(2, -1).T
    lattice = int(corner[0]), int(corner[1]), step, columns, rows

    km = np.arange(math.hypot(*extent) + FARTHEST_METRES) * DETOUR / 1000
    seconds = frozen([np.minimum(np.ceil(pace.of(km) - 1e-9), LONGEST)], np.uint16)
    return spots, lattice, Quickest(seconds, onward=seconds[:0], length=seconds[:0], unit_km=0.0)


class _TravelKey:
    """All that a `Travel` depends on. Two keys are equal if their contents are."""

    def __init__(self, city: City, roads: StreetMap | None, pace: Pace | None) -> None:
        self.city = city
        self.roads = roads
        self.pace = pace or implied_pace(city)
        self._contents = city.centres.tobytes(), roads and roads.digest, self.pace

    def __hash__(self) -> int:
        return hash(self._contents)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _TravelKey) and self._contents == other._contents


@functools.lru_cache(maxsize=2)
def _shared(key: _TravelKey) -> Travel:
    return Travel(key.city, key.roads, key.pace)
