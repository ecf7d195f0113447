"""One round of matching, in which each vehicle takes at most one request."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from ridehail_env.plumbing.arrays import BoolArray, FloatArray, IntArray, inner, kernel
from ridehail_env.plumbing.errors import RideHailError
from ridehail_env.streets.batteries import insert_in_range
from ridehail_env.streets.dispatch.matching import heaviest_matching
from ridehail_env.streets.dispatch.offers import offers_of
from ridehail_env.streets.legs import Ways
from ridehail_env.streets.state import Table


class Round:
    """Offers that wait for their weights.

    Attributes:
        offers: the `Offers` of this round.
    """

    def __init__(self, table: Table, accept: Callable[[Table, ArrayLike], IntArray]) -> None:
        self.offers = offers_of(table)
        self._table = table
        self._accept = accept
        self._is_settled = False

    def settle(self, weights: ArrayLike) -> IntArray:
        """Accept the heaviest matching, and return the indices of its offers. A weight of 0 or less declines."""
        if self._is_settled:
            raise RideHailError("This round is settled already. Ask Dispatch.rounds for the next.")
        chosen = self._accept(self._table, weights)
        self._is_settled = True
        return chosen


@kernel
def accept_heaviest(
    offers: Table,
    weights: FloatArray,
    has_taken: BoolArray,
    vehicle_of: IntArray,
    vehicles: Table,
    routes: Table,
    requests: Table,
    ways: Ways,
) -> tuple[IntArray, IntArray]:
    """Insert the requests of the heaviest matching, and mark their vehicles. Returns the offers and the slots taken."""
    slots = np.empty(len(offers), np.int64)
    numbers = np.empty(len(offers), np.int64)
    for row in range(len(offers)):
        slots[row] = offers[row].request
        numbers[row] = offers[row].vehicle
    chosen, _ = heaviest_matching(slots, numbers, weights, len(vehicles))
    taken = 0
    for row in chosen:
        slot = offers[row].request
        number = offers[row].vehicle
        has_taken[number] = True
        # The dispatcher may have changed the route since the offer was made, so the insertion is found again.
        if vehicle_of[slot] < 0 and insert_in_range(vehicles[number], routes[number], requests[slot], ways):
            vehicle_of[slot] = number
            chosen[taken] = row
            slots[taken] = slot
            taken += 1
    return chosen[:taken], slots[:taken]


@kernel
def requests_left(offers: Table, vehicle_of: IntArray) -> IntArray:
    """The slots that had an offer and still have no vehicle, in order."""
    slots = np.full(len(vehicle_of), 0)
    for row in range(len(offers)):
        slots[offers[row].request] = 1
    return slots[: _keep_slots(slots, 1, vehicle_of)]


@kernel
def requests_outbid(offers: Table, has_taken: BoolArray, vehicle_of: IntArray, most: int) -> IntArray:
    """The slots without a vehicle that had `most` offers, all from vehicles that have taken another request."""
    lost = np.full(len(vehicle_of), 0)
    for row in range(len(offers)):
        lost[offers[row].request] += has_taken[offers[row].vehicle]
    return lost[: _keep_slots(lost, most, vehicle_of)]


@inner
def _keep_slots(counts: IntArray, least: int, vehicle_of: IntArray) -> int:
    """Write over `counts` the slots without a vehicle whose count is at least `least`, and return how many."""
    found = 0
    for slot in range(len(counts)):
        if counts[slot] >= least and vehicle_of[slot] < 0:
            counts[found] = slot
            found += 1
    return found
