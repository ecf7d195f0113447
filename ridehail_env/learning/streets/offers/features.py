"""The kernels that write what a learner sees of plans, offers and moves, in the order that `columns` gives.

A plan's row begins with the features that `adp` sees, written by the same function. Times are counted in mean rides.
Stored policies depend on the order and the arithmetic of the features.
"""

from typing import NamedTuple

import numpy as np

from ridehail_env.learning.streets.offers.columns import SHARED_WITH_ADP, Columns
from ridehail_env.plumbing.arrays import FloatArray, IntArray, inner, kernel
from ridehail_env.streets.batteries import has_battery
from ridehail_env.streets.dispatch.features import (
    NEAR_DEMAND,
    NEAR_LOST,
    OFFSET_EAST,
    OFFSET_NORTH,
    Scene,
    describe_plan,
    inlined,
)
from ridehail_env.streets.legs import Place, Ways, as_place, drive, km_between
from ridehail_env.streets.routes import before_stop, insert_best
from ridehail_env.streets.state import STOP, VEHICLE, Row, Table

LIMIT = 16.0  # No feature lies further from 0.
PLACES = ("here", "next", "end")  # the regions that are given with each plan
SHARED = len(SHARED_WITH_ADP)
HOUR = 3600
LONG_SHIFT = 2 * HOUR  # More time left than this counts as no more.
RANGE_UNIT = 50  # km
LONG_RANGE = 4.0  # such units


class Terms(NamedTuple):
    """What the features need to know of the rules and the day."""

    columns: Columns
    pays_income: bool
    unit: float  # the reward of a mean request
    fuel_per_km: float  # in such rewards
    last_epoch: int


class Rows(NamedTuple):
    """A part of the observation, and the regions that go with it."""

    features: FloatArray  # (plans, columns)
    regions: IntArray  # (plans, 3)


@kernel
def describe_offers(
    rows: Rows,
    offers: Table,
    vehicles: Table,
    routes: Table,
    requests: Table,
    chargers: Table,
    epoch: int,
    terms: Terms,
    scene: Scene,
    ways: Ways,
) -> None:
    """Write each offer's row: the plan with its request added, and then the offer's own features."""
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
        _write_plan(rows, at, vehicle, route, offer.vehicle, -1, chargers, terms, scene, ways)
        _write_offer(rows.features, at, offer, request, epoch, terms, scene)


@kernel
def describe_plans(
    rows: Rows,
    numbers: IntArray,
    targets: IntArray,
    vehicles: Table,
    routes: Table,
    chargers: Table,
    terms: Terms,
    scene: Scene,
    ways: Ways,
) -> None:
    """Write the plans of the vehicles in `numbers`, with each of their (vehicles, choices) `targets`.

    `rows` has a row for each of the `targets`. With one choice, a target of -1 is the vehicle's own. With several,
    its row is left out, and the others get the move's reward: the fuel of the present move less that of the new one.
    """
    choices = targets.shape[1]
    for number in numbers:
        vehicle = vehicles[number]
        for choice in range(choices):
            target = targets[number, choice]
            if target < 0 and choices > 1:
                continue
            at = number * choices + choice
            heading = vehicle.target if target < 0 else target
            _write_plan(rows, at, vehicle, routes[number], number, heading, chargers, terms, scene, ways)
            if choices > 1 and terms.pays_income:
                saved_km = _km_to(vehicle, vehicle.target, ways) - _km_to(vehicle, target, ways)
                rows.features[at, terms.columns.reward] = _limited(terms.fuel_per_km * saved_km)


@inlined
def _write_offer(
    features: FloatArray, at: int, offer: Row, request: Row, epoch: int, terms: Terms, scene: Scene
) -> None:
    row = features[at]
    columns = terms.columns
    row[columns.reward] = _limited(request.income / terms.unit) if terms.pays_income else 1.0
    row[columns.reward + 1] = _limited(offer.added / scene.ride)
    row[columns.reward + 2] = _limited(offer.wait / scene.ride)
    row[columns.reward + 3] = _limited((offer.ride - request.direct) / scene.ride)
    row[columns.reward + 4] = _limited(request.direct / scene.ride)
    row[columns.reward + 5] = min(min(request.last_epoch, terms.last_epoch) - epoch, 4) / 4
    if columns.party >= 0:
        row[columns.party] = _limited(request.party / 4)
    if columns.booked_ahead >= 0:
        row[columns.booked_ahead] = _limited(max(request.released - scene.now, 0) / scene.ride)


