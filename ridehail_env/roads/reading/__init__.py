"""Reading road files.

Each format has one reader. Most list the file's nodes and edges under OSMnx's names, in a `Listing`, from which a
`RoadFile` is made. Then `checks` treats all formats alike: it settles directions, units and access.
To add a format, add its reader to `FORMATS`.
"""

import re
from collections.abc import Callable
from typing import NamedTuple

from ridehail_env.plumbing.errors import RideHailError
from ridehail_env.plumbing.files import PathLike
from ridehail_env.plumbing.inputs import Source
from ridehail_env.plumbing.limits import check_memory
from ridehail_env.roads.graph import Network
from ridehail_env.roads.reading.checks import CheckedRoads, checked
from ridehail_env.roads.reading.edges import RoadFile
from ridehail_env.roads.reading.finding import check_size, road_source
from ridehail_env.roads.reading.geopackage import read_geopackage
from ridehail_env.roads.reading.graphml import read_graphml
from ridehail_env.roads.reading.listing import Listing, road_file
from ridehail_env.roads.reading.matsim import read_matsim
from ridehail_env.roads.reading.node_link import read_node_link
from ridehail_env.roads.reading.osm import read_osm_pbf, read_osm_xml
from ridehail_env.roads.reading.other_formats import refuse_other_format
from ridehail_env.roads.reading.tables import read_tables

BEGINNING = 1 << 16  # the bytes by which a file's format is told
MOST_OSM_BYTES = 10 * 10**9  # Such a file is mostly buildings, which are passed over.
TABLE_MEMORY = 25  # bytes of memory for each byte of a table


class Format(NamedTuple):
    """A kind of road file."""

    pattern: bytes  # which the beginning of its files holds
    read: Callable[[Source], Listing | RoadFile]
    memory: int  # roughly, the bytes that reading takes for each byte of the file
    most_bytes: int | None = None  # if the usual limit does not apply


FORMATS = [
    Format(rb"<graphml", read_graphml, 3),
    Format(rb"(?s)\A.{0,23}OSMHeader", read_osm_pbf, 0, MOST_OSM_BYTES),
    Format(rb"<osm[\s>]", read_osm_xml, 0, MOST_OSM_BYTES),
    Format(rb"<network(?![^>]*vissim)[\s>]", read_matsim, 3),
    Format(rb"(?s)\ASQLite format 3.{0,60}GP", read_geopackage, 5),
    Format(rb'(?s)\A\{(?!.*"(type"\s*:\s*"(Feature|Topology)|osm3s"))', read_node_link, 10),
]


def read_roads(path: PathLike, *, nodes: PathLike | None = None, crs: str | None = None) -> CheckedRoads:
    """The roads in a file, with what there is to say about them. The file's kind is told by its content.

    `nodes` is the table of nodes for a table of edges. `crs` is the coordinate system of a file that names none.
    """
    source = road_source(path)
    found = _read(source, nodes)
    file = road_file(found, source, crs) if isinstance(found, Listing) else found
    if crs is not None and file is found:
        file.remarks.warnings.append(f"--crs is not used, since {path} is from OpenStreetMap, and so in degrees.")
    if not file.edges:
        raise RideHailError(f"{path} holds no roads that cars can use. Give the city's street network.")
    return checked(file, str(path))


def read_network(path: PathLike) -> Network:
    """All nodes of a road file, and the arcs that cars can use."""
    return read_roads(path).network


def _read(source: Source, nodes: PathLike | None) -> Listing | RoadFile:
    # Text may be in UTF-16, and may begin with a byte order mark.
    beginning = source.head(BEGINNING).replace(b"\0", b"")
    beginning = re.sub(rb"\A(\xef\xbb\xbf|\xff\xfe|\xfe\xff)?\s*", b"", beginning)
    kind = next((each for each in FORMATS if re.search(each.pattern, beginning)), None)
    if kind is None:
        refuse_other_format(source, beginning)
    size = check_size(source, kind.most_bytes if kind else None)
    check_memory(size * (kind.memory if kind else TABLE_MEMORY), f"Reading {source}", "Cut out one city.")
    if kind is None:
        return read_tables(source, nodes)
    found = kind.read(source)
    if nodes is not None:
        found.remarks.warnings.append(f"--nodes is not used, since {source} has its own nodes.")
    return found
