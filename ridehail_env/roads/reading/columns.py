"""From columns of nodes and of edges, under the names that many tools give them, to a `Listing`."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

from ridehail_env.plumbing.errors import RideHailError
from ridehail_env.roads.reading.listing import EMPTY, ONE_WAY, TAGS, TWO_WAY, Attributes, Listing
from ridehail_env.trips.reading.vocabulary import LATITUDE, LONGITUDE, X, Y, plain_name

Columns = Mapping[str, Sequence[Any]]  # by name

# Patterns of `plain_name`s, the best first.
_ID = "(id|index|no|nr)?"
ENDS = [
    ("source", "target"),
    ("u", "v"),
    (f"fromnode{_ID}", f"tonode{_ID}"),
    (f"(source|start|origin|init|tail|a)node{_ID}", f"(target|end|destination|dest|term|head|b)node{_ID}"),
    (f"(node)?(from|source|start|src|tail|origin){_ID}", f"(node)?(to|target|end|dst|sink|head|destination){_ID}"),
    ("node1", "node2"),
]
NODE_ROLES = {
    "id": ["node(id|index)", "osmid", "id", "node(no|nr|number)?|n|no", "index|unnamed0|"],
    "x": [X],
    "y": [Y],
    "lat": LATITUDE,
    "lon": LONGITUDE,
}
LENGTH_UNITS = {
    "m|meters?|metres?": "metres",
    "km|kilometers?|kilometres?": "kilometres",
    "mi|miles?": "miles",
    "ft|foot|feet": "feet",
}
_LENGTH = "(edge|link)?(length|distance|dist|len)"
_TIME = "(edge|freeflow)?(traveltime|tt)|freeflowtime"
_SPEED = "(free|freeflow|max)?speed(limit)?(in)?"
EDGE_ROLES = {
    "length": ["length", _LENGTH, f"{_LENGTH}(in)?({'|'.join(LENGTH_UNITS)})"],
    "travel_time": ["traveltime", f"({_TIME}|time|duration)(in)?(s|secs?|seconds)?"],
    "minutes": [f"({_TIME}|time|duration)(in)?(mins?|minutes)"],
    "speed_kph": ["speedkph", f"{_SPEED}(kph|kmph|kmh)"],
    "speed_mph": ["speedmph", f"{_SPEED}mph"],
    "maxspeed": ["maxspeed"],
    "speed": ["freespeed", _SPEED],
    "oneway": ["oneway", "isoneway"],
    "directed": ["directed"],
    "from": ["from"],
    "to": ["to"],
    "modes": ["alloweduses", "modes", "allowedmodes"],
    **{tag: [plain_name(tag)] for tag in TAGS},
    "highway": ["highway", "facilitytype", "linktypename", "road(type|class)"],
}
# Classes of road in GMNS, as OpenStreetMap calls them. A connector joins a zone's centre to the roads, and is no road.
HIGHWAYS = {
    "freeway": "motorway",
    "ramp": "motorway_link",
    "sidewalk": "footway",
    "crosswalk": "footway",
    "bikeway": "cycleway",
}


def found_roles(names: Sequence[str], roles: Mapping[str, Sequence[str]]) -> dict[str, str]:
    """For each role that has a column, the first name that fits its best pattern."""
    found = {}
    for role, patterns in roles.items():
        fitting = [name for pattern in patterns for name in names if re.fullmatch(pattern, plain_name(name))]
        if fitting:
            found[role] = fitting[0]
    return found


def end_columns(names: Sequence[str]) -> dict[str, str]:
    """The columns of an edge's `source` and `target`, or nothing."""
    for source, target in ENDS:
        if len(found := found_roles(names, {"source": [source], "target": [target]})) == 2:
            return found
    return {}


def unit_of_length(text: str) -> str | None:
    """The unit that a name ends in, like length_km or mile."""
    name = re.sub(f"^{_LENGTH}(in)?", "", plain_name(text))
    return next((unit for pattern, unit in LENGTH_UNITS.items() if re.fullmatch(pattern, name)), None)


