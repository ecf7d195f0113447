"""Offers: for each open request, the vehicles that can take it, and at what cost."""

from dataclasses import dataclass

import numpy as np

from ridehail_env.plumbing.arrays import IntArray, inner, kernel
from ridehail_env.streets.batteries import has_battery, has_range_for_insertion
from ridehail_env.streets.dispatch.grid import FREE_SEAT, Grid, column_and_row, find_free_seat, grid_around, reach_of
from ridehail_env.streets.legs import EAST, NORTH, Ways, as_place, drive, set_place
from ridehail_env.streets.routes import before_stop, best_insertion
from ridehail_env.streets.state import NEVER, PLACE, Row, Table

# The fields of `Offers`, as a table for kernels.
OFFER = np.dtype(
    [
        ("request", np.int32),
        ("vehicle", np.int32),
        ("wait", np.int32),
        ("added", np.int32),
        ("ride", np.int32),
        ("end_time", np.int32),
        ("end_place", PLACE),
    ],
    align=True,
)
NUMBERS_OF_OFFER = OFFER.itemsize // 4
SCATTER = 7919  # a prime, by which requests begin at different vehicles of a crowded square


@dataclass(frozen=True)
class Offers:
    """Ways to serve a request that break no promise, in order of request. Times are in seconds."""

    request: IntArray  # (offers,) slot
    vehicle: IntArray  # (offers,)
    wait: IntArray  # (offers,) from the request to its pickup
    added: IntArray  # (offers,) by how much the vehicle's plan would end later
    ride: IntArray  # (offers,) from the pickup to the drop-off
    end_time: IntArray  # (offers,) when the plan would end
    end_place: IntArray  # (offers, 3) and where

    def __len__(self) -> int:
        return len(self.request)


def offers_of(table: Table) -> Offers:
    """A copy of rows of the type `OFFER`, which a dispatcher is free to change."""
    columns = table.view(np.int32).reshape(-1, NUMBERS_OF_OFFER).T.copy()
    return Offers(columns[0], columns[1], columns[2], columns[3], columns[4], columns[5], columns[6:9].T)


@kernel
def find_offers(
    vehicles: Table,
    routes: Table,
    requests: Table,
    slots: IntArray,
    allowed: IntArray,
    reach: IntArray,
    ways: Ways,
    most: int,
    nearest: int,
) -> Table:
    """For each request in `slots`, the `most` cheapest offers of its `nearest` among the `allowed` vehicles.

    A request's offers are in order of cost if some were left out, and otherwise in the order in which they were found.
    """
    seconds = ways.seconds
    grid, free, first_in_square = _sort_into_squares(vehicles, routes, requests, slots, allowed, reach, seconds)
    near = np.empty(min(nearest, len(free) + 1), np.int32)
    found = np.empty(len(near), OFFER)
    cheapest = np.empty(most + 1, np.int64)
    offers = np.empty(len(slots) * min(most, 32), OFFER)
    count = 0
    first_offer = np.empty(len(slots), np.int32)
    offer_count = np.empty(len(slots), np.int32)
    # Neighbours try the same vehicles. Taken one after another, they find those in the processor's cache.
    for turn in _order_by_square(requests, slots, grid):
        slot = slots[turn]
        request = requests[slot]
        tried = _nearest_vehicles(request, slot, grid, free, first_in_square, reach, seconds, near)
        feasible = 0
        limit = NEVER
        for number in near[:tried]:
            offer = found[feasible]
            if make_offer(offer, vehicles[number], routes[number], request, ways, limit):
                offer.request = slot
                offer.vehicle = number
                _keep_cheapest(cheapest, feasible, most, (offer.added + 1) << 32 | feasible)
                feasible += 1
                if feasible > most:  # From now on an offer counts only if it beats the dearest that is kept.
                    limit = (cheapest[most - 1] >> 32) - 1
        kept = min(feasible, most)
        if count + kept > len(offers):
            offers = _longer(offers, 2 * (count + kept))
        for rank in range(kept):
            offers[count + rank] = found[cheapest[rank] & 0xFFFFFFFF if feasible > most else rank]
        first_offer[turn] = count
        offer_count[turn] = kept
        count += kept

    by_request = np.empty(count, OFFER)
    count = 0
    for turn in range(len(slots)):
        for row in range(first_offer[turn], first_offer[turn] + offer_count[turn]):
            by_request[count] = offers[row]
            count += 1
    return by_request


@kernel
def _order_by_square(requests: Table, slots: IntArray, grid: Grid) -> IntArray:
    """The positions in `slots`, in order of their pickups' squares."""
    keys = np.empty(len(slots), np.int64)
    for turn in range(len(slots)):
        x, y = column_and_row(grid, as_place(requests[slots[turn]].pickup))
        keys[turn] = (y * grid.columns + x) << 32 | turn
    keys.sort()
    for turn in range(len(slots)):
        keys[turn] &= 0xFFFFFFFF
    return keys


