"""A whole day as one routing problem, and what a plan for it is.

Every stop that a plan can make has a number. Request r is picked up at stop 2r, and dropped off at stop 2r + 1. After
those come each vehicle's start, and then each vehicle's end, which is nowhere and takes no time to reach.

A plan is one array, `following`: for each stop the next one of its vehicle, or `UNUSED`.
"""

from typing import NamedTuple

import numpy as np

from ridehail_env.plumbing.arrays import FloatArray, IntArray
from ridehail_env.streets.simulator import StreetSimulator
from ridehail_env.streets.state import NEVER, PLACE, Table

UNUSED = -1

# The kinds of stop.
START = 0
PICKUP = 1
DROPOFF = 2
END = 3

STOP = np.dtype(
    [
        ("place", PLACE),
        ("number", np.int32),
        ("earliest", np.int32),  # for a pickup, the decision at which the request is offered
        ("latest", np.int32),
        ("duration", np.int32),
        ("kind", np.int16),
        ("load_change", np.int16),
        # In a route, `retime` works out the rest.
        ("leg", np.int32),  # the seconds from the stop before
        ("time", np.int32),  # the soonest at which the stop can be made
        ("due", np.int32),  # the latest at which it can be made, if all later stops are to be on time
        ("load", np.int32),  # on leaving
    ],
    align=True,
)
UNKNOWN = -1  # a `leg` that `retime` has yet to look up


class Problem(NamedTuple):
    """What kernels know of the day. Times are seconds of the driving clock."""

    stops: Table  # (2 * requests + 2 * vehicles,)
    reward: FloatArray  # (requests,) in units of a mean request's; 0 for one that cannot be served
    direct: IntArray  # (requests,) the seconds of the direct ride
    seconds: IntArray  # as in `Ways`
    start: int  # the time of the first decision
    vehicles: int
    seats: int
    may_move: bool  # whether an empty vehicle may set off for a pickup that has not been offered


def problem_of(day: StreetSimulator) -> tuple[Problem, float]:
    """The problem of a simulator's day, and the reward that is one unit in it."""
    rules = day.rules
    rewards = day.table["income"].astype(np.float64) if rules.objective == "income" else np.ones(len(day.table))
    stops = stops_of(day.table, day.times, day.starts)
    pickups = stops[: 2 * len(day.table) : 2]
    can_be_served = (pickups["earliest"] <= pickups["latest"]) & (day.table["party"] <= rules.seats) & (rewards > 0)
    unit = float(rewards[can_be_served].mean()) if can_be_served.any() else 1.0
    problem = Problem(
        stops=stops,
        reward=np.where(can_be_served, rewards / unit, 0.0),
        direct=np.ascontiguousarray(day.table["direct"]),
        seconds=day.travel.ways.seconds,
        start=int(day.times[0]),
        vehicles=len(day.starts),
        seats=int(rules.seats),
        may_move=bool(rules.reposition),
    )
    return problem, unit


def stops_of(requests: Table, decision_times: IntArray, starts: IntArray) -> Table:
    """Every stop of a day with these requests, for vehicles that begin at the (vehicles, 3) places `starts`."""
    stops = np.zeros(2 * len(requests) + 2 * len(starts), STOP)
    stops["number"] = np.arange(len(stops))
    stops["leg"] = UNKNOWN
    of_riders, beginnings, ends = np.split(stops, [2 * len(requests), 2 * len(requests) + len(starts)])
    of_riders["duration"] = requests["boarding"].repeat(2)

    pickups = of_riders[0::2]
    pickups["kind"] = PICKUP
    pickups["place"] = requests["pickup"]
    pickups["load_change"] = requests["party"]
    pickups["earliest"] = decision_times[requests["offered_at"]]
    # No way to the drop-off is quicker than the direct one, so its deadline limits the pickup too.
    last_useful = requests["dropoff_by"] - requests["direct"] - requests["boarding"]
    pickups["latest"] = np.minimum(requests["pickup_by"], last_useful)

    dropoffs = of_riders[1::2]
    dropoffs["kind"] = DROPOFF
    dropoffs["place"] = requests["dropoff"]
    dropoffs["load_change"] = -requests["party"]
    dropoffs["earliest"] = pickups["earliest"] + requests["boarding"] + requests["direct"]
    dropoffs["latest"] = requests["dropoff_by"]

    beginnings["kind"] = START
    beginnings["place"] = starts
    beginnings["earliest"] = decision_times[0]
    beginnings["latest"] = decision_times[0]

    ends["kind"] = END
    ends["earliest"] = decision_times[-1]
    ends["latest"] = NEVER
    return stops


def plan_of(problem: Problem, vehicle: IntArray, stop: IntArray) -> IntArray:
    """The plan in which each of the (stops,) `vehicle` makes that `stop`, in the order given."""
    first_start = 2 * len(problem.reward)
    fleet = np.arange(problem.vehicles)
    vehicles = np.concatenate([fleet, vehicle, fleet])
    stops = np.concatenate([first_start + fleet, stop, first_start + problem.vehicles + fleet])
    in_order = stops[np.argsort(vehicles, kind="stable")]
    following = np.full(len(problem.stops), UNUSED, np.int32)
    following[in_order[:-1]] = in_order[1:]
    following[first_start + problem.vehicles :] = UNUSED
    return following


def served_by(problem: Problem, following: IntArray) -> IntArray:
    """The requests that a plan serves."""
    return np.flatnonzero(following[: 2 * len(problem.reward) : 2] != UNUSED)


def reward_of(problem: Problem, following: IntArray) -> float:
    """The reward of the requests that a plan serves."""
    return float(problem.reward[served_by(problem, following)].sum())
