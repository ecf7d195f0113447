"""Matching again the riders who are not yet picked up, together with the open requests.

A pass takes at most one waiting rider off each route, and offers these riders to all vehicles. Each could go back to
where it was, so some matching keeps them all. A bonus on the weights of those who were promised a ride in an earlier
epoch makes the heaviest matching keep these.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ridehail_env.plumbing.arrays import BoolArray, FloatArray, inner, kernel
from ridehail_env.streets import observation
from ridehail_env.streets.dispatch.decision import MOST, NEAREST, Dispatch
from ridehail_env.streets.dispatch.matching import checked_weights
from ridehail_env.streets.dispatch.offers import OFFER, Offers, find_offers, make_offer, offers_of
from ridehail_env.streets.dispatch.rounds import accept_heaviest
from ridehail_env.streets.dispatch.tables import Tables, copy_of_fleet
from ridehail_env.streets.legs import Ways, as_place, drive, km_between, set_place
from ridehail_env.streets.rerouting import rows_of_routes
from ridehail_env.streets.routes import remove
from ridehail_env.streets.state import NEVER, OPEN, PICKUP, REQUEST, STOP, VEHICLE, Row, Table

Weigh = Callable[[Dispatch, Offers], ArrayLike]

# After the first pass, only this share of the vehicles gives up a rider. The others are free to take one more.
LATER_SHARE = 0.6


def reassign(
    dispatch: Dispatch, assign: Callable[[Dispatch], None], weigh: Weigh, passes: int, rng: np.random.Generator
) -> None:
    """Decide on the open requests by `assign`, and improve that decision by so many passes.

    Both functions are given trial dispatches. In that of `weigh`, the withdrawn riders are open requests.
    """
    vehicles, routes = copy_of_fleet(dispatch.tables.vehicles, dispatch.tables.routes)
    new_requests = dispatch.tables.requests
    trial = dispatch._on_tables(Tables(vehicles, routes, new_requests), lambda: dispatch.obs)
    assign(trial)
    unserved = new_requests.take(np.flatnonzero(trial.vehicle_of < 0))
    for number in range(passes):
        # A vehicle's draw says whether it gives up a rider, and which. The first pass takes each one's last.
        draws = np.ones(len(vehicles)) if number == 0 else rng.random(len(vehicles)) / LATER_SHARE
        unserved = _one_pass(dispatch, vehicles, routes, unserved, draws, weigh)
    is_changed = np.zeros(len(vehicles), bool)
    _mark_changes(vehicles, routes, dispatch.tables.vehicles, dispatch.tables.routes, is_changed)
    dispatch.set_routes(rows_of_routes(np.flatnonzero(is_changed), vehicles, routes))


def _one_pass(
    dispatch: Dispatch, vehicles: Table, routes: Table, unserved: Table, draws: FloatArray, weigh: Weigh
) -> Table:
    """Rewrite the routes, and return the requests that still have no vehicle."""
    ways = dispatch.travel.ways
    requests, returns = _withdraw(vehicles, routes, unserved, draws, dispatch.epoch, ways)
    if not len(returns):
        return unserved
    is_promised = np.empty(len(requests), bool)
    _restore_new_requests(requests, dispatch.tables.requests, is_promised)
    tables = Tables(vehicles, routes, requests)
    trial = dispatch._on_tables(tables, lambda: _observation_of(tables, is_promised, dispatch))
    slots, fleet = np.arange(len(requests)), np.arange(len(vehicles))
    found = find_offers(*tables, slots, fleet, trial._reach, ways, min(MOST, len(fleet)), min(NEAREST, len(fleet)))
    offers = _with_returns(found, returns)
    weights = checked_weights(weigh(trial, offers_of(offers)), len(offers))

    largest = np.abs(weights[np.isfinite(weights)]).max(initial=0)
    must_be_served = is_promised[offers["request"]]
    weights[must_be_served] = weights[must_be_served].clip(min=-largest) + 2 * largest * len(requests) + 1
    accept_heaviest(offers, weights, np.zeros(len(vehicles), bool), trial.vehicle_of, *tables, ways)
    return requests.take(np.flatnonzero(trial.vehicle_of < 0))


@kernel
def _restore_new_requests(requests: Table, new_requests: Table, is_promised: BoolArray) -> None:
    """Mark the riders of earlier epochs. The others have been promised nothing yet, and get back their own rows.

    The open requests are in order of id.
    """
    for row in range(len(requests)):
        low, high = 0, len(new_requests)
        while low < high:
            middle = (low + high) // 2
            if new_requests[middle].id < requests[row].id:
                low = middle + 1
            else:
                high = middle
        is_promised[row] = low == len(new_requests) or new_requests[low].id != requests[row].id
        if not is_promised[row]:
            requests[row] = new_requests[low]


def _observation_of(tables: Tables, is_promised: BoolArray, dispatch: Dispatch) -> dict[str, Any]:
    """For weights that read `dispatch.obs`. A withdrawn rider's income is that of the usual fare."""
    vehicles, routes, requests = tables
    travel = dispatch.travel
    requests["origin"] = travel.zone_of(requests["pickup"])
    requests["destination"] = travel.zone_of(requests["dropoff"])
    requests["income"][is_promised] = travel.city.fares.income(requests["km"][is_promised])
    rows = np.arange(len(requests), dtype=np.int32)
    surge = dispatch.obs.get("surge", dispatch.surge)
    return (
        dispatch.obs
        | observation.request_parts(requests, rows, dispatch.epoch, len(rows))
        | observation.vehicle_parts(vehicles, routes)
        | observation.later_parts(dispatch.rules, len(rows), requests, vehicles, routes, dispatch.chargers, surge)
    )


