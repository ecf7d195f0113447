"""What `--zones` names: a file of shapes or points, a table of points, or a road network's nodes."""

import warnings
import zipfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ridehail_env.plumbing.arrays import FloatArray
from ridehail_env.plumbing.errors import RideHailError, import_extra
from ridehail_env.plumbing.files import PathLike
from ridehail_env.plumbing.inputs import existing_file
from ridehail_env.roads.reading import read_network
from ridehail_env.trips.locating.points import as_text
from ridehail_env.trips.reading.numeric import numbers
from ridehail_env.trips.reading.small_table import Schema, SmallTable, read_table
from ridehail_env.trips.reading.vocabulary import LATITUDE, LONGITUDE, X, Y

SHAPE_SUFFIXES = (".shp", ".geojson", ".gpkg", ".json")
TABLE_SUFFIXES = {".csv", ".tsv", ".txt", ".parquet", ".xlsx", ".xlsm", ".xls", ".ods"}
PURPOSE = "Reading zone shapes"
MEND = "Give a shapefile with its .shx, .dbf and .prj, a zip of those, GeoJSON, or a table of id, lat and lon."
SCHEMA = Schema(
    holds="zones or nodes",
    roles={
        "latitude": LATITUDE,
        "longitude": LONGITUDE,
        "x": [X],
        "y": [Y],
        "geometry": ["(the)?geom(etry)?", "wkt", "point", "location"],
    },
    required=[("latitude", "longitude"), ("x", "y"), ("geometry",)],
    mend=MEND,
    skip_long_rows=True,
)


@dataclass(frozen=True)
class ZoneFile:
    """A row for each shape or point."""

    fields: dict[str, list[Any]]
    crs: str | None
    shapes: NDArray[Any] | None = None  # (rows,) Shapely's geometries
    points: FloatArray | None = None  # (rows, 2) x and y, where there are no shapes
    notes: Sequence[str] = ()  # on rows and sheets that were left out


def read_zones(path: PathLike, encoding: str | None) -> ZoneFile:
    """The file's rows."""
    if Path(path).is_dir() and len(shapefiles := list(Path(path).rglob("*.shp"))) == 1:
        path = shapefiles[0]
    file = existing_file(path, "a shapefile, a zip, GeoJSON or a table of points").resolve()
    suffixes = {suffix.lower() for suffix in file.suffixes[-2:]}
    if ".graphml" in suffixes:
        network = read_network(file)
        return ZoneFile(
            {"id": [] if network.ids is None else list(map(str, network.ids))}, None, points=network.points[:, ::-1]
        )
    if suffixes & TABLE_SUFFIXES and file.suffix.lower() not in SHAPE_SUFFIXES:
        return _read_table(file, encoding)
    pyogrio = import_extra("pyogrio", "geo", PURPOSE)
    shapely = import_extra("shapely", "geo", PURPOSE)
    try:
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            meta, _, geometries, values = pyogrio.raw.read(_inside_zip(file) or file, force_2d=True)
    except (RuntimeError, OSError, ValueError, zipfile.BadZipFile) as error:
        raise RideHailError(f"{path} cannot be read as zone shapes. {MEND}") from error
    if geometries is None or not len(geometries):
        raise RideHailError(f"{path} holds no shapes. {MEND}")
    columns = {name: column.tolist() for name, column in zip(meta["fields"], values, strict=True)}
    return ZoneFile(columns, meta["crs"], shapely.from_wkb(geometries))


def _read_table(file: Path, encoding: str | None) -> ZoneFile:
    table = read_table(file, SCHEMA, encoding=encoding)
    fields = {name: column.to_pylist() for name, column in table.others.items()}
    crs_file = file.with_name("crs.info")  # FleetPy names the projection there.
    crs = crs_file.read_text(errors="replace").strip() if crs_file.is_file() else None
    if table.has("geometry"):
        text = as_text(table.column("geometry")).to_numpy(zero_copy_only=False)
        shapes = import_extra("shapely", "geo", PURPOSE).from_wkt(text, on_invalid="ignore")
        return ZoneFile(fields, crs, shapes, notes=table.notes)
    axes = ("x", "y") if table.has("x", "y") else ("longitude", "latitude")
    crs = crs if table.has("x", "y") else None
    points = np.column_stack([numbers(table.column(role)) for role in axes])
    if not crs:
        _check_degrees(table, axes, points)
    return ZoneFile(fields, crs, points=points, notes=[*table.notes, *_note_missing_points(table, points)])


def _check_degrees(table: SmallTable, axes: tuple[str, str], points: FloatArray) -> None:
    """Refuse a row that is not in degrees while most are. If most are not, the cause is a projection."""
    outside = np.abs(points) > (180, 90)
    if 0 < outside.any(axis=1).mean() <= 0.5:
        row, axis = np.argwhere(outside)[0]
        raise table.wrong_value(int(row), axes[axis], "in degrees, as the other rows are", "Mend or remove the row.")


def _note_missing_points(table: SmallTable, points: FloatArray) -> list[str]:
    missing = np.flatnonzero(np.isnan(points).any(axis=1))
    if not len(missing):
        return []
    return [
        f"Rows of {table.name} whose coordinates are empty or not numbers are left out: {len(missing):,}, "
        f"of which the first is row {missing[0] + 1}."
    ]


def _inside_zip(file: Path) -> str | None:
    """GDAL's name for the shapes in a zip, in whatever folder they are."""
    if not zipfile.is_zipfile(file):
        return None
    with zipfile.ZipFile(file) as archive:
        names = [name for name in sorted(archive.namelist()) if not Path(name).name.startswith(".")]
    members = [name for suffix in SHAPE_SUFFIXES for name in names if name.lower().endswith(suffix)]
    return f"/vsizip/{{{file.as_posix()}}}/{members[0]}" if members else None
