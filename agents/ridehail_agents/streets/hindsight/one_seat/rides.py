"""A day with one seat as rides, and the gaps with which one ride can follow another."""

from typing import NamedTuple

import numpy as np

from ridehail_agents.streets.hindsight.problem import Problem
from ridehail_env.plumbing.arrays import IntArray, kernel
from ridehail_env.streets.legs import NODE, as_place, drive
from ridehail_env.streets.state import PLACE, Table

RIDE = np.dtype(
    [
        ("request", np.int32),
        ("pickup", PLACE),
        ("dropoff", PLACE),
        ("earliest", np.int32),  # pickup
        ("latest", np.int32),
        ("busy", np.int32),  # the seconds from the pickup until the vehicle is free again
        ("reward", np.float64),
    ],
    align=True,
)
LONGEST_GAP_IN_RIDES = 0.7  # A longer one makes the bound a little tighter, and slower to find.
SHORTEST_LONGEST_GAP = 60


class Rides(NamedTuple):
    """The requests that can be served, in the order in which they can first be over."""

    table: Table
    dropoff: IntArray  # (rides, 3) This and the next two are kept apart from the table, to be scanned quickly.
    soonest_over: IntArray
    latest_over: IntArray
    first: IntArray  # (rides,) Only the rides from this one
    end: IntArray  # (rides,) to before this one can come before a ride with a gap below `longest_gap`.
    longest_gap: int  # seconds; a longer gap between two rides counts as this
    seconds: IntArray  # as in `Ways`


def rides_of(problem: Problem) -> Rides:
    """The rides of a problem that has at least one request that can be served."""
    requests = np.flatnonzero(problem.reward > 0)
    pickups = problem.stops[2 * requests]
    table = np.zeros(len(requests), RIDE)
    table["request"] = requests
    table["pickup"] = pickups["place"]
    table["dropoff"] = problem.stops["place"][2 * requests + 1]
    table["earliest"] = pickups["earliest"]
    table["latest"] = pickups["latest"]
    table["busy"] = problem.direct[requests] + 2 * pickups["duration"]
    table["reward"] = problem.reward[requests]
    table = table[np.argsort(table["earliest"] + table["busy"], kind="stable")]

    longest_gap = max(int(LONGEST_GAP_IN_RIDES * table["busy"].mean()), SHORTEST_LONGEST_GAP)
    soonest_over = table["earliest"] + table["busy"]
    latest_over = table["latest"] + table["busy"]
    first = np.searchsorted(np.maximum.accumulate(latest_over), table["earliest"] - longest_gap)
    end = np.searchsorted(soonest_over, table["latest"], side="right")
    return Rides(table, table["dropoff"].copy(), soonest_over, latest_over, first, end, longest_gap, problem.seconds)


@kernel
def gaps_before(rides: Rides, after: int, room: IntArray) -> IntArray:
    """The least seconds from the end of each ride, `rides.first[after]` and on, to the pickup of the ride `after`.

    It is `longest_gap` for a ride that cannot come before it. The result is the beginning of `room`.
    """
    ride = rides.table[after]
    pickup = as_place(ride.pickup)
    first = rides.first[after]
    end = max(rides.end[after], first)
    gaps = room[: end - first]
    dropoffs = rides.dropoff[first:end]
    if pickup[NODE] >= 0:
        to_pickup = rides.seconds[pickup[NODE]]  # As `drive` does it, but several times as fast.
        for row in range(len(gaps)):
            gaps[row] = to_pickup[np.uint32(dropoffs[row, NODE])]
    else:
        for row in range(len(gaps)):
            gaps[row] = drive(rides.seconds, as_place(dropoffs[row]), pickup)

    soonest_over = rides.soonest_over[first:end]
    latest_over = rides.latest_over[first:end]
    earliest = ride.earliest
    latest = ride.latest
    for row in range(len(gaps)):
        gap = min(max(gaps[row], earliest - latest_over[row]), rides.longest_gap)
        gaps[row] = gap if soonest_over[row] + gaps[row] <= latest else rides.longest_gap
    if first <= after < end:
        gaps[after - first] = rides.longest_gap
    return gaps
