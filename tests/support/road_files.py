"""Road files of a town of 4 by 4 nodes with 400 m blocks. Node 14 is in row 1 and column 4."""

from itertools import pairwise

import pandas as pd

from ridehail_env import prepare_with_summary
from ridehail_env.streets import Travel

NODES = {
    10 * row + column: (52 + row * 0.0035973, 5 + column * 0.005844) for row in range(1, 5) for column in range(1, 5)
}
ROWS = [[10 * row + column for column in range(1, 5)] for row in range(1, 5)]
STREETS = [*ROWS, *map(list, zip(*ROWS, strict=True))]
BLOCKS = [block for street in STREETS for block in pairwise(street)]
BOTH_WAYS = [*BLOCKS, *(block[::-1] for block in BLOCKS)]


def in_first_row(tail, head):
    return max(tail, head) < 20


def graphml(folder, every=None, first_row=None, *, blocks=BOTH_WAYS, directed=True, more_nodes=None, more_edges=()):
    """The town, with the attributes `every` on all edges and `first_row` on those between 11 and 14."""
    edges = [
        (tail, head, {"length": 400, **(every or {}), **((first_row or {}) if in_first_row(tail, head) else {})})
        for tail, head in blocks
    ]
    edges += more_edges
    names = {name for *_, attributes in edges for name in attributes}

    def data(attributes):
        return "".join(f'<data key="{name}">{value}</data>' for name, value in attributes.items())

    lines = ["<graphml>"]
    lines += [f'<key id="{name}" for="node" attr.name="{name}"/>' for name in "xy"]
    lines += [f'<key id="{name}" for="edge" attr.name="{name}"/>' for name in sorted(names)]
    lines.append(f'<graph edgedefault="{"directed" if directed else "undirected"}">')
    lines += [
        f'<node id="{node}">{data({"y": y, "x": x})}</node>' for node, (y, x) in (NODES | (more_nodes or {})).items()
    ]
    lines += [f'<edge source="{tail}" target="{head}">{data(attributes)}</edge>' for tail, head, attributes in edges]
    path = folder / "town.graphml"
    path.write_text("\n".join([*lines, "</graph></graphml>"]))
    return path


def osm(folder, every=None, first_row=None, *, order=NODES, ways_first=False):
    """The town, with its nodes in this `order`, the tags `every` on all ways, and `first_row` on the first."""
    nodes = [f'<node id="{node}" lat="{NODES[node][0]:.7f}" lon="{NODES[node][1]:.7f}"/>' for node in order]
    ways = []
    for number, street in enumerate(STREETS):
        tags = {"highway": "residential", **(every or {}), **((first_row or {}) if number == 0 else {})}
        parts = [f'<nd ref="{node}"/>' for node in street] + [f'<tag k="{k}" v="{v}"/>' for k, v in tags.items()]
        ways.append(f'<way id="{number + 1}">{"".join(parts)}</way>')
    path = folder / "town.osm"
    path.write_text("\n".join(['<osm version="0.6">', *(ways + nodes if ways_first else nodes + ways), "</osm>"]))
    return path


def prepared(roads, start=NODES[14], end=NODES[11], **options):
    """The scenario and summary of one trip, by default along the first row and on streets."""
    columns = ["request_time", "pickup_lat", "pickup_lon", "dropoff_lat", "dropoff_lon"]
    trip = pd.DataFrame([["2023-03-06 08:00:00", *start, *end]], columns=columns)
    defaults = {"streets": True} if options.get("streets", True) else {"keep_same_zone": True}
    return prepare_with_summary(trip, roads=roads, **defaults | options)


def drive(scenario):
    """The km and the seconds of the scenario's one trip."""
    day = scenario.day("2023-03-06")
    travel = Travel.of(scenario)
    return round(float(day.km[0]), 2), int(travel.seconds(travel.places(day.pickup), travel.places(day.dropoff))[0])


def warned(summary):
    """The warnings, but for the one that a single trip always gets."""
    return " ".join(warning for warning in summary.warnings if "thin sample" not in warning)


def noted(summary):
    return " ".join(summary.notes)
