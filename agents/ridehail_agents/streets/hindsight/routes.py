"""Operations on a route: the first `size` rows of a table of stops, of which the first and the last always stay.

They assume that travel times obey the triangle inequality.
"""

from ridehail_agents.streets.hindsight.problem import END, PICKUP, UNKNOWN, Problem
from ridehail_env.plumbing.arrays import IntArray, inner
from ridehail_env.streets.legs import as_place, drive
from ridehail_env.streets.state import NEVER, Row, Table


@inner
def leg_seconds(seconds: IntArray, before: Row, stop: Row) -> int:
    """The drive from one stop to another."""
    if stop.kind == END:
        return 0
    return drive(seconds, as_place(before.place), as_place(stop.place))


@inner
def time_at(stop: Row, leaves: int, leg: int, load: int, may_move: bool) -> int:
    """When a stop is made by a vehicle that can leave the one before at `leaves`, with this load.

    Unless it `may_move`, an empty vehicle stands still until its next rider is offered.
    """
    if not may_move and load == 0 and stop.kind == PICKUP:
        leaves = max(leaves, stop.earliest)
    return max(leaves + leg, stop.earliest)


@inner
def retime(route: Table, size: int, seconds: IntArray, may_move: bool) -> int:
    """Work out legs, times and loads from those of the first row. Returns the driving, or NEVER if it is late."""
    driving = 0
    on_time = True
    for position in range(1, size):
        before = route[position - 1]
        stop = route[position]
        if stop.leg == UNKNOWN:
            stop.leg = leg_seconds(seconds, before, stop)
        stop.time = time_at(stop, before.time + before.duration, stop.leg, before.load, may_move)
        stop.load = before.load + stop.load_change
        driving += stop.leg
        on_time &= stop.time <= stop.latest
    route[size - 1].due = route[size - 1].latest
    for position in range(size - 2, -1, -1):
        stop = route[position]
        after = route[position + 1]
        stop.due = min(stop.latest, after.due - after.leg - stop.duration)
    return driving if on_time else NEVER


@inner
def cheapest_insertion(route: Table, size: int, request: int, problem: Problem) -> tuple[int, int, int]:
    """The least driving that a request adds, or NEVER, and the rows after which its pickup and drop-off then come."""
    pickup = problem.stops[2 * request]
    dropoff = problem.stops[2 * request + 1]
    seconds = problem.seconds
    most_load = problem.seats - pickup.load_change
    best = (NEVER, 0, 0)
    too_soon = 0  # Counting has no branch to mispredict, so it is quicker than searching.
    for position in range(1, size):
        too_soon += route[position].due < pickup.earliest
    for first in range(too_soon, size - 1):
        before = route[first]
        leaves = before.time + before.duration
        if leaves > pickup.latest:
            break
        if before.load > most_load:
            continue
        added = leg_seconds(seconds, before, pickup)
        picked_up = time_at(pickup, leaves, added, before.load, problem.may_move)
        if picked_up > pickup.latest:
            continue

        leaves = picked_up + pickup.duration
        to_dropoff = int(problem.direct[request])
        for second in range(first, size - 1):
            after = route[second + 1]
            dropped_off = leaves + to_dropoff
            if dropped_off > dropoff.latest:
                break
            alighted = dropped_off + dropoff.duration
            if alighted <= after.due:
                onward = leg_seconds(seconds, dropoff, after)
                total = added + to_dropoff + onward - after.leg
                arrives = time_at(after, alighted, onward, route[second].load, problem.may_move)
                if arrives <= after.due and total < best[0]:
                    best = (total, first, second)

            # The rider stays aboard through the next stop.
            if second + 2 == size or after.load > most_load:
                break
            leg = leg_seconds(seconds, pickup, after) if second == first else after.leg
            passed = max(leaves + leg, after.earliest)
            if passed > after.due or passed > dropoff.latest:
                break
            added += leg - after.leg
            leaves = passed + after.duration
            to_dropoff = leg_seconds(seconds, after, dropoff)
    return best


@inner
def insert(route: Table, size: int, request: int, first: int, second: int, stops: Table) -> int:
    """Put a request where `cheapest_insertion` found room. Returns the new size. `retime` must follow."""
    route[first + 1].leg = UNKNOWN
    route[second + 1].leg = UNKNOWN
    for position in range(size - 1, first, -1):
        shift = 2 if position > second else 1
        route[position + shift] = route[position]
    route[first + 1] = stops[2 * request]
    route[second + 2] = stops[2 * request + 1]
    return size + 2


@inner
def remove(route: Table, size: int, request: int) -> int:
    """Take out a request's two stops. Returns the new size. `retime` must follow."""
    kept = 1
    for position in range(1, size):
        if route[position].number // 2 == request:
            route[position + 1].leg = UNKNOWN
        else:
            if kept < position:
                route[kept] = route[position]
            kept += 1
    return kept


@inner
def read_route(route: Table, first: int, last: int, following: IntArray, stops: Table) -> int:
    """Copy the stops of a plan from number `first` to number `last`, or to the vehicle's end. Returns the size."""
    route[0] = stops[first]
    route[0].time = route[0].earliest
    size = 1
    number = first
    while number != last and stops[number].kind != END:
        number = following[number]
        route[size] = stops[number]
        size += 1
    return size


@inner
def write_route(route: Table, size: int, following: IntArray) -> None:
    """Link a route's stops in a plan."""
    for position in range(size - 1):
        following[route[position].number] = route[position + 1].number
