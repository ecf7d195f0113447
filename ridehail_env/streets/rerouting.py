"""The action part `routes`: whole lists of stops for some vehicles. It is applied whole, or not at all.

It has a row for each stop: the vehicle, the kind of stop, the request's id, a place, and an earliest time.
A pickup or drop-off needs only the id. A waypoint needs only the place and the time until which to wait there.
A row of the kind 0 lists a vehicle without giving it a stop.
"""

from typing import NamedTuple

import numpy as np

from ridehail_env.plumbing.arrays import IntArray, kernel
from ridehail_env.streets.batteries import has_range_for_route, km_to_charger
from ridehail_env.streets.legs import Ways, as_place
from ridehail_env.streets.routes import set_route, write_stop, write_waypoint
from ridehail_env.streets.state import DROPOFF, FAR_AHEAD, PICKUP, STOP, VEHICLE, WAYPOINT, Table

# The columns of the action part.
ROW_VEHICLE = 0
ROW_KIND = 1
ROW_REQUEST = 2
ROW_PLACE = slice(3, 6)
ROW_EARLIEST = 6
ROW_COLUMNS = 7
NO_STOP = 0


class NewRoutes(NamedTuple):
    """Routes that keep every promise, and are ready to be written."""

    vehicles: IntArray  # those whose route changes: the listed ones, and those that lose a rider to them
    first: IntArray  # (vehicles + 1,) the stops of the i-th are first[i] to first[i + 1]
    stops: Table
    riders: IntArray  # the ids of the requests that get a new vehicle
    new_vehicle: IntArray  # (riders,)


def checked_routes(
    rows: IntArray, vehicles: Table, routes: Table, open_requests: Table, chargers: Table, ways: Ways
) -> NewRoutes | None:
    """The routes that the rows ask for, or None if a promise would break or a rider would be left without a vehicle.

    The rows' vehicles, kinds, places and times must be in range.
    """
    is_listed = np.zeros(len(vehicles) + 1, bool)  # The last entry stands for "no vehicle".
    is_listed[rows[:, ROW_VEHICLE]] = True
    rows = rows[rows[:, ROW_KIND] != NO_STOP]
    is_waypoint = rows[:, ROW_KIND] == WAYPOINT
    known, holder = _known_stops(
        vehicles, routes, open_requests, np.ascontiguousarray(rows[is_waypoint]), chargers, ways
    )

    # For each row, its stop among the known ones. The new waypoints are the last of those.
    source = np.empty(len(rows), np.int64)
    source[is_waypoint] = np.arange(len(known) - is_waypoint.sum(), len(known))
    rider_rows = rows[~is_waypoint]
    found = _find_stops(known, rider_rows[:, ROW_REQUEST], rider_rows[:, ROW_KIND])
    if (found < 0).any():
        return None
    source[~is_waypoint] = found
    if not _riders_stay_whole(known, holder, is_listed, source, rows[:, ROW_VEHICLE]):
        return None

    # A vehicle that is not listed, but loses a rider, keeps the rest of its stops.
    is_donor = np.zeros(len(vehicles) + 1, bool)
    is_donor[holder[source]] = True
    is_donor &= ~is_listed
    is_donor[-1] = False
    is_kept = is_donor[holder]
    is_kept[source] = False
    owner = np.concatenate([rows[:, ROW_VEHICLE], holder[is_kept]])
    order = np.argsort(owner, kind="stable")
    changed = np.flatnonzero(is_listed | is_donor)
    first = np.searchsorted(owner[order], np.append(changed, len(vehicles)))
    stops = known.take(np.concatenate([source, np.flatnonzero(is_kept)])[order])
    if not _keep_promises(changed, first, stops, vehicles, routes, ways):
        return None
    is_new = (rows[:, ROW_KIND] == PICKUP) & (holder[source] != rows[:, ROW_VEHICLE])
    return NewRoutes(changed, first, stops, rows[is_new, ROW_REQUEST], rows[is_new, ROW_VEHICLE])


def write_routes(new: NewRoutes, vehicles: Table, routes: Table, ways: Ways) -> None:
    """Write routes that `checked_routes` has just given for these tables."""
    _set_routes(new.vehicles, new.first, new.stops, vehicles, routes, ways.seconds)


