"""The active zones as a graph: each is linked to its neighbours and to where most of its trips go."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ridehail_env.learning.zones.feature_tools import HOUR
from ridehail_env.plumbing.arrays import FloatArray, IntArray, kernel
from ridehail_env.scenario import Scenario

DESTINATIONS = 8  # that each zone is linked to, at most
EDGE_FEATURES = ("demand", "open", "travel", "neighbour")
DEMAND, OPEN, TRAVEL, NEIGHBOUR = range(len(EDGE_FEATURES))


class ZoneGraph(NamedTuple):
    """Zones are numbered by their place among the active ones. Edges are in order of origin."""

    edge_index: IntArray  # (2, edges) origin and destination
    edges: FloatArray  # (edges, 4) the `EDGE_FEATURES`, with 0 for `open`
    first: IntArray  # (zones + 1,) where each zone's edges begin


def zone_graph(history: Scenario, zones: IntArray, neighbours: IntArray) -> ZoneGraph:
    """The graph of the history's trips. A zone that would have no edge is linked to itself."""
    city = history.city
    trips = sparse.csr_array((city.zones, city.zones))
    for day in history.days.values():
        trips += sparse.csr_array((np.ones(len(day)), (day.origin, day.destination)), trips.shape)
    trips = trips[zones][:, zones]
    ends = []
    rows = []
    for place, zone in enumerate(zones):
        count = np.zeros(len(zones))
        span = slice(*trips.indptr[place : place + 2])
        count[trips.indices[span]] = trips.data[span]
        busiest = np.argsort(-count, kind="stable")[:DESTINATIONS]
        linked = sorted({*busiest[count[busiest] > 0], *neighbours[place]} - {-1}) or [place]
        travel = city.travel[zone, zones[linked]]
        share = count[linked] / max(history.pickups[zone], 1)
        ends.append(np.array([[place] * len(linked), linked], np.int64))
        rows.append(np.column_stack([share, 0 * share, travel / (travel + HOUR), np.isin(linked, neighbours[place])]))
    edge_index = np.hstack(ends)
    return ZoneGraph(edge_index, np.vstack(rows, dtype=np.float32), edge_index[0].searchsorted(range(len(zones) + 1)))


@kernel
def fill_open(edges: FloatArray, graph: ZoneGraph, origin: IntArray, destination: IntArray) -> None:
    """Write each edge's part of its origin's open requests. Numbers past the active zones stand for the others."""
    zones = len(graph.first) - 1
    wanted = np.zeros(len(edges), np.int32)
    total = np.zeros(zones, np.int32)
    for slot in range(len(origin)):
        if origin[slot] < zones:
            total[origin[slot]] += 1
            for edge in range(graph.first[origin[slot]], graph.first[origin[slot] + 1]):
                wanted[edge] += graph.edge_index[1, edge] == destination[slot]
    for edge in range(len(edges)):
        edges[edge, OPEN] = wanted[edge] / max(total[graph.edge_index[0, edge]], 1)
