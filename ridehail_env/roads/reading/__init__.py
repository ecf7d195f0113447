"""Reading road files.

Each format has one reader, which lists the file's nodes and edges as they stand, in a `RoadFile`. Then `checks`
treats all formats alike: it settles directions, units and access. To add a format, add its reader to `FORMATS`.
"""

import re
import zipfile
from collections.abc import Callable
from dataclasses import replace

from ridehail_env.plumbing.errors import RideHailError
from ridehail_env.plumbing.files import PathLike
from ridehail_env.plumbing.inputs import MOST_LAYERS, UNPACKERS, ZIP, Source, existing_file
from ridehail_env.roads.graph import Network
from ridehail_env.roads.reading.checks import CheckedRoads, checked
from ridehail_env.roads.reading.edges import RoadFile
from ridehail_env.roads.reading.graphml import read_graphml
from ridehail_env.roads.reading.osm import read_osm_pbf, read_osm_xml

KINDS = "OSMnx GraphML, .osm or .osm.pbf"
# The reader of each format, by a pattern that the beginning of its files holds.
FORMATS: dict[bytes, Callable[[Source], RoadFile]] = {
    rb"<graphml": read_graphml,
    rb"(?s)\A.{0,23}OSMHeader": read_osm_pbf,
    rb"<osm[\s>]": read_osm_xml,
}


def read_roads(path: PathLike) -> CheckedRoads:
    """The roads in a file, with what there is to say about them. The file's kind is told by its content."""
    source = _unpacked(Source(existing_file(path, f"a road network: {KINDS}")))
    beginning = source.head().replace(b"\0", b"")  # XML may be in UTF-16.
    read = next((reader for pattern, reader in FORMATS.items() if re.search(pattern, beginning)), None)
    if read is None:
        raise RideHailError(f"{path} is not a road network. Give {KINDS}.")
    file = read(source)
    if not file.edges:
        raise RideHailError(f"{path} holds no roads that cars can use. Give the city's street network.")
    return checked(file, str(path))


def read_network(path: PathLike) -> Network:
    """All nodes of a road file, and the arcs that cars can use."""
    return read_roads(path).network


def _unpacked(source: Source) -> Source:
    """The file inside any layers of gzip, bzip2, xz or zip."""
    for _ in range(MOST_LAYERS):
        beginning = source.head(8)
        layer: bytes | str | None = next((magic for magic in UNPACKERS if beginning.startswith(magic)), None)
        if beginning.startswith(ZIP):
            layer = _only_member(source)
        if layer is None:
            break
        source = replace(source, layers=(*source.layers, layer))
    return source


def _only_member(source: Source) -> str:
    with source.open() as (stream, _), zipfile.ZipFile(stream) as archive:
        members = [each for each in archive.infolist() if not each.is_dir() and "__MACOSX" not in each.filename]
    if len(members) != 1:
        raise RideHailError(f"{source} is a zip of {len(members)} files, not a road network. Give one file: {KINDS}.")
    if members[0].flag_bits & 1:
        raise RideHailError(f"{source} is locked with a password. Unpack it.")
    return members[0].filename