@inlined
def _write_plan(
    rows: Rows,
    at: int,
    vehicle: Row,
    route: Table,
    number: int,
    target: int,
    chargers: Table,
    terms: Terms,
    scene: Scene,
    ways: Ways,
) -> None:
    row = rows.features[at]
    columns = terms.columns
    for column in range(SHARED):
        row[column] = 0.0
    here, following, end = describe_plan(row, vehicle, route, number, target, scene, ways)
    rows.regions[at, 0] = here
    rows.regions[at, 1] = following
    rows.regions[at, 2] = end
    row[SHARED] = scene.regions[here, OFFSET_EAST]
    row[SHARED + 1] = scene.regions[here, OFFSET_NORTH]
    row[SHARED + 2] = scene.regions[following, OFFSET_EAST]
    row[SHARED + 3] = scene.regions[following, OFFSET_NORTH]
    row[SHARED + 4] = scene.regions[following, NEAR_DEMAND] - 1
    row[SHARED + 5] = scene.regions[following, NEAR_LOST]
    if columns.shifts >= 0 or columns.batteries >= 0 or columns.chargers >= 0:
        _write_later_rules(row, vehicle, route, target, chargers, columns, scene.now, ways)
    for column in range(columns.reward):
        row[column] = min(max(row[column], np.float32(-LIMIT)), np.float32(LIMIT))


@inner
def _write_later_rules(
    row: FloatArray, vehicle: Row, route: Table, target: int, chargers: Table, columns: Columns, now: int, ways: Ways
) -> None:
    """What is left of the shift and of the battery when the plan or the move ends."""
    end, ends_at, _ = before_stop(vehicle, route, vehicle.stops)
    km = _km_of_route(vehicle, route, ways)
    if vehicle.stops == 0 and target >= 0:
        km = _km_to(vehicle, target, ways)
        ends_at += drive(ways.seconds, end, as_place(ways.targets[target]))
        end = as_place(ways.targets[target])

    if columns.shifts >= 0:
        is_on_duty = vehicle.duty_from <= now <= vehicle.duty_until
        row[columns.shifts] = vehicle.seats / 4
        row[columns.shifts + 1] = is_on_duty
        row[columns.shifts + 2] = is_on_duty * min(max(vehicle.duty_until - ends_at, 0), LONG_SHIFT) / HOUR
    if columns.batteries >= 0:
        left = vehicle.range_km - km
        row[columns.batteries] = left / vehicle.full_range_km if has_battery(vehicle) else 1.0
        row[columns.batteries + 1] = min(left / RANGE_UNIT, LONG_RANGE)
    if columns.chargers >= 0:
        row[columns.chargers] = vehicle.charger >= 0
        row[columns.chargers + 1] = _until_plugged(end, ends_at, chargers, ways) / HOUR


@inner
def _until_plugged(place: Place, time: int, chargers: Table, ways: Ways) -> int:
    """The seconds from then until a vehicle from there could be plugged in, and at most four hours."""
    least = 4 * HOUR
    for number in range(len(chargers)):
        charger = chargers[number]
        least = min(least, max(drive(ways.seconds, place, as_place(charger.place)), charger.free_at - time))
    return least


@inner
def _km_of_route(vehicle: Row, route: Table, ways: Ways) -> float:
    km = 0.0
    for position in range(vehicle.stops):
        start, _, _ = before_stop(vehicle, route, position)
        km += km_between(ways.length, ways.unit_km, start, as_place(route[position].place))
    return km


@inner
def _km_to(vehicle: Row, target: int, ways: Ways) -> float:
    if target < 0:
        return 0.0
    return km_between(ways.length, ways.unit_km, as_place(vehicle.place), as_place(ways.targets[target]))


@inner
def _limited(value: float) -> float:
    return min(max(value, -LIMIT), LIMIT)
