"""The few operations that write a route: `insert`, `remove`, `set_route`, `finish_stop` and `retime`.

Each takes one row of the vehicles' table and that vehicle's route, and leaves the route's times and loads correct.
They assume that travel times obey the triangle inequality: no detour is quicker than the direct way.
"""

from ridehail_env.plumbing.arrays import IntArray, inner
from ridehail_env.streets.legs import Place, as_place, drive, set_place
from ridehail_env.streets.state import DROPOFF, LATEST, NEVER, PICKUP, WAYPOINT, Row, Table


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

    Looking up a drive on roads is slow. So each limit is first tried as if the drive took no time.
    """
    best = (limit, 0, 0, 0, 0)
    stops = vehicle.stops
    if stops + 2 > len(route) or vehicle.charger >= 0:
        return best
    pickup = as_place(request.pickup)
    dropoff = as_place(request.dropoff)
    pickup_by = min(request.pickup_by, vehicle.duty_until)
    most_load = vehicle.seats - request.party
    for first in range(stops + 1):
        place, leaves, load = before_stop(vehicle, route, first)
        if leaves > pickup_by and first > 0:
            break
        picked_up = max(leaves + drive(seconds, place, pickup), request.released)
        if picked_up > pickup_by and first > 0:
            break  # Later positions are later still. That does not hold for position 0: see `momentum`.
        if picked_up > pickup_by or load > most_load:
            continue
        boarded = picked_up + request.boarding
        delay = 0  # of the stops between the pickup and the drop-off
        if first < stops:
            following = route[first]
            if boarded - following.arrival > following.slack:
                continue
            delay = boarded + drive(seconds, pickup, as_place(following.place)) - following.arrival
            if delay > following.slack or _after_waiting(delay, following.waiting) >= best[0]:
                continue
        first_delay = delay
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
            later_delay = 0  # of the stops after the drop-off
            if second == stops:
                added = alighted - leaves
            else:
                following = route[second]
                if alighted - following.arrival > following.slack:
                    continue
                later_delay = alighted + drive(seconds, dropoff, as_place(following.place)) - following.arrival
                if later_delay > following.slack:
                    continue
                added = _after_waiting(later_delay, following.waiting)
            if added >= best[0]:
                continue
            if request.longest_ride < NEVER:  # The rule `max_detour` is on.
                if dropped_off - picked_up > request.longest_ride:
                    break
                if not _rides_stay_short(vehicle, route, first, second, first_delay, later_delay):
                    continue
            best = (added, first, second, picked_up, dropped_off)
    return best


@inner
def _rides_stay_short(vehicle: Row, route: Table, first: int, second: int, delay: int, later_delay: int) -> bool:
    """Whether each waiting rider's ride stays within its limit, if the stops from `first` and `second` on are delayed.

    A rider who is aboard needs no check: `finish_stop` has made the limit a deadline.
    """
    for on in range(vehicle.stops):
        if route[on].kind != PICKUP:
            continue
        for off in range(on + 1, vehicle.stops):
            if route[off].request == route[on].request:
                picked_up = _delayed_time(route, on, first, second, delay, later_delay)
                dropped_off = _delayed_time(route, off, first, second, delay, later_delay)
                if dropped_off - picked_up > route[off].longest_ride:
                    return False
    return True


@inner
def _delayed_time(route: Table, position: int, first: int, second: int, delay: int, later_delay: int) -> int:
    stop = route[position]
    if position < first:
        return stop.time  # type: ignore[no-any-return]
    begin = first if position < second else second
    waiting_on_the_way = route[begin].waiting - stop.waiting + (stop.time - stop.arrival)
    return stop.time + _after_waiting(delay if position < second else later_delay, waiting_on_the_way)  # type: ignore[no-any-return]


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
    stop.longest_ride = NEVER if is_pickup else request.longest_ride
    stop.reserve_km = 0.0 if is_pickup else request.reserve_km  # No route ends with a pickup.


@inner
def write_waypoint(stop: Row, place: Place, earliest: int) -> None:
    """Describe a place to drive to, and to wait at until `earliest`, in a row of a route."""
    set_place(stop.place, place)
    stop.kind = WAYPOINT
    stop.request = -1
    stop.load_change = 0
    stop.earliest = earliest
    stop.latest = LATEST
    stop.duration = 0
    stop.longest_ride = NEVER
    stop.reserve_km = 0.0


@inner
def remove(vehicle: Row, route: Table, request_id: int, seconds: IntArray) -> None:
    """Take out the stops of a rider who has not been picked up. No other stop becomes later."""
    has_limit = False
    may_wait = False
    for position in range(vehicle.stops):
        has_limit |= route[position].kind == DROPOFF and route[position].longest_ride < NEVER
        may_wait |= route[position].earliest > vehicle.ready
    if has_limit and may_wait:
        # An earlier pickup, followed by a wait for a booking, would make a ride too long. So pickups keep their times.
        for position in range(vehicle.stops):
            if route[position].kind == PICKUP:
                route[position].earliest = route[position].time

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
    """Replace the whole route, and say whether the new one keeps every promise about times and seats.

    It is written either way, so try a route on a copy first. If the first place stays, so does the leg under way.
    """
    drives_on = False
    old_arrival = NEVER  # at the new first place, if the old route passes it
    for position in range(vehicle.stops if len(stops) else 0):
        if as_place(route[position].place) == as_place(stops[0].place):
            drives_on = position == 0
            old_arrival = route[position].arrival
            break
    for position in range(len(stops)):
        route[position] = stops[position]
    vehicle.stops = len(stops)
    if not drives_on:
        retime(vehicle, route, 0, seconds)
    if drives_on or (vehicle.stops > 0 and old_arrival < route[0].arrival):
        route[0].arrival = old_arrival  # As in `remove`, turning must not cost the vehicle its `momentum`.
        retime(vehicle, route, 1, seconds)
    for position in range(vehicle.stops):
        stop = route[position]
        if stop.time > _deadline(vehicle, stop) or not 0 <= stop.load <= vehicle.seats:
            return False
    return _rides_stay_short(vehicle, route, len(route), len(route), 0, 0)


@inner
def finish_stop(vehicle: Row, route: Table, seconds: IntArray) -> None:
    """Put the vehicle at its first stop, and strike that from the route."""
    made = route[0]
    set_place(vehicle.place, as_place(made.place))
    vehicle.ready = made.time + made.duration
    vehicle.load = made.load
    has_new_deadline = False
    for position in range(1, vehicle.stops if made.kind == PICKUP else 0):
        stop = route[position]
        if stop.longest_ride < NEVER and stop.request == made.request:
            stop.latest = min(stop.latest, made.time + stop.longest_ride)
            has_new_deadline = True
    vehicle.stops -= 1
    for position in range(vehicle.stops):
        route[position] = route[position + 1]
    begin_leg(vehicle)
    if has_new_deadline:
        retime(vehicle, route, len(route), seconds)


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
        slack = min(slack, _deadline(vehicle, stop) - stop.time) + wait
        waiting += wait
        stop.slack = slack
        stop.waiting = waiting


@inner
def _deadline(vehicle: Row, stop: Row) -> int:
    """A pickup must also fall within the driver's shift."""
    return min(stop.latest, vehicle.duty_until) if stop.kind == PICKUP else stop.latest  # type: ignore[no-any-return]


@inner
def begin_leg(vehicle: Row) -> None:
    """Begin a new leg where the vehicle is. It gives up any target."""
    set_place(vehicle.leg_start, as_place(vehicle.place))
    vehicle.leg_began = vehicle.ready
    vehicle.target = -1
