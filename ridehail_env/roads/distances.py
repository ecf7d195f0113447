"""Driven distances and times on a road network, from nearest node to nearest node."""

from concurrent.futures import ThreadPoolExecutor
from functools import cached_property
from itertools import pairwise

import numpy as np
import pandas as pd

from ridehail_env.geometry import driving_km
from ridehail_env.plumbing.arrays import FloatArray, IntArray
from ridehail_env.plumbing.cores import thread_count
from ridehail_env.plumbing.progress import report
from ridehail_env.roads.dijkstra import SearchGraph, cheapest_paths, search_graph
from ridehail_env.roads.graph import OFF_ROAD, Network

REACH_KM = 0.5  # A place farther than this from every node is not covered.
PARTS = 64  # The searches are cut into this many parts, for the threads and the progress bar.
BLOCK = 1 << 20  # points that are snapped at once


class Roads:
    """Distances by road, and by the straight-line rule where the network does not cover or connect two places."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.counts = dict.fromkeys(["trips_by_road", "trips_straight", "zone_pairs_by_road", "zone_pairs_straight"], 0)
        self._by_length = search_graph(network, network.km)

    def between_zones(self, starts: FloatArray, ends: FloatArray, zone_km: float) -> FloatArray:
        """The (starts, ends) table of km between zone centres. A centre is covered by a node within its zone's size."""
        km = self._zone_table(self._by_length, starts, ends, zone_km)
        straight = driving_km(starts[:, None], ends)
        self._count("zone_pairs", km[straight > 0])
        return np.where(np.isfinite(km), km, straight)

    def seconds_between_zones(self, starts: FloatArray, ends: FloatArray, zone_km: float, speed: float) -> FloatArray:
        """The same table in seconds, if every road has a time. Off the roads, `speed` holds, in metres a second."""
        seconds = self._zone_table(self._by_time, starts, ends, zone_km)
        return np.where(np.isfinite(seconds), seconds, driving_km(starts[:, None], ends) * 1000 / speed)

    def of_trips(self, ends: FloatArray, straight: FloatArray) -> FloatArray:
        """The km of trips with (trips, 2, 2) float32 `ends`, and these lengths by the straight-line rule."""
        nodes = self.nodes(ends)
        km = _least_costs(self._by_length, nodes[:, 0], nodes[:, 1], "Routing trips")
        self._count("trips", km)
        return np.where(np.isfinite(km), km, straight)

    def nodes(self, ends: FloatArray) -> IntArray:
        """(trips, 2) the node nearest to each of the (trips, 2, 2) float32 `ends`, or `OFF_ROAD`."""
        packed = ends.reshape(-1, 2).view(np.int64).ravel()  # As one integer each, repeated points are found quickly.
        nodes = np.empty(len(packed), np.int32)
        for first in range(0, len(packed), BLOCK):
            block = slice(first, first + BLOCK)
            which, distinct = pd.factorize(packed[block])
            points = distinct.view(np.float32).reshape(-1, 2)
            nodes[block] = self.network.nearest(points, REACH_KM)[0][which]
        return nodes.reshape(-1, 2)

    @cached_property
    def _by_time(self) -> SearchGraph:
        return search_graph(self.network, self.network.seconds)

    def _zone_table(self, graph: SearchGraph, starts: FloatArray, ends: FloatArray, zone_km: float) -> FloatArray:
        reach = max(REACH_KM, zone_km)
        sources = self.network.nearest(starts, reach)[0]
        targets = self.network.nearest(ends, reach)[0]
        costs = _least_costs(graph, np.repeat(sources, len(targets)), np.tile(targets, len(sources)))
        return costs.reshape(len(sources), len(targets))

    def _count(self, what: str, km: FloatArray) -> None:
        by_road = int(np.isfinite(km).sum())
        self.counts[f"{what}_by_road"] += by_road
        self.counts[f"{what}_straight"] += len(km) - by_road


def _least_costs(graph: SearchGraph, source: IntArray, target: IntArray, doing: str | None = None) -> FloatArray:
    """The cost of the cheapest path for each pair of nodes; infinite where there is none."""
    costs = np.full(len(source), np.inf)
    pairs = np.flatnonzero((source != OFF_ROAD) & (target != OFF_ROAD))
    short_integer = np.min_scalar_type(len(graph.mark))  # Short integers sort in linear time.
    pairs = pairs[np.argsort(source[pairs].astype(short_integer), kind="stable")]
    new_source = np.flatnonzero(np.diff(source[pairs], prepend=OFF_ROAD))
    cuts = new_source[:: len(new_source) // PARTS + 1]
    parts = [pairs[first:last] for first, last in pairwise([*cuts, len(pairs)])]

    def search(part: IntArray) -> None:
        costs[part] = cheapest_paths(graph, source[part], target[part])[0]

    with ThreadPoolExecutor(thread_count()) as threads:
        for done, _ in enumerate(threads.map(search, parts), 1):
            if doing:
                report(doing, done, len(parts))
    return costs
