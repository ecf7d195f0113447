"""A dispatcher's own copy of the state's tables, read from an observation or taken from the simulator."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ridehail_env.plumbing.arrays import FloatArray, IntArray, inner, kernel
from ridehail_env.plumbing.errors import RideHailError, whole_number
from ridehail_env.rules import StreetRules
from ridehail_env.streets.legs import EAST, NODE, NORTH, Place, as_place, set_place
from ridehail_env.streets.optional_parts import copy_planned, optional_parts
from ridehail_env.streets.routes import retime
from ridehail_env.streets.simulator import StreetSimulator
from ridehail_env.streets.state import (
    CHARGE,
    CHARGER,
    DROPOFF,
    FARTHEST,
    LATEST,
    NEVER,
    OPEN,
    PICKUP,
    REQUEST,
    UNLIMITED_KM,
    VEHICLE,
    Table,
    empty_routes,
)
from ridehail_env.streets.travel import Travel

# What can be wrong with an observation. The kernels return one of these numbers, and 0 if all is well.
BAD_PLACE = 1
BAD_LOAD = 2
BAD_ROUTE = 3
BAD_TIME = 4
MESSAGES = {
    BAD_PLACE: "These are not places of this scenario. Take them from its observations, or from Travel.places.",
    BAD_LOAD: "The observation was not made under {rules}. Pass the env's rules.",
    BAD_ROUTE: "The observation's stops, stop_kind, load and target do not fit together. Pass it as the env gave it.",
    BAD_TIME: "The observation has a time below 0, or days ahead. Pass it as the env gave it.",
}


class Tables(NamedTuple):
    """The tables that `state` describes. Kernels trust them, so only the operations of `routes` may write them."""

    vehicles: Table
    routes: Table
    requests: Table  # the open ones, by slot


def tables_of_state(simulator: StreetSimulator) -> Tables:
    """A copy of the simulator's tables, without the requests that are not open."""
    vehicles, routes = copy_of_fleet(simulator.vehicles, simulator.routes)
    return Tables(vehicles, routes, simulator.table.take(simulator.open_rows[: simulator.slots]))


def copy_of_fleet(vehicles: Table, routes: Table) -> tuple[Table, Table]:
    """Copies of the two tables."""
    copies = np.empty_like(routes)
    _copy_routes(vehicles, routes, copies)
    return _copy(vehicles), copies


def tables_of_observation(obs: Mapping[str, Any], travel: Travel, rules: StreetRules) -> Tables:
    """The tables that an observation describes. It may have been edited, so every number is checked."""
    try:
        fleet = len(obs["place"])
        slots = len(obs["pickup"])
        count = whole_number("The observation's count", obs["count"], 0, slots)
        tables = Tables(np.zeros(fleet, VEHICLE), empty_routes(fleet, rules), np.empty(count, REQUEST))
        if np.shape(obs["stop_time"])[1:] != tables.routes.shape[1:]:
            raise RideHailError(MESSAGES[BAD_LOAD].format(rules=rules))
        fault = _read_fleet(obs, tables, travel, rules) or _read_requests(obs, tables.requests, slots, travel, rules)
        if not fault:
            _read_later_parts(obs, tables, slots, rules)
            fault = _complete_routes(tables.vehicles, tables.routes, travel.ways.seconds)
    except (KeyError, TypeError) as error:
        raise RideHailError(f"The observation is not whole ({error!r}). Pass it as the env gave it.") from error
    if fault:
        raise RideHailError(MESSAGES[fault].format(rules=rules))
    return tables


def chargers_of_observation(obs: Mapping[str, Any], travel: Travel, rules: StreetRules) -> Table:
    """The observation's chargers as a table, which is empty under rules without any."""
    chargers = np.zeros(rules.charger_count, CHARGER)
    for part in optional_parts(rules):
        if part.table == "chargers":
            chargers[part.field] = _column(obs, part.key, chargers[part.field].shape, part.dtype)
    travel.checked(chargers["place"])
    return chargers


