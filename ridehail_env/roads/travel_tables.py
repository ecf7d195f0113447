"""The tables of quickest paths between all pairs of a street map's stopping places."""

import hashlib
from concurrent.futures import ThreadPoolExecutor
from dataclasses import astuple
from typing import NamedTuple

import numpy as np

from ridehail_env.pace import Pace
from ridehail_env.plumbing.arrays import BoolArray, FloatArray, IntArray, kernel
from ridehail_env.plumbing.cores import thread_count
from ridehail_env.plumbing.disk_cache import Arrays, mapped
from ridehail_env.plumbing.errors import RideHailError
from ridehail_env.plumbing.progress import report
from ridehail_env.roads.dijkstra import SearchGraph, cheapest_paths, search_graph
from ridehail_env.roads.graph import StreetMap

WHOLE_MAP = 12_000  # Up to so many nodes, each is a stopping place. The tables take 6 bytes a pair.
THINNED = 6_000  # the most stopping places of a larger map
WORTH_KEEPING = 300  # The tables of fewer stopping places take too little time to be kept on disk.
METHOD = 1  # Part of the key of tables on disk. Raise it with any change to their contents.
LONGEST = 65_535  # the largest entry of a table: seconds, or units of length
TICKS = 10_000  # Searches count in whole ticks, so many to a second, so that sums are exact.
COST_PER_KM = 100  # Where length is the cost, this makes its ticks about as fine as those of time.
BLOCK = 64  # searches that a thread makes at once


class Quickest(NamedTuple):
    """Tables indexed [to, from] by stopping place. Seconds are rounded up, so they obey the triangle inequality."""

    seconds: IntArray
    onward: IntArray  # the next stopping place on the way
    length: IntArray  # in units of `unit_km`
    unit_km: float


def stopping_places(metres: FloatArray, boarding: BoolArray | None = None) -> IntArray:
    """The nodes, at these (nodes, 2) positions, where vehicles stop and turn.

    On a small map that is every node. A large map is cut into squares, and each keeps its most central node,
    which is one for `boarding` if the square has any.
    """
    if len(metres) <= WHOLE_MAP:
        return np.arange(len(metres))
    offset = metres - metres.min(axis=0)
    side = 20.0
    while len(np.unique(square := (offset // side) @ (2.0**26, 1.0))) > THINNED:
        side *= 1.05
    off_centre = np.abs(offset % side - side / 2).sum(axis=1)
    if boarding is not None:
        off_centre[~boarding] += 2 * side
    best_first = np.argsort(off_centre, kind="stable")
    first_in_square = np.unique(square[best_first], return_index=True)[1]
    return np.sort(best_first[first_in_square])


def shared_tables(roads: StreetMap, pace: Pace, nodes: IntArray) -> Quickest:
    """As `quickest`, but large tables are kept in the cache folder, from where all processes map the same copy."""
    if len(nodes) < WORTH_KEEPING:
        return quickest(roads, pace, nodes)

    def make() -> Arrays:
        return {name: np.asarray(table) for name, table in quickest(roads, pace, nodes)._asdict().items()}

    key = [METHOD, roads.digest, astuple(pace), hashlib.sha256(nodes.tobytes()).hexdigest()]
    tables = mapped("roads", "quickest", key, make)
    return Quickest(tables["seconds"], tables["onward"], tables["length"], float(tables["unit_km"]))


def quickest(roads: StreetMap, pace: Pace, nodes: IntArray, longest_km: float = 1.0) -> Quickest:
    """The paths between `nodes`. At a steady pace the roads' own travel times count; otherwise the length does."""
    cost = np.where(roads.timed, roads.seconds, pace.of(roads.km)) if pace.is_steady else roads.km * COST_PER_KM
    graph = search_graph(roads, np.rint(np.minimum(cost, 1e6) * TICKS), backwards=True, marked=nodes)
    count = len(nodes)
    # The unit of length must be chosen before the longest path is known. The paths to one node give a guess.
    guess_km = 4 * float(_paths_to(graph, nodes[:1], nodes)[1].max())
    unit_km = max(guess_km, longest_km) / LONGEST
    seconds, onward, length = (np.empty((count, count), np.uint16) for _ in range(3))

    def fill_rows(first: int) -> float:
        rows = slice(first, first + BLOCK)
        ticks, km, next_place = _paths_to(graph, nodes[rows], nodes)
        took = np.ceil(ticks / TICKS if pace.is_steady else pace.of(ticks / TICKS / COST_PER_KM) - 1e-9)
        if took.max() > LONGEST:
            raise RideHailError(
                f"A drive on these roads takes {took.max() / 3600:,.0f} hours; the limit is {LONGEST // 3600}. "
                "Check that travel_time is in seconds and length in metres, or give the roads of one city."
            )
        seconds[rows] = took
        onward[rows] = next_place
        length[rows] = np.minimum(np.rint(km / unit_km), LONGEST)
        return float(km.max())

    with ThreadPoolExecutor(thread_count()) as threads:
        for done, found_km in enumerate(threads.map(fill_rows, range(0, count, BLOCK)), 1):
            longest_km = max(longest_km, found_km)
            report("Finding the quickest ways", min(done * BLOCK, count), count)
    if longest_km / LONGEST > unit_km:  # The guess was too short.
        return quickest(roads, pace, nodes, longest_km)
    return Quickest(seconds, onward, length, unit_km)


def _paths_to(graph: SearchGraph, ends: IntArray, starts: IntArray) -> tuple[FloatArray, FloatArray, IntArray]:
    """(ends, starts) the cost, the km and the next stopping place, by a search backwards from each end."""
    source = np.repeat(ends.astype(np.int32), len(starts))
    target = np.tile(starts.astype(np.int32), len(ends))
    cost, km, next_place = cheapest_paths(graph, source, target)
    if np.isinf(cost).any():
        raise RideHailError("Some nodes of the roads do not lead to each other. Make the map with StreetMap.of.")
    shape = len(ends), len(starts)
    return cost.reshape(shape), km.reshape(shape), next_place.reshape(shape)


@kernel
def farthest_starts(seconds: IntArray, east: FloatArray, north: FloatArray, limit: int) -> FloatArray:
    """For each stopping place, the squared metres to the farthest one that is at most `limit` seconds from it."""
    squares = np.empty(len(east))
    for end in range(len(east)):
        farthest = 0.0
        for start in range(len(east)):
            if seconds[end, start] <= limit:
                across = east[end] - east[start]
                up = north[end] - north[start]
                farthest = max(farthest, across * across + up * up)
        squares[end] = farthest
    return squares
