"""One leg of a drive, on roads or in a straight line: its time, its length, and the places along it."""

import math
from typing import NamedTuple

import numpy as np

from ridehail_env.geometry import DETOUR
from ridehail_env.plumbing.arrays import IntArray, inner, kernel

Place = tuple[int, int, int]
Lattice = tuple[int, int, int, int, int]  # its west and south edges, its step, and its points each way
EAST, NORTH, NODE = range(3)  # A place: metres from the city's middle, and its stopping place, or -1 without roads.


class Ways(NamedTuple):
    """What kernels know of travel."""

    seconds: IntArray  # [to, from] on roads; [0, metres as the crow flies] without
    onward: IntArray  # [to, from] the next stopping place
    length: IntArray  # [to, from] in units of `unit_km`
    unit_km: float
    targets: IntArray  # (targets, 3) where vehicles can be sent: the stopping places, or the points of a lattice
    lattice: Lattice


@inner
def place_in(table: IntArray, row: int, column: int) -> Place:
    """The place that begins in this column of a row."""
    return table[row, column + EAST], table[row, column + NORTH], table[row, column + NODE]


@inner
def metres(start: Place, end: Place) -> float:
    """As the crow flies."""
    east, north = float(end[EAST] - start[EAST]), float(end[NORTH] - start[NORTH])
    return math.sqrt(east * east + north * north)


@inner
def drive(seconds: IntArray, start: Place, end: Place) -> int:
    """The seconds from one place to another."""
    on_roads = start[NODE] >= 0
    row = end[NODE] if on_roads else 0
    column = start[NODE] if on_roads else min(math.ceil(metres(start, end)), seconds.shape[1] - 1)
    return np.int64(seconds[row, column])  # type: ignore[return-value]


@kernel
def drives(seconds: IntArray, starts: IntArray, ends: IntArray) -> IntArray:
    """`drive` for (legs, 3) places."""
    took = np.empty(len(starts), np.int32)
    for leg in range(len(starts)):
        took[leg] = drive(seconds, place_in(starts, leg, 0), place_in(ends, leg, 0))
    return took


@inner
def target_at(lattice: Lattice, place: Place) -> int:
    """The number of the target nearest to a place."""
    if place[NODE] >= 0:
        return np.int64(place[NODE])  # type: ignore[return-value]
    west, south, step, columns, rows = lattice
    column, row = (place[EAST] - west + step // 2) // step, (place[NORTH] - south + step // 2) // step
    return min(max(column, 0), columns - 1) * rows + min(max(row, 0), rows - 1)


@kernel
def targets_at(lattice: Lattice, places: IntArray) -> IntArray:
    """`target_at` for (places, 3)."""
    found = np.empty(len(places), np.int32)
    for row in range(len(places)):
        found[row] = target_at(lattice, place_in(places, row, 0))
    return found


@inner
def km_between(length: IntArray, unit_km: float, start: Place, end: Place) -> float:
    """The driven km from one place to another."""
    return length[end[NODE], start[NODE]] * unit_km if start[NODE] >= 0 else metres(start, end) * DETOUR / 1000


@inner
def turning_place(
    seconds: IntArray, onward: IntArray, targets: IntArray, start: Place, passed: Place, end: Place, elapsed: int
) -> Place:
    """Where a vehicle can next turn, `elapsed` seconds into a leg of which it has come as far as `passed`."""
    if start[NODE] >= 0:
        node = passed[NODE]
        while node != end[NODE] and seconds[node, start[NODE]] < elapsed:
            node = onward[end[NODE], node]
        return place_in(targets, node, 0)
    length = metres(start, end)
    covered, too_far = 0, min(math.ceil(length) + 1, seconds.shape[1])
    while too_far - covered > 1:
        middle = (covered + too_far) // 2
        covered, too_far = (middle, too_far) if seconds[0, middle] <= elapsed else (covered, middle)
    share = min(covered / max(length, 1.0), 1.0)
    east = start[EAST] + int(share * (end[EAST] - start[EAST]))  # Rounded towards the start, so never too far.
    north = start[NORTH] + int(share * (end[NORTH] - start[NORTH]))
    return np.int32(east), np.int32(north), start[NODE]  # type: ignore[return-value]
