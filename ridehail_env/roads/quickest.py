"""The quickest ways between all pairs of a street map's stopping places."""

import heapq
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from ridehail_env.pace import Pace
from ridehail_env.plumbing.arrays import FloatArray, IntArray, kernel
from ridehail_env.plumbing.cores import thread_count
from ridehail_env.plumbing.errors import RideHailError
from ridehail_env.plumbing.progress import report
from ridehail_env.roads.street_map import StreetMap

WHOLE_MAP = 12_000  # Up to so many nodes, each is a stopping place. The tables take 6 bytes a pair.
THINNED = 6_000  # stopping places of a larger map
LONGEST = 65_535  # seconds, or units of length
TICKS = 10_000  # Searches count in whole parts of a second, so that sums are exact.
NODE_BITS = 24
BLOCK = 64  # searches


class Quickest(NamedTuple):
    """Tables indexed [to, from] by stopping place. Seconds are rounded up, so no detour is quicker."""

    seconds: IntArray
    onward: IntArray  # the next stopping place on the way
    length: IntArray  # in units of `unit_km`
    unit_km: float


def stopping_places(metres: FloatArray) -> IntArray:
    """The nodes, at these (nodes, 2) positions, where vehicles stop and turn: all, or one in each square of a grid."""
    if len(metres) <= WHOLE_MAP:
        return np.arange(len(metres))
    side = 20.0
    while True:
        square, within = np.divmod(metres - metres.min(axis=0), side)
        central_first = np.argsort(np.abs(within - side / 2).sum(axis=1), kind="stable")
        first = np.unique((square[:, 0] * 2**26 + square[:, 1])[central_first], return_index=True)[1]
        if len(first) <= THINNED:
            return np.sort(central_first[first])
        side *= 1.05


def quickest(roads: StreetMap, pace: Pace, nodes: IntArray, longest_km: float = 1.0) -> Quickest:
    """The ways between `nodes`. At a steady pace the roads' own travel times count; otherwise the length does."""
    timed = np.where(np.isnan(roads.seconds), pace.of(roads.km), roads.seconds)
    cost = timed if pace.is_steady else roads.km * 100  # About as fine as seconds.
    order, count = np.argsort(roads.head, kind="stable"), len(nodes)
    first = np.searchsorted(roads.head[order], np.arange(len(roads.ids) + 1))
    place = np.full(len(roads.ids), -1)
    place[nodes] = np.arange(count)
    ticks = np.rint(np.minimum(cost, 1e6) * TICKS).astype(np.int64)
    graph = first, roads.tail[order], ticks[order], roads.km[order], place
    unit_km = max(4 * float(_ways_to(nodes[:1], count, *graph)[2].max()), longest_km) / LONGEST
    seconds, onward, length = (np.empty((count, count), np.uint16) for _ in range(3))

    def search(start: int) -> float:
        rows = slice(start, start + BLOCK)
        found, onward[rows], km = _ways_to(nodes[rows], count, *graph)
        took = np.ceil(found / TICKS if pace.is_steady else pace.of(found / TICKS / 100) - 1e-9)
        if took.max() > LONGEST:
            raise RideHailError(
                f"A drive on these roads takes {took.max() / 3600:,.0f} hours; the limit is {LONGEST // 3600}. "
                "Check that travel_time is in seconds and length in metres, or give the roads of one city."
            )
        seconds[rows], length[rows] = took, np.minimum(np.rint(km / unit_km), LONGEST)
        return float(km.max())

    with ThreadPoolExecutor(thread_count()) as threads:
        for done, found_km in enumerate(threads.map(search, range(0, count, BLOCK))):
            longest_km = max(longest_km, found_km)
            report("Finding the quickest ways", min((done + 1) * BLOCK, count), count)
    if longest_km / LONGEST > unit_km:  # The first node's ways were no guide to the others' lengths.
        return quickest(roads, pace, nodes, longest_km)
    return Quickest(seconds, onward, length, unit_km)


@kernel
def _ways_to(
    ends: IntArray, places: int, first: IntArray, tail: IntArray, cost: IntArray, km: FloatArray, place: IntArray
) -> tuple[IntArray, IntArray, FloatArray]:
    """Dijkstra's search backwards from each end: (ends, places) cost, next stopping place and km.

    The arcs into node n are first[n] to first[n + 1]. A heap entry is a cost with its node in the low bits.
    """
    shape, nodes = (len(ends), places), len(place)
    found, onward, length = np.empty(shape, np.int64), np.empty(shape, np.int64), np.empty(shape)
    best, towards, driven = np.empty(nodes, np.int64), np.empty(nodes, np.int64), np.empty(nodes)
    for row, end in enumerate(ends):
        best[:] = 1 << 62
        best[end], towards[end], driven[end] = 0, place[end], 0
        heap = [int(end)]
        while heap:
            entry = heapq.heappop(heap)
            reached, node = entry >> NODE_BITS, entry & ((1 << NODE_BITS) - 1)
            if reached > best[node]:
                continue
            here = place[node]
            if here >= 0:
                found[row, here], onward[row, here], length[row, here] = reached, towards[node], driven[node]
            for arc in range(first[node], first[node + 1]):
                before, total = tail[arc], reached + cost[arc]
                if total < best[before]:
                    best[before], driven[before] = total, driven[node] + km[arc]
                    towards[before] = here if here >= 0 else towards[node]
                    heapq.heappush(heap, total << NODE_BITS | before)
    return found, onward, length
