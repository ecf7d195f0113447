"""From a learner's weights to the offers and the moves that are taken."""

import numpy as np

from ridehail_env.plumbing.arrays import BoolArray, FloatArray, IntArray, kernel
from ridehail_env.streets.dispatch.matching import heaviest_matching
from ridehail_env.streets.routes import best_insertion
from ridehail_env.streets.state import Table


@kernel
def match_round(
    offers: Table,
    weights: FloatArray,
    taken: IntArray,
    round_number: int,
    prices: FloatArray,
    vehicle_of: IntArray,
    vehicles: Table,
    routes: Table,
    requests: Table,
    seconds: IntArray,
) -> IntArray:
    """The heaviest matching of the offers that still stand. It also writes their requests' `prices`.

    `taken` counts each vehicle's requests of this epoch. After round 0, an offer stands if its request is still open,
    its vehicle has taken one in every round, and it adds no more driving to the new plan than it did to the old.
    """
    stands = np.zeros(len(offers), np.bool_)
    first = np.zeros(len(vehicles) + 1, np.int64)
    for row in range(len(offers)):
        offer = offers[row]
        number = offer.vehicle
        if weights[row] <= 0 or vehicle_of[offer.request] >= 0 or taken[number] != round_number:
            continue
        if round_number > 0:
            limit = offer.added + 1
            if best_insertion(vehicles[number], routes[number], requests[offer.request], seconds, limit)[0] >= limit:
                continue
        stands[row] = True
        first[number + 1] += 1

    # The matching prices its columns, so these must be the requests. A counting sort puts the rows in order.
    for number in range(len(vehicles)):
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
    chosen, by_request = heaviest_matching(numbers, slots, ordered_weights, len(requests))
    for slot in slots:
        prices[slot] = by_request[slot]
    for at in range(len(chosen)):
        chosen[at] = order[chosen[at]]
    return chosen


@kernel
def choose_moves(moves: IntArray, weights: FloatArray, targets: IntArray, idle: BoolArray) -> None:
    """Write into `moves` each idle vehicle's heaviest target, if its weight is above 0."""
    for number in range(len(moves)):
        heaviest = 0.0
        for each in range(targets.shape[1]):
            if idle[number] and targets[number, each] >= 0 and weights[number, each] > heaviest:
                heaviest = weights[number, each]
                moves[number] = targets[number, each]
