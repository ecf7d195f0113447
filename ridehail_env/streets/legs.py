"""One leg of a drive, on roads or in a straight line: its time, its length, and the places along it."""

import math
from typing import NamedTuple

import numpy as np

from ridehail_env.geometry import DETOUR
from ridehail_env.plumbing.arrays import FloatArray, IntArray, inner, kernel

Place = tuple[int, int, int]
Lattice = tuple[int, int, int, int, int]  # its west edge, south edge, step in metres, columns and rows

# The parts of a place.
EAST = 0  # metres from the city's middle
NORTH = 1
NODE = 2  # its number among the stopping places of the roads, or -1 without roads


class Ways(NamedTuple):
    """What kernels know of travel."""

    seconds: IntArray  # [to, from] on roads; [0, metres as the crow flies] without
    next_hop: IntArray  # [to, from] the next stopping place
    length: IntArray  # [to, from] in units of `unit_km`
    unit_km: float
    targets: IntArray  # (targets, 3) where vehicles can be sent: the stopping places, or the points of a lattice
    lattice: Lattice


@inner
def as_place(numbers: IntArray) -> Place:
    """A table's field or an array's row as a place, which later changes to the table do not reach."""
    return numbers[EAST], numbers[NORTH], numbers[NODE]


@inner
def set_place(numbers: IntArray, place: Place) -> None:
    """Write a place into a table's field or an array's row."""
    numbers[EAST], numbers[NORTH], numbers[NODE] = place


@inner
def metres(start: Place, end: Place) -> float:
    """As the crow flies."""
    east = float(end[EAST] - start[EAST])
    north = float(end[NORTH] - start[NORTH])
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
        took[leg] = drive(seconds, as_place(starts[leg]), as_place(ends[leg]))
    return took


@inner
def target_at(lattice: Lattice, place: Place) -> int:
    """The number of the target nearest to a place."""
    if place[NODE] >= 0:
        return np.int64(place[NODE])  # type: ignore[return-value]
    west, south, step, columns, rows = lattice
    column = (place[EAST] - west + step // 2) // step
    row = (place[NORTH] - south + step // 2) // step
    return min(max(column, 0), columns - 1) * rows + min(max(row, 0), rows - 1)


@kernel
def targets_at(lattice: Lattice, places: IntArray) -> IntArray:
    """`target_at` for (places, 3)."""
    found = np.empty(len(places), np.int32)
    for row in range(len(places)):
        found[row] = target_at(lattice, as_place(places[row]))
    return found


@inner
def km_between(length: IntArray, unit_km: float, start: Place, end: Place) -> float:
    """The driven km from one place to another."""
    if start[NODE] >= 0:
        return length[end[NODE], start[NODE]] * unit_km  # type: ignore[no-any-return]
    return metres(start, end) * DETOUR / 1000


@inner
def turning_place(ways: Ways, start: Place, passed: Place, end: Place, elapsed: int) -> Place:
    """Where a vehicle can next turn, `elapsed` seconds into a leg of which it has come as far as `passed`."""
    seconds = ways.seconds
    if start[NODE] >= 0:
        node = passed[NODE]
        while node != end[NODE] and seconds[node, start[NODE]] < elapsed:
            node = ways.next_hop[end[NODE], node]
        return as_place(ways.targets[node])

    # On a straight line, bisect for the most metres that take no more than the elapsed time.
    length = metres(start, end)
    covered = 0
    too_far = min(math.ceil(length) + 1, seconds.shape[1])
    while too_far - covered > 1:
        middle = (covered + too_far) // 2
        if seconds[0, middle] <= elapsed:
            covered = middle
        else:
            too_far = middle
    share = min(covered / max(length, 1.0), 1.0)
    east = start[EAST] + int(share * (end[EAST] - start[EAST]))  # Rounded towards the start, so never too far.
    north = start[NORTH] + int(share * (end[NORTH] - start[NORTH]))
    return np.int32(east), np.int32(north), start[NODE]  # type: ignore[return-value]


@kernel
def driven_km(ways: Ways, starts: IntArray, ends: IntArray) -> FloatArray:
    """`km_between` for (legs, 3) places."""
    km = np.empty(len(starts))
    for leg in range(len(starts)):
        km[leg] = km_between(ways.length, ways.unit_km, as_place(starts[leg]), as_place(ends[leg]))
    return km
