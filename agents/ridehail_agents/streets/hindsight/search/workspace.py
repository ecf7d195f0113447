"""What a thread keeps while it improves one period: the period's routes, and copies of a few to try changes on."""

from typing import NamedTuple

import numpy as np

from ridehail_agents.streets.hindsight.problem import PICKUP, STOP, UNUSED, Problem
from ridehail_agents.streets.hindsight.routes import read_route, retime, write_route
from ridehail_agents.streets.hindsight.search.periods import Periods
from ridehail_env.plumbing.arrays import IntArray, inner
from ridehail_env.streets.state import NEVER, Table

MOST_COPIES = 3
MOST_CANDIDATES = 256
SPARE_ROWS = 24  # by which the longest route of a period can grow
NO_VEHICLE = -1

# A way to put a candidate in a copy.
INSERTION = np.dtype(
    [
        ("request", np.int32),
        ("copy", np.int32),
        ("added", np.int32),  # This and the next two are as `cheapest_insertion` gives them.
        ("first", np.int32),
        ("second", np.int32),
        ("bias", np.float32),  # a random factor on its cost
    ]
)


class Routes(NamedTuple):
    """Several routes."""

    stops: Table  # (routes, rows)
    size: IntArray  # (routes,)
    driving: IntArray  # (routes,) seconds, or NEVER for one that is late


class Workspace(NamedTuple):
    """The state of the search in one period."""

    period: int
    owner: IntArray  # (requests,) as in `Periods`
    routes: Routes  # by vehicle; the size is 0 for one that has no part in the period
    vehicle_of: IntArray  # (requests,) for those picked up within the period, and else `NO_VEHICLE`
    listed_in: IntArray  # (requests,) the last iteration that had each as a candidate; NEVER if it is not to be had
    copies: Routes  # The one after the `MOST_COPIES` is spare room.
    vehicle: IntArray  # (copies,) whose route each is
    gap: IntArray  # (copies,) the row after which each is ruined
    candidates: IntArray  # the requests to insert, beginning with those that were taken out
    insertions: Table
    random: IntArray  # (1,) the state of the random numbers


def new_workspace(problem: Problem, periods: Periods, period: int, seed: int) -> Workspace:
    """A workspace into which `read_period` has yet to copy the routes."""
    rows = int(periods.most_stops[period]) + SPARE_ROWS
    return Workspace(
        period=period,
        owner=periods.owner,
        routes=_empty_routes(problem.vehicles, rows),
        vehicle_of=np.full(len(problem.reward), NO_VEHICLE, np.int32),
        listed_in=np.where(periods.owner == period, -1, NEVER).astype(np.int32),
        copies=_empty_routes(MOST_COPIES + 1, rows),
        vehicle=np.zeros(MOST_COPIES, np.int64),
        gap=np.zeros(MOST_COPIES, np.int64),
        candidates=np.zeros(MOST_CANDIDATES, np.int64),
        insertions=np.zeros(MOST_CANDIDATES * MOST_COPIES, INSERTION),
        random=np.array([seed], np.uint64),
    )


def _empty_routes(count: int, rows: int) -> Routes:
    return Routes(np.empty((count, rows), STOP), np.zeros(count, np.int64), np.zeros(count, np.int64))


@inner
def read_period(problem: Problem, following: IntArray, periods: Periods, work: Workspace) -> None:
    """Copy the period's routes out of the plan, and unlink the stops between their cuts there."""
    period = work.period
    for vehicle in range(problem.vehicles):
        first = periods.stop[period, vehicle]
        last = periods.stop[period + 1, vehicle]
        if first == last:
            continue
        route = work.routes.stops[vehicle]
        size = read_route(route, first, last, following, problem.stops)
        route[0].time = periods.time[period, vehicle]
        route[0].load = periods.load[period, vehicle]
        route[size - 1].latest = periods.time[period + 1, vehicle]
        work.routes.size[vehicle] = size
        work.routes.driving[vehicle] = retime(route, size, problem.seconds, problem.may_move)
        _note_riders(work, vehicle, True)
        for position in range(1, size - 1):
            following[route[position].number] = UNUSED


@inner
def write_period(following: IntArray, work: Workspace) -> None:
    """Link the period's routes in the plan again."""
    for vehicle in range(len(work.routes.size)):
        write_route(work.routes.stops[vehicle], work.routes.size[vehicle], following)


@inner
def make_copy(work: Workspace, copy: int, vehicle: int, gap: int) -> None:
    """Copy a vehicle's route, to be ruined after the row `gap`."""
    work.vehicle[copy] = vehicle
    work.gap[copy] = gap
    _copy_route(work.routes, vehicle, work.copies, copy)


@inner
def retime_copy(problem: Problem, copies: Routes, copy: int, size: int) -> None:
    """Bring a copy up to date once its stops have changed."""
    copies.size[copy] = size
    copies.driving[copy] = retime(copies.stops[copy], size, problem.seconds, problem.may_move)


@inner
def added_driving(work: Workspace, copies: int) -> int:
    """By how much the copies drive longer than their routes, or NEVER if one is late."""
    added = 0
    for copy in range(copies):
        if work.copies.driving[copy] == NEVER:
            return NEVER
        added += work.copies.driving[copy] - work.routes.driving[work.vehicle[copy]]
    return added


@inner
def keep_copies(work: Workspace, copies: int) -> None:
    """Let the copies replace their routes."""
    for copy in range(copies):
        _note_riders(work, work.vehicle[copy], False)
    for copy in range(copies):
        _copy_route(work.copies, copy, work.routes, work.vehicle[copy])
        _note_riders(work, work.vehicle[copy], True)


@inner
def uniform(random: IntArray) -> float:
    """A random number from 0 to below 1, from a linear congruential generator with Knuth's constants."""
    random[0] = random[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return (random[0] >> np.uint64(11)) / 2.0**53  # type: ignore[no-any-return]


@inner
def below(random: IntArray, limit: int) -> int:
    """A random whole number from 0 to below `limit`."""
    return int(uniform(random) * limit)


@inner
def _note_riders(work: Workspace, vehicle: int, are_served: bool) -> None:
    """Mark the riders whom a vehicle picks up between its cuts as its own, or as unserved."""
    route = work.routes.stops[vehicle]
    for position in range(1, work.routes.size[vehicle] - 1):
        if route[position].kind == PICKUP:
            request = route[position].number // 2
            work.vehicle_of[request] = vehicle if are_served else NO_VEHICLE
            work.listed_in[request] = NEVER if are_served else -1


@inner
def _copy_route(source: Routes, source_row: int, target: Routes, target_row: int) -> None:
    target.size[target_row] = source.size[source_row]
    target.driving[target_row] = source.driving[source_row]
    for position in range(source.size[source_row]):
        target.stops[target_row, position] = source.stops[source_row, position]
