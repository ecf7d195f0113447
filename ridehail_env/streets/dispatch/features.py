"""A vehicle's plan, in the city as it stands, as a row of numbers.

A row has the plan's own features, then those of the region where it ends, then the city's.
Times are counted in mean rides.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numba.extending import register_jitable

from ridehail_env.plumbing.arrays import Arguments, FloatArray, IntArray, Result, inner, kernel
from ridehail_env.streets.legs import EAST, NORTH, Lattice, Ways, as_place, drive, target_at
from ridehail_env.streets.routes import before_stop, insert_best
from ridehail_env.streets.state import DROPOFF, PICKUP, STOP, VEHICLE, Row, Table, is_idle

# The columns of `Scene.regions`. "Near" is about the reach of a pickup, and "wide" about eight minutes.
NEAR_SUPPLY = 0
WIDE_SUPPLY = 1
NEAR_DEMAND = 2  # expected soon, by history
WIDE_DEMAND = 3
NEAR_LATELY = 4  # today's requests of about the last ten minutes
TREND = 5  # of expected demand
NEAR_LOST = 6  # the share of requests lost lately
WIDE_LOST = 7
RIDE_LENGTH = 8
OFFSET_EAST = 9
OFFSET_NORTH = 10
REGION_FEATURES = 11
CITY_FEATURES = 10

# A plan's own features.
BUSY = 0  # the time until its last stop
SEATS_TAKEN = 1  # four columns: the share of seats taken between each two of the `HORIZONS`
OPEN = 5  # the time on the way with a free seat
OPEN_SLACK = 6  # that time, weighted by the slack
OPEN_DEMAND = 7  # by the slack and the demand along the way
OPEN_CATCHMENT = 8  # by how many pickups are within reach along the way
FIRST_SLACK = 9
FIRST_LEG = 10
LAST_SLACK = 11
LAST_LEG = 12
ROOT_LEFT = 13  # the square root of the time until the plan or the move ends
IDLE = 14
FULL_FOR = 15  # the time until a seat is free
RIDERS = 16  # aboard or waiting, for each seat
WAITING = 17  # riders who are still to be picked up
BEELINE = 18  # the direct drive from the vehicle to the plan's end
EASTWARD = 19
NORTHWARD = 20
CATCHMENT_HERE = 21
CATCHMENT_END = 22
CATCHMENT_NEXT = 23  # at the next stop or the target
SHORTAGE_HERE = 24  # demand against the supply of other vehicles
LOST_HERE = 25
DEMAND_HERE = 26
OWN_FEATURES = 27

FEATURES = OWN_FEATURES + REGION_FEATURES + CITY_FEATURES
HORIZONS = (0.0, 0.25, 0.6, 1.2, 2.0)
LONGEST_BREAK = 4.0  # mean rides. A vehicle that is off duty for longer is described as if it came back then.


class Scene(NamedTuple):
    """The city in one epoch, as `Market.look` found it."""

    regions: FloatArray  # (regions, REGION_FEATURES)
    city: FloatArray  # (CITY_FEATURES,)
    region_of: IntArray  # (targets,)
    catchment: FloatArray  # (targets,)
    near: FloatArray  # (regions, regions)
    wide: FloatArray  # (regions, regions)
    home: IntArray  # (vehicles,) the region in whose supply each is counted
    weight: FloatArray  # (vehicles,) and for how much
    now: int
    ride: float  # the seconds of a mean ride
    plenty: float  # the seconds of slack that count as plenty


def inlined(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """`inner`, for a function that takes a `Scene`. Passing its arrays would take longer than the work."""
    register_jitable(_nrt=False, error_model="numpy", forceinline=True)(function)
    return function


@inner
def supply_weight(seconds_left: float) -> float:
    """How much of a vehicle counts as supply where its plan ends."""
    return 1 / (1 + (seconds_left / 600) ** 2)


@inner
def _last_stop_time(vehicle: Row, route: Table) -> int:
    return route[vehicle.stops - 1].time if vehicle.stops > 0 else vehicle.ready  # type: ignore[no-any-return]


@kernel
def supply_of(vehicles: Table, routes: Table, ways: Ways, region_of: IntArray, now: int) -> tuple[IntArray, FloatArray]:
    """Each vehicle's `home` and `weight`."""
    home = np.empty(len(vehicles), np.int64)
    weight = np.empty(len(vehicles))
    for number in range(len(vehicles)):
        vehicle = vehicles[number]
        end, _, _ = before_stop(vehicle, routes[number], vehicle.stops)
        left = _last_stop_time(vehicle, routes[number]) - now
        if vehicle.stops == 0 and vehicle.target >= 0:
            left += drive(ways.seconds, end, as_place(ways.targets[vehicle.target]))
            end = as_place(ways.targets[vehicle.target])
        home[number] = region_of[target_at(ways.lattice, end)]
        is_available = vehicle.duty_from <= now <= vehicle.duty_until and vehicle.charger < 0
        weight[number] = supply_weight(left) if is_available else 0.0
    return home, weight


