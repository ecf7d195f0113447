"""The observation of `RideHailStreets-v0`: its space, and how it is written from the state's tables."""

from typing import Any

import numpy as np
from gymnasium import spaces

from ridehail_env.plumbing.arrays import FloatArray, IntArray, kernel
from ridehail_env.plumbing.limits import MAX_MULTIPLIER
from ridehail_env.rules import StreetRules
from ridehail_env.scenario import Scenario
from ridehail_env.streets import schedule
from ridehail_env.streets.legs import as_place, set_place
from ridehail_env.streets.optional_parts import copy_planned, optional_parts
from ridehail_env.streets.state import CHARGE, FARTHEST, LATEST, WAYPOINT, Table, most_stops


def observation_space(
    scenario: Scenario, rules: StreetRules, slots: int, vehicles: int, targets: int, income: spaces.Box
) -> spaces.Dict:
    """The space for a fleet of `vehicles`, at most `slots` open requests, and so many `targets`."""

    def whole_numbers(least: int, most: int, *shape: int) -> spaces.Box:
        return spaces.Box(least, max(most, 1), shape, np.int32)

    def places(*shape: int) -> spaces.Box:
        return whole_numbers(-FARTHEST, FARTHEST, *shape, 3)

    def times(*shape: int) -> spaces.Box:
        return whole_numbers(0, LATEST, *shape)

    stops = most_stops(rules)
    booked_epochs = -(-rules.book_ahead // scenario.city.epoch_seconds)
    last_kind = CHARGE if rules.chargers is not None else WAYPOINT if rules.reroute else 1
    parts: dict[str, spaces.Space[Any]] = {
        "epoch": spaces.Discrete(schedule.decisions(scenario) + 1),
        "weekday": spaces.Discrete(7),
        "now": spaces.Discrete(LATEST),
        "count": spaces.Discrete(slots + 1),
        "pickup": places(slots),
        "dropoff": places(slots),
        "released": times(slots),
        "direct": times(slots),
        "pickup_by": times(slots),
        "dropoff_by": times(slots),
        "origin": whole_numbers(0, scenario.city.zones - 1, slots),
        "destination": whole_numbers(0, scenario.city.zones - 1, slots),
        "waited": whole_numbers(0, rules.patience + booked_epochs, slots),
        "km": spaces.Box(0, max(scenario.longest_km, 1), (slots,), np.float32),
        "income": income,
        "place": places(vehicles),
        "ready": times(vehicles),
        "load": whole_numbers(0, rules.most_seats, vehicles),
        "stops": whole_numbers(0, stops, vehicles),
        "target": whole_numbers(-1, targets - 1, vehicles),
        "stop_place": places(vehicles, stops),
        "stop_time": times(vehicles, stops),
        "stop_deadline": times(vehicles, stops),
        "stop_kind": whole_numbers(-1, last_kind, vehicles, stops),
    }
    shapes = {
        "requests": (slots,),
        "vehicles": (vehicles,),
        "routes": (vehicles, stops),
        "chargers": (rules.charger_count,),
    }
    for part in optional_parts(rules):
        shape = (*shapes[part.table], 3) if part.field == "place" else shapes[part.table]
        parts[part.key] = spaces.Box(part.low, part.high, shape, part.dtype)
    if rules.surge:
        parts["surge"] = spaces.Box(1, MAX_MULTIPLIER, (scenario.city.zones,), np.float32)
    return spaces.Dict(parts)


def later_parts(
    rules: StreetRules, slots: int, requests: Table, vehicles: Table, routes: Table, chargers: Table, surge: FloatArray
) -> dict[str, Any]:
    """The parts that the later rules bring. `requests` has the open ones."""
    parts: dict[str, Any] = {"surge": surge.copy()} if rules.surge else {}
    stops = vehicles["stops"]
    column: Any
    for part in optional_parts(rules):
        if part.table == "requests":
            column = np.zeros(slots, part.dtype)
            column[: len(requests)] = np.minimum(requests[part.field], part.high)
        elif part.table == "routes":
            column = np.zeros(routes.shape, part.dtype)
            copy_planned(stops, routes[part.field], column, part.high)
        else:
            column = np.minimum((vehicles if part.table == "vehicles" else chargers)[part.field], part.high)
        parts[part.key] = column
    return parts


def request_parts(requests: Table, open_rows: IntArray, epoch: int, slots: int) -> dict[str, Any]:
    """The open requests, as columns that are padded with zeros to `slots` rows."""
    places = np.zeros((2, slots, 3), np.int32)
    numbers = np.zeros((7, slots), np.int32)
    amounts = np.zeros((2, slots), np.float32)
    _write_requests(requests, open_rows, epoch, places, numbers, amounts)
    return {
        "count": len(open_rows),
        "pickup": places[0],
        "dropoff": places[1],
        "released": numbers[0],
        "direct": numbers[1],
        "pickup_by": numbers[2],
        "dropoff_by": numbers[3],
        "origin": numbers[4],
        "destination": numbers[5],
        "waited": numbers[6],
        "km": amounts[0],
        "income": amounts[1],
    }


@kernel
def _write_requests(
    requests: Table, open_rows: IntArray, epoch: int, places: IntArray, numbers: IntArray, amounts: FloatArray
) -> None:
    """Fill the columns in the order in which `request_parts` names them."""
    for slot in range(len(open_rows)):
        request = requests[open_rows[slot]]
        set_place(places[0, slot], as_place(request.pickup))
        set_place(places[1, slot], as_place(request.dropoff))
        numbers[0, slot] = request.released
        numbers[1, slot] = request.direct
        numbers[2, slot] = request.pickup_by
        numbers[3, slot] = request.dropoff_by
        numbers[4, slot] = request.origin
        numbers[5, slot] = request.destination
        numbers[6, slot] = epoch - request.offered_at
        amounts[0, slot] = request.km
        amounts[1, slot] = request.income


def vehicle_parts(vehicles: Table, routes: Table) -> dict[str, IntArray]:
    """The vehicles and their stops, as columns. Routes are padded with zeros."""
    stop_place = np.zeros((*routes.shape, 3), np.int32)
    stop_time = np.zeros(routes.shape, np.int32)
    stop_deadline = np.zeros(routes.shape, np.int32)
    stop_kind = np.zeros(routes.shape, np.int32)
    _write_stops(vehicles, routes, stop_place, stop_time, stop_deadline, stop_kind)
    return {
        "place": vehicles["place"].copy(),
        "ready": vehicles["ready"].copy(),
        "load": vehicles["load"].copy(),
        "stops": vehicles["stops"].copy(),
        "stop_place": stop_place,
        "stop_time": stop_time,
        "stop_deadline": stop_deadline,
        "stop_kind": stop_kind,
        "target": vehicles["target"].copy(),
    }


@kernel
def _write_stops(
    vehicles: Table, routes: Table, place: IntArray, time: IntArray, deadline: IntArray, kind: IntArray
) -> None:
    for number in range(len(vehicles)):
        for position in range(vehicles[number].stops):
            stop = routes[number, position]
            set_place(place[number, position], as_place(stop.place))
            time[number, position] = stop.time
            deadline[number, position] = stop.latest
            kind[number, position] = stop.kind