def _read_later_parts(obs: Mapping[str, Any], tables: Tables, slots: int, rules: StreetRules) -> None:
    """No kernel uses these parts as indices, so only their shapes are checked."""
    vehicles, routes, requests = tables
    stops = vehicles["stops"]
    for part in optional_parts(rules):
        if part.table == "requests":
            requests[part.field] = _column(obs, part.key, (slots,), part.dtype)[: len(requests)]
        elif part.table == "vehicles":
            vehicles[part.field] = _column(obs, part.key, vehicles.shape, part.dtype)
        elif part.table == "routes":
            copy_planned(stops, _column(obs, part.key, routes.shape, part.dtype), routes[part.field], part.high)


def _read_fleet(obs: Mapping[str, Any], tables: Tables, travel: Travel, rules: StreetRules) -> int:
    fleet, stops = tables.routes.shape
    return _fill_fleet(
        tables.vehicles,
        tables.routes,
        _column(obs, "place", (fleet, 3)),
        _column(obs, "ready", (fleet,)),
        _column(obs, "load", (fleet,)),
        _column(obs, "stops", (fleet,)),
        _column(obs, "target", (fleet,)),
        _column(obs, "stop_place", (fleet, stops, 3)),
        _column(obs, "stop_time", (fleet, stops)),
        _column(obs, "stop_deadline", (fleet, stops)),
        _column(obs, "stop_kind", (fleet, stops)),
        rules.seats,
        rules.boarding,
        _nodes(travel),
        len(travel.targets),
    )


def _read_requests(obs: Mapping[str, Any], requests: Table, slots: int, travel: Travel, rules: StreetRules) -> int:
    return _fill_requests(
        requests,
        _column(obs, "pickup", (slots, 3)),
        _column(obs, "dropoff", (slots, 3)),
        _column(obs, "released", (slots,)),
        _column(obs, "direct", (slots,)),
        _column(obs, "pickup_by", (slots,)),
        _column(obs, "dropoff_by", (slots,)),
        _column(obs, "origin", (slots,)),
        _column(obs, "destination", (slots,)),
        _column(obs, "waited", (slots,)),
        _column(obs, "km", (slots,), np.float32),
        _column(obs, "income", (slots,), np.float32),
        int(obs["epoch"]),
        rules.patience,
        rules.boarding,
        _nodes(travel),
    )


def _nodes(travel: Travel) -> int:
    """How many stopping places the roads have, or 0 without roads."""
    return len(travel.targets) if travel.roads else 0


def _column(obs: Mapping[str, Any], name: str, shape: tuple[int, ...], dtype: type = np.int32) -> Any:
    if name not in obs:
        raise RideHailError(f"The observation has no {name}. Pass it as the env gave it, with the env's rules.")
    column: Any = np.ascontiguousarray(obs[name], dtype)
    if column.shape != shape:
        raise RideHailError(
            f"The observation's {name} has the shape {column.shape}, not {shape}. Pass it as the env gave it."
        )
    return column


def _copy(table: Table) -> Table:
    """NumPy copies a table field by field, which is many times slower than copying its bytes."""
    return table.view(np.uint8).copy().view(table.dtype)


@kernel
def _copy_routes(vehicles: Table, routes: Table, copies: Table) -> None:
    for number in range(len(vehicles)):
        for position in range(vehicles[number].stops):
            copies[number, position] = routes[number, position]


@inner
def _is_place(place: Place, nodes: int) -> bool:
    has_node = 0 <= place[NODE] < nodes if nodes else place[NODE] == -1
    return has_node and -FARTHEST <= place[EAST] <= FARTHEST and -FARTHEST <= place[NORTH] <= FARTHEST


@inner
def _is_time(time: int) -> bool:
    return 0 <= time <= LATEST


