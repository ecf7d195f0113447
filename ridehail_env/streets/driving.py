"""The compiled phases of a step that move vehicles: sending idle ones off, and driving all to the next decision."""

from ridehail_env.plumbing.arrays import IntArray, inner, kernel
from ridehail_env.streets.events import DROPPED_OFF, PICKED_UP, Log, new_event
from ridehail_env.streets.legs import Lattice, Ways, as_place, drive, km_between, set_place, target_at, turning_place
from ridehail_env.streets.routes import begin_leg, finish_stop, retime
from ridehail_env.streets.state import ABOARD, PICKUP, SERVED, Row, Table


@kernel
def send(vehicles: Table, targets: IntArray, places: IntArray) -> int:
    """Turn the idle vehicles that are given a new target, and count them. `places` has each target's place."""
    moved = 0
    for number in range(len(vehicles)):
        vehicle = vehicles[number]
        target = targets[number]
        if target < 0 or target == vehicle.target or vehicle.stops > 0:
            continue
        stands_there = vehicle.target < 0 and as_place(places[target]) == as_place(vehicle.place)
        if not stands_there:
            begin_leg(vehicle)
            vehicle.target = target
            moved += 1
    return moved


@kernel
def count_idle(vehicles: Table, lattice: Lattice, by_target: IntArray) -> int:
    """How many vehicles have no stop. Each is also added to the count of the target nearest to it."""
    idle = 0
    for number in range(len(vehicles)):
        if vehicles[number].stops == 0:
            by_target[target_at(lattice, as_place(vehicles[number].place))] += 1
            idle += 1
    return idle


@kernel
def drive_until(now: int, epoch: int, vehicles: Table, routes: Table, requests: Table, log: Log, ways: Ways) -> float:
    """Make the stops that are due by `now`, and drive on to where each vehicle can next turn.

    The log must have room for every planned stop. Returns the km that idle vehicles moved.
    """
    moving_km = 0.0
    for number in range(len(vehicles)):
        vehicle = vehicles[number]
        route = routes[number]
        while vehicle.stops > 0 and route[0].time <= now:
            stop = route[0]
            _add_km(vehicle, km_between(ways.length, ways.unit_km, as_place(vehicle.place), as_place(stop.place)))
            _log_stop(new_event(log, epoch), stop, vehicle, number)
            requests[stop.request].status = ABOARD if stop.kind == PICKUP else SERVED
            finish_stop(vehicle, route)
        if vehicle.ready < now and (vehicle.stops > 0 or vehicle.target >= 0):
            km = _drive_along_leg(vehicle, route, now, ways)
            _add_km(vehicle, km)
            if vehicle.stops == 0:
                moving_km += km
        vehicle.ready = max(vehicle.ready, now)
        if vehicle.stops > 0 and route[0].arrival < now:
            # It has come early, and waits. Some of its waiting is now behind it.
            route[0].arrival = now
            retime(vehicle, route, 1, ways.seconds)
    return moving_km


@inner
def _drive_along_leg(vehicle: Row, route: Table, now: int, ways: Ways) -> float:
    """Move a vehicle to where it can next turn on the way to its first stop or its target. Returns the km."""
    start = as_place(vehicle.leg_start)
    passed = as_place(vehicle.place)
    end = as_place(route[0].place) if vehicle.stops > 0 else as_place(ways.targets[vehicle.target])
    here = turning_place(ways, start, passed, end, now - vehicle.leg_began)
    set_place(vehicle.place, here)
    vehicle.ready = vehicle.leg_began + drive(ways.seconds, start, here)
    if vehicle.stops == 0 and here == end and vehicle.ready <= now:
        vehicle.target = -1
    return km_between(ways.length, ways.unit_km, passed, end) - km_between(ways.length, ways.unit_km, here, end)


@inner
def _add_km(vehicle: Row, km: float) -> None:
    if vehicle.load > 0:
        vehicle.loaded_km += km
    elif vehicle.stops > 0:
        vehicle.fetching_km += km
    else:
        vehicle.moving_km += km


@inner
def _log_stop(event: Row, stop: Row, vehicle: Row, number: int) -> None:
    event.kind = PICKED_UP if stop.kind == PICKUP else DROPPED_OFF
    event.time = stop.time
    event.request = stop.request
    event.vehicle = number
    event.load = stop.load
    event.km = vehicle.loaded_km + vehicle.fetching_km + vehicle.moving_km
