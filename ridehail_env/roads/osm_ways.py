"""The stretches of road that a taxi can drive in an OpenStreetMap file."""

import contextlib
from collections.abc import Iterator
from itertools import count, groupby, pairwise
from pathlib import Path
from typing import Any, NamedTuple

from ridehail_env.plumbing.errors import RideHailError, import_extra
from ridehail_env.roads import osm_tags


class Node(NamedTuple):
    """A point of a way."""

    id: int
    latitude: float
    longitude: float
    dead_end: int = 0  # tells apart the roads that end at one barrier


class Stretch(NamedTuple):
    """Two or more nodes of a way, and whether it is driven along and against them."""

    nodes: list[Node]
    along: bool
    against: bool


def read_stretches(path: Path, kind: str) -> list[Stretch]:
    """The drivable ways, split where they leave the extract and where a node blocks them."""
    osmium = import_extra("osmium", "geo", "Reading OpenStreetMap files")
    file = osmium.io.File(str(path.resolve()), kind)
    try:
        ways = [
            ([node.ref for node in way.nodes], sides)
            for way in osmium.FileProcessor(file, osmium.osm.WAY).with_filter(osmium.filter.KeyFilter("highway"))
            if way.visible and any(sides := osm_tags.directions(way.tags))
        ]
        nodes, barriers = _nodes(osmium, file, {ref for refs, _ in ways for ref in refs})
    except (RuntimeError, ValueError, osmium.InvalidLocationError) as error:
        raise RideHailError(f"{path} is damaged or cut short ({error}). Download it again.") from error
    ends = count(1)
    return [Stretch(run, *sides) for refs, sides in ways for run in _runs(refs, nodes, barriers, ends)]


def _nodes(osmium: Any, file: Any, wanted: set[int]) -> tuple[dict[int, Node], set[int]]:
    """The wanted nodes that the file has, and the ids of those that block the road."""
    source = osmium.FileProcessor(file, osmium.osm.NODE).with_locations()
    edited = min(wanted, default=0) < 0  # Osmium's quick index holds no negative ids, which editors give new nodes.
    if not edited:
        source = source.with_filter(osmium.filter.KeyFilter("barrier", *osm_tags.ACCESS_KEYS))
    places, barriers = {}, set()
    for node in source:
        if node.id in wanted:
            places[node.id] = node.location
            if osm_tags.blocks(node.tags):
                barriers.add(node.id)
    for ref in () if edited else wanted:
        with contextlib.suppress(KeyError):
            places[ref] = source.node_location_storage.get(ref)
    return {ref: Node(ref, place.lat, place.lon) for ref, place in places.items() if place.valid()}, barriers


def _runs(refs: list[int], nodes: dict[int, Node], barriers: set[int], ends: Iterator[int]) -> Iterator[list[Node]]:
    """A way's unbroken parts. Each road that meets a barrier ends in a node of its own there."""
    for present, group in groupby(refs, nodes.__contains__):
        run = list(group) if present else []
        cuts = [at for at, ref in enumerate(run) if ref in barriers or at in (0, len(run) - 1)]
        for first, last in pairwise(cuts):
            part = (nodes[ref] for ref in run[first : last + 1])
            yield [node._replace(dead_end=next(ends)) if node.id in barriers else node for node in part]
