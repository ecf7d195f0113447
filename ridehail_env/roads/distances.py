"""Driven distances on a road network: from nearest node to nearest node by the shortest path."""

import os
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from ridehail_env.geometry import EARTH_KM, driving_km, unit_vectors
from ridehail_env.plumbing.arrays import FloatArray, IntArray, kernel
from ridehail_env.plumbing.progress import report
from ridehail_env.roads.network import Network

REACH_KM = 0.5  # A place farther than this from every node is not covered.
OFF_ROAD = -1
PARTS = 64  # Of the searches, for the threads and the progress bar.
BLOCK = 1 << 20  # points


class Roads:
    """Distances by road, and by the straight-line rule where the network does not cover or connect two places."""

    def __init__(self, network: Network) -> None:
        order = np.argsort(network.tail, kind="stable")
        first = np.searchsorted(network.tail[order], np.arange(len(network.points) + 1)).astype(np.int32)
        self._graph = first, network.head[order], network.km[order]
        self._tree = KDTree(unit_vectors(network.points))
        self.counts = dict.fromkeys(["trips_by_road", "trips_straight", "zone_pairs_by_road", "zone_pairs_straight"], 0)

    def between_zones(self, starts: FloatArray, ends: FloatArray, zone_km: float) -> FloatArray:
        """The (starts, ends) table of km between zone centres. A centre is covered by a node within its zone's size."""
        reach = max(REACH_KM, zone_km)
        source, target = np.meshgrid(self._nearest(starts, reach), self._nearest(ends, reach), indexing="ij")
        km, straight = self._km(source.ravel(), target.ravel()).reshape(source.shape), driving_km(starts[:, None], ends)
        self._count("zone_pairs", km[straight > 0])
        return np.where(np.isfinite(km), km, straight)

    def of_trips(self, ends: FloatArray, straight: FloatArray) -> FloatArray:
        """The km of trips with (trips, 2, 2) float32 `ends`, and these lengths by the straight-line rule."""
        nodes = self.nodes(ends)
        km = self._km(nodes[:, 0], nodes[:, 1], "Routing trips")
        self._count("trips", km)
        return np.where(np.isfinite(km), km, straight)

    def nodes(self, ends: FloatArray) -> IntArray:
        """(trips, 2) the node nearest to each of the (trips, 2, 2) float32 `ends`, or `OFF_ROAD`."""
        places, nodes = ends.reshape(-1, 2).view(np.int64).ravel(), np.empty(2 * len(ends), np.int32)
        for first in range(0, len(places), BLOCK):
            which, distinct = pd.factorize(places[first : first + BLOCK])
            nodes[first : first + BLOCK] = self._nearest(distinct.view(np.float32).reshape(-1, 2), REACH_KM)[which]
        return nodes.reshape(-1, 2)

    def _count(self, what: str, km: FloatArray) -> None:
        by_road = int(np.isfinite(km).sum())
        self.counts[f"{what}_by_road"] += by_road
        self.counts[f"{what}_straight"] += len(km) - by_road

    def _nearest(self, points: FloatArray, reach_km: float) -> IntArray:
        gap, node = self._tree.query(unit_vectors(points), distance_upper_bound=reach_km / EARTH_KM)
        return np.where(np.isfinite(gap), node, OFF_ROAD).astype(np.int32)

    def _km(self, source: IntArray, target: IntArray, doing: str | None = None) -> FloatArray:
        """The shortest path of each pair of nodes; infinite where there is none."""
        km = np.full(len(source), np.inf)
        pairs = np.flatnonzero((source != OFF_ROAD) & (target != OFF_ROAD))
        pairs = pairs[np.argsort(source[pairs].astype(np.min_scalar_type(self._tree.n)), kind="stable")]
        starts = np.flatnonzero(np.diff(source[pairs], prepend=OFF_ROAD))
        parts = [pairs[a:b] for a, b in pairwise([*starts[:: len(starts) // PARTS + 1], len(pairs)])]

        def search(part: IntArray) -> None:
            km[part] = _shortest_paths(*self._graph, source[part], target[part])

        with ThreadPoolExecutor(os.cpu_count()) as threads:
            for done, _ in enumerate(threads.map(search, parts)):
                if doing:
                    report(doing, done + 1, len(parts))
        return km


@kernel
def _shortest_paths(first: IntArray, head: IntArray, km: FloatArray, source: IntArray, target: IntArray) -> FloatArray:
    """Dijkstra's search for pairs sorted by source, run only as far as each source's targets need.

    Node n's arcs are first[n] to first[n + 1]. A node's `best` is final once the heap holds nothing shorter.
    """
    found, best = np.empty(len(source)), np.empty(len(first) - 1)
    keys, nodes, size = np.empty(len(head) + 2), np.empty(len(head) + 2, np.int32), 0  # A binary heap, from 1.
    for pair in range(len(source)):
        if pair == 0 or source[pair] != source[pair - 1]:
            best[:] = np.inf
            best[source[pair]], keys[1], nodes[1], size = 0, 0, source[pair], 1
        while size and keys[1] < best[target[pair]]:
            reached, node = keys[1], nodes[1]
            slot, child, size = 1, 2, size - 1
            while child <= size:  # Sink the heap's last entry from the top.
                child += keys[child + 1] < keys[child]
                if keys[size + 1] <= keys[child]:
                    break
                keys[slot], nodes[slot] = keys[child], nodes[child]
                slot, child = child, 2 * child
            keys[slot], nodes[slot] = keys[size + 1], nodes[size + 1]
            if reached > best[node]:
                continue
            for arc in range(first[node], first[node + 1]):
                length = reached + km[arc]
                if length < best[head[arc]]:
                    best[head[arc]], size = length, size + 1
                    slot = size
                    while slot > 1 and keys[slot // 2] > length:
                        keys[slot], nodes[slot] = keys[slot // 2], nodes[slot // 2]
                        slot //= 2
                    keys[slot], nodes[slot] = length, head[arc]
        found[pair] = best[target[pair]]
    return found
