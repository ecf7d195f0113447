"""The reader of GraphML, as OSMnx and NetworkX write it."""

import math
import re
from xml.etree import ElementTree

import numpy as np

from ridehail_env.geometry import in_degrees
from ridehail_env.plumbing.arrays import FloatArray
from ridehail_env.plumbing.errors import RideHailError
from ridehail_env.plumbing.inputs import Source
from ridehail_env.roads.reading import osm_tags
from ridehail_env.roads.reading.edges import Direction, Edge, RoadFile
from ridehail_env.roads.reading.units import kph_of

Attributes = dict[str, str]

SPEEDS = {"speed_kph": "", "speed_mph": " mph", "maxspeed": ""}  # with the unit that each name implies
USED = {
    *("crs", "x", "y", "lon", "lat", "length", "travel_time", "oneway", "from", "to"),
    *("highway", "tunnel", "motorroad", *SPEEDS, *osm_tags.ACCESS_KEYS),
}
EMPTY = {"", "nan", "none", "null", "<na>"}
ONE_WAY = {"true", "yes", "1", "1.0"}
AGAINST = {"-1", "-1.0", "reverse"}
TWO_WAY = {"false", "no", "0", "0.0", "alternating"}


def read_graphml(source: Source) -> RoadFile:
    """The nodes and edges of a GraphML file."""
    try:
        graph, nodes, edges = _elements(source)
        points = _points(graph, nodes, source)
        number = {name: position for position, name in enumerate(nodes)}
        for edge in edges:
            edge.setdefault("directed", "false" if graph.get("edgedefault") == "undirected" else "true")
        read_edges = [_edge(edge, number, source) for edge in edges]
    except RideHailError:
        raise
    except (ElementTree.ParseError, LookupError, ValueError) as error:
        raise RideHailError(
            f"{source} is damaged or cut short, or is not in UTF-8 ({error}). Save the network again, in UTF-8."
        ) from error
    return RoadFile(points, list(nodes), read_edges, warnings=_direction_warnings(edges, source))


def _elements(source: Source) -> tuple[Attributes, dict[str, Attributes], list[Attributes]]:
    """The attributes of the graph, of each node by its id, and of each edge."""
    names: dict[str | None, str] = {}  # by the id of their key
    defaults: dict[str, Attributes] = {"graph": {}, "node": {}, "edge": {}}
    graph: Attributes = {}
    nodes = {}
    edges = []
    with source.open() as (stream, _):
        for _, element in ElementTree.iterparse(stream):
            tag = element.tag.rpartition("}")[2]
            if tag == "key" and (name := element.get("attr.name", "").strip().lower()) in USED:
                names[element.get("id")] = name
                default = element.findtext("{*}default")
                for domain, values in defaults.items():
                    if default and element.get("for", "all") in (domain, "all"):
                        values[name] = default
            elif tag in defaults:
                given = {names[key]: child.text or "" for child in element if (key := child.get("key")) in names}
                data = defaults[tag] | given
                if tag == "node":
                    nodes[element.attrib["id"]] = data
                elif tag == "edge":
                    edges.append(data | element.attrib)
                else:
                    graph = data | element.attrib
                element.clear()
    return graph, nodes, edges


def _points(graph: Attributes, nodes: dict[str, Attributes], source: Source) -> FloatArray:
    """(nodes, 2) latitudes and longitudes."""
    for x, y, crs in [("x", "y", graph.get("crs")), ("lon", "lat", None)]:
        if all(x in node and y in node for node in nodes.values()):
            places = np.array([(float(node[x]), float(node[y])) for node in nodes.values()]).reshape(-1, 2)
            return in_degrees(places, _projection(crs), source.path)
    raise RideHailError(
        f"The nodes of {source} have no coordinates (x and y), so trips cannot be placed on it. "
        "Save the network with osmnx.save_graphml."
    )


def _projection(crs: str | None) -> str | None:
    """The projection as PROJ reads it. Old versions of OSMnx wrote a dict of its parameters."""
    if not crs or not crs.startswith("{"):
        return crs
    parameters = dict(re.findall(r"'(\w+)': '?([^',}]+)", crs))
    return parameters.get("init") or " ".join(f"+{key}={value}" for key, value in parameters.items())


