"""The compiled phases of a step that move vehicles: sending idle ones off, and driving all to the next decision."""

from ridehail_env.plumbing.arrays import IntArray, inner, kernel
from ridehail_env.streets.assigning import end_request
from ridehail_env.streets.batteries import has_battery, has_range_for_move
from ridehail_env.streets.events import DROPPED_OFF, PICKED_UP, Log, new_event
from ridehail_env.streets.legs import Lattice, Ways, as_place, drive, km_between, set_place, target_at, turning_place
from ridehail_env.streets.routes import begin_leg, finish_stop, remove, retime
from ridehail_env.streets.state import ABOARD, DROPOFF, GAVE_UP, NEVER, PICKUP, SERVED, Row, Table, is_idle


@kernel
def send(vehicles: Table, targets: IntArray, now: int, chargers: Table, ways: Ways) -> int:
    """Turn the idle vehicles that are given a new target and have the range for it, and count them."""
    moved = 0
    for number in range(len(vehicles)):
        vehicle = vehicles[number]
        target = targets[number]
        if target < 0 or target == vehicle.target or not is_idle(vehicle, now):
            continue
        end = as_place(ways.targets[target])
        stands_there = vehicle.target < 0 and end == as_place(vehicle.place)
        if not stands_there and has_range_for_move(vehicle, end, chargers, ways):
            begin_leg(vehicle)
            vehicle.target = target
            moved += 1
    return moved


@kernel
def count_idle(vehicles: Table, now: int, lattice: Lattice, by_target: IntArray) -> int:
    """How many vehicles are idle. Each is also added to the count of the target nearest to it."""
    idle = 0
    for number in range(len(vehicles)):
        if is_idle(vehicles[number], now):
            by_target[target_at(lattice, as_place(vehicles[number].place))] += 1
            idle += 1
    return idle


@kernel
def drive_until(
    now: int,
    until: int,
    epoch: int,
    vehicles: Table,
    routes: Table,
    requests: Table,
    row_of: IntArray,
    leaves_at: IntArray,
    log: Log,
    ways: Ways,
) -> float:
    """Make the stops that are due by `until`, and drive on to where each vehicle can next turn.

    A rider whose time in `leaves_at` passes before the pickup is taken off the route at that second.
    The array is empty where nobody leaves. The log must have room for every planned stop.
    Returns the km that idle vehicles moved.
    """
    moving_km = 0.0
    for number in range(len(vehicles)):
        vehicle = vehicles[number]
        route = routes[number]
        vehicle.last_moving_km = 0.0
        while True:
            leaver, leaves = _next_to_leave(vehicle, route, row_of, leaves_at)
            time = min(max(leaves, now), until)
            while vehicle.stops > 0 and route[0].time <= time and route[0].request != leaver:
                _make_stop(vehicle, route, number, epoch, requests, row_of, log, ways)
            _drive_on(vehicle, route, time, ways)
            if leaves >= until:
                break
            remove(vehicle, route, leaver, ways.seconds)
            end_request(row_of[leaver], GAVE_UP, time, epoch, requests, log)
        moving_km += vehicle.last_moving_km
    return moving_km


@inner
def _next_to_leave(vehicle: Row, route: Table, row_of: IntArray, leaves_at: IntArray) -> tuple[int, int]:
    """The id of the first rider who would leave before the planned pickup, and when. With none, it is `NEVER`."""
    leaver = NEVER
    first = NEVER
    for position in range(vehicle.stops if len(leaves_at) else 0):
        stop = route[position]
        if stop.kind == PICKUP and leaves_at[row_of[stop.request]] < min(stop.time, first):
            leaver = stop.request
            first = leaves_at[row_of[stop.request]]
    return leaver, first


@inner
def _make_stop(
    vehicle: Row, route: Table, number: int, epoch: int, requests: Table, row_of: IntArray, log: Log, ways: Ways
) -> None:
    """Drive to the first stop and make it."""
    stop = route[0]
    _add_km(vehicle, km_between(ways.length, ways.unit_km, as_place(vehicle.place), as_place(stop.place)))
    if stop.kind == PICKUP or stop.kind == DROPOFF:
        event = new_event(log, PICKED_UP if stop.kind == PICKUP else DROPPED_OFF, epoch, stop.time)
        event.request = row_of[stop.request]
        event.vehicle = number
        event.load = stop.load
        event.km = vehicle.loaded_km + vehicle.fetching_km + vehicle.moving_km
        requests[event.request].status = ABOARD if stop.kind == PICKUP else SERVED
    finish_stop(vehicle, route, ways.seconds)


@inner
def _drive_on(vehicle: Row, route: Table, time: int, ways: Ways) -> None:
    """Bring a vehicle that has no stop due before `time` up to that time."""
    if vehicle.ready < time and (vehicle.stops > 0 or vehicle.target >= 0):
        _add_km(vehicle, _drive_along_leg(vehicle, route, time, ways))
    vehicle.ready = max(vehicle.ready, time)
    if vehicle.stops > 0 and route[0].arrival < time:
        # It has come early, and waits. Some of its waiting is now behind it.
        route[0].arrival = time
        retime(vehicle, route, 1, ways.seconds)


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
        vehicle.last_moving_km += km
    if has_battery(vehicle):
        vehicle.range_km -= km
