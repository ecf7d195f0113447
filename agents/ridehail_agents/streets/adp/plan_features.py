"""A vehicle's plan, in the city as it stands, as a row of numbers."""

import math
from typing import NamedTuple

import numpy as np

from ridehail_env.plumbing.arrays import FloatArray, IntArray, inner, kernel
from ridehail_env.streets.legs import EAST, NORTH, Ways, drive, place_in, target_at
from ridehail_env.streets.plans import KIND, LOAD, PLAN_COLUMNS, SLACK, STOPS, TIME, insert, stop_at

NEAR_SUPPLY, WIDE_SUPPLY, NEAR_DEMAND, WIDE_DEMAND, NEAR_LATELY, TREND, NEAR_LOST = range(7)  # of a scene's regions
REGION_FEATURES, CITY_FEATURES = 11, 10
# A plan's own features come first, then its last region's, then the city's. Times are in mean rides.
BUSY, SEATS_TAKEN = 0, 1  # until the last stop; and the share of seats taken in each of four spans
OPEN, OPEN_SLACK, OPEN_DEMAND, OPEN_CATCHMENT = range(5, 9)  # the time with a free seat, and that weighted by these
FIRST_SLACK, FIRST_LEG, LAST_SLACK, LAST_LEG, ROOT_LEFT, IDLE, FULL_FOR, RIDERS, WAITING = range(9, 18)
BEELINE, EASTWARD, NORTHWARD = range(18, 21)  # from the vehicle to the plan's end
CATCHMENT_HERE, CATCHMENT_END, CATCHMENT_NEXT, SHORTAGE_HERE, LOST_HERE, DEMAND_HERE, OWN_FEATURES = range(21, 28)
FEATURES = OWN_FEATURES + REGION_FEATURES + CITY_FEATURES
HORIZONS = (0.0, 0.25, 0.6, 1.2, 2.0)  # in mean rides: the spans over which the seats taken are counted


class Scene(NamedTuple):
    """The city in one epoch."""

    regions: FloatArray  # (regions, REGION_FEATURES)
    city: FloatArray  # (CITY_FEATURES,)
    region_of: IntArray  # (targets,)
    catchment: FloatArray  # (targets,)
    near: FloatArray  # (regions, regions)
    wide: FloatArray  # (regions, regions)
    home: IntArray  # (vehicles,) the region in whose supply each is counted
    weight: FloatArray  # (vehicles,) and for how much
    now: int
    seats: int
    boarding: int
    ride: float  # the seconds of a mean ride
    slack: float  # the seconds of slack that count as plenty


@inner
def supply_weight(seconds_left: float) -> float:
    """How much of a vehicle counts as supply where its plan ends."""
    return 1 / (1 + (seconds_left / 600) ** 2)


@kernel
def supply_of(
    plans: IntArray, targets: IntArray, ways: Ways, region_of: IntArray, now: int
) -> tuple[IntArray, FloatArray]:
    """Each vehicle's `home` and `weight`."""
    home, weight = np.empty(len(plans), np.int64), np.empty(len(plans))
    seconds, places, lattice = ways.seconds, ways.targets, ways.lattice
    for vehicle in range(len(plans)):
        last = plans[vehicle, 0, STOPS]
        end, left = stop_at(plans, vehicle, last), plans[vehicle, last, TIME] - now
        if last == 0 and targets[vehicle] >= 0:
            left += drive(seconds, end, place_in(places, targets[vehicle], 0))
            end = place_in(places, targets[vehicle], 0)
        home[vehicle], weight[vehicle] = region_of[target_at(lattice, end)], supply_weight(left)
    return home, weight


