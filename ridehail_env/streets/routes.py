"""The few operations that write a route: `insert`, `remove`, `set_route`, `finish_stop` and `retime`.

Each takes one row of the vehicles' table and that vehicle's route, and leaves the route's times and loads correct.
They assume that travel times obey the triangle inequality: no detour is quicker than the direct way.
"""

from ridehail_env.plumbing.arrays import IntArray, inner
from ridehail_env.streets.legs import Place, as_place, drive, set_place
from ridehail_env.streets.state import DROPOFF, NEVER, PICKUP, Row, Table


@inner
def before_stop(vehicle: Row, route: Table, position: int) -> tuple[Place, int, int]:
    """Where and when the leg to this position of the route begins, and the load on it.

    The position `vehicle.stops` gives the end of the route.
    """
    if position == 0:
        return as_place(vehicle.place), vehicle.ready, vehicle.load
    stop = route[position - 1]
    return as_place(stop.place), stop.time + stop.duration, stop.load


@inner
def momentum(vehicle: Row, route: Table, seconds: IntArray) -> int:
    """The seconds by which the rest of the leg under way is quicker than the same way begun anew.

    They come from rounding, and from a pace at which long drives are faster.
    """
    if vehicle.stops == 0:
        return 0
    anew = drive(seconds, as_place(vehicle.place), as_place(route[0].place))
    return max(int(vehicle.ready + anew - route[0].arrival), 0)


@inner
def _after_waiting(delay: int, waiting: int) -> int:
    """What is left of a delay once the vehicle has given up this much waiting."""
    return delay - min(waiting, max(delay, 0))


@inner
def best_insertion(
    vehicle: Row, route: Table, request: Row, seconds: IntArray, limit: int
) -> tuple[int, int, int, int, int]:
    """Where a request lengthens a route least and breaks no promise. Of equal places, the earliest wins.

    Returns five numbers:
    - the seconds by which the route would end later, or `limit` if no insertion adds less than that;
    - how many of the present stops come before the pickup, and how many before the drop-off;
    - the times of the pickup and of the drop-off.
    """
    best = (limit, 0, 0, 0, 0)
    stops = vehicle.stops
    if stops + 2 > len(route):
        return best
    pickup = as_place(request.pickup)
    dropoff = as_place(request.dropoff)
    most_load = vehicle.seats - request.party
    for first in range(stops + 1):
        place, leaves, load = before_stop(vehicle, route, first)
        picked_up = max(leaves + drive(seconds, place, pickup), request.released)
        if picked_up > request.pickup_by and first > 0:
            break  # Later positions are later still. That does not hold for position 0: see `momentum`.
        if picked_up > request.pickup_by or load > most_load:
            continue
        boarded = picked_up + request.boarding
        delay = 0  # of the stops between the pickup and the drop-off
        if first < stops:
            following = route[first]
            delay = boarded + drive(seconds, pickup, as_place(following.place)) - following.arrival
            if delay > following.slack or _after_waiting(delay, following.waiting) >= best[0]:
                continue
        for second in range(first, stops + 1):
            if second == first:
                dropped_off = boarded + request.direct
            else:
                passed = route[second - 1]
                if passed.load > most_load:
                    break
                delay = _after_waiting(delay, passed.time - passed.arrival)
                leaves = passed.time + passed.duration
                dropped_off = leaves + delay + drive(seconds, as_place(passed.place), dropoff)
            if dropped_off > request.dropoff_by:
                break
            alighted = dropped_off + request.boarding
            if second == stops:
                added = alighted - leaves
            else:
                following = route[second]
                later_delay = alighted + drive(seconds, dropoff, as_place(following.place)) - following.arrival
                if later_delay > following.slack:
                    continue
                added = _after_waiting(later_delay, following.waiting)
            if added < best[0]:
                best = (added, first, second, picked_up, dropped_off)
    return best


@inner
def insert(vehicle: Row, route: Table, request: Row, first: int, second: int, seconds: IntArray) -> None:
    """Put a request's two stops where `best_insertion` found room for them."""
    for position in range(vehicle.stops - 1, first - 1, -1):
        shift = 2 if position >= second else 1
        route[position + shift] = route[position]
    write_stop(route[first], request, True)
    write_stop(route[second + 1], request, False)
    vehicle.stops += 2
    retime(vehicle, route, first, seconds)


