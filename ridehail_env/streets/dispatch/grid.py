"""A grid of squares over the open requests, by which searches find the vehicles near a pickup."""

import math
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from ridehail_env.plumbing.arrays import IntArray, inner, kernel
from ridehail_env.plumbing.one_off import one_off
from ridehail_env.rules import StreetRules
from ridehail_env.streets.legs import EAST, NODE, NORTH, Place, as_place, set_place
from ridehail_env.streets.routes import before_stop, momentum
from ridehail_env.streets.state import NEVER, PLACE, Row, Table
from ridehail_env.streets.travel import Travel

MOST_SQUARES = 256  # along a side

# Where and when a vehicle first has a free seat. It can make no pickup sooner than by driving straight from there.
FREE_SEAT = np.dtype([("place", PLACE), ("time", np.int32), ("vehicle", np.int32)], align=True)

_reaches: WeakKeyDictionary[Travel, dict[int, IntArray]] = WeakKeyDictionary()


class Grid(NamedTuple):
    """Squares are numbered row by row from the south-west."""

    west: int
    south: int
    side: int  # metres
    columns: int
    rows: int


def reach_table(travel: Travel, rules: StreetRules, vehicles: Table, routes: Table) -> IntArray:
    """For each stopping place, the metres beyond which no vehicle reaches it in time. Without roads it has one row."""
    # Round up to a power of two, so that few tables are made and kept.
    spare = 2 << (_most_momentum(vehicles, routes, travel.ways.seconds) | 3).bit_length()
    seconds = int((rules.max_wait + rules.book_ahead) / min(travel.pace.hourly)) + spare
    known = _reaches.setdefault(travel, {})
    if seconds not in known:
        with one_off():
            known[seconds] = np.array(travel.reach(travel.targets if travel.roads else travel.targets[:1], seconds))
    return known[seconds]


@kernel
def _most_momentum(vehicles: Table, routes: Table, seconds: IntArray) -> int:
    most = 0
    for number in range(len(vehicles)):
        most = max(most, momentum(vehicles[number], routes[number], seconds))
    return most


@inner
def reach_of(reach: IntArray, place: Place) -> int:
    """A place's row of the `reach_table`."""
    return reach[max(place[NODE], 0)]  # type: ignore[no-any-return]


@inner
def grid_around(requests: Table, slots: IntArray, reach: IntArray, vehicles: int) -> tuple[Grid, int, int]:
    """A grid over all that is within reach of these requests' pickups, and its east and north edges."""
    west = south = NEVER
    east = north = -NEVER
    farthest = 1
    for slot in slots:
        pickup = as_place(requests[slot].pickup)
        west, east = min(west, pickup[EAST]), max(east, pickup[EAST])
        south, north = min(south, pickup[NORTH]), max(north, pickup[NORTH])
        farthest = max(farthest, reach_of(reach, pickup))
    west, east = west - farthest, east + farthest
    south, north = south - farthest, north + farthest
    side = int(min(farthest, 3000) * 4 / math.sqrt(vehicles + 16))  # A larger fleet gets finer squares.
    side = max(side, max(east - west, north - south) // MOST_SQUARES) + 1
    return Grid(west, south, side, (east - west) // side + 1, (north - south) // side + 1), east, north


@inner
def column_and_row(grid: Grid, place: Place) -> tuple[int, int]:
    """The square of a place. It may lie outside the grid."""
    return (place[EAST] - grid.west) // grid.side, (place[NORTH] - grid.south) // grid.side


@inner
def find_free_seat(free: Row, vehicle: Row, route: Table, seconds: IntArray) -> None:
    """Write the place and time of a vehicle's first free seat into a row of the type `FREE_SEAT`."""
    for position in range(vehicle.stops + 1):
        place, time, load = before_stop(vehicle, route, position)
        set_place(free.place, place)
        free.time = time - momentum(vehicle, route, seconds) if position == 0 else time
        if load < vehicle.seats:
            break
    if vehicle.charger >= 0:
        free.time = NEVER
