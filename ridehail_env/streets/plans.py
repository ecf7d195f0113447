"""Vehicles' plans as one table, and the insertion of a request into a plan.

`plans[vehicle]` has the vehicle itself in row 0, at the place and time at which it can next turn, and then its stops.
"""

import math

import numpy as np

from ridehail_env.plumbing.arrays import IntArray, inner
from ridehail_env.rules import StreetRules
from ridehail_env.streets.legs import Place, drive, place_in

PLACE = 0  # The columns of a plan. A place takes three.
TIME = 3  # of arrival
DEADLINE = 4
KIND = 5  # 1 for a pickup, -1 for a drop-off
LOAD = 6  # requests aboard on leaving
SLACK = 7  # seconds by which this stop and all later ones can be put off
REQUEST = 8
PLAN_COLUMNS = 9
STOPS = KIND  # Row 0 holds the number of stops here.

PICKUP, DROPOFF = 0, 3  # The columns of a table of requests.
RELEASED, DIRECT, PICKUP_BY, DROPOFF_BY, ORIGIN, DESTINATION, WAITED = range(6, 13)
REQUEST_COLUMNS = 13

NEVER = 1 << 30


def most_stops(rules: StreetRules) -> int:
    """The length of a plan: room for those aboard, and for more waiting riders than a vehicle can usually fetch."""
    return rules.seats + 2 * max(4, 2 * rules.seats, min(math.ceil(rules.max_wait / 60), 30))


@inner
def stop_at(plans: IntArray, vehicle: int, row: int) -> Place:
    """The place of a row of a plan."""
    return plans[vehicle, row, PLACE], plans[vehicle, row, PLACE + 1], plans[vehicle, row, PLACE + 2]


@inner
def leaves(plans: IntArray, vehicle: int, row: int, boarding: int) -> int:
    """When a vehicle leaves a row of its plan."""
    return int(plans[vehicle, row, TIME] + boarding * (row > 0))


@inner
def momentum(plans: IntArray, vehicle: int, seconds: IntArray) -> int:
    """The seconds by which the rest of a vehicle's leg is quicker than the same way begun anew.

    They come from rounding, and from a pace at which long drives are faster.
    """
    if plans[vehicle, 0, STOPS] == 0:
        return 0
    anew = drive(seconds, stop_at(plans, vehicle, 0), stop_at(plans, vehicle, 1))
    return max(int(plans[vehicle, 0, TIME] + anew - plans[vehicle, 1, TIME]), 0)


@inner
def best_insertion(
    plans: IntArray, vehicle: int, requests: IntArray, request: int, seconds: IntArray, seats: int, boarding: int
) -> tuple[int, int, int, int, int]:
    """Where a request lengthens a plan least and breaks no promise; of equal places, the earliest.

    Returns the seconds added, or `NEVER`; the rows that its pickup and its drop-off follow; and their times. Nobody
    is waited for, so an added stop puts off all later ones alike; and no detour is quicker, so a search can end early.
    """
    best = (NEVER, 0, 0, 0, 0)
    last = plans[vehicle, 0, STOPS]
    if last + 2 >= plans.shape[1]:
        return best
    pickup, dropoff = place_in(requests, request, PICKUP), place_in(requests, request, DROPOFF)
    for first in range(last + 1):
        fetched = leaves(plans, vehicle, first, boarding) + drive(seconds, stop_at(plans, vehicle, first), pickup)
        if fetched > requests[request, PICKUP_BY] and first > 0:  # Row 0 is no bound on later rows: see `momentum`.
            break
        if fetched > requests[request, PICKUP_BY] or plans[vehicle, first, LOAD] >= seats:
            continue
        put_off = 0
        if first < last:
            onward = fetched + boarding + drive(seconds, pickup, stop_at(plans, vehicle, first + 1))
            put_off = onward - plans[vehicle, first + 1, TIME]
            if put_off > plans[vehicle, first + 1, SLACK] or put_off >= best[0]:
                continue
        for second in range(first, last + 1):
            if second == first:
                dropped = fetched + boarding + requests[request, DIRECT]
            elif plans[vehicle, second, LOAD] >= seats:
                break
            else:
                left = leaves(plans, vehicle, second, boarding) + put_off
                dropped = left + drive(seconds, stop_at(plans, vehicle, second), dropoff)
            if dropped > requests[request, DROPOFF_BY]:
                break
            if second == last:
                added = dropped + boarding - leaves(plans, vehicle, last, boarding)
            else:
                onward = dropped + boarding + drive(seconds, dropoff, stop_at(plans, vehicle, second + 1))
                added = onward - plans[vehicle, second + 1, TIME]
                if added > plans[vehicle, second + 1, SLACK]:
                    continue
            if added < best[0]:
                best = (added, first, second, fetched, dropped)
    return best


