"""The first half of an iteration: choosing a few vehicles near one request, and breaking up their routes there."""

from ridehail_agents.streets.hindsight.problem import DROPOFF, UNKNOWN, Problem
from ridehail_agents.streets.hindsight.routes import leg_seconds, remove, time_at
from ridehail_agents.streets.hindsight.search.workspace import (
    MOST_COPIES,
    NO_VEHICLE,
    Workspace,
    below,
    make_copy,
    retime_copy,
    uniform,
)
from ridehail_env.plumbing.arrays import IntArray, inner
from ridehail_env.streets.state import NEVER, Table

LONGEST_STRING = 4  # stops
SKIP_CHANCE = 0.5  # that a nearby vehicle is passed over
PASSER_BY_CHANCE = 0.1
PASSER_BY_TRIES = 16


@inner
def choose_vehicles(problem: Problem, work: Workspace, centre: int, nearby_stops: IntArray) -> int:
    """Copy the routes of a few vehicles that stop at or near the pickup of the request `centre`, and count them."""
    wanted = 1 + below(work.random, MOST_COPIES)
    copies = _copy_if_new(work, 0, 2 * centre)
    if uniform(work.random) < PASSER_BY_CHANCE:
        copies = _copy_passer_by(problem, work, copies, centre)
    for number in nearby_stops:
        if copies >= wanted:
            break
        if work.vehicle_of[number // 2] != NO_VEHICLE and uniform(work.random) >= SKIP_CHANCE:
            copies = _copy_if_new(work, copies, number)
    if copies == 0:
        copies = _copy_passer_by(problem, work, copies, centre)
    return copies


@inner
def remove_string(problem: Problem, work: Workspace, copy: int, removed: int) -> int:
    """Take out the riders of a few stops in a row at a copy's gap. They join the `removed` candidates; count them."""
    route = work.copies.stops[copy]
    size = work.copies.size[copy]
    length = below(work.random, LONGEST_STRING + 1)
    first = max(work.gap[copy] + 1 - below(work.random, length + 1), 1)
    count = removed
    for position in range(first, min(first + length, size - 1)):
        request = route[position].number // 2
        can_go = work.owner[request] == work.period
        for row in range(removed, count):
            can_go &= work.candidates[row] != request
        if can_go:
            work.candidates[count] = request
            count += 1
    if count == removed:
        return count

    time_before_string = route[first - 1].time
    for row in range(removed, count):
        size = remove(route, size, work.candidates[row])
    gap = 0
    while gap + 2 < size and route[gap + 1].time <= time_before_string:
        gap += 1
    work.gap[copy] = gap
    retime_copy(problem, work.copies, copy, size)
    return count


@inner
def swap_tails(problem: Problem, work: Workspace) -> None:
    """Let the first two copies swap the rest of their routes, if both are empty near their gaps and stay on time."""
    one = work.copies.stops[0]
    other = work.copies.stops[1]
    one_size = work.copies.size[0]
    other_size = work.copies.size[1]
    best = (NEVER, 0, 0)
    for here in range(max(work.gap[0] - 1, 0), min(work.gap[0] + 2, one_size - 1)):
        for there in range(max(work.gap[1] - 1, 0), min(work.gap[1] + 2, other_size - 1)):
            has_room = max(here + other_size - there, there + one_size - here) <= len(one)
            if has_room and one[here].load == 0 and other[there].load == 0:
                forth = _joining_leg(problem, one, here, other, there + 1)
                back = _joining_leg(problem, other, there, one, here + 1)
                added = forth + back - one[here + 1].leg - other[there + 1].leg
                if max(forth, back) < NEVER and added < best[0]:
                    best = (added, here, there)
    added, here, there = best
    if added == NEVER:
        return

    spare = work.copies.stops[MOST_COPIES]
    for step in range(1, one_size - here):
        spare[step] = one[here + step]
    for step in range(1, other_size - there):
        one[here + step] = other[there + step]
    for step in range(1, one_size - here):
        other[there + step] = spare[step]
    one[here + 1].leg = UNKNOWN
    other[there + 1].leg = UNKNOWN
    retime_copy(problem, work.copies, 0, here + other_size - there)
    retime_copy(problem, work.copies, 1, there + one_size - here)


@inner
def _joining_leg(problem: Problem, head: Table, last: int, tail: Table, first: int) -> int:
    """An empty vehicle's drive from a row of one route to a row of another, or NEVER if it would be late."""
    stop = head[last]
    leg = leg_seconds(problem.seconds, stop, tail[first])
    arrives = time_at(tail[first], stop.time + stop.duration, leg, 0, problem.may_move)
    return leg if arrives <= tail[first].due else NEVER


@inner
def _copy_if_new(work: Workspace, copies: int, number: int) -> int:
    """Copy the route that has this stop, with the gap before a pickup or after a drop-off. Returns the new count."""
    vehicle = work.vehicle_of[number // 2]
    if vehicle == NO_VEHICLE or _is_copied(work, copies, vehicle):
        return copies
    route = work.routes.stops[vehicle]
    for position in range(1, work.routes.size[vehicle] - 1):
        if route[position].number == number:
            make_copy(work, copies, vehicle, position if route[position].kind == DROPOFF else position - 1)
            return copies + 1
    return copies


@inner
def _copy_passer_by(problem: Problem, work: Workspace, copies: int, centre: int) -> int:
    """Copy the route of a random vehicle that could get to a request's pickup in time. Returns the new count.

    This brings in idle vehicles, which have no stops to be found by.
    """
    pickup = problem.stops[2 * centre]
    for _ in range(PASSER_BY_TRIES):
        vehicle = below(work.random, problem.vehicles)
        route = work.routes.stops[vehicle]
        size = work.routes.size[vehicle]
        if size == 0 or _is_copied(work, copies, vehicle):
            continue
        gap = 0
        while gap + 2 < size and route[gap + 1].time < pickup.earliest:
            gap += 1
        # It may have to give up its last ride, and so set off two stops sooner.
        start = route[max(gap - 2 * below(work.random, 2), 0)]
        if start.time + start.duration + leg_seconds(problem.seconds, start, pickup) <= pickup.latest:
            make_copy(work, copies, vehicle, gap)
            return copies + 1
    return copies


@inner
def _is_copied(work: Workspace, copies: int, vehicle: int) -> bool:
    found = False
    for copy in range(copies):
        found |= work.vehicle[copy] == vehicle
    return found