def add_nodes(listing: Listing, columns: Columns, file: object) -> None:
    """Add a node for each row."""
    names = found_roles(list(columns), NODE_ROLES)
    if "id" not in names:
        raise RideHailError(f"The nodes of {file} have no id among {list(columns)!r:.200}. Name its column node_id.")
    for number, node in enumerate(_rows(columns, names)):
        if "id" not in node:
            raise RideHailError(f"Node {number + 1} of {file} has no {names['id']!r}. Give each node an id.")
        listing.add_node(node.pop("id"), node, file)
    stop_only = found_roles(list(columns), {"stop only": ["isstoponly"]})
    if count := sum(row.get("stop only", "").lower() in ONE_WAY for row in _rows(columns, stop_only)):
        listing.remarks.notes.append(f"{count:,} nodes of {file} are for stops only, but vehicles may drive through.")


def add_edges(
    listing: Listing, columns: Columns, file: object, *, directed: bool | None = None, speed_unit: str | None = None
) -> dict[str, str]:
    """Add an edge for each row, and return the columns that were read, by role.

    Unless the file says whether it is `directed`, it is. The exception is a table with `from` and `to` beside its
    ends, which is how OSMnx saves an undirected graph. `speed_unit` is "mph" or "kph", if the file states it.
    """
    ends = end_columns(list(columns))
    if not ends:
        raise RideHailError(
            f"The edges of {file} do not name the nodes at their ends: they have {list(columns)!r:.200}. "
            "Give columns like from_node and to_node, or u and v."
        )
    names = ends | found_roles([name for name in columns if name not in ends.values()], EDGE_ROLES)
    if directed is None:
        directed = not {"from", "to"} <= set(names)
        if not directed and not {"oneway", "directed"} & set(names):
            listing.remarks.warnings.append(
                f"The edges of {file} have from and to, as those of an undirected graph do, but no column oneway. "
                "So every road is driven both ways. Add that column, or save the directed graph."
            )
    if "speed" in names and {"speed_kph", "speed_mph", "maxspeed"} & set(names):
        del names["speed"]
    if "travel_time" in names:
        names.pop("minutes", None)
    if "speed" in names and any(plain_name(name) == "permlanes" for name in columns):
        speed_unit = "m/s"  # These are MATSim's links, saved as a table.

    remarks = listing.remarks
    remarks.length_unit = unit_of_length(names.get("length", "")) or remarks.length_unit
    remarks.speeds_follow_lengths = "speed" in names and speed_unit is None
    for number, edge in enumerate(_rows(columns, names)):
        if missing := [names[end] for end in ends if end not in edge]:
            raise RideHailError(f"Edge {number + 1} of {file} has no {missing[0]!r}. Mend or remove it.")
        listing.edges.append(_in_osmnx_terms(edge, directed, speed_unit))
    return names


def _in_osmnx_terms(edge: Attributes, directed: bool, speed_unit: str | None) -> Attributes:
    stated = edge.get("directed", "").lower()
    if stated in TWO_WAY and directed:  # The way back may be listed too.
        edge.setdefault("oneway", "false")
    edge["directed"] = "true" if directed or stated in ONE_WAY else "false"
    if "minutes" in edge:
        edge["travel_time"] = _scaled(edge["minutes"], 60)
    if "speed" in edge:
        speed = _scaled(edge["speed"], 3.6 if speed_unit == "m/s" else 1)
        edge["speed_mph" if speed_unit == "mph" else "speed_kph"] = speed
    if "highway" in edge:
        kind = edge["highway"].lower()
        edge["highway"] = HIGHWAYS.get(kind, kind)
        if "centroid" in kind:
            edge["modes"] = "connector"
    return edge


def _scaled(text: str, factor: float) -> str:
    try:
        return f"{float(text) * factor:f}"
    except ValueError:
        return text


def _rows(columns: Columns, names: Mapping[str, str]) -> list[Attributes]:
    """Each row's values as text, by role, without the empty ones."""
    rows = zip(*(map(as_text, columns[name]) for name in names.values()), strict=True)
    return [{role: text for role, text in zip(names, row, strict=True) if text} for row in rows]


def as_text(value: object) -> str:
    """A value as GraphML would hold it. Whole numbers lose their decimals, so that the id 11.0 is the id 11."""
    if isinstance(value, float) and math.isfinite(value) and value.is_integer():
        return str(int(value))
    text = str(value).strip()
    if text.lower() in EMPTY:
        return ""
    return text[:-2] if text.endswith(".0") and text[:-2].isdecimal() else text
