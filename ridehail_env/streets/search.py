"""Finding the vehicles that can take each open request."""

import math

import numpy as np

from ridehail_env.plumbing.arrays import IntArray, inner, kernel
from ridehail_env.streets.legs import EAST, NORTH, drive, place_in
from ridehail_env.streets.plans import (
    DROPOFF,
    LOAD,
    NEVER,
    PICKUP,
    PICKUP_BY,
    PLACE,
    RELEASED,
    STOPS,
    TIME,
    best_insertion,
    insert,
    leaves,
    momentum,
)

SLOT, VEHICLE, WAIT, ADDED, RIDE, END_TIME, END_PLACE = range(7)  # The columns of offers. A place takes three.
OFFER_COLUMNS = 9
FREE_VEHICLE = 4  # A row of `free` is a place, a time and this.
MOST_SQUARES = 256  # along a side of the grid


@kernel
def find_offers(
    plans: IntArray,
    requests: IntArray,
    slots: IntArray,
    vehicles: IntArray,
    reach: IntArray,
    seconds: IntArray,
    seats: int,
    boarding: int,
    most: int,
    nearest: int,
) -> IntArray:
    """The `most` cheapest offers for each of `slots`, from the `nearest` of the `vehicles` that are near enough.

    Vehicles are sorted into the squares of a grid, and each request tries them in rings around its pickup.
    """
    free, first, side, west, south, columns, rows = _grid(
        plans, requests, slots, vehicles, reach, seconds, seats, boarding
    )
    offers, count = np.empty((1024, OFFER_COLUMNS), np.int32), 0
    near, found = np.empty(len(free), np.int32), np.empty((len(free), OFFER_COLUMNS), np.int32)
    cheapest = np.empty(len(free), np.int64)
    for slot in slots:
        x, y = (requests[slot, PICKUP + EAST] - west) // side, (requests[slot, PICKUP + NORTH] - south) // side
        tried = kept = 0
        for ring in range(min(reach[slot] // side + 2, max(columns, rows))):
            for row in range(max(y - ring, 0), min(y + ring + 1, rows)):
                whole = abs(row - y) == ring
                for column in range(x - ring, x + ring + 1, 2 * ring + 1 if whole else 2 * ring):
                    left, right = max(column, 0), min(x + ring if whole else column, columns - 1)
                    if left <= right and tried < nearest:
                        begin, end = first[row * columns + left], first[row * columns + right + 1]
                        tried = _gather(free, begin, end, requests, slot, seconds, near, tried, nearest)
            if tried == nearest:
                break
        for vehicle in near[:tried]:
            if _offer(plans, vehicle, requests, slot, seconds, seats, boarding, found, kept):
                cheapest[kept] = (found[kept, ADDED] + 1) << 32 | kept
                kept += 1
        if kept > most:
            cheapest[:kept].sort()
        if count + kept > len(offers):
            offers = np.concatenate((offers, np.empty((count + kept, OFFER_COLUMNS), np.int32)))
        for each in range(min(kept, most)):
            for column in range(OFFER_COLUMNS):
                offers[count, column] = found[cheapest[each] & 0xFFFFFFFF, column]
            count += 1
    return offers[:count]


@kernel
def first_to_arrive(
    plans: IntArray, requests: IntArray, slots: IntArray, seconds: IntArray, seats: int, boarding: int
) -> IntArray:
    """Give each of `slots` in turn to the vehicle that would pick it up first. Returns the vehicles, or -1."""
    free, chosen = np.empty((len(plans), FREE_VEHICLE + 1), np.int32), np.full(len(slots), -1, np.int32)
    for vehicle in range(len(plans)):
        _note_free(plans, vehicle, seconds, seats, boarding, free, vehicle)
    for turn, slot in enumerate(slots):
        soonest, pickup = requests[slot, PICKUP_BY] + 1, place_in(requests, slot, PICKUP)
        for vehicle in range(len(plans)):
            time = free[vehicle, TIME]
            if time < soonest and time + drive(seconds, place_in(free, vehicle, PLACE), pickup) < soonest:
                added, _, _, fetched, _ = best_insertion(plans, vehicle, requests, slot, seconds, seats, boarding)
                if added < NEVER and fetched < soonest:
                    soonest, chosen[turn] = fetched, vehicle
        if chosen[turn] >= 0:
            insert(plans, chosen[turn], requests, slot, seconds, seats, boarding)
            _note_free(plans, chosen[turn], seconds, seats, boarding, free, chosen[turn])
    return chosen


@inner
def _note_free(
    plans: IntArray, vehicle: int, seconds: IntArray, seats: int, boarding: int, free: IntArray, at: int
) -> None:
    """Write into a row of `free` where and when a vehicle first has a free seat, which bounds every pickup."""
    row = 0
    while plans[vehicle, row, LOAD] >= seats:
        row += 1
    for column in range(PLACE, TIME):
        free[at, column] = plans[vehicle, row, column]
    free[at, TIME], free[at, FREE_VEHICLE] = leaves(plans, vehicle, row, boarding), vehicle
    if row == 0:
        free[at, TIME] -= momentum(plans, vehicle, seconds)


@kernel
def _grid(
    plans: IntArray,
    requests: IntArray,
    slots: IntArray,
    vehicles: IntArray,
    reach: IntArray,
    seconds: IntArray,
    seats: int,
    boarding: int,
) -> tuple[IntArray, IntArray, int, int, int, int, int]:
    """The vehicles with a free seat in time, by square; each square's first; the grid's side, corner and size."""
    west, south, east, north, latest, farthest = NEVER, NEVER, -NEVER, -NEVER, 0, 1
    for slot in slots:
        x, y = requests[slot, PICKUP + EAST], requests[slot, PICKUP + NORTH]
        west, south, east, north = min(west, x), min(south, y), max(east, x), max(north, y)
        latest, farthest = max(latest, requests[slot, PICKUP_BY]), max(farthest, reach[slot])
    west, south, east, north = west - farthest, south - farthest, east + farthest, north + farthest
    side = int(min(farthest, 3000) * 4 / math.sqrt(len(vehicles) + 16))  # Finer for a larger fleet.
    side = max(side, max(east - west, north - south) // MOST_SQUARES) + 1
    columns, rows = (east - west) // side + 1, (north - south) // side + 1
    free, square = np.empty((len(plans), FREE_VEHICLE + 1), np.int32), np.full(len(plans), -1, np.int32)
    first = np.zeros(columns * rows + 2, np.int32)
    for vehicle in vehicles:
        _note_free(plans, vehicle, seconds, seats, boarding, free, vehicle)
        x, y = free[vehicle, PLACE + EAST], free[vehicle, PLACE + NORTH]
        if free[vehicle, TIME] <= latest and west <= x <= east and south <= y <= north:
            square[vehicle] = (y - south) // side * columns + (x - west) // side
            first[square[vehicle] + 2] += 1
    for at in range(2, len(first)):
        first[at] += first[at - 1]
    ordered = np.empty((first[-1], FREE_VEHICLE + 1), np.int32)
    for vehicle in vehicles:
        if square[vehicle] >= 0:
            for column in range(FREE_VEHICLE + 1):
                ordered[first[square[vehicle] + 1], column] = free[vehicle, column]
            first[square[vehicle] + 1] += 1
    return ordered, first, side, west, south, columns, rows


@inner
def _gather(
    free: IntArray,
    begin: int,
    end: int,
    requests: IntArray,
    slot: int,
    seconds: IntArray,
    near: IntArray,
    count: int,
    nearest: int,
) -> int:
    """Add to the `count` vehicles in `near` those of these rows that could be at the pickup in time.

    Where there are too many, requests begin at different rows, so that they are not all offered the same ones.
    """
    pickup, size = place_in(requests, slot, PICKUP), end - begin
    row = begin + slot * 7919 % size if size > nearest - count else begin
    for _ in range(size):
        if free[row, TIME] + drive(seconds, place_in(free, row, PLACE), pickup) <= requests[slot, PICKUP_BY]:
            near[count] = free[row, FREE_VEHICLE]
            count += 1
            if count == nearest:
                break
        row = row + 1 if row + 1 < end else begin
    return count


@inner
def _offer(
    plans: IntArray,
    vehicle: int,
    requests: IntArray,
    slot: int,
    seconds: IntArray,
    seats: int,
    boarding: int,
    offers: IntArray,
    at: int,
) -> bool:
    """Write a vehicle's offer into a row of `offers`, if it has one."""
    added, _, second, fetched, dropped = best_insertion(plans, vehicle, requests, slot, seconds, seats, boarding)
    if added == NEVER:
        return False
    last = plans[vehicle, 0, STOPS]
    offers[at, SLOT], offers[at, VEHICLE], offers[at, ADDED] = slot, vehicle, added
    offers[at, WAIT], offers[at, RIDE] = fetched - requests[slot, RELEASED], dropped - fetched
    offers[at, END_TIME] = leaves(plans, vehicle, last, boarding) + added
    for part in range(3):
        ends_plan = second == last
        offers[at, END_PLACE + part] = (
            requests[slot, DROPOFF + part] if ends_plan else plans[vehicle, last, PLACE + part]
        )
    return True
