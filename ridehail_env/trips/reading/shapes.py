"""Zone shapes, and seeded points inside them for trips that have only zone ids."""

import re
import warnings
import zipfile
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ridehail_env.geometry import in_degrees
from ridehail_env.plumbing.arrays import BoolArray, FloatArray, IntArray
from ridehail_env.plumbing.errors import RideHailError, import_extra, unknown
from ridehail_env.plumbing.files import PathLike
from ridehail_env.plumbing.inputs import existing_file
from ridehail_env.trips.reading.columns import plain_name

ID_FIELDS = ["locationid", "locationi", "zoneid", "areanumbe", "areanumber", "id", "objectid", "zone"]
SHAPE_SUFFIXES = (".shp", ".geojson", ".gpkg", ".json")
POLYGON = 3  # Shapely's type id.
PURPOSE = "Reading zone shapes"


class ZoneShapes:
    """Polygons by id. Each is cut into triangles, so that a point is uniform over it and never outside."""

    def __init__(self, path: PathLike, field: str | None, seed: int) -> None:
        shapely = import_extra("shapely", "geo", PURPOSE)
        crs, fields, geometries = _read(path)
        ids = [_key(value) for value in _id_field(path, fields, field).tolist()]
        parts, owner = shapely.get_parts(shapely.make_valid(shapely.from_wkb(geometries)), return_index=True)
        parts, inner = shapely.get_parts(parts, return_index=True)  # A mended shape may nest its polygons.
        polygons = (shapely.get_type_id(parts) == POLYGON) & (shapely.area(parts) > 0)
        polygons &= np.array([bool(key) for key in ids], bool)[owner[inner]]
        if not polygons.any():
            raise RideHailError(f"{path} holds no polygons. Give the zones' outlines, not their centres or roads.")
        cut = shapely.constrained_delaunay_triangles(parts[polygons])
        triangles, polygon = shapely.get_parts(cut, return_index=True)
        keys, shape = np.unique(np.array(ids)[owner[inner][polygons][polygon]], return_inverse=True)
        order = np.argsort(shape, kind="stable")
        corners = shapely.get_coordinates(triangles).reshape(-1, 4, 2)[order, :3]
        self._corners = in_degrees(corners.reshape(-1, 2), crs, path).reshape(-1, 3, 2)
        self._shape_of = {key: number for number, key in enumerate(keys.tolist())}
        # Shape s owns the stretch from s to s + 1 of this scale, shared among its triangles by area.
        area = shapely.area(triangles)
        self._scale = np.cumsum((area / np.bincount(shape, area)[shape])[order])
        self._first = np.searchsorted(shape[order], np.arange(len(keys) + 1))
        self._rng = np.random.default_rng([seed, 0])

    def find(self, ids: pa.Array) -> IntArray:
        """The shape of each id, or -1."""
        keys, rows = _keys(ids)
        shapes: IntArray = np.array([self._shape_of.get(key, -1) for key in keys])[rows]
        return shapes

    def points_in(self, shapes: IntArray) -> FloatArray:
        """(points, 2) a latitude and longitude inside each of `shapes`. The draws do not depend on the batch size."""
        pick, u, v = self._rng.random((len(shapes), 3)).T
        triangle = np.searchsorted(self._scale, shapes + pick).clip(self._first[shapes], self._first[shapes + 1] - 1)
        a, b, c = self._corners[triangle].transpose(1, 0, 2)
        points: FloatArray = a + np.sqrt(u)[:, None] * (b - a + v[:, None] * (c - b))
        return points


def written_ids(ids: pa.Array) -> BoolArray:
    """Which rows have an id at all."""
    keys, rows = _keys(ids)
    written: BoolArray = np.array([bool(key) for key in keys])[rows]
    return written


def _read(path: PathLike) -> tuple[str | None, dict[str, NDArray[Any]], NDArray[Any]]:
    pyogrio = import_extra("pyogrio", "geo", PURPOSE)
    mend = "Give a shapefile with its .shx, .dbf and .prj, a zip of those, or GeoJSON."
    if Path(path).is_dir() and len(shapefiles := list(Path(path).rglob("*.shp"))) == 1:
        path = shapefiles[0]
    file = existing_file(path, "a shapefile, a zip or GeoJSON").resolve()
    try:
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            meta, _, geometries, values = pyogrio.raw.read(_inside_zip(file) or file, force_2d=True)
    except (RuntimeError, OSError, ValueError, zipfile.BadZipFile) as error:
        raise RideHailError(f"{path} cannot be read as zone shapes. {mend}") from error
    if geometries is None or not len(geometries):
        raise RideHailError(f"{path} holds no shapes. {mend}")
    return meta["crs"], dict(zip(meta["fields"], values, strict=True)), geometries


def _inside_zip(file: Path) -> str | None:
    """GDAL's name for the shapes in a zip, in whatever folder they are."""
    if not zipfile.is_zipfile(file):
        return None
    with zipfile.ZipFile(file) as archive:
        names = [name for name in sorted(archive.namelist()) if not Path(name).name.startswith(".")]
    members = [name for suffix in SHAPE_SUFFIXES for name in names if name.lower().endswith(suffix)]
    return f"/vsizip/{{{file.as_posix()}}}/{members[0]}" if members else None


def _id_field(path: PathLike, fields: dict[str, NDArray[Any]], name: str | None) -> NDArray[Any]:
    by_name = {plain_name(field): values for field, values in fields.items()}
    if name is not None:
        if plain_name(name) not in by_name:
            raise unknown(f"field of {path}", name, fields)
        return by_name[plain_name(name)]
    if not fields:
        raise RideHailError(f"The shapes of {path} have no fields, so no ids. Keep a shapefile's .dbf beside it.")
    known = [field for field in ID_FIELDS if field in by_name] or list(by_name)[: len(by_name) == 1]
    if not known:
        raise RideHailError(
            f"It is not clear which field of {path} holds the zone ids; it has {', '.join(fields)}. "
            "Name it: --zone-field NAME"
        )
    ids = by_name[known[0]]
    if known[0].startswith("locationi") and "objectid" in by_name:
        # TLC's shapes repeat LocationID 56 and 103 in place of 57, 104 and 105. Their OBJECTID is right.
        pairs = {(_key(a), _key(b)) for a, b in zip(ids.tolist(), by_name["objectid"].tolist(), strict=True)}
        if {(a, b) for a, b in pairs if a != b} <= {("56", "57"), ("103", "104"), ("103", "105")}:
            return by_name["objectid"]
    return ids


def _keys(ids: pa.Array) -> tuple[list[str], IntArray]:
    distinct = ids.dictionary_encode(null_encoding="encode")
    return [_key(value) for value in distinct.dictionary.to_pylist()], distinct.indices.to_numpy()


def _key(value: object) -> str:
    """An id in the one spelling that 7, 7.0, "007" and "7,0" share; empty if there is none."""
    text = str(value).strip(' \t"').casefold()
    if whole := re.fullmatch(r"0*(\d+)([.,]0*)?", text):
        return whole[1]
    return "" if text in ("none", "nan") else text
