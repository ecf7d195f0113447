"""What a learner sees of plans, offers and moves.

A plan's row begins with the features that `adp` sees, written by the same function. Times are counted in mean rides.
Stored policies depend on the order and the arithmetic of the features.
"""

from typing import NamedTuple

import numpy as np

from ridehail_env.plumbing.arrays import FloatArray, IntArray, inner, kernel
from ridehail_env.streets.dispatch.features import (
    NEAR_DEMAND,
    NEAR_LOST,
    OFFSET_EAST,
    OFFSET_NORTH,
    Scene,
    describe_plan,
)
from ridehail_env.streets.legs import Ways, as_place, km_between, target_at
from ridehail_env.streets.routes import insert_best
from ridehail_env.streets.state import STOP, VEHICLE, Row, Table

SHARED_WITH_ADP = (
    *("busy", "seats_taken_0", "seats_taken_1", "seats_taken_2", "seats_taken_3"),
    *("open", "open_slack", "open_demand", "open_catchment", "first_slack", "first_leg", "last_slack", "last_leg"),
    *("root_left", "idle", "full_for", "riders", "waiting", "beeline", "eastward", "northward"),
    *("catchment_here", "catchment_end", "catchment_next", "shortage_here", "lost_here", "demand_here"),
    *("shortage_end", "wide_shortage_end", "demand_end", "wide_demand_end", "lately_end", "trend_end"),
    *("lost_end", "wide_lost_end", "ride_length_end", "east_end", "north_end"),
)
PLAN_FEATURES = (*SHARED_WITH_ADP, "east_here", "north_here", "east_next", "north_next", "demand_next", "lost_next")
OFFER_FEATURES = ("reward", "added", "wait", "detour", "direct", "chances")  # after those of the plan
CITY_FEATURES = (
    *("clock_sin", "clock_cos", "half_day_sin", "half_day_cos"),
    *("pressure", "trend", "lost", "busy", "idle", "ending", "weekend"),
)
PLACES = ("here", "next", "end")  # the regions that are given with each plan
LIMIT = 16.0  # No feature lies further from 0.
SHARED = len(SHARED_WITH_ADP)
PLAN = len(PLAN_FEATURES)


class Terms(NamedTuple):
    """What the features need to know of the rules."""

    columns: int  # of a plan
    pays_income: bool
    unit: float  # the reward of a mean request
    fuel_per_km: float  # in such rewards
    patience: int


@kernel
def describe_offers(
    rows: FloatArray,
    regions: IntArray,
    offers: Table,
    vehicles: Table,
    routes: Table,
    requests: Table,
    epoch: int,
    terms: Terms,
    scene: Scene,
    ways: Ways,
) -> None:
    """Write each offer's row: the plan with its request added, and then the `OFFER_FEATURES`."""
    trial_vehicles = np.empty(1, VEHICLE)
    route = np.empty(routes.shape[1], STOP)
    for at in range(len(offers)):
        offer = offers[at]
        request = requests[offer.request]
        trial_vehicles[0] = vehicles[offer.vehicle]
        vehicle = trial_vehicles[0]
        for position in range(vehicle.stops):
            route[position] = routes[offer.vehicle, position]
        insert_best(vehicle, route, request, ways.seconds)
        _write_plan(rows[at], regions[at], vehicle, route, np.int64(offer.vehicle), np.int64(-1), terms, scene, ways)

        own = rows[at, terms.columns :]
        own[0] = request.income / terms.unit if terms.pays_income else 1.0
        own[1] = offer.added / scene.ride
        own[2] = offer.wait / scene.ride
        own[3] = (offer.ride - request.direct) / scene.ride
        own[4] = request.direct / scene.ride
        own[5] = min(request.offered_at + terms.patience - epoch, 4) / 4
        _clip(own)


@kernel
def describe_vehicles(
    rows: FloatArray,
    regions: IntArray,
    numbers: IntArray,
    moves: IntArray,
    vehicles: Table,
    routes: Table,
    terms: Terms,
    scene: Scene,
    ways: Ways,
) -> None:
    """Write the plans of the vehicles in `numbers` into their rows. An entry of `moves` replaces a vehicle's target."""
    for number in numbers:
        vehicle = vehicles[number]
        target = np.int64(moves[number] if moves[number] >= 0 else vehicle.target)
        _write_plan(rows[number], regions[number], vehicle, routes[number], number, target, terms, scene, ways)


@kernel
def describe_candidates(
    rows: FloatArray,
    regions: IntArray,
    targets: IntArray,
    vehicles: Table,
    routes: Table,
    terms: Terms,
    scene: Scene,
    ways: Ways,
) -> None:
    """For each of the (vehicles, candidates) `targets` but -1, write the plan of heading there, and the reward.

    The reward is the fuel of the present move less that of this one.
    """
    for number in range(len(vehicles)):
        vehicle = vehicles[number]
        for each in range(targets.shape[1]):
            target = np.int64(targets[number, each])
            if target < 0:
                continue
            row = rows[number, each]
            _write_plan(row, regions[number, each], vehicle, routes[number], number, target, terms, scene, ways)
            saved_km = _km_to(vehicle, np.int64(vehicle.target), ways) - _km_to(vehicle, target, ways)
            row[terms.columns] = min(max(terms.fuel_per_km * saved_km, -LIMIT), LIMIT)


@inner
def _km_to(vehicle: Row, target: int, ways: Ways) -> float:
    if target < 0:
        return 0.0
    return km_between(ways.length, ways.unit_km, as_place(vehicle.place), as_place(ways.targets[target]))


@inner
def _write_plan(
    row: FloatArray,
    regions: IntArray,
    vehicle: Row,
    route: Table,
    number: int,
    target: int,
    terms: Terms,
    scene: Scene,
    ways: Ways,
) -> None:
    for column in range(terms.columns):
        row[column] = 0.0
    end = describe_plan(row, vehicle, route, number, target, scene, ways)
    here = scene.region_of[target_at(ways.lattice, as_place(vehicle.place))]
    following = scene.region_of[target_at(ways.lattice, as_place(route[0].place))] if vehicle.stops > 0 else end
    regions[0] = here
    regions[1] = following
    regions[2] = end
    row[SHARED] = scene.regions[here, OFFSET_EAST]
    row[SHARED + 1] = scene.regions[here, OFFSET_NORTH]
    row[SHARED + 2] = scene.regions[following, OFFSET_EAST]
    row[SHARED + 3] = scene.regions[following, OFFSET_NORTH]
    row[SHARED + 4] = scene.regions[following, NEAR_DEMAND] - 1
    row[SHARED + 5] = scene.regions[following, NEAR_LOST]
    _clip(row[: terms.columns])


@inner
def _clip(row: FloatArray) -> None:
    for column in range(len(row)):
        row[column] = min(max(row[column], np.float32(-LIMIT)), np.float32(LIMIT))
