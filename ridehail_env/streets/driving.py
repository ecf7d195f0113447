"""The compiled step: assigning requests, and driving every vehicle on to the next decision."""

import numpy as np

from ridehail_env.plumbing.arrays import FloatArray, IntArray, inner, kernel
from ridehail_env.streets.legs import Lattice, Place, Ways, drive, km_between, place_in, target_at, turning_place
from ridehail_env.streets.plans import (
    KIND,
    LOAD,
    PLACE,
    PLAN_COLUMNS,
    REQUEST,
    STOPS,
    TIME,
    insert,
    stop_at,
)

BEGAN, TARGET = 3, 4  # The columns of `legs`, after the place where each vehicle's leg began. A target is -1 if none.
LOADED_KM, FETCHING_KM, MOVING_KM = range(3)  # The columns of `odometer`.
MADE_REQUEST, MADE_KIND, MADE_TIME, MADE_LOAD = range(4)  # The columns of `made`, the stops in the order of making.


@kernel
def assign(
    pairs: IntArray,
    queue: IntArray,
    plans: IntArray,
    legs: IntArray,
    requests: IntArray,
    vehicle_of: IntArray,
    seconds: IntArray,
    seats: int,
    boarding: int,
) -> tuple[IntArray, int]:
    """Apply (slot, vehicle) pairs in order. Returns the requests served, and how many pairs were refused."""
    served, count, refused = np.empty(len(queue), np.int32), 0, 0
    for pair in range(len(pairs)):
        slot, vehicle = pairs[pair, 0], pairs[pair, 1]
        if slot < 0 or vehicle < 0:
            continue
        is_open = slot < len(queue) and vehicle_of[queue[slot]] < 0
        row = insert(plans, vehicle, requests, queue[slot], seconds, seats, boarding) if is_open else 0
        if row == 0:
            refused += 1
            continue
        vehicle_of[queue[slot]], served[count] = vehicle, queue[slot]
        count += 1
        if row == 1:
            _turn(plans, legs, vehicle, -1)
    return served[:count], refused


@kernel
def send(targets: IntArray, places: IntArray, plans: IntArray, legs: IntArray) -> int:
    """Turn the idle vehicles that are given a new target, and count them."""
    moved = 0
    for vehicle, target in enumerate(targets):
        if target < 0 or target == legs[vehicle, TARGET] or plans[vehicle, 0, STOPS]:
            continue
        if legs[vehicle, TARGET] >= 0 or place_in(places, target, 0) != stop_at(plans, vehicle, 0):
            _turn(plans, legs, vehicle, target)
            moved += 1
    return moved


@kernel
def count_idle(plans: IntArray, lattice: Lattice, by_target: IntArray) -> int:
    """How many vehicles have no stop. Each is also added to the count of the target nearest to it."""
    idle = 0
    for vehicle in range(len(plans)):
        if plans[vehicle, 0, STOPS] == 0:
            by_target[target_at(lattice, stop_at(plans, vehicle, 0))] += 1
            idle += 1
    return idle


@kernel
def advance(
    now: int,
    plans: IntArray,
    legs: IntArray,
    odometer: FloatArray,
    made: IntArray,
    count: int,
    ways: Ways,
    boarding: int,
) -> int:
    """Make the stops that are due by `now`, and drive on to where each vehicle can next turn.

    `made` holds `count` stops. Returns how many it holds afterwards.
    """
    seconds, onward, length, unit_km, targets, _ = ways
    for vehicle in range(len(plans)):
        while plans[vehicle, 0, STOPS] and plans[vehicle, 1, TIME] <= now:
            km = km_between(length, unit_km, stop_at(plans, vehicle, 0), stop_at(plans, vehicle, 1))
            odometer[vehicle, LOADED_KM if plans[vehicle, 0, LOAD] else FETCHING_KM] += km
            made[count, MADE_REQUEST], made[count, MADE_KIND] = plans[vehicle, 1, REQUEST], plans[vehicle, 1, KIND]
            made[count, MADE_TIME], made[count, MADE_LOAD] = plans[vehicle, 1, TIME], plans[vehicle, 1, LOAD]
            count += 1
            _pass_stop(plans, vehicle, boarding)
            _turn(plans, legs, vehicle, -1)
        busy, target = plans[vehicle, 0, STOPS] > 0, legs[vehicle, TARGET]
        if plans[vehicle, 0, TIME] < now and (busy or target >= 0):
            start, passed = place_in(legs, vehicle, PLACE), stop_at(plans, vehicle, 0)
            end = stop_at(plans, vehicle, 1) if busy else place_in(targets, target, 0)
            here = turning_place(seconds, onward, targets, start, passed, end, now - legs[vehicle, BEGAN])
            km = km_between(length, unit_km, passed, end) - km_between(length, unit_km, here, end)
            odometer[vehicle, LOADED_KM if plans[vehicle, 0, LOAD] else FETCHING_KM if busy else MOVING_KM] += km
            _put(plans, vehicle, here, legs[vehicle, BEGAN] + drive(seconds, start, here))
            if not busy and here == end and plans[vehicle, 0, TIME] <= now:
                legs[vehicle, TARGET] = -1
        plans[vehicle, 0, TIME] = max(plans[vehicle, 0, TIME], now)
    return count


@inner
def _turn(plans: IntArray, legs: IntArray, vehicle: int, target: int) -> None:
    """Begin a new leg where the vehicle is."""
    for column in range(TIME + 1):
        legs[vehicle, column] = plans[vehicle, 0, column]
    legs[vehicle, TARGET] = target


@inner
def _put(plans: IntArray, vehicle: int, place: Place, time: int) -> None:
    plans[vehicle, 0, PLACE], plans[vehicle, 0, PLACE + 1], plans[vehicle, 0, PLACE + 2] = place
    plans[vehicle, 0, TIME] = time


@inner
def _pass_stop(plans: IntArray, vehicle: int, boarding: int) -> None:
    """Put the vehicle at its first stop, and strike that from its plan."""
    last = plans[vehicle, 0, STOPS]
    _put(plans, vehicle, stop_at(plans, vehicle, 1), plans[vehicle, 1, TIME] + boarding)
    plans[vehicle, 0, LOAD], plans[vehicle, 0, STOPS] = plans[vehicle, 1, LOAD], last - 1
    for row in range(1, last + 1):
        for column in range(PLAN_COLUMNS):
            plans[vehicle, row, column] = plans[vehicle, row + 1, column] if row < last else 0
