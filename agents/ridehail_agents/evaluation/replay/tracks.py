"""The vehicles' tracks: their fixes, joined along the roads, so that a page need only draw straight lines."""

from collections.abc import Callable

import numpy as np

from ridehail_agents.evaluation.replay.packing import ticks
from ridehail_env.drawing.street_looks import VehicleLooks
from ridehail_env.plumbing.arrays import FloatArray, IntArray
from ridehail_env.roads.dijkstra import cheapest_paths, search_graph
from ridehail_env.roads.graph import StreetMap
from ridehail_env.roads.stops import Plane
from ridehail_env.streets.legs import NODE
from ridehail_env.streets.state import Table
from ridehail_env.streets.travel import Travel

STATE = ("look", "load", "battery")


def tracks_of(fixes: Table, looks: VehicleLooks, travel: Travel) -> dict[str, IntArray]:
    """A row for each point that a vehicle passes, by vehicle and then in order. Each vehicle has at least two.

    The columns are `vehicle`, `time`, `x` and `y`, the vehicle's `look` and `load` on its way to that point,
    and its `battery`.
    """
    fixes = _with_arrivals(fixes, travel)
    has_driven = (fixes["place"] != _previous(fixes)["place"]).any(axis=1)
    fixes["look"][has_driven] = looks.on_the_way_to(fixes["look"][has_driven])
    fixes = _without_repeats(fixes)
    if travel.roads and len(fixes):
        fix, nodes = _nodes_passed(fixes, travel, travel.roads)
        metres = node_metres(travel, travel.roads)[nodes]
        times = _times_along(fixes["time"], fix, metres)
    else:
        fix = np.arange(len(fixes))
        metres = fixes["place"][:, :NODE]
        times = fixes["time"]
    return {
        "vehicle": fixes["vehicle"][fix],
        "time": ticks(travel.pace, times),
        "x": metres[:, 0],
        "y": metres[:, 1],
        **{name: fixes[name][fix] for name in STATE},
    }


def node_metres(travel: Travel, roads: StreetMap) -> IntArray:
    """(nodes, 2) metres east and north, as in a place."""
    return np.rint(Plane(travel.city.centres).metres(roads.points)).astype(np.int32)


def _previous(fixes: Table) -> Table:
    """The same vehicle's fix before each. A vehicle's first fix stands in for its own."""
    rows = np.arange(len(fixes))
    is_first = np.diff(fixes["vehicle"], prepend=-1) != 0
    return fixes[np.where(is_first, rows, rows - 1)]


def _with_arrivals(fixes: Table, travel: Travel) -> Table:
    """Add a fix wherever a vehicle arrives early and then stands, so that it is not shown to creep."""
    previous = _previous(fixes)
    drives = travel.seconds(previous["place"], fixes["place"])
    arrivals = previous["time"] + drives
    early = np.flatnonzero((drives > 0) & (arrivals < fixes["time"]))
    added = fixes[early]
    added["time"] = arrivals[early]
    return np.insert(fixes, early, added)


def _without_repeats(fixes: Table) -> Table:
    """Leave out the fixes in the middle of a stand during which nothing changes."""
    previous = _previous(fixes)
    is_first = np.diff(fixes["vehicle"], prepend=-1) != 0
    stands = (fixes["place"] == previous["place"]).all(axis=1) & ~is_first
    goes_on = stands & (fixes[list(STATE)] == previous[list(STATE)])
    return fixes.compress(~(stands & np.roll(goes_on, -1)))


def _nodes_passed(fixes: Table, travel: Travel, roads: StreetMap) -> tuple[IntArray, IntArray]:
    """For every node that is passed, in order: the fix to which the vehicle is heading, and the node."""
    next_hop = travel.ways.next_hop
    starts = _previous(fixes)["place"][:, NODE]
    fix, stopping_places = _walk(starts, fixes["place"][:, NODE], lambda here, end: next_hop[end, here])
    nodes = travel.nodes[stopping_places]
    if len(travel.nodes) == len(roads.points):
        return fix, nodes

    # On a large map only some nodes are stopping places. Between two of those, the shortest way is drawn.
    graph = search_graph(roads, roads.km, backwards=True, marked=np.arange(len(roads.points)))

    def next_node(here: IntArray, end: IntArray) -> IntArray:
        pairs, which = np.unique(end * len(roads.points) + here, return_inverse=True)
        sources, targets = np.divmod(pairs, len(roads.points))
        return np.asarray(cheapest_paths(graph, sources.astype(np.int32), targets.astype(np.int32))[2][which])

    is_first = np.diff(fixes["vehicle"][fix], prepend=-1) != 0
    hop, nodes = _walk(np.where(is_first, nodes, np.roll(nodes, 1)), nodes, next_node)
    return fix[hop], nodes


def _walk(
    starts: IntArray, ends: IntArray, next_of: Callable[[IntArray, IntArray], IntArray]
) -> tuple[IntArray, IntArray]:
    """Follow legs to their ends. Returns the leg and the node of every step, by leg and then in order.

    A leg that ends where it starts has that node as its one step.
    """
    stands = starts == ends
    legs = [np.flatnonzero(stands)]
    nodes = [ends[stands]]
    under_way = np.flatnonzero(~stands)
    here = starts[under_way]
    while len(under_way):
        here = next_of(here, ends[under_way])
        legs.append(under_way)
        nodes.append(here)
        goes_on = here != ends[under_way]
        under_way = under_way[goes_on]
        here = here[goes_on]
    leg = np.concatenate(legs)
    order = np.argsort(leg, kind="stable")
    return leg[order], np.concatenate(nodes)[order]


def _times_along(fix_times: IntArray, fix: IntArray, metres: IntArray) -> FloatArray:
    """When each point is passed, at an even speed from one fix to the next. `fix` says where each point leads."""
    steps = np.hypot(*np.diff(metres, axis=0, prepend=metres[:1]).T)
    odometer = np.cumsum(steps + 1e-3)  # It must rise even where a vehicle stands.
    is_fix = np.diff(fix, append=len(fix_times)) != 0
    return np.asarray(np.interp(odometer, odometer[is_fix], fix_times))
