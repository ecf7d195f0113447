"""A graph whose nodes and edges have text attributes under OSMnx's names, and what those mean.

Every format but OpenStreetMap's is first read into such a `Listing`, so that twins in two formats give the same roads.
"""

import math
import re
from dataclasses import dataclass, field

from ridehail_env.plumbing.errors import RideHailError
from ridehail_env.plumbing.inputs import Source
from ridehail_env.roads.reading import osm_tags
from ridehail_env.roads.reading.coordinates import node_points
from ridehail_env.roads.reading.edges import Direction, Edge, Remarks, RoadFile
from ridehail_env.roads.reading.units import kph_of

Attributes = dict[str, str]

SPEEDS = {"speed_kph": "", "speed_mph": " mph", "maxspeed": ""}  # with the unit that each name implies
TAGS = ("highway", "tunnel", "motorroad", *osm_tags.ACCESS_KEYS)
CAR_MODES = {"car", "cars", "c", "auto", "all", "taxi", "drt", "drive", "sov", "hov2", "motor_vehicle", "motorized"}
EMPTY = {"", "nan", "none", "null", "<na>"}
ONE_WAY = {"true", "yes", "1", "1.0", "t", "y"}
AGAINST = {"-1", "-1.0", "reverse"}
TWO_WAY = {"false", "no", "0", "0.0", "f", "n", "alternating"}


@dataclass
class Listing:
    """The nodes and edges of a file.

    A node has `x` and `y`, or `lon` and `lat`. An edge has `source`, `target` and `directed`. It may have `length`,
    `travel_time`, `oneway`, `from`, `to`, `modes`, and those of `SPEEDS` and `TAGS`.
    """

    nodes: dict[str, Attributes] = field(default_factory=dict)  # by id
    edges: list[Attributes] = field(default_factory=list)
    crs: str | None = None  # of x and y, if the file names it
    remarks: Remarks = field(default_factory=Remarks)

    def add_node(self, name: str, place: Attributes, file: object) -> None:
        """Add a node, unless its id already stands for another place."""
        if self.nodes.setdefault(name, place) != place:
            raise RideHailError(f"{file} has the node {name!r:.60} twice, in two places. Give each node its own id.")


def road_file(listing: Listing, source: Source, crs: str | None) -> RoadFile:
    """The roads that a listing describes. `crs` is the user's, for a file that names none."""
    remarks = listing.remarks
    points = node_points(listing.nodes, listing.crs, crs, source, remarks)
    number = {name: position for position, name in enumerate(listing.nodes)}
    edges = [_edge(edge, number, source) for edge in listing.edges]
    remarks.warnings += _direction_warnings(listing.edges, source)
    remarks.many_modes = any("modes" in edge for edge in listing.edges)
    return RoadFile(points, list(listing.nodes), edges, remarks)


def _edge(edge: Attributes, number: dict[str, int], source: Source) -> Edge:
    tail, head, direction = _course(edge)
    for end in (tail, head):
        if end not in number:
            raise RideHailError(f"{source} has an edge at node {end!r:.60}, but no such node. Add it to the nodes.")
    tags = {key: ";".join(_values(edge[key])) for key in TAGS if key in edge}
    modes = set(re.findall(r"[\w+]+", edge.get("modes", "").lower())) - EMPTY
    return Edge(
        number[tail],
        number[head],
        direction,
        km=_total(edge, "length", source) / 1000,
        seconds=_total(edge, "travel_time", source),
        kph=_kph(edge),
        kind=tags.get("highway") or "+".join(sorted(modes)),
        for_cars=bool(modes & CAR_MODES) if modes else osm_tags.edge_is_for_cars(tags),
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
