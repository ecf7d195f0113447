"""The reader of OpenStreetMap extracts: the roads that a taxi can drive."""

import math
import shutil
import tempfile
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count, groupby, pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ridehail_env.geometry import DETOUR, driving_km
from ridehail_env.plumbing.errors import RideHailError, import_extra
from ridehail_env.plumbing.inputs import Source
from ridehail_env.roads.reading import osm_tags
from ridehail_env.roads.reading.edges import Edge, RoadFile
from ridehail_env.roads.reading.units import kph_of
from ridehail_env.roads.reading.xml_files import refuse_entities

NODE_SPACING_KM = 0.1  # Between junctions, a way's nodes are thinned to this.
MANY_MISSING = 0.2  # Of the roads' nodes. Cutting an extract along its border loses fewer.


class Node(NamedTuple):
    """A point of a way."""

    id: int
    latitude: float
    longitude: float
    dead_end: int = 0  # tells apart the roads that end at one barrier


class Way(NamedTuple):
    """A drivable way, and what its tags say."""

    node_ids: list[int]
    along: bool  # whether it is driven in the order of its nodes
    against: bool
    kph_along: float
    kph_against: float
    kind: str
    boarding: bool


def read_osm_xml(source: Source) -> RoadFile:
    """The roads of an .osm file."""
    refuse_entities(source)
    return _read(source, "osm")


def read_osm_pbf(source: Source) -> RoadFile:
    """The roads of an .osm.pbf file."""
    return _read(source, "pbf")


def _read(source: Source, kind: str) -> RoadFile:
    osmium = import_extra("osmium", "geo", "Reading OpenStreetMap files")
    with _plain_file(source) as path:
        extract = osmium.io.File(str(path.resolve()), kind)
        try:
            ways, nodes = _ways(osmium, extract)
            wanted = {node_id for way in ways for node_id in way.node_ids}
            listed_nodes, barriers = _nodes(osmium, extract, wanted)
        except (RuntimeError, ValueError, osmium.InvalidLocationError) as error:
            raise RideHailError(f"{source} is damaged or cut short ({error}). Download it again.") from error
    nodes |= listed_nodes
    if ways and not nodes:
        raise RideHailError(f"{source} has roads but not their nodes. In Overpass, add them with (._;>;); before out.")
    dead_ends = count(1)
    file = _road_file([(way, part) for way in ways for part in _unbroken_parts(way, nodes, barriers, dead_ends)])
    if missing := len(wanted) - len(nodes):
        fact = f"{source} lacks {missing:,} of its roads' {len(wanted):,} nodes, so the roads are cut there."
        if missing > MANY_MISSING * len(wanted):
            file.remarks.warnings.append(f"{fact} Export the ways with all of their nodes.")
        else:
            file.remarks.notes.append(fact)
    return file


@contextmanager
def _plain_file(source: Source) -> Iterator[Path]:
    """The path of the unpacked file. Osmium reads it several times, and knows only some kinds of packing."""
    if not source.layers:
        yield source.path
        return
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "roads")
        with source.open() as (stream, _):
            try:
                with path.open("wb") as copy:
                    shutil.copyfileobj(stream, copy)
            except OSError as error:
                if not error.strerror:  # The packing is damaged, which `Source.open` reports.
                    raise
                raise RideHailError(
                    f"Cannot unpack {source} into {folder}: {error.strerror}. Free some space, or unpack it yourself."
                ) from error
        yield path


def _ways(osmium: Any, extract: Any) -> tuple[list[Way], dict[int, Node]]:
    """The drivable ways, and any nodes whose place is written in the ways themselves, as by Overpass's `out geom`."""
    ways = []
    nodes: dict[int, Node] = {}
    for way in osmium.FileProcessor(extract, osmium.osm.WAY).with_filter(osmium.filter.KeyFilter("highway")):
        tags = way.tags
        along, against = osm_tags.directions(tags)
        if not (way.visible and (along or against)):
            continue
        node_ids = [node.ref for node in way.nodes]
        limit = tags.get("maxspeed", "")
        kph_along = kph_of(tags.get("maxspeed:forward", limit))
        kph_against = kph_of(tags.get("maxspeed:backward", limit))
        ways.append(
            Way(node_ids, along, against, kph_along, kph_against, tags["highway"], osm_tags.allows_boarding(tags))
        )
        if node_ids and way.nodes[0].location.valid():
            nodes |= {node.ref: Node(node.ref, node.lat, node.lon) for node in way.nodes if node.location.valid()}
    return ways, nodes


def _nodes(osmium: Any, extract: Any, wanted: set[int]) -> tuple[dict[int, Node], set[int]]:
    """The wanted nodes that the file has, and the ids of those that block the road."""
    may_block = osmium.filter.KeyFilter("barrier", *osm_tags.ACCESS_KEYS)
    indexed = osmium.FileProcessor(extract, osmium.osm.NODE).with_locations().with_filter(may_block)
    barriers = {node.id for node in indexed if node.id in wanted and osm_tags.blocks(node.tags)}
    locations = {}
    for node_id in wanted:
        if node_id >= 0:
            with suppress(KeyError):
                locations[node_id] = indexed.node_location_storage.get(node_id)
    # Osmium's quick index misses nodes that are out of order, and the negative ids that editors give to new nodes.
    if missed := wanted - locations.keys():
        for node in osmium.FileProcessor(extract, osmium.osm.NODE):
            if node.id in missed:
                locations[node.id] = node.location
    nodes = {node_id: Node(node_id, at.lat, at.lon) for node_id, at in locations.items() if at.valid()}
    return nodes, barriers


def _unbroken_parts(
    way: Way, nodes: dict[int, Node], barriers: set[int], dead_ends: Iterator[int]
) -> Iterator[list[Node]]:
    """A way, split where it leaves the extract and at barriers. Each part ends in a node of its own at a barrier."""
    for present, group in groupby(way.node_ids, nodes.__contains__):
        run = list(group) if present else []
        cuts = [at for at, node_id in enumerate(run) if node_id in barriers or at in (0, len(run) - 1)]
        for first, last in pairwise(cuts):
            part = (nodes[node_id] for node_id in run[first : last + 1])
            yield [node._replace(dead_end=next(dead_ends)) if node.id in barriers else node for node in part]


def _road_file(parts: list[tuple[Way, list[Node]]]) -> RoadFile:
    """The edges between the junctions of these parts of ways, with further nodes about `NODE_SPACING_KM` apart."""
    uses = Counter(node for _, nodes in parts for node in nodes)
    number: dict[Node, int] = {}
    edges = []
    for way, nodes in parts:
        points = np.array([(node.latitude, node.longitude) for node in nodes])
        steps = (driving_km(points[:-1], points[1:]) / DETOUR).tolist()
        tail = number.setdefault(nodes[0], len(number))
        km = 0.0
        for node, step, next_step in zip(nodes[1:], steps, [*steps[1:], math.inf], strict=True):
            km += step
            if uses[node] > 1 or km + next_step > NODE_SPACING_KM:
                head = number.setdefault(node, len(number))
                if way.along:
                    edges.append(Edge(tail, head, km=km, kph=way.kph_along, kind=way.kind, boarding=way.boarding))
                if way.against:
                    edges.append(Edge(head, tail, km=km, kph=way.kph_against, kind=way.kind, boarding=way.boarding))
                tail = head
                km = 0.0
    points = np.array([(node.latitude, node.longitude) for node in number]).reshape(-1, 2)
    return RoadFile(points, [str(node.id) for node in number], edges)