@kernel
def _fill_fleet(
    vehicles: Table,
    routes: Table,
    place: IntArray,
    ready: IntArray,
    load: IntArray,
    stops: IntArray,
    target: IntArray,
    stop_place: IntArray,
    stop_time: IntArray,
    stop_deadline: IntArray,
    stop_kind: IntArray,
    seats: int,
    boarding: int,
    nodes: int,
    targets: int,
) -> int:
    for number in range(len(vehicles)):
        vehicle = vehicles[number]
        route = routes[number]
        set_place(vehicle.place, as_place(place[number]))
        vehicle.ready = ready[number]
        vehicle.load = load[number]
        vehicle.seats = seats
        vehicle.stops = stops[number]
        vehicle.target = target[number]
        vehicle.duty_until = NEVER
        vehicle.charger = -1
        vehicle.range_km = vehicle.full_range_km = UNLIMITED_KM
        if not _is_place(as_place(vehicle.place), nodes):
            return BAD_PLACE
        if not (0 <= vehicle.stops <= len(route) and -1 <= vehicle.target < targets):
            return BAD_ROUTE
        if not _is_time(vehicle.ready):
            return BAD_TIME
        for position in range(vehicle.stops):
            stop = route[position]
            set_place(stop.place, as_place(stop_place[number, position]))
            stop.kind = stop_kind[number, position]
            stop.request = -1
            is_rider = stop.kind == PICKUP or stop.kind == DROPOFF
            stop.load_change = stop.kind if is_rider else 0
            stop.earliest = 0
            stop.latest = stop_deadline[number, position]
            stop.duration = boarding if is_rider else 0
            stop.longest_ride = NEVER
            stop.reserve_km = 0.0
            stop.arrival = stop_time[number, position]
            if not _is_place(as_place(stop.place), nodes):
                return BAD_PLACE
            if stop.kind == 0 or not DROPOFF <= stop.kind <= CHARGE:
                return BAD_ROUTE
            if not (_is_time(stop.arrival) and _is_time(stop.latest)):
                return BAD_TIME
    return 0


@kernel
def _complete_routes(vehicles: Table, routes: Table, seconds: IntArray) -> int:
    for number in range(len(vehicles)):
        vehicle = vehicles[number]
        route = routes[number]
        if not 0 <= vehicle.load <= vehicle.seats or vehicle.seats < 1:
            return BAD_LOAD
        retime(vehicle, route, len(route), seconds)  # The arrivals are known, so none is worked out again.
        last_load = route[vehicle.stops - 1].load if vehicle.stops else vehicle.load
        if last_load != 0:
            return BAD_ROUTE
    return 0


@kernel
def _fill_requests(
    requests: Table,
    pickup: IntArray,
    dropoff: IntArray,
    released: IntArray,
    direct: IntArray,
    pickup_by: IntArray,
    dropoff_by: IntArray,
    origin: IntArray,
    destination: IntArray,
    waited: IntArray,
    km: FloatArray,
    income: FloatArray,
    epoch: int,
    patience: int,
    boarding: int,
    nodes: int,
) -> int:
    for slot in range(len(requests)):
        request = requests[slot]
        request.id = -1
        set_place(request.pickup, as_place(pickup[slot]))
        set_place(request.dropoff, as_place(dropoff[slot]))
        request.released = released[slot]
        request.direct = direct[slot]
        request.pickup_by = pickup_by[slot]
        request.dropoff_by = dropoff_by[slot]
        request.longest_ride = NEVER
        request.party = 1
        request.boarding = boarding
        request.origin = origin[slot]
        request.destination = destination[slot]
        request.km = km[slot]
        request.income = income[slot]
        request.offered_at = epoch - waited[slot]
        request.last_epoch = request.offered_at + patience
        request.multiplier = 1.0
        request.reserve_km = 0.0
        request.status = OPEN
        request.vehicle = -1
        if not (_is_place(as_place(request.pickup), nodes) and _is_place(as_place(request.dropoff), nodes)):
            return BAD_PLACE
        if not (_is_time(request.released) and _is_time(request.direct)):
            return BAD_TIME
        if not (_is_time(request.pickup_by) and _is_time(request.dropoff_by)):
            return BAD_TIME
    return 0