@inner
def insert_best(vehicle: Row, route: Table, request: Row, seconds: IntArray) -> bool:
    """Put a request at its best insertion, and say whether it has one."""
    added, first, second, _, _ = best_insertion(vehicle, route, request, seconds, NEVER)
    if added < NEVER:
        insert(vehicle, route, request, first, second, seconds)
    return added < NEVER


@inner
def write_stop(stop: Row, request: Row, is_pickup: bool) -> None:
    """Describe a request's pickup or drop-off in a row of a route."""
    set_place(stop.place, as_place(request.pickup if is_pickup else request.dropoff))
    stop.kind = PICKUP if is_pickup else DROPOFF
    stop.request = request.id
    stop.load_change = request.party if is_pickup else -request.party
    stop.earliest = request.released if is_pickup else 0
    stop.latest = request.pickup_by if is_pickup else request.dropoff_by
    stop.duration = request.boarding


@inner
def remove(vehicle: Row, route: Table, request_id: int, seconds: IntArray) -> None:
    """Take out the stops of a rider who has not been picked up. No other stop becomes later."""
    kept = 0
    first_change = len(route)
    for position in range(vehicle.stops):
        if route[position].request == request_id:
            first_change = min(first_change, position)
        else:
            route[kept] = route[position]
            kept += 1
    vehicle.stops = kept
    arrival_before = route[0].arrival
    retime(vehicle, route, first_change, seconds)
    if kept and route[0].arrival > arrival_before:
        # Turning lost the vehicle its `momentum`. It can drive on past the removed stop, and is then on time.
        route[0].arrival = arrival_before
        retime(vehicle, route, 1, seconds)


@inner
def set_route(vehicle: Row, route: Table, stops: Table, seconds: IntArray) -> bool:
    """Replace the whole route, and say whether the new one keeps every stop's times and the seats.

    It is written either way, so try a route on a copy first. If the first stop stays, so does the leg under way.
    """
    drives_on = vehicle.stops > 0 and len(stops) > 0 and as_place(stops[0].place) == as_place(route[0].place)
    arrival_before = route[0].arrival
    for position in range(len(stops)):
        route[position] = stops[position]
    vehicle.stops = len(stops)
    if drives_on:
        route[0].arrival = arrival_before
    retime(vehicle, route, 1 if drives_on else 0, seconds)
    for position in range(len(stops)):
        stop = route[position]
        if stop.time > stop.latest or not 0 <= stop.load <= vehicle.seats:
            return False
    return True


@inner
def finish_stop(vehicle: Row, route: Table) -> None:
    """Put the vehicle at its first stop, and strike that from the route."""
    made = route[0]
    set_place(vehicle.place, as_place(made.place))
    vehicle.ready = made.time + made.duration
    vehicle.load = made.load
    vehicle.stops -= 1
    for position in range(vehicle.stops):
        route[position] = route[position + 1]
    begin_leg(vehicle)


@inner
def retime(vehicle: Row, route: Table, first_change: int, seconds: IntArray) -> None:
    """Work out the arrivals from position `first_change` on, and all times, loads and slacks.

    A change at position 0 turns the vehicle, which begins a new leg where it is.
    """
    if first_change == 0:
        begin_leg(vehicle)
    for position in range(vehicle.stops):
        stop = route[position]
        place, leaves, load = before_stop(vehicle, route, position)
        if position >= first_change:
            stop.arrival = leaves + drive(seconds, place, as_place(stop.place))
        stop.time = max(stop.arrival, stop.earliest)
        stop.load = load + stop.load_change
    slack = NEVER
    waiting = 0
    for position in range(vehicle.stops - 1, -1, -1):
        stop = route[position]
        wait = stop.time - stop.arrival
        slack = min(slack, stop.latest - stop.time) + wait
        waiting += wait
        stop.slack = slack
        stop.waiting = waiting


@inner
def begin_leg(vehicle: Row) -> None:
    """Begin a new leg where the vehicle is. It gives up any target."""
    set_place(vehicle.leg_start, as_place(vehicle.place))
    vehicle.leg_began = vehicle.ready
    vehicle.target = -1
