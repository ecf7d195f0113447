"""Road networks from OSMnx GraphML and OpenStreetMap extracts."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from ridehail_env.geometry import DETOUR, driving_km, in_degrees
from ridehail_env.plumbing.arrays import FloatArray, IntArray
from ridehail_env.plumbing.errors import RideHailError
from ridehail_env.plumbing.files import PathLike
from ridehail_env.plumbing.inputs import UNPACKERS, Source, existing_file
from ridehail_env.roads.osm_ways import Node, read_stretches

NODE_SPACING_KM = 0.1  # Between junctions, a way's nodes are thinned to this.
KINDS = "OSMnx GraphML, .osm or .osm.pbf"


@dataclass(frozen=True)
class Network:
    """A directed graph of streets."""

    points: FloatArray  # (nodes, 2) latitude, longitude
    tail: IntArray  # (arcs,) node
    head: IntArray  # (arcs,) node
    km: FloatArray  # (arcs,)
    seconds: FloatArray | None = None  # (arcs,) the file's travel_time, NaN where it has none
    ids: Sequence[str] | None = None  # (nodes,) as in the file


def read_network(path: PathLike) -> Network:
    """The network in a file, whose kind is told by its content."""
    source = Source(existing_file(path, f"a road network: {KINDS}"))
    packing = tuple(magic for magic in UNPACKERS if source.head(8).startswith(magic))
    source = Source(source.path, packing)
    head = source.head().replace(b"\0", b"")  # XML may be in UTF-16.
    if b"<graphml" in head:
        network = _read_graphml(source)
    elif b"OSMHeader" in head[:32]:
        network = _read_osm(source.path, "pbf")
    elif re.search(rb"<osm[\s>]", head):
        network = _read_osm(source.path, "osm" + ("" if not packing else ".bz2" if packing == (b"BZh",) else ".gz"))
    else:
        raise RideHailError(f"{path} is not a road network. Give {KINDS}.")
    if not len(network.km):
        raise RideHailError(f"{path} holds no roads that cars can use. Give the city's street network.")
    return network


def _read_graphml(source: Source) -> Network:
    try:
        graph, nodes, edges = _graphml_elements(source)
        crs = graph.get("crs")
        x, y = ("x", "y") if all("x" in node and "y" in node for node in nodes.values()) else ("lon", "lat")
        if not all(x in node and y in node for node in nodes.values()):
            raise RideHailError(
                f"The nodes of {source} have no coordinates (x and y), so trips cannot be placed on it. "
                "Save the network with osmnx.save_graphml."
            )
        places = np.array([(float(node[x]), float(node[y])) for node in nodes.values()]).reshape(-1, 2)
        number = {name: position for position, name in enumerate(nodes)}
        arcs = []
        for edge in edges:
            tail, head, metres = number[edge["source"]], number[edge["target"]], float(edge.get("length") or "nan")
            seconds = float(edge.get("travel_time") or "nan")
            arcs.append((tail, head, metres, seconds))
            if edge.get("directed", "false" if graph.get("edgedefault") == "undirected" else "true") == "false":
                arcs.append((head, tail, metres, seconds))
    except RideHailError:
        raise
    except (ElementTree.ParseError, KeyError, ValueError) as error:
        raise RideHailError(f"{source} is damaged or cut short ({error}). Save the network again.") from error
    if crs and crs.startswith("{"):  # Old OSMnx wrote a dict of PROJ parameters.
        pairs = re.findall(r"'(\w+)': '?([^',}]+)", crs)
        crs = dict(pairs).get("init") or " ".join(f"+{key}={value}" for key, value in pairs)
    points = in_degrees(places, crs if x == "x" else None, source.path)
    table = np.array(arcs).reshape(-1, 4)
    tails, heads, km = table[:, 0].astype(np.int32), table[:, 1].astype(np.int32), table[:, 2] / 1000
    if (km < 0).any():
        raise RideHailError(f"{source} has an edge of negative length. Save the network again.")
    km = np.where(np.isnan(km), driving_km(points[tails], points[heads]) / DETOUR, km)
    return Network(points, tails, heads, km, table[:, 3], list(nodes))


def _graphml_elements(source: Source) -> tuple[dict[str, str], dict[str, dict[str, str]], list[dict[str, str]]]:
    """The attributes of the graph, of each node by its id, and of each edge."""
    names: dict[str | None, str] = {}
    graph, nodes, edges = {}, {}, []
    with source.open() as (stream, _):
        for _, element in ElementTree.iterparse(stream):
            kind = element.tag.rpartition("}")[2]
            if kind == "key" and element.get("attr.name") in ("x", "y", "lon", "lat", "length", "travel_time", "crs"):
                names[element.get("id")] = element.attrib["attr.name"]
            elif kind in ("node", "edge", "graph"):
                data = {names[key]: child.text or "" for child in element if (key := child.get("key")) in names}
                if kind == "node":
                    nodes[element.attrib["id"]] = data
                elif kind == "edge":
                    edges.append(data | element.attrib)
                else:
                    graph = data | element.attrib
                element.clear()
    return graph, nodes, edges


def _read_osm(path: Path, kind: str) -> Network:
    ways = read_stretches(path, kind)
    uses = Counter(node for way in ways for node in way.nodes)
    number: dict[Node, int] = {}
    arcs = []
    for nodes, along, against in ways:
        places = np.array(nodes)[:, 1:3]
        steps = (driving_km(places[:-1], places[1:]) / DETOUR).tolist()
        tail, km = number.setdefault(nodes[0], len(number)), 0.0
        for node, step, next_step in zip(nodes[1:], steps, [*steps[1:], math.inf], strict=True):
            km += step
            if uses[node] > 1 or km + next_step > NODE_SPACING_KM:
                head = number.setdefault(node, len(number))
                arcs += [(tail, head, km)] * along + [(head, tail, km)] * against
                tail, km = head, 0.0
    table, points = np.array(arcs).reshape(-1, 3), np.array(list(number)).reshape(-1, 4)[:, 1:3]
    ids = [str(node.id) for node in number]
    return Network(points, table[:, 0].astype(np.int32), table[:, 1].astype(np.int32), table[:, 2], None, ids)