@kernel
def _withdraw(
    vehicles: Table, routes: Table, unserved: Table, draws: FloatArray, epoch: int, ways: Ways
) -> tuple[Table, Table]:
    """Take a waiting rider off the route of each vehicle whose draw is at most 1, if the rider could be put back.

    Returns those riders' requests followed by the `unserved` ones, and for each of those riders the offer to go back.
    """
    requests = np.empty(len(vehicles) + len(unserved), REQUEST)
    returns = np.empty(len(vehicles), OFFER)
    trial_vehicles = np.empty(1, VEHICLE)
    trial_route = np.empty(routes.shape[1], STOP)
    count = 0
    for number in range(len(vehicles)):
        position = _drawn_pickup(vehicles[number], routes[number], draws[number])
        if position < 0:
            continue
        request = requests[count]
        _describe_rider(request, vehicles[number], routes[number], position, epoch, ways)
        trial_vehicles[0] = vehicles[number]
        for each in range(vehicles[number].stops):
            trial_route[each] = routes[number, each]
        remove(trial_vehicles[0], trial_route, request.id, ways.seconds)
        if make_offer(returns[count], trial_vehicles[0], trial_route, request, ways, NEVER):
            remove(vehicles[number], routes[number], request.id, ways.seconds)
            returns[count].request = count
            returns[count].vehicle = number
            count += 1
    for row in range(len(unserved)):
        requests[count + row] = unserved[row]
    return requests[: count + len(unserved)], returns[:count]


@inner
def _drawn_pickup(vehicle: Row, route: Table, draw: float) -> int:
    """The position of the pickup that a draw from 0 to 1 picks, or -1 for a larger draw or a route without pickups."""
    pickups = 0
    for position in range(vehicle.stops):
        pickups += route[position].kind == PICKUP
    wanted = min(int(draw * pickups), pickups - 1) if draw <= 1 else -1
    for position in range(vehicle.stops):
        if route[position].kind == PICKUP:
            if wanted == 0:
                return position
            wanted -= 1
    return -1


@inner
def _describe_rider(request: Row, vehicle: Row, route: Table, position: int, epoch: int, ways: Ways) -> None:
    """Write the request of the rider whose pickup is at this position. The stops do not tell its zones or its fare."""
    pickup = dropoff = route[position]
    for later in range(position + 1, vehicle.stops):
        if route[later].request == pickup.request:
            dropoff = route[later]
    request.id = pickup.request
    set_place(request.pickup, as_place(pickup.place))
    set_place(request.dropoff, as_place(dropoff.place))
    request.released = pickup.earliest
    request.direct = drive(ways.seconds, as_place(pickup.place), as_place(dropoff.place))
    request.pickup_by = pickup.latest
    request.dropoff_by = dropoff.latest
    request.longest_ride = dropoff.longest_ride
    request.party = pickup.load_change
    request.boarding = pickup.duration
    request.origin = request.destination = 0
    request.km = km_between(ways.length, ways.unit_km, as_place(pickup.place), as_place(dropoff.place))
    request.income = 0.0  # The rider is served in any case, so it cannot change the matching.
    request.multiplier = 1.0
    request.reserve_km = dropoff.reserve_km
    request.offered_at = request.last_epoch = epoch
    request.status = OPEN
    request.vehicle = -1


@kernel
def _with_returns(found: Table, returns: Table) -> Table:
    """The offers in order of request, with each withdrawn rider's return first, so that it wins a tie."""
    offers = np.empty(len(found) + len(returns), OFFER)
    count = 0
    row = 0
    for slot in range(len(returns)):
        offers[count] = returns[slot]
        count += 1
        while row < len(found) and found[row].request == slot:
            if found[row].vehicle != returns[slot].vehicle:
                offers[count] = found[row]
                count += 1
            row += 1
    for rest in range(row, len(found)):
        offers[count] = found[rest]
        count += 1
    return offers[:count]


@kernel
def _mark_changes(vehicles: Table, routes: Table, old_vehicles: Table, old_routes: Table, changed: BoolArray) -> None:
    for number in range(len(vehicles)):
        changed[number] = vehicles[number].stops != old_vehicles[number].stops
        for position in range(0 if changed[number] else vehicles[number].stops):
            new, old = routes[number, position], old_routes[number, position]
            changed[number] |= new.request != old.request or new.kind != old.kind