@kernel
def describe(
    plans: IntArray,
    vehicles: IntArray,
    requests: IntArray,
    slots: IntArray,
    targets: IntArray,
    scene: Scene,
    ways: Ways,
) -> tuple[FloatArray, IntArray]:
    """The features, and the last region, of each of `vehicles` once it has taken a request or been given a target.

    A slot or a target of -1 is none. No vehicle counts itself among the supply.
    """
    regions, city, region_of, catchment, near, wide, home, weight, now, seats, boarding, ride, plenty = scene
    seconds, places, lattice = ways.seconds, ways.targets, ways.lattice
    rows, ends = np.zeros((len(vehicles), FEATURES), np.float32), np.empty(len(vehicles), np.int32)
    plan = np.zeros((1, plans.shape[1], PLAN_COLUMNS), np.int32)
    for at, vehicle in enumerate(vehicles):
        for row in range(plans[vehicle, 0, STOPS] + 1):
            for column in range(PLAN_COLUMNS):
                plan[0, row, column] = plans[vehicle, row, column]
        if slots[at] >= 0:
            insert(plan, 0, requests, slots[at], seconds, seats, boarding)
        last, here = plan[0, 0, STOPS], stop_at(plan, 0, 0)
        end, busy = stop_at(plan, 0, last), (plan[0, last, TIME] - now) / ride
        left, first = busy, stop_at(plan, 0, min(last, 1))
        if last == 0 and targets[at] >= 0:
            first = end = place_in(places, targets[at], 0)
            left += drive(seconds, here, end) / ride
        start = target_at(lattice, here)
        before, began, full_for, waiting = start, 0.0, -1.0, 0
        for row in range(1, last + 1):
            until, load = (plan[0, row, TIME] - now) / ride, plan[0, row - 1, LOAD]
            target, slack = target_at(lattice, stop_at(plan, 0, row)), min(plan[0, row, SLACK] / plenty, 1.0)
            for span in range(4):
                overlap = max(min(until, HORIZONS[span + 1]) - max(began, HORIZONS[span]), 0.0)
                rows[at, SEATS_TAKEN + span] += overlap * load / seats / (HORIZONS[span + 1] - HORIZONS[span])
            if load < seats:
                open_for = min(until, 2.0) - min(began, 2.0)
                demand = regions[region_of[before], NEAR_DEMAND] + regions[region_of[target], NEAR_DEMAND]
                rows[at, OPEN] += open_for
                rows[at, OPEN_SLACK] += open_for * slack
                rows[at, OPEN_DEMAND] += open_for * slack * demand / 4
                rows[at, OPEN_CATCHMENT] += open_for * (catchment[before] + catchment[target]) / 4
                full_for = began if full_for < 0 else full_for
            if row == 1:
                rows[at, FIRST_SLACK], rows[at, FIRST_LEG] = slack, min(until, 2.0)
            rows[at, LAST_SLACK], rows[at, LAST_LEG] = slack, min(until - began, 3.0)
            before, began, waiting = target, until, waiting + (plan[0, row, KIND] > 0)
        finish = target_at(lattice, end)
        ends[at] = region = region_of[finish]
        rows[at, BUSY] = min(busy, 8.0) * (last > 0)
        rows[at, ROOT_LEFT], rows[at, IDLE] = math.sqrt(left), last == 0
        rows[at, FULL_FOR], rows[at, RIDERS] = min(busy if full_for < 0 else full_for, 4.0), (last - waiting) / seats
        rows[at, WAITING], rows[at, BEELINE] = min(waiting, 4) / 2, min(drive(seconds, here, end) / ride, 4.0)
        rows[at, EASTWARD] = min(max((end[EAST] - here[EAST]) / ride / 6, -2.0), 2.0)
        rows[at, NORTHWARD] = min(max((end[NORTH] - here[NORTH]) / ride / 6, -2.0), 2.0)
        rows[at, CATCHMENT_HERE], rows[at, CATCHMENT_END] = catchment[start] / 2, catchment[finish] / 2
        rows[at, CATCHMENT_NEXT] = catchment[target_at(lattice, first)] / 2
        own, passing = home[vehicle], region_of[start]
        others = regions[passing, NEAR_SUPPLY] - weight[vehicle] * near[passing, own]
        rows[at, SHORTAGE_HERE] = regions[passing, NEAR_DEMAND] - math.log(max(others, 0.0) + 1) / 2
        rows[at, LOST_HERE], rows[at, DEMAND_HERE] = regions[passing, NEAR_LOST], regions[passing, NEAR_DEMAND] - 1
        for column in range(REGION_FEATURES):
            rows[at, OWN_FEATURES + column] = regions[region, column] - (NEAR_DEMAND <= column <= NEAR_LATELY)
        others = regions[region, NEAR_SUPPLY] - weight[vehicle] * near[region, own]
        rows[at, OWN_FEATURES + NEAR_SUPPLY] = 2 * regions[region, NEAR_DEMAND] - math.log(max(others, 0.0) + 1)
        others = regions[region, WIDE_SUPPLY] - weight[vehicle] * wide[region, own]
        rows[at, OWN_FEATURES + WIDE_SUPPLY] = 2 * regions[region, WIDE_DEMAND] - math.log(max(others, 0.0) + 1)
        for column in range(CITY_FEATURES):
            rows[at, FEATURES - CITY_FEATURES + column] = city[column]
    return rows, ends
