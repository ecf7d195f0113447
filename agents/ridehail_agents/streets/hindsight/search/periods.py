"""Cutting a plan into periods of the day that can be improved independently, and so by several threads.

At each boundary, every route is cut at a stop, whose time is then fixed. A period may change anything between its two
cuts of a route. It owns the riders who lie wholly between them, and the unserved requests of its time.
"""

from typing import NamedTuple

import numpy as np

from ridehail_agents.streets.hindsight.problem import DROPOFF, PICKUP, UNUSED, Problem
from ridehail_agents.streets.hindsight.routes import read_route, retime
from ridehail_env.plumbing.arrays import FloatArray, IntArray, inner, kernel
from ridehail_env.streets.state import Table

NO_PERIOD = -1


class Periods(NamedTuple):
    """A plan's cuts. Period p has each vehicle's stops from row p to row p + 1, unless both name the same stop."""

    stop: IntArray  # (periods + 1, vehicles) the number of the stop at each cut
    time: IntArray  # (periods + 1, vehicles) by which the period before makes it, and from which the next goes on
    load: IntArray  # (periods + 1, vehicles) on leaving it
    owner: IntArray  # (requests,) the period that may serve or drop each, or `NO_PERIOD`
    most_stops: IntArray  # (periods,) of any one route in each


def cut(problem: Problem, following: IntArray, boundaries: IntArray, rng: np.random.Generator) -> Periods:
    """The periods between these times, with one more before the first and after the last."""
    shape = (len(boundaries) + 2, problem.vehicles)
    offered = problem.stops["earliest"][: 2 * len(problem.reward) : 2]
    periods = Periods(
        stop=np.empty(shape, np.int32),
        time=np.empty(shape, np.int32),
        load=np.empty(shape, np.int32),
        owner=np.searchsorted(boundaries, offered, side="right").astype(np.int32),
        most_stops=np.zeros(len(boundaries) + 1, np.int32),
    )
    route = np.empty_like(problem.stops)
    _cut_routes(problem, following, boundaries, rng.random(problem.vehicles), periods, route)
    return periods


@kernel
def _cut_routes(
    problem: Problem, following: IntArray, boundaries: IntArray, shares: FloatArray, periods: Periods, route: Table
) -> None:
    """Fill in `periods`. A leg that spans boundaries goes to the period in which the vehicle's share of it is over."""
    for vehicle in range(problem.vehicles):
        size = read_route(route, 2 * len(problem.reward) + vehicle, UNUSED, following, problem.stops)
        retime(route, size, problem.seconds, problem.may_move)
        position = 0
        for row in range(len(boundaries) + 2):
            previous = position
            if row > len(boundaries):
                position = size - 1
            elif row > 0:
                position = _stop_at(route, size, position, boundaries[row - 1], shares[vehicle])
            stop = route[position]
            periods.stop[row, vehicle] = stop.number
            periods.time[row, vehicle] = (stop.time + stop.due) // 2  # Both sides get half of the slack.
            periods.load[row, vehicle] = stop.load
            if position > previous:
                periods.most_stops[row - 1] = max(periods.most_stops[row - 1], position - previous + 1)
                _claim_riders(route, previous, position, row - 1, periods.owner)


@inner
def _stop_at(route: Table, size: int, position: int, boundary: int, share: float) -> int:
    """The row, from `position` on, at which to cut a route for a boundary."""
    while position < size - 1:
        left = route[position].time
        if boundary < left + share * (route[position + 1].time - left):
            break
        position += 1
    return position


@inner
def _claim_riders(route: Table, first: int, last: int, period: int, owner: IntArray) -> None:
    """Give a period the riders between two rows, and take those at or across a cut from all. Call it in order."""
    for position in range(first + 1, last + 1):
        stop = route[position]
        if stop.kind == PICKUP:
            owner[stop.number // 2] = period if position < last else NO_PERIOD
        elif stop.kind == DROPOFF and (position == last or owner[stop.number // 2] != period):
            owner[stop.number // 2] = NO_PERIOD