@kernel
def describe(
    vehicles: Table,
    routes: Table,
    requests: Table,
    numbers: IntArray,
    slots: IntArray,
    targets: IntArray,
    scene: Scene,
    ways: Ways,
) -> tuple[FloatArray, IntArray]:
    """The features and last region of each vehicle in `numbers`, once it has taken a request or been given a target.

    A slot or a target of -1 is none. The indices are not checked here: `Market.describe` does that.
    """
    rows = np.zeros((len(numbers), FEATURES), np.float32)
    last_regions = np.empty(len(numbers), np.int32)
    trial_vehicles = np.empty(1, VEHICLE)
    route = np.empty(routes.shape[1], STOP)
    for at in range(len(numbers)):
        number = numbers[at]
        trial_vehicles[0] = vehicles[number]
        vehicle = trial_vehicles[0]
        for position in range(vehicle.stops):
            route[position] = routes[number, position]
        if slots[at] >= 0:
            insert_best(vehicle, route, requests[slots[at]], ways.seconds)
        _, _, last_regions[at] = describe_plan(rows[at], vehicle, route, number, targets[at], scene, ways)
        for column in range(CITY_FEATURES):
            rows[at, OWN_FEATURES + REGION_FEATURES + column] = scene.city[column]
    return rows, last_regions


@inlined
def describe_plan(
    row: FloatArray, vehicle: Row, route: Table, number: int, target: int, scene: Scene, ways: Ways
) -> tuple[int, int, int]:
    """Write a plan's own features and those of its last region into a row of zeros.

    Returns the regions where the vehicle is, where it goes next, and where the plan ends.
    """
    here = target_at(ways.lattice, as_place(vehicle.place))
    following, end = _describe_stops(row, vehicle, route, here, scene, ways.lattice)
    if vehicle.stops == 0 and target >= 0:
        following = end = target
    row[CATCHMENT_HERE] = scene.catchment[here] / 2
    row[CATCHMENT_END] = scene.catchment[end] / 2
    row[CATCHMENT_NEXT] = scene.catchment[following] / 2
    _describe_way(row, vehicle, route, target, scene, ways)
    _describe_market(row, number, scene.region_of[here], scene.region_of[end], scene)
    return scene.region_of[here], scene.region_of[following], scene.region_of[end]