def rows_of_routes(numbers: IntArray, vehicles: Table, routes: Table) -> IntArray:
    """The rows that ask for these vehicles' routes as they stand."""
    if not len(numbers):
        return np.empty((0, ROW_COLUMNS), np.int32)
    counts = vehicles["stops"][numbers]
    which, position = np.nonzero(np.arange(routes.shape[1]) < np.maximum(counts, 1)[:, None])
    stops = routes.reshape(-1).take(numbers[which] * routes.shape[1] + position)
    rows = np.zeros((len(stops), ROW_COLUMNS), np.int32)
    rows[:, ROW_VEHICLE] = numbers[which]
    rows[:, ROW_KIND] = np.where(counts[which] > 0, stops["kind"], NO_STOP)
    is_waypoint = rows[:, ROW_KIND] == WAYPOINT
    is_rider = np.abs(rows[:, ROW_KIND]) == PICKUP
    rows[is_rider, ROW_REQUEST] = stops["request"][is_rider]
    rows[is_waypoint, ROW_PLACE] = stops["place"][is_waypoint]
    rows[is_waypoint, ROW_EARLIEST] = stops["earliest"][is_waypoint]
    return rows


def _find_stops(known: Table, ids: IntArray, kinds: IntArray) -> IntArray:
    """The row of `known` with each request's stop of this kind, or -1."""
    if not len(known):
        return np.full(len(ids), -1)
    keys = known["request"].astype(np.int64) * 8 + known["kind"]
    wanted = ids.astype(np.int64) * 8 + kinds
    order = np.argsort(keys)
    nearest = order[np.searchsorted(keys, wanted, sorter=order).clip(max=len(known) - 1)]
    return np.where(keys[nearest] == wanted, nearest, -1)


def _riders_stay_whole(known: Table, holder: IntArray, is_listed: IntArray, source: IntArray, owner: IntArray) -> bool:
    """Whether each rider's stops are listed once, for one vehicle and in order, and no assigned rider is dropped."""
    listed_at = np.full(len(known) + 1, -1)  # The last entry stands for a stop that does not exist.
    listed_at[source] = np.arange(len(source))
    if (listed_at[source] != np.arange(len(source))).any():
        return False
    is_rider = np.abs(known["kind"]) == PICKUP
    if (is_rider & is_listed[holder] & (listed_at[:-1] < 0)).any():
        return False

    dropoffs = np.flatnonzero(known["kind"] == DROPOFF)
    pickups = _find_stops(known, known["request"][dropoffs], np.full(len(dropoffs), PICKUP))
    owner = np.append(owner, -1)
    off, on = listed_at[dropoffs], listed_at[pickups]
    stays_aboard = (off < 0) | (owner[off] == holder[dropoffs])
    rides_whole = (owner[on] == owner[off]) & (on <= off)
    return bool(np.where(pickups < 0, stays_aboard, rides_whole).all())


@kernel
def _known_stops(
    vehicles: Table, routes: Table, open_requests: Table, waypoints: IntArray, chargers: Table, ways: Ways
) -> tuple[Table, IntArray]:
    """Every planned stop, the open requests' stops and the new waypoints, each with the vehicle that has it, or -1."""
    count = 2 * len(open_requests) + len(waypoints)
    for number in range(len(vehicles)):
        count += vehicles[number].stops
    stops = np.empty(count, STOP)
    holder = np.full(count, -1)
    row = 0
    for number in range(len(vehicles)):
        for position in range(vehicles[number].stops):
            stops[row] = routes[number, position]
            holder[row] = number
            row += 1
    for slot in range(len(open_requests)):
        write_stop(stops[row], open_requests[slot], True)
        write_stop(stops[row + 1], open_requests[slot], False)
        row += 2
    for each in range(len(waypoints)):
        place = as_place(waypoints[each, 3:6])
        write_waypoint(stops[row + each], place, waypoints[each, ROW_EARLIEST])
        stops[row + each].reserve_km = km_to_charger(place, chargers, ways)
    return stops, holder


@kernel
def _keep_promises(
    numbers: IntArray, first: IntArray, stops: Table, vehicles: Table, routes: Table, ways: Ways
) -> bool:
    """Try each route on a copy of its vehicle."""
    trial_vehicles = np.empty(1, VEHICLE)
    route = np.empty(routes.shape[1], STOP)
    for turn in range(len(numbers)):
        trial_vehicles[0] = vehicles[numbers[turn]]
        vehicle = trial_vehicles[0]
        for position in range(vehicle.stops):
            route[position] = routes[numbers[turn], position]
        new_stops = stops[first[turn] : first[turn + 1]]
        if len(new_stops) > len(route) or vehicle.charger >= 0 or vehicle.duty_from == FAR_AHEAD:
            return False
        if not (set_route(vehicle, route, new_stops, ways.seconds) and has_range_for_route(vehicle, route, ways)):
            return False
    return True


@kernel
def _set_routes(
    numbers: IntArray, first: IntArray, stops: Table, vehicles: Table, routes: Table, seconds: IntArray
) -> None:
    for turn in range(len(numbers)):
        set_route(vehicles[numbers[turn]], routes[numbers[turn]], stops[first[turn] : first[turn + 1]], seconds)
