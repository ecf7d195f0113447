"""Named areas, such as neighbourhoods, by which the street report tells service and waits."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ridehail_env import RideHailError
from ridehail_env.plumbing.arrays import FloatArray, IntArray
from ridehail_env.plumbing.errors import import_extra
from ridehail_env.plumbing.files import PathLike
from ridehail_env.plumbing.inputs import existing_file

PURPOSE = "Reading --areas"
MEND = "Give --areas a file of polygons with a field of names, as GeoJSON, a GeoPackage or a zipped shapefile."
MOST_AREAS = 5_000
OUTSIDE = -1
# Fields that hold names, the likeliest first. Without any of them, the most varied field of text is taken.
NAME_FIELDS = ("name", "neighbou?rhood|nhood|nbrhood|ntaname", "zone|area|district|ward|community", ".*name.*")


@dataclass(frozen=True)
class Areas:
    """Polygons with names. Those that share a name are one area."""

    source: str  # the file's name
    field: str | None  # from which the names come; without one, the areas are numbered
    names: list[str]  # (areas,)
    shapes: NDArray[Any]  # (shapes,) Shapely's geometries, in longitude and latitude
    area_of_shape: IntArray  # (shapes,)

    def locate(self, points: FloatArray) -> IntArray:
        """The area of each of (n, 2) latitudes and longitudes, or `OUTSIDE`. Of overlapping shapes, the first wins."""
        shapely = import_extra("shapely", "geo", PURPOSE)
        shapely.prepare(self.shapes)
        west_to_east = np.argsort(points[:, 1])
        latitude, longitude = points[west_to_east].astype(np.float64).T
        found = np.full(len(points), OUTSIDE)
        for shape, area in zip(self.shapes[::-1], self.area_of_shape[::-1], strict=True):
            west, south, east, north = shape.bounds
            near = np.arange(longitude.searchsorted(west), longitude.searchsorted(east, side="right"))
            near = near[(latitude[near] >= south) & (latitude[near] <= north)]
            inside = near[shapely.intersects_xy(shape, longitude[near], latitude[near])]
            found[west_to_east[inside]] = area
        return found


def read_areas(source: PathLike | Areas) -> Areas:
    """The polygons of a file, with their names."""
    from ridehail_env.trips.locating.zone_files import read_zones

    if isinstance(source, Areas):
        return source
    file = existing_file(source, "a GeoJSON file of areas")
    shapely = import_extra("shapely", "geo", PURPOSE)
    import_extra("pyogrio", "geo", PURPOSE)
    try:
        table = read_zones(file, None)
    except (RideHailError, shapely.errors.ShapelyError) as error:
        raise RideHailError(f"{source} cannot be read as areas. {MEND}") from error
    rows = np.empty(0, int) if table.shapes is None else np.flatnonzero(shapely.area(table.shapes) > 0)
    if table.shapes is None or not len(rows):
        raise RideHailError(f"{source} holds no polygons. {MEND}")
    if len(rows) > MOST_AREAS:
        raise RideHailError(f"{source} holds {len(rows):,} polygons, and a report takes {MOST_AREAS:,}. Merge some.")

    field = _name_field(table.fields)
    labels = [_name(table.fields[field][row] if field else None, row) for row in rows.tolist()]
    numbers = {name: number for number, name in enumerate(dict.fromkeys(labels))}
    shapes = _in_degrees(table.shapes[rows], table.crs, source)
    return Areas(Path(file).name, field, list(numbers), shapes, np.array([numbers[name] for name in labels]))


def _name_field(fields: dict[str, list[Any]]) -> str | None:
    """The field that names the areas."""
    variety = {
        field: len({value for value in values if isinstance(value, str) and re.search(r"[^\W\d]", value)})
        for field, values in fields.items()
    }
    worded = [field for field in fields if variety[field]]
    for pattern in (*NAME_FIELDS, ".*"):
        if fitting := [field for field in worded if re.fullmatch(pattern, field, re.IGNORECASE)]:
            return max(fitting, key=variety.__getitem__)
    return next(iter(fields), None)


def _name(value: object, row: int) -> str:
    text = "" if value is None else str(value).strip()
    return f"Area {row + 1}" if text in ("", "nan") else text


def _in_degrees(shapes: NDArray[Any], crs: str | None, source: PathLike) -> NDArray[Any]:
    shapely = import_extra("shapely", "geo", PURPOSE)
    if crs:
        pyproj = import_extra("pyproj", "geo", PURPOSE)
        try:
            transformer = pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
        except pyproj.exceptions.ProjError as error:
            raise RideHailError(f"{source} has an unknown coordinate system. Save it in EPSG:4326.") from error
        shapes = shapely.transform(shapes, transformer.transform, interleaved=False)
    if not (np.abs(shapely.total_bounds(shapes)) <= (180, 90, 180, 90)).all():
        raise RideHailError(f"The coordinates of {source} are not longitudes and latitudes. Save it in EPSG:4326.")
    return shapes
