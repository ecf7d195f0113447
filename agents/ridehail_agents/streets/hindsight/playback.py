"""Turning a plan into the action part `routes`, decision by decision.

A request can be put in a route only once it is offered. So a vehicle's route holds its planned stops of the riders
offered so far, and a waypoint in place of the first pickup that is still to be offered. The route is set again
whenever one of the vehicle's riders is offered. Its first place then stays, so no leg under way is begun anew, and
every stop is made at the second that the plan says.
"""

import numpy as np

from ridehail_agents.streets.hindsight.problem import PICKUP, UNUSED, Problem
from ridehail_agents.streets.hindsight.routes import read_route, remove, retime, write_route
from ridehail_env import Observation, RideHailError, StreetRules
from ridehail_env.plumbing.arrays import IntArray, inner, kernel
from ridehail_env.streets import Dispatch, state
from ridehail_env.streets.legs import as_place, drive, set_place
from ridehail_env.streets.rerouting import ROW_COLUMNS, ROW_EARLIEST, ROW_KIND, ROW_PLACE, ROW_REQUEST, ROW_VEHICLE
from ridehail_env.streets.simulator import StreetSimulator
from ridehail_env.streets.state import NEVER, Row, Table

ROW_EAST = ROW_PLACE.start
ROW_DECISION = ROW_COLUMNS  # one more column: the time of the decision at which the row is sent
NOBODY = -1


class Playback:
    """An agent that plays a plan for the problem of this `day`."""

    def __init__(self, problem: Problem, following: IntArray, day: StreetSimulator) -> None:
        self._travel = day.travel
        self._rules = day.rules
        rows = _rows_of_plan(problem, following.copy(), state.most_stops(day.rules), np.empty_like(problem.stops))
        is_rider = rows[:, ROW_KIND] != state.WAYPOINT
        rows[is_rider, ROW_REQUEST] = day.table["id"][rows[is_rider, ROW_REQUEST]]
        rows = rows[np.argsort(rows[:, ROW_DECISION], kind="stable")]
        self._rows = rows[:, :ROW_DECISION]
        self._sent_at = rows[:, ROW_DECISION].astype(np.int64)

    def reset(self, seed: int | None = None) -> None:
        """Begin the day."""

    def act(self, obs: Observation) -> dict[str, IntArray]:
        """Set the routes of the vehicles whose riders are offered now."""
        dispatch = Dispatch(obs, self._travel, self._rules)
        first, end = np.searchsorted(self._sent_at, [dispatch.now, dispatch.now + 1])
        if end > first and not dispatch.set_routes(self._rows[first:end]):
            raise RideHailError(
                f"hindsight's plan does not fit epoch {dispatch.epoch}. "
                "Play it on the day, from the starts and under the rules that it was built with."
            )
        return dispatch.action()


def playable(problem: Problem, following: IntArray, rules: StreetRules) -> IntArray:
    """A plan without the riders who would be late, or for whom the env's routes have no room."""
    following = following.copy()
    _rows_of_plan(problem, following, state.most_stops(rules), np.empty_like(problem.stops))
    return following


@kernel
def _rows_of_plan(problem: Problem, following: IntArray, most_stops: int, route: Table) -> IntArray:
    """The rows of all decisions, vehicle by vehicle. Riders who cannot be played are dropped from `following`."""
    rows = np.zeros((len(following), ROW_COLUMNS + 1), np.int32)
    count = 0
    for vehicle in range(problem.vehicles):
        size = read_route(route, 2 * len(problem.reward) + vehicle, UNUSED, following, problem.stops)
        while len(rows) < count + size * (most_stops + 1):
            rows = np.concatenate((rows, np.zeros_like(rows)))
        while True:
            retime(route, size, problem.seconds, problem.may_move)
            end, obstacle = _rows_of_route(problem, route, size, vehicle, most_stops, rows, count)
            if obstacle == NOBODY:
                break
            size = remove(route, size, obstacle)
            following[2 * obstacle] = UNUSED
            following[2 * obstacle + 1] = UNUSED
        write_route(route, size, following)
        count = end
    return rows[:count]


@inner
def _rows_of_route(
    problem: Problem, route: Table, size: int, vehicle: int, most_stops: int, rows: IntArray, count: int
) -> tuple[int, int]:
    """Append a vehicle's rows. Returns their end, and a rider who must be dropped first, or `NOBODY`."""
    for position in range(1, size - 1):
        if route[position].time > route[position].latest:
            return count, route[position].number // 2
    now = route[0].time
    made = 0
    while now < NEVER:
        while made + 2 < size and route[made + 1].time <= now and _offered(problem, route, made + 1) < now:
            made += 1
        rows[count : count + most_stops + 1] = 0
        end, obstacle = _rows_at(problem, route, size, made, now, most_stops, rows, count)
        if obstacle != NOBODY:
            return count, obstacle
        rows[count:end, ROW_VEHICLE] = vehicle
        rows[count:end, ROW_DECISION] = now
        count = end
        now = _next_offer(route, size, made, now)
    return count, NOBODY


@inner
def _rows_at(
    problem: Problem, route: Table, size: int, made: int, now: int, most_stops: int, rows: IntArray, first: int
) -> tuple[int, int]:
    """Write the route that a vehicle is given `now`, when it has made so many stops. Returns as `_rows_of_route`."""
    count = first
    awaited = NOBODY
    for position in range(made + 1, size - 1):
        stop = route[position]
        request = stop.number // 2
        is_offered = _offered(problem, route, position) <= now
        if not is_offered and awaited != NOBODY:
            continue
        if count - first == most_stops:
            return count, request
        row = rows[count]
        if is_offered:
            row[ROW_KIND] = state.PICKUP if stop.kind == PICKUP else state.DROPOFF
            row[ROW_REQUEST] = request
            if count > first and _is_waypoint_at(rows[count - 1], stop, problem.seconds):
                # The env would make this stop as the wait ends, and so before the awaited pickup can be put in.
                rows[count - 1, ROW_EARLIEST] += 1
                if stop.due < rows[count - 1, ROW_EARLIEST]:
                    return count, awaited
        else:
            awaited = request
            before = route[position - 1]
            stays = before.load == 0 and not problem.may_move
            row[ROW_KIND] = state.WAYPOINT
            set_place(row[ROW_EAST:], as_place(before.place if stays else stop.place))
            row[ROW_EARLIEST] = stop.earliest
        count += 1
    return count, NOBODY


@inner
def _is_waypoint_at(row: IntArray, stop: Row, seconds: IntArray) -> bool:
    """Whether a row is a waypoint from which it takes no time to get to a stop."""
    if row[ROW_KIND] != state.WAYPOINT:
        return False
    return drive(seconds, as_place(row[ROW_EAST:]), as_place(stop.place)) == 0


@inner
def _offered(problem: Problem, route: Table, position: int) -> int:
    """The time of the decision at which the rider of a stop is offered."""
    return problem.stops[route[position].number // 2 * 2].earliest  # type: ignore[no-any-return]


@inner
def _next_offer(route: Table, size: int, made: int, now: int) -> int:
    """The first decision after `now` at which one of a route's riders is offered, or NEVER."""
    soonest = NEVER
    for position in range(made + 1, size - 1):
        if route[position].kind == PICKUP and route[position].earliest > now:
            soonest = min(soonest, route[position].earliest)
    return soonest
