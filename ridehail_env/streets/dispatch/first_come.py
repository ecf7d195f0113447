"""Giving each request in turn to the vehicle that would pick it up first."""

from weakref import WeakKeyDictionary

import numpy as np

from ridehail_env.plumbing.arrays import IntArray, inner, kernel
from ridehail_env.plumbing.one_off import one_off
from ridehail_env.streets.batteries import has_battery, has_range_for_insertion, insert_in_range
from ridehail_env.streets.dispatch.grid import FREE_SEAT, Grid, column_and_row, find_free_seat, grid_around, reach_of
from ridehail_env.streets.legs import EAST, NODE, NORTH, Place, Ways, as_place, drive, metres
from ridehail_env.streets.routes import best_insertion
from ridehail_env.streets.state import NEVER, Row, Table
from ridehail_env.streets.travel import Travel

BAND_METRES = 25
BANDS = 256

_least_seconds: WeakKeyDictionary[Travel, IntArray] = WeakKeyDictionary()


def least_seconds(travel: Travel) -> IntArray:
    """[stopping place, band] the quickest drive to a place from at least `band * BAND_METRES` away.

    Without roads it has one row.
    """
    if travel not in _least_seconds:
        seconds = travel.ways.seconds
        if travel.roads:
            with one_off():
                by_band = _quickest_in_each_band(seconds, travel.ways.targets)
        else:
            by_band = seconds[:, : BANDS * BAND_METRES : BAND_METRES].astype(np.int32)
        _least_seconds[travel] = np.minimum.accumulate(by_band[:, ::-1], axis=1)[:, ::-1].copy()
    return _least_seconds[travel]


@kernel
def _quickest_in_each_band(seconds: IntArray, places: IntArray) -> IntArray:
    quickest = np.full((len(places), BANDS), NEVER // 2, np.int32)
    for end in range(len(places)):
        for start in range(len(places)):
            band = min(int(metres(as_place(places[start]), as_place(places[end])) / BAND_METRES), BANDS - 1)
            quickest[end, band] = min(quickest[end, band], seconds[end, start])
    return quickest


@kernel
def first_to_arrive(
    vehicles: Table,
    routes: Table,
    requests: Table,
    slots: IntArray,
    reach: IntArray,
    least: IntArray,
    ways: Ways,
) -> IntArray:
    """Insert each request in `slots` for the vehicle that picks it up first. Returns the vehicles, or -1.

    Of equal vehicles, the lowest number wins. Each square of a grid keeps a chain of its vehicles, soonest first.
    """
    seconds = ways.seconds
    grid, _, _ = grid_around(requests, slots, reach, len(vehicles))
    free = np.empty(len(vehicles), FREE_SEAT)  # Here the field `vehicle` names the next one of the chain, or -1.
    heads = np.empty(grid.columns * grid.rows, np.int32)
    heads[:] = -1
    first_free = NEVER
    for number in range(len(vehicles)):
        find_free_seat(free[number], vehicles[number], routes[number], seconds)
        _join_chain(grid, heads, free, number)
        first_free = min(first_free, free[number].time)

    chosen = np.empty(len(slots), np.int32)
    for turn in range(len(slots)):
        request = requests[slots[turn]]
        number = _soonest_vehicle(vehicles, routes, request, grid, heads, free, first_free, reach, least, ways)
        chosen[turn] = number
        if number >= 0:
            insert_in_range(vehicles[number], routes[number], request, ways)
            _leave_chain(grid, heads, free, number)
            find_free_seat(free[number], vehicles[number], routes[number], seconds)
            _join_chain(grid, heads, free, number)
            first_free = min(first_free, free[number].time)
    return chosen


@inner
def _soonest_vehicle(
    vehicles: Table,
    routes: Table,
    request: Row,
    grid: Grid,
    heads: IntArray,
    free: Table,
    first_free: int,
    reach: IntArray,
    least: IntArray,
    ways: Ways,
) -> int:
    """Search ring by ring around the pickup, until no vehicle farther off could be there as soon as the best."""
    pickup = as_place(request.pickup)
    least_by_band = least[max(pickup[NODE], 0)]
    x, y = column_and_row(grid, pickup)
    best = -1
    soonest = request.pickup_by
    for ring in range(min(reach_of(reach, pickup) // grid.side + 2, max(grid.columns, grid.rows))):
        least_drive = least_by_band[min(max(ring - 1, 0) * grid.side // BAND_METRES, BANDS - 1)]
        if first_free + least_drive > soonest:
            break
        for row in range(max(y - ring, 0), min(y + ring + 1, grid.rows)):
            is_edge = abs(row - y) == ring
            for column in range(x - ring, x + ring + 1, 1 if is_edge else 2 * ring):
                number = heads[row * grid.columns + column] if 0 <= column < grid.columns else -1
                while number >= 0 and free[number].time + least_drive <= soonest:
                    if free[number].time + drive(ways.seconds, as_place(free[number].place), pickup) <= soonest:
                        picked_up = _pickup_time(vehicles[number], routes[number], request, ways)
                        wins_tie = best < 0 or number < best
                        if picked_up < soonest or (picked_up == soonest and wins_tie):
                            best = number
                            soonest = picked_up
                    number = free[number].vehicle
    return best


@inner
def _pickup_time(vehicle: Row, route: Table, request: Row, ways: Ways) -> int:
    """When the vehicle would pick the rider up at its best insertion, or `NEVER`."""
    added, first, second, picked_up, _ = best_insertion(vehicle, route, request, ways.seconds, NEVER)
    if added == NEVER:
        return NEVER
    if has_battery(vehicle) and not has_range_for_insertion(vehicle, route, request, first, second, ways):
        return NEVER
    return picked_up


@inner
def _square_of(grid: Grid, place: Place) -> int:
    """The number of a place's square, or -1 outside the grid."""
    x, y = column_and_row(grid, place)
    is_inside = place[EAST] >= grid.west and place[NORTH] >= grid.south and x < grid.columns and y < grid.rows
    return y * grid.columns + x if is_inside else -1


@inner
def _join_chain(grid: Grid, heads: IntArray, free: Table, number: int) -> None:
    square = _square_of(grid, as_place(free[number].place))
    if square < 0:
        return
    previous = -1
    following = heads[square]
    while following >= 0 and free[following].time < free[number].time:
        previous = following
        following = free[following].vehicle
    free[number].vehicle = following
    if previous < 0:
        heads[square] = number
    else:
        free[previous].vehicle = number


@inner
def _leave_chain(grid: Grid, heads: IntArray, free: Table, number: int) -> None:
    square = _square_of(grid, as_place(free[number].place))
    previous = heads[square]
    if previous == number:
        heads[square] = free[number].vehicle
        return
    while free[previous].vehicle != number:
        previous = free[previous].vehicle
    free[previous].vehicle = free[number].vehicle