@inner
def insert(
    plans: IntArray, vehicle: int, requests: IntArray, request: int, seconds: IntArray, seats: int, boarding: int
) -> int:
    """Put a request at its `best_insertion`. Returns the row of its pickup, or 0 if it has no place."""
    added, first, second, fetched, dropped = best_insertion(plans, vehicle, requests, request, seconds, seats, boarding)
    if added == NEVER:
        return 0
    put_off = 0
    if second > first:
        onward = drive(seconds, place_in(requests, request, PICKUP), stop_at(plans, vehicle, first + 1))
        put_off = fetched + boarding + onward - plans[vehicle, first + 1, TIME]
    for row in range(plans[vehicle, 0, STOPS], first, -1):
        moved = row + 1 + (row > second)
        for column in range(PLAN_COLUMNS):
            plans[vehicle, moved, column] = plans[vehicle, row, column]
        plans[vehicle, moved, TIME] += added if row > second else put_off
    for row, end, time, by, kind in (
        (first + 1, PICKUP, fetched, PICKUP_BY, 1),
        (second + 2, DROPOFF, dropped, DROPOFF_BY, -1),
    ):
        for part in range(3):
            plans[vehicle, row, PLACE + part] = requests[request, end + part]
        plans[vehicle, row, TIME], plans[vehicle, row, DEADLINE] = time, requests[request, by]
        plans[vehicle, row, KIND], plans[vehicle, row, REQUEST] = kind, request
    plans[vehicle, 0, STOPS] += 2
    add_up(plans, vehicle)
    return first + 1


@inner
def add_up(plans: IntArray, vehicle: int) -> None:
    """Work out a plan's loads and slacks from its other columns."""
    slack, load = NEVER, 0
    for row in range(plans[vehicle, 0, STOPS], 0, -1):
        slack = min(slack, plans[vehicle, row, DEADLINE] - plans[vehicle, row, TIME])
        plans[vehicle, row, SLACK], plans[vehicle, row, LOAD] = slack, load
        load -= plans[vehicle, row, KIND]


def plan_columns(plans: IntArray) -> dict[str, IntArray]:
    """The observation's columns about vehicles, as views of the table."""
    vehicles, stops = plans[:, 0], plans[:, 1:]
    return {
        "place": vehicles[:, PLACE:TIME],
        "ready": vehicles[:, TIME],
        "load": vehicles[:, LOAD],
        "stops": vehicles[:, STOPS],
        "stop_place": stops[..., PLACE:TIME],
        "stop_time": stops[..., TIME],
        "stop_deadline": stops[..., DEADLINE],
        "stop_kind": stops[..., KIND],
    }


def request_columns(requests: IntArray) -> dict[str, IntArray]:
    """The observation's columns about requests, as views of the table."""
    return {
        "pickup": requests[:, PICKUP:DROPOFF],
        "dropoff": requests[:, DROPOFF:RELEASED],
        "released": requests[:, RELEASED],
        "direct": requests[:, DIRECT],
        "pickup_by": requests[:, PICKUP_BY],
        "dropoff_by": requests[:, DROPOFF_BY],
        "origin": requests[:, ORIGIN],
        "destination": requests[:, DESTINATION],
        "waited": requests[:, WAITED],
    }


def empty_plans(vehicles: int, rules: StreetRules) -> IntArray:
    """A table of zeros for a fleet."""
    return np.zeros((vehicles, 1 + most_stops(rules), PLAN_COLUMNS), np.int32)