def _edge(edge: Attributes, number: dict[str, int], source: Source) -> Edge:
    tail, head, direction = _course(edge)
    for end in (tail, head):
        if end not in number:
            raise RideHailError(f"{source} has an edge at node {end!r}, but no such node. Save the network again.")
    tags = {
        key: ";".join(_values(edge[key]))
        for key in ("highway", "tunnel", "motorroad", *osm_tags.ACCESS_KEYS)
        if key in edge
    }
    return Edge(
        number[tail],
        number[head],
        direction,
        km=_total(edge, "length", source) / 1000,
        seconds=_total(edge, "travel_time", source),
        kph=_kph(edge),
        kind=tags.get("highway", ""),
        for_cars=osm_tags.edge_is_for_cars(tags),
        boarding=osm_tags.allows_boarding(tags),
    )


def _course(edge: Attributes) -> tuple[str, str, Direction]:
    """The ids of an edge's tail and head, and how it is driven."""
    oneway = _oneway(edge)
    directed = edge["directed"] != "false"
    listed_ends = edge["source"], edge["target"]
    if oneway & ONE_WAY:
        return *(_stated_ends(edge) or listed_ends), Direction.FORWARD
    if directed:  # Its edges already point the way that is driven, also where the road's tag was oneway=-1.
        is_two_way = bool(oneway) and oneway <= TWO_WAY
        return *listed_ends, Direction.TWO_WAY_ROAD if is_two_way else Direction.FORWARD
    if oneway & AGAINST:
        first, last = _stated_ends(edge) or listed_ends
        return last, first, Direction.FORWARD
    return *listed_ends, Direction.BOTH


def _direction_warnings(edges: list[Attributes], source: Source) -> list[str]:
    warnings = []
    one_way = [edge for edge in edges if edge["directed"] == "false" and _oneway(edge) & (ONE_WAY | AGAINST)]
    if unoriented := sum(not _stated_ends(edge) for edge in one_way):
        warnings.append(
            f"{source} is undirected, and {unoriented:,} of its one-way edges have no from and to. They are driven "
            "from source to target, an order that an undirected graph may not keep. Save the directed graph."
        )
    if unknown := {value for edge in edges for value in _oneway(edge)} - ONE_WAY - AGAINST - TWO_WAY - EMPTY:
        warnings.append(
            f"Some edges of {source} have a oneway like {min(unknown)!r:.40}, which is not understood and not used. "
            "Write True or False."
        )
    return warnings


def _oneway(edge: Attributes) -> set[str]:
    return set(_values(edge.get("oneway", "")))


def _stated_ends(edge: Attributes) -> tuple[str, str] | None:
    """The edge's from and to, in which OSMnx keeps the direction when it makes a graph undirected."""
    tail = edge.get("from", "").strip()
    head = edge.get("to", "").strip()
    return (tail, head) if {tail, head} == {edge["source"], edge["target"]} else None


def _values(text: str) -> list[str]:
    """An attribute's values, in lower case. An edge that was merged from several has a list, like ['a', 'b']."""
    text = text.strip().lower()
    if not text.startswith(("[", "(")):
        return [] if text in EMPTY else [text]
    items = re.sub(r"np\.\w+\(([^)]*)\)", r"\1", text[1:-1]).split(",")  # NumPy prints np.float64(2.0).
    return [item.strip(" '\"") for item in items if item.strip()]


def _total(edge: Attributes, name: str, source: Source) -> float:
    """A number, or the sum of a list of numbers. It is NaN if the edge has none."""
    values = _values(edge.get(name, ""))
    try:
        return sum(math.nan if value in EMPTY else float(value) for value in values) if values else math.nan
    except ValueError:
        raise RideHailError(
            f"In {source}, the edge from {edge['source']} to {edge['target']} has the {name} {edge[name]!r:.60}, "
            "which is no number. Write it like 12.5, with no unit."
        ) from None


def _kph(edge: Attributes) -> float:
    for name, unit in SPEEDS.items():
        if name in edge and (kph := kph_of(";".join(value + unit for value in _values(edge[name])))) > 0:
            return kph
    return math.nan
