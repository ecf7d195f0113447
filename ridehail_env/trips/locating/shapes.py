"""Zones by id, and seeded points inside them for trips that have only ids."""

from collections import Counter
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ridehail_env.geometry import in_degrees
from ridehail_env.plumbing.arrays import FloatArray, IntArray
from ridehail_env.plumbing.errors import RideHailError, import_extra
from ridehail_env.plumbing.files import PathLike
from ridehail_env.trips.locating.zone_files import PURPOSE, ZoneFile, read_zones
from ridehail_env.trips.locating.zone_ids import key, keys_of, leading_number, likely_field, named_field
from ridehail_env.trips.options import Options
from ridehail_env.trips.summary import Tally

POINT, POLYGON = 0, 3  # Shapely's type ids.
OUTLINE_DETAIL = 4_000  # An outline is simplified by at most the shapes' extent divided by this.


class ZoneShapes:
    """The zones of `--zones`, in which points can be drawn.

    Polygons are cut into triangles, so that a draw is uniform over them. A point is a triangle of no size.

    Attributes:
        outline: the polygons' simplified borders, as `Scenario` keeps them; None for points.
    """

    def __init__(self, path: PathLike, options: Options, tally: Tally) -> None:
        file = read_zones(path, options.encoding)
        tally.notes.update({note: note for note in file.notes})
        corners, self._area, self._row, polygons = _triangles(file)
        if not len(corners):
            raise RideHailError(f"{path} holds no polygons or points. Give the zones' outlines or their centres.")
        if not file.fields:
            raise RideHailError(f"{path} has no fields, so no ids. Add a column of them, or a shapefile's .dbf.")
        self._corners = in_degrees(corners.reshape(-1, 2), file.crs, path).reshape(-1, 3, 2)
        self.outline = None if polygons is None else _outline(polygons, file.crs, path)
        if self.outline is not None and options.swap_axes:
            self.outline = self.outline[:, ::-1]
        self._keys = {field: list(map(key, values)) for field, values in file.fields.items()}
        self._path = path
        self._tally = tally
        self._rng = np.random.default_rng([options.seed, 0])
        self._shape_of: dict[str, int] = {}
        self.fields = ", ".join(self._keys)
        self._note = "Ids are placed at their points."
        if polygons is not None:
            self._note = f"Zone ids are placed at random points inside their shapes (seed {options.seed})."
        if options.zone_field is not None:
            self._use(named_field(path, self._keys, options.zone_field))

    def find(self, ids: list[pa.Array], column: str) -> IntArray:
        """(rows, 2) the zone of each id in the two columns, or -1. The first ids choose the field that holds them."""
        columns = [keys_of(each) for each in ids]
        if self._tally.zone_field is None:
            used = sum(
                (Counter(dict(zip(keys, np.bincount(rows).tolist(), strict=True))) for keys, rows in columns),
                Counter[str](),
            )
            del used[""]
            if used:
                field, warning = likely_field(self._path, self._keys, column, used)
                self._use(field)
                if warning:
                    self._tally.warnings["zone field"] = warning
        return np.column_stack([np.array(list(map(self._number, keys)), np.int64)[rows] for keys, rows in columns])

    def points_in(self, shapes: IntArray) -> FloatArray:
        """(points, 2) a latitude and longitude inside each of `shapes`. The draws do not depend on the batch size."""
        self._tally.notes["zones"] = self._note
        pick, u, v = self._rng.random((len(shapes), 3)).T
        triangle = np.searchsorted(self._scale, shapes + pick).clip(self._first[shapes], self._first[shapes + 1] - 1)
        a, b, c = self._corners[triangle].transpose(1, 0, 2)
        points: FloatArray = a + np.sqrt(u)[:, None] * (b - a + v[:, None] * (c - b))
        return points

    def _number(self, text: str) -> int:
        return self._shape_of[text] if text in self._shape_of else self._shape_of.get(leading_number(text), -1)

    def _use(self, field: str) -> None:
        self._tally.zone_field = field
        ids = np.array(self._keys[field])[self._row]
        keys, shape = np.unique(ids[ids != ""], return_inverse=True)
        order = np.argsort(shape, kind="stable")
        area = self._area[ids != ""]
        self._corners = self._corners[ids != ""][order]
        self._shape_of = {each: number for number, each in enumerate(keys.tolist())}
        # Shape s owns the stretch from s to s + 1 of this scale, shared among its triangles by area.
        self._scale = np.cumsum((area / np.bincount(shape, area)[shape])[order])
        self._first = np.searchsorted(shape[order], np.arange(len(keys) + 1))


def _triangles(file: ZoneFile) -> tuple[FloatArray, FloatArray, IntArray, NDArray[Any] | None]:
    """(triangles, 3, 2) corners; the area and the file's row of each; and the polygons, if there are any."""
    points = file.points
    rows = np.arange(0 if file.points is None else len(file.points))
    if points is None:
        shapely = import_extra("shapely", "geo", PURPOSE)
        parts, owner = shapely.get_parts(shapely.make_valid(file.shapes), return_index=True)
        parts, inner = shapely.get_parts(parts, return_index=True)  # A mended shape may nest its polygons.
        kinds = shapely.get_type_id(parts)
        rows = owner[inner]
        if (polygons := (kinds == POLYGON) & (shapely.area(parts) > 0)).any():
            cut = shapely.constrained_delaunay_triangles(parts[polygons])
            triangles, polygon = shapely.get_parts(cut, return_index=True)
            corners = shapely.get_coordinates(triangles).reshape(-1, 4, 2)[:, :3]
            return corners, shapely.area(triangles), rows[polygons][polygon], parts[polygons]
        points, point = shapely.get_coordinates(parts[kinds == POINT], return_index=True)
        rows = rows[kinds == POINT][point]
    known = np.isfinite(points).all(axis=1) & points.any(axis=1)
    return np.repeat(points[known, None], 3, axis=1), np.ones(known.sum()), rows[known], None


def _outline(polygons: NDArray[Any], crs: str | None, path: PathLike) -> FloatArray:
    shapely = import_extra("shapely", "geo", PURPOSE)
    tolerance = np.ptp(shapely.total_bounds(polygons).reshape(2, 2), axis=0).max() / OUTLINE_DETAIL
    points, ring = shapely.get_coordinates(shapely.get_rings(shapely.simplify(polygons, tolerance)), return_index=True)
    return np.insert(in_degrees(points, crs, path), np.flatnonzero(np.diff(ring)) + 1, np.nan, axis=0)
