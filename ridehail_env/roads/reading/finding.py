"""Finding the road file in a folder or an archive, and the files that lie beside it."""

import os
import re
import zipfile
from dataclasses import replace
from pathlib import Path, PurePosixPath

from ridehail_env.plumbing.errors import RideHailError
from ridehail_env.plumbing.files import PathLike
from ridehail_env.plumbing.inputs import MOST_LAYERS, UNPACKERS, ZIP, Source, existing_file

KINDS = (
    "OpenStreetMap (.osm, .osm.pbf), GraphML, a table of edges with one of nodes, OSMnx's GeoPackage, "
    "node-link JSON or a MATSim network"
)
MOST_BYTES = 10**9  # unpacked
TABLE_ENDING = re.compile(r"(?i)\.(csv|tsv|txt|parquet|pq|xlsx?|ods)(\.(gz|bz2|xz|zip))?$")
EDGE_TABLE = re.compile(r"(?i)(.*[\W_])?(edges?|links?)" + TABLE_ENDING.pattern.removeprefix("(?i)"))
# What a folder or an archive is, by a file in it, and what to do.
OTHER_BUNDLES = {
    r"(?i)stop_times\.txt": "a GTFS feed, which has timetables and no roads. Give the city's street network",
    r"(?i).*\.shp": "a shapefile, which is not read as roads. Save its nodes and edges as CSV tables or a GeoPackage",
}


def road_source(path: PathLike) -> Source:
    """The file that `path` names, unpacked. Of a folder, it is the table of edges."""
    folder = Path(path).expanduser()
    if not os.path.isdir(folder):
        return unpacked(Source(existing_file(path, f"a road network: {KINDS}")))
    files = [*_files_in(folder), *_files_in(folder / "base")]  # FleetPy keeps its tables in base.
    return unpacked(_edges_among([Source(file) for file in files], f"{path} is a folder"))


def unpacked(source: Source) -> Source:
    """The file inside any layers of gzip, bzip2, xz or zip. Of a zip of several files, it is the table of edges."""
    for _ in range(MOST_LAYERS):
        beginning = source.head(8)
        if magic := next((magic for magic in UNPACKERS if beginning.startswith(magic)), None):
            source = replace(source, layers=(*source.layers, magic))
        elif beginning.startswith(ZIP):
            members = _members(source)
            if any(file_name(member) in ("[Content_Types].xml", "mimetype") for member in members):  # a workbook
                break
            source = members[0] if len(members) == 1 else _edges_among(members, f"{source} is a zip")
        else:
            break
    return source


def siblings(source: Source) -> list[Source]:
    """The files in the same folder, on the disk and in the archive that holds `source`."""
    on_disk = [Source(file) for file in _files_in(source.path.parent)]
    names = [number for number, layer in enumerate(source.layers) if isinstance(layer, str)]
    if not names:
        return on_disk
    members = _members(replace(source, layers=source.layers[: names[-1]]))
    folder = PurePosixPath(str(source)).parent
    in_archive = [member for member in members if PurePosixPath(str(member)).parent == folder]
    return in_archive if len(members) > 1 else on_disk


def file_name(source: Source) -> str:
    """A file's name, without its folders."""
    return PurePosixPath(str(source).replace(os.sep, "/")).name


def check_size(source: Source, most_bytes: int | None = None) -> int:
    """The bytes of the unpacked file. One above the limit is refused before any of it is kept."""
    most_bytes = most_bytes or MOST_BYTES
    size = 0 if source.layers else source.path.stat().st_size
    if source.layers:
        with source.open() as (stream, _):
            while size <= most_bytes and (chunk := stream.read(1 << 22)):
                size += len(chunk)
    if size > most_bytes:
        raise RideHailError(
            f"{source} holds more than {most_bytes / 1e9:g} GB, the limit for such a road file. Cut out one city."
        )
    return size


def _files_in(folder: Path) -> list[Path]:
    try:
        return sorted(file for file in folder.iterdir() if os.path.isfile(file))
    except OSError:
        return []


def _members(archive: Source) -> list[Source]:
    with archive.open() as (stream, _):
        try:
            with zipfile.ZipFile(stream) as opened:
                members = [each for each in opened.infolist() if not each.is_dir() and "__MACOSX" not in each.filename]
        except ValueError as error:
            raise zipfile.BadZipFile(error) from error
    if any(member.flag_bits & 1 for member in members):
        raise RideHailError(f"{archive} is locked with a password. Unpack it.")
    return [replace(archive, layers=(*archive.layers, member.filename)) for member in members]


def _edges_among(files: list[Source], what: str) -> Source:
    """The one table of edges. A plain name, like edges.csv, outranks one like old_edges.csv."""
    matches = [(file, match) for file in files if (match := EDGE_TABLE.fullmatch(file_name(file)))]
    tables = [file for file, match in matches if not match[1]] or [file for file, _ in matches]
    if len(tables) == 1:
        return tables[0]
    if tables:
        raise RideHailError(f"{what} with several tables of edges, like {tables[0]} and {tables[1]}. Give one of them.")
    for pattern, kind in OTHER_BUNDLES.items():
        if any(re.fullmatch(pattern, file_name(file)) for file in files):
            raise RideHailError(f"{what} with {kind}.")
    raise RideHailError(f"{what} of {len(files)} files, not a road network. Give one file: {KINDS}.")