@kernel
def _longer(offers: Table, length: int) -> Table:
    longer = np.empty(length, OFFER)
    for row in range(len(offers)):
        longer[row] = offers[row]
    return longer


@inner
def _keep_cheapest(cheapest: IntArray, seen: int, most: int, key: int) -> None:
    """Add a key to `cheapest`, which has the `most` smallest of the `seen` ones.

    They are put in order only once there are too many, which often never happens.
    """
    cheapest[min(seen, most)] = key
    if seen < most:
        return
    for unsorted in range(1 if seen == most else most, most + 1):
        moving = cheapest[unsorted]
        position = unsorted
        while position > 0 and cheapest[position - 1] > moving:
            cheapest[position] = cheapest[position - 1]
            position -= 1
        cheapest[position] = moving


@kernel
def _sort_into_squares(
    vehicles: Table,
    routes: Table,
    requests: Table,
    slots: IntArray,
    allowed: IntArray,
    reach: IntArray,
    seconds: IntArray,
) -> tuple[Grid, Table, IntArray]:
    """A grid, the free seats that are on it in time for a request, in order of square, and each square's first."""
    grid, east, north = grid_around(requests, slots, reach, len(allowed))
    last_deadline = 0
    for slot in slots:
        last_deadline = max(last_deadline, requests[slot].pickup_by)
    free = np.empty(len(allowed), FREE_SEAT)
    square = np.empty(len(allowed), np.int32)
    first = np.empty(grid.columns * grid.rows + 2, np.int32)
    first[:] = 0
    for row in range(len(allowed)):
        number = allowed[row]
        find_free_seat(free[row], vehicles[number], routes[number], seconds)
        free[row].vehicle = number
        place = as_place(free[row].place)
        square[row] = -1
        if free[row].time <= last_deadline and grid.west <= place[EAST] <= east and grid.south <= place[NORTH] <= north:
            x, y = column_and_row(grid, place)
            square[row] = y * grid.columns + x
            first[square[row] + 2] += 1

    # A counting sort. While it fills the squares, first[s + 1] moves from the start of square s to its end.
    for each in range(2, len(first)):
        first[each] += first[each - 1]
    ordered = np.empty(np.int64(first[-1]), FREE_SEAT)
    for row in range(len(allowed)):
        if square[row] >= 0:
            ordered[first[square[row] + 1]] = free[row]
            first[square[row] + 1] += 1
    return grid, ordered, first


@inner
def _nearest_vehicles(
    request: Row,
    slot: int,
    grid: Grid,
    free: Table,
    first_in_square: IntArray,
    reach: IntArray,
    seconds: IntArray,
    near: IntArray,
) -> int:
    """Fill `near` with vehicles that could be at the pickup in time, ring by ring around it. Returns how many."""
    pickup = as_place(request.pickup)
    x, y = column_and_row(grid, pickup)
    count = 0
    for ring in range(min(reach_of(reach, pickup) // grid.side + 2, max(grid.columns, grid.rows))):
        for row in range(max(y - ring, 0), min(y + ring + 1, grid.rows)):
            # The ring's top and bottom rows are one span of squares each. The rows between have a square on each side.
            is_edge = abs(row - y) == ring
            for column in range(x - ring, x + ring + 1, 2 * ring + 1 if is_edge else 2 * ring):
                left = max(column, 0)
                right = min(x + ring if is_edge else column, grid.columns - 1)
                if left > right:
                    continue
                begin = first_in_square[row * grid.columns + left]
                end = first_in_square[row * grid.columns + right + 1]
                # In a crowd, requests begin at different vehicles, so that they are not all offered the same ones.
                is_crowd = end - begin > len(near) - count and end > begin
                at = begin + slot * SCATTER % (end - begin) if is_crowd else begin
                for _ in range(end - begin):
                    if free[at].time + drive(seconds, as_place(free[at].place), pickup) <= request.pickup_by:
                        near[count] = free[at].vehicle
                        count += 1
                        if count == len(near):
                            return count
                    at = at + 1 if at + 1 < end else begin
    return count


@inner
def make_offer(offer: Row, vehicle: Row, route: Table, request: Row, ways: Ways, limit: int) -> bool:
    """Write a vehicle's best insertion of the request as an offer, if it has one that adds less than `limit`."""
    added, first, second, picked_up, dropped_off = best_insertion(vehicle, route, request, ways.seconds, limit)
    if added >= limit:
        return False
    if has_battery(vehicle) and not has_range_for_insertion(vehicle, route, request, first, second, ways):
        return False
    end_place, end_time, _ = before_stop(vehicle, route, vehicle.stops)
    offer.wait = picked_up - request.released
    offer.added = added
    offer.ride = dropped_off - picked_up
    offer.end_time = end_time + added
    set_place(offer.end_place, as_place(request.dropoff) if second == vehicle.stops else end_place)
    return True
