"""What `--zones` names: a file of shapes or points, a table of points, or a road network's nodes."""

import csv
import re
import warnings
import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from ridehail_env.plumbing.arrays import FloatArray
from ridehail_env.plumbing.errors import RideHailError, import_extra
from ridehail_env.plumbing.files import PathLike
from ridehail_env.plumbing.inputs import Source, existing_file, is_workbook, unpack
from ridehail_env.plumbing.limits import MAX_LINE
from ridehail_env.roads.network import read_network
from ridehail_env.trips.locating.points import as_text
from ridehail_env.trips.reading.header import MOST_TITLE_LINES, SEPARATORS, decoded, encoding_of, fields
from ridehail_env.trips.reading.numeric import numbers
from ridehail_env.trips.reading.vocabulary import plain_name
from ridehail_env.trips.reading.workbook import sheets

SHAPE_SUFFIXES = (".shp", ".geojson", ".gpkg", ".json")
TABLE_SUFFIXES = {".csv", ".tsv", ".txt", ".parquet", ".xlsx", ".xls", ".ods"}
PURPOSE = "Reading zone shapes"
AXES = [(r"\w*(longitude|lon|lng|long)", r"\w*(latitude|lat)"), ("(pos|coord)?x(coord)?", "(pos|coord)?y(coord)?")]
GEOMETRY = "(the)?geom(etry)?|wkt|point|location"
MEND = "Give a shapefile with its .shx, .dbf and .prj, a zip of those, GeoJSON, or a table of id, lat and lon."


@dataclass(frozen=True)
class ZoneFile:
    """A row for each shape or point."""

    fields: dict[str, list[Any]]
    crs: str | None
    shapes: NDArray[Any] | None = None  # (rows,) Shapely's geometries
    points: FloatArray | None = None  # (rows, 2) x and y, where there are no shapes


def read_zones(path: PathLike, encoding: str | None) -> ZoneFile:
    """The file's rows."""
    if Path(path).is_dir() and len(shapefiles := list(Path(path).rglob("*.shp"))) == 1:
        path = shapefiles[0]
    file = existing_file(path, "a shapefile, a zip, GeoJSON or a table of points").resolve()
    suffixes = {suffix.lower() for suffix in file.suffixes[-2:]}
    if ".graphml" in suffixes:
        network = read_network(file)
        return ZoneFile({"id": list(network.ids or [])}, None, points=network.points[:, ::-1])
    if suffixes & TABLE_SUFFIXES and file.suffix.lower() not in SHAPE_SUFFIXES:
        note = file.with_name("crs.info")  # FleetPy's
        return _of_table(
            path, _read_table(file, encoding), note.read_text(errors="replace").strip() if note.is_file() else None
        )
    pyogrio, shapely = (import_extra(module, "geo", PURPOSE) for module in ("pyogrio", "shapely"))
    try:
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            meta, _, geometries, values = pyogrio.raw.read(_inside_zip(file) or file, force_2d=True)
    except (RuntimeError, OSError, ValueError, zipfile.BadZipFile) as error:
        raise RideHailError(f"{path} cannot be read as zone shapes. {MEND}") from error
    if geometries is None or not len(geometries):
        raise RideHailError(f"{path} holds no shapes. {MEND}")
    columns = {name: column.tolist() for name, column in zip(meta["fields"], values, strict=True)}
    return ZoneFile(columns, meta["crs"], shapely.from_wkb(geometries))


def _read_table(file: Path, encoding: str | None) -> pd.DataFrame:
    source = unpack(Source(file))[0]
    source = sheets(source)[0] if is_workbook(source) else source
    try:
        if source.head(4) == b"PAR1":
            frame = pd.read_parquet(file)
            return frame.reset_index() if frame.index.name else frame
        with source.open() as (stream, _), decoded(stream, encoding_of(source, encoding)) as text:
            lines = text.readlines()
    except (pa.ArrowException, OSError, UnicodeError) as error:
        raise RideHailError(f"{file} cannot be read as a table. {MEND}") from error
    for number, line in enumerate(lines[:MOST_TITLE_LINES]):
        for separator in SEPARATORS:
            if len(names := [name.strip() for name in fields(line, separator)]) > 1 and _place_columns(names):
                return _frame(file, names, lines[number + 1 :], separator)
    return pd.DataFrame()


def _frame(file: Path, names: list[str], lines: list[str], separator: str) -> pd.DataFrame:
    limit = csv.field_size_limit(MAX_LINE)  # An outline in WKT is long.
    try:
        rows = list(csv.reader(lines, delimiter=separator, skipinitialspace=True))
    except csv.Error as error:
        raise RideHailError(f"{file} cannot be read as a table ({error}). {MEND}") from error
    finally:
        csv.field_size_limit(limit)
    width = len(names)
    sound = [row[:width] for row in rows if len(row) >= width and not "".join(row[width:]).strip()]
    frame = pd.DataFrame(sound, columns=names, dtype=object)
    return frame.loc[:, ~frame.columns.duplicated()]


def _place_columns(names: list[str]) -> list[str]:
    """The columns of x and y, or the one of geometries, or none."""
    for patterns in [*AXES, (GEOMETRY,)]:
        found = [[name for name in names if re.fullmatch(pattern, plain_name(name))][:1] for pattern in patterns]
        if all(found):
            return [name for (name,) in found]
    return []


def _of_table(path: PathLike, frame: pd.DataFrame, crs: str | None) -> ZoneFile:
    places = _place_columns(list(frame.columns))
    if not places or frame.empty:
        raise RideHailError(f"{path} holds no shapes, and no columns named like lat and lon. {MEND}")
    columns = {str(name): frame[name].tolist() for name in frame.columns if name not in places}
    if len(places) == 2:
        points = np.column_stack([numbers(pa.array(frame[name])) for name in places])
        return ZoneFile(columns, crs if re.fullmatch(AXES[1][0], plain_name(places[0])) else None, points=points)
    text = as_text(pa.array(frame[places[0]])).to_numpy(zero_copy_only=False)
    return ZoneFile(columns, crs, import_extra("shapely", "geo", PURPOSE).from_wkt(text, on_invalid="ignore"))


def _inside_zip(file: Path) -> str | None:
    """GDAL's name for the shapes in a zip, in whatever folder they are."""
    if not zipfile.is_zipfile(file):
        return None
    with zipfile.ZipFile(file) as archive:
        names = [name for name in sorted(archive.namelist()) if not Path(name).name.startswith(".")]
    members = [name for suffix in SHAPE_SUFFIXES for name in names if name.lower().endswith(suffix)]
    return f"/vsizip/{{{file.as_posix()}}}/{members[0]}" if members else None