@inlined
def _describe_stops(
    row: FloatArray, vehicle: Row, route: Table, here: int, scene: Scene, lattice: Lattice
) -> tuple[int, int]:
    """The features that add up over the legs of the plan. Returns the targets nearest to its first and last stop."""
    before = here
    first = here
    began = 0.0
    load = vehicle.load
    full_for = -1.0
    waiting = 0
    riders = 0
    for position in range(vehicle.stops):
        stop = route[position]
        until = (stop.time - scene.now) / scene.ride
        target = target_at(lattice, as_place(stop.place))
        slack = min(stop.slack / scene.plenty, 1.0)
        for span in range(4):
            overlap = max(min(until, HORIZONS[span + 1]) - max(began, HORIZONS[span]), 0.0)
            row[SEATS_TAKEN + span] += overlap * load / vehicle.seats / (HORIZONS[span + 1] - HORIZONS[span])
        if load < vehicle.seats:
            open_for = min(until, 2.0) - min(began, 2.0)
            demand = (
                scene.regions[scene.region_of[before], NEAR_DEMAND]
                + scene.regions[scene.region_of[target], NEAR_DEMAND]
            )
            row[OPEN] += open_for
            row[OPEN_SLACK] += open_for * slack
            row[OPEN_DEMAND] += open_for * slack * demand / 4
            row[OPEN_CATCHMENT] += open_for * (scene.catchment[before] + scene.catchment[target]) / 4
            if full_for < 0:
                full_for = began
        if position == 0:
            first = target
            row[FIRST_SLACK] = slack
            row[FIRST_LEG] = min(until, 2.0)
        row[LAST_SLACK] = slack
        row[LAST_LEG] = min(until - began, 3.0)
        before = target
        began = until
        load = stop.load
        waiting += stop.kind == PICKUP
        riders += stop.kind == DROPOFF

    busy = (_last_stop_time(vehicle, route) - scene.now) / scene.ride
    row[BUSY] = min(busy, 8.0) * (vehicle.stops > 0)
    row[IDLE] = is_idle(vehicle, scene.now)
    row[FULL_FOR] = min(busy if full_for < 0 else full_for, 4.0)
    row[RIDERS] = riders / vehicle.seats
    row[WAITING] = min(waiting, 4) / 2
    return first, before


@inlined
def _describe_way(row: FloatArray, vehicle: Row, route: Table, target: int, scene: Scene, ways: Ways) -> None:
    """The features of the way to where the plan, or an idle vehicle's move, ends."""
    here = as_place(vehicle.place)
    end = here
    left = (_last_stop_time(vehicle, route) - scene.now) / scene.ride
    if vehicle.stops > 0:
        end = as_place(route[vehicle.stops - 1].place)
    elif target >= 0:
        end = as_place(ways.targets[target])
        left += drive(ways.seconds, here, end) / scene.ride
    elif vehicle.duty_from > scene.now:
        left = min(left, LONGEST_BREAK)
    row[ROOT_LEFT] = math.sqrt(left)
    row[BEELINE] = min(drive(ways.seconds, here, end) / scene.ride, 4.0)
    row[EASTWARD] = min(max((end[EAST] - here[EAST]) / scene.ride / 6, -2.0), 2.0)
    row[NORTHWARD] = min(max((end[NORTH] - here[NORTH]) / scene.ride / 6, -2.0), 2.0)


@inlined
def _describe_market(row: FloatArray, number: int, here: int, end: int, scene: Scene) -> None:
    """The features of supply and demand in the regions `here` and `end`. No vehicle counts itself as supply."""
    regions = scene.regions
    home = scene.home[number]
    weight = scene.weight[number]
    others_here = regions[here, NEAR_SUPPLY] - weight * scene.near[here, home]
    row[SHORTAGE_HERE] = regions[here, NEAR_DEMAND] - math.log(max(others_here, 0.0) + 1) / 2
    row[LOST_HERE] = regions[here, NEAR_LOST]
    row[DEMAND_HERE] = regions[here, NEAR_DEMAND] - 1

    for column in range(REGION_FEATURES):
        is_demand = NEAR_DEMAND <= column <= NEAR_LATELY  # These lie around 1, and are moved to lie around 0.
        row[OWN_FEATURES + column] = regions[end, column] - is_demand
    others_near = regions[end, NEAR_SUPPLY] - weight * scene.near[end, home]
    others_wide = regions[end, WIDE_SUPPLY] - weight * scene.wide[end, home]
    row[OWN_FEATURES + NEAR_SUPPLY] = 2 * regions[end, NEAR_DEMAND] - math.log(max(others_near, 0.0) + 1)
    row[OWN_FEATURES + WIDE_SUPPLY] = 2 * regions[end, WIDE_DEMAND] - math.log(max(others_wide, 0.0) + 1)
