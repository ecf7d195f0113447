"""From a learner's weights to the offers and the moves that are taken."""

import numpy as np

from ridehail_env.plumbing.arrays import BoolArray, FloatArray, IntArray, kernel
from ridehail_env.streets.batteries import insert_in_range
from ridehail_env.streets.dispatch.matching import heaviest_matching
from ridehail_env.streets.legs import Ways
from ridehail_env.streets.routes import best_insertion
from ridehail_env.streets.state import Table


@kernel
def take_offers(
    offers: Table,
    weights: FloatArray,
    rounds: int,
    vehicle_of: IntArray,
    vehicles: Table,
    routes: Table,
    requests: Table,
    ways: Ways,
) -> tuple[IntArray, BoolArray, FloatArray, FloatArray]:
    """Insert the requests of the heaviest matching, and of up to `rounds` - 1 further ones.

    In a further round an offer still stands if its request is open, its vehicle has taken one in every round so far,
    and it adds no more driving to the new plan than it did to the old.

    Returns the slots in the order of their insertion, and the `chosen`, `prices` and `vehicle_prices` of `info`.
    """
    slots = np.empty(len(requests), np.int64)
    count = 0
    chosen = np.zeros(len(weights), np.bool_)
    request_prices = np.zeros(len(requests))
    vehicle_prices = np.zeros(len(vehicles))
    taken = np.zeros(len(vehicles), np.int64)
    stands = np.empty(len(offers), np.bool_)
    for number in range(rounds):
        for row in range(len(offers)):
            offer = offers[row]
            stands[row] = weights[row] > 0 and vehicle_of[offer.request] < 0 and taken[offer.vehicle] == number
            if stands[row] and number > 0:
                limit = int(offer.added) + 1
                plan = vehicles[offer.vehicle], routes[offer.vehicle]
                stands[row] = best_insertion(*plan, requests[offer.request], ways.seconds, limit)[0] < limit
        matched = _match(offers, weights, stands, len(vehicles), request_prices)
        if not len(matched):
            break
        for row in matched:
            offer = offers[row]
            if insert_in_range(vehicles[offer.vehicle], routes[offer.vehicle], requests[offer.request], ways):
                vehicle_of[offer.request] = offer.vehicle
                taken[offer.vehicle] += 1
                vehicle_prices[offer.vehicle] += weights[row] - request_prices[offer.request]
                chosen[row] = True
                slots[count] = offer.request
                count += 1

    prices = np.zeros(len(weights))
    for row in range(len(offers)):
        prices[row] = request_prices[offers[row].request]
    return slots[:count], chosen, prices, vehicle_prices


@kernel
def _match(offers: Table, weights: FloatArray, stands: BoolArray, fleet: int, prices: FloatArray) -> IntArray:
    """The rows of the heaviest matching of the offers that stand. It writes the `prices` of their requests.

    The matching prices its columns, so those are the requests. A counting sort puts the offers in order of vehicle.
    """
    first = np.zeros(fleet + 1, np.int64)
    for row in range(len(offers)):
        first[offers[row].vehicle + 1] += stands[row]
    for number in range(fleet):
        first[number + 1] += first[number]
    order = np.empty(first[-1], np.int64)
    numbers = np.empty(len(order), np.int64)
    slots = np.empty(len(order), np.int64)
    ordered_weights = np.empty(len(order))
    for row in range(len(offers)):
        if stands[row]:
            at = first[offers[row].vehicle]
            first[offers[row].vehicle] += 1
            order[at] = row
            numbers[at] = offers[row].vehicle
            slots[at] = offers[row].request
            ordered_weights[at] = weights[row]
    matched, by_request = heaviest_matching(numbers, slots, ordered_weights, len(prices))
    for slot in slots:
        prices[slot] = by_request[slot]
    for at in range(len(matched)):
        matched[at] = order[matched[at]]
    return matched


@kernel
def choose_moves(moves: IntArray, weights: FloatArray, targets: IntArray, vehicles: Table) -> None:
    """Write into `moves` the heaviest target of each vehicle that still has no stop, if its weight is above 0."""
    for number in range(len(moves)):
        heaviest = 0.0
        for each in range(targets.shape[1]):
            if vehicles[number].stops == 0 and targets[number, each] >= 0 and weights[number, each] > heaviest:
                heaviest = weights[number, each]
                moves[number] = targets[number, each]
