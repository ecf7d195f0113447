"""Whether a vehicle has the range for a route, and to reach a charger afterwards."""

import numpy as np

from ridehail_env.plumbing.arrays import FloatArray, IntArray, inner, kernel
from ridehail_env.streets.legs import Place, Ways, as_place, km_between
from ridehail_env.streets.routes import best_insertion, insert
from ridehail_env.streets.state import NEVER, UNLIMITED_KM, Row, Table

# Every plan leaves this much more. On roads, the quickest way can grow longer when a stop is taken out of a route.
SPARE_KM = 0.5


@inner
def has_battery(vehicle: Row) -> bool:
    """Whether its range is limited."""
    return vehicle.full_range_km < UNLIMITED_KM  # type: ignore[no-any-return]


@inner
def km_to_charger(place: Place, chargers: Table, ways: Ways) -> float:
    """The km to the nearest charger, or 0 where there are none."""
    least = UNLIMITED_KM if len(chargers) else 0.0
    for number in range(len(chargers)):
        least = min(least, km_between(ways.length, ways.unit_km, place, as_place(chargers[number].place)))
    return least


@kernel
def kms_to_charger(places: IntArray, chargers: Table, ways: Ways) -> FloatArray:
    """`km_to_charger` for (places, 3)."""
    km = np.empty(len(places))
    for row in range(len(places)):
        km[row] = km_to_charger(as_place(places[row]), chargers, ways)
    return km


@inner
def has_range_for_move(vehicle: Row, end: Place, chargers: Table, ways: Ways) -> bool:
    """Whether an idle vehicle can drive there, and on to a charger."""
    if not has_battery(vehicle):
        return True
    km = km_between(ways.length, ways.unit_km, as_place(vehicle.place), end)
    return km + km_to_charger(end, chargers, ways) + SPARE_KM <= vehicle.range_km  # type: ignore[no-any-return]


@inner
def has_range_for_route(vehicle: Row, route: Table, ways: Ways) -> bool:
    """Whether a vehicle can drive its route as it stands, and on to a charger."""
    if not has_battery(vehicle) or vehicle.stops == 0:
        return True
    place = as_place(vehicle.place)
    km = 0.0
    for position in range(vehicle.stops):
        km += km_between(ways.length, ways.unit_km, place, as_place(route[position].place))
        place = as_place(route[position].place)
    return km + route[vehicle.stops - 1].reserve_km + SPARE_KM <= vehicle.range_km  # type: ignore[no-any-return]


@inner
def has_range_for_insertion(vehicle: Row, route: Table, request: Row, first: int, second: int, ways: Ways) -> bool:
    """`has_range_for_route` for the route that `insert` would write."""
    place = as_place(vehicle.place)
    km = 0.0
    for position in range(vehicle.stops + 2):
        if position == first:
            following = as_place(request.pickup)
        elif position == second + 1:
            following = as_place(request.dropoff)
        else:
            following = as_place(route[position - (position > first) - (position > second + 1)].place)
        km += km_between(ways.length, ways.unit_km, place, following)
        place = following
    reserve_km = request.reserve_km if second == vehicle.stops else route[vehicle.stops - 1].reserve_km
    return km + reserve_km + SPARE_KM <= vehicle.range_km  # type: ignore[no-any-return]


@inner
def insert_in_range(vehicle: Row, route: Table, request: Row, ways: Ways) -> bool:
    """Put a request at its best insertion, if it has one and the vehicle has the range for it."""
    added, first, second, _, _ = best_insertion(vehicle, route, request, ways.seconds, NEVER)
    if added == NEVER:
        return False
    if has_battery(vehicle) and not has_range_for_insertion(vehicle, route, request, first, second, ways):
        return False
    insert(vehicle, route, request, first, second, ways.seconds)
    return True
