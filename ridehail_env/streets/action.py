"""The action of `RideHailStreets-v0`: its space, and the checks that let kernels trust it."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from ridehail_env.plumbing.arrays import FloatArray, IntArray, kernel
from ridehail_env.plumbing.errors import RideHailError
from ridehail_env.plumbing.limits import MAX_MULTIPLIER, MAX_REQUEST_ID
from ridehail_env.rules import StreetRules
from ridehail_env.streets.charging import LEAVE_CHARGER
from ridehail_env.streets.legs import NODE
from ridehail_env.streets.rerouting import ROW_COLUMNS, ROW_KIND, ROW_PLACE, ROW_VEHICLE
from ridehail_env.streets.state import DROPOFF, FAR_AHEAD, WAYPOINT, most_stops
from ridehail_env.streets.travel import Travel

# Each later part of the action, with the rule that it needs, and what it is for.
OPTIONAL_PARTS = {
    "move": ("reposition", "Moving vehicles needs reposition=True."),
    "surge": ("surge", "Setting prices needs surge=True."),
    "charge": ("chargers", "Charging needs range_km and chargers."),
    "routes": ("reroute", "Setting routes needs reroute=True, or --reroute."),
}


def action_space(rules: StreetRules, slots: int, vehicles: int, travel: Travel) -> spaces.Dict:
    """The space for a fleet of `vehicles` and at most `slots` open requests."""
    highest = np.tile(np.array([slots - 1, vehicles - 1], np.int32), (slots, 1))
    parts: dict[str, spaces.Space[Any]] = {"assign": spaces.Box(-1, highest, dtype=np.int32)}
    if rules.reposition:
        parts["move"] = spaces.Box(-1, len(travel.targets) - 1, (vehicles,), np.int32)
    if rules.surge:
        parts["surge"] = spaces.Box(1, MAX_MULTIPLIER, (travel.city.zones,), np.float32)
    if rules.chargers is not None:
        parts["charge"] = spaces.Box(LEAVE_CHARGER, rules.charger_count - 1, (vehicles,), np.int32)
    if rules.reroute:
        low, high = (np.tile(row, (route_rows(rules, vehicles), 1)) for row in _route_bounds(vehicles, travel))
        parts["routes"] = spaces.Box(low, high, dtype=np.int32)
    return spaces.Dict(parts)


def route_rows(rules: StreetRules, vehicles: int) -> int:
    """The rows of the part `routes` in the space. The env takes any number of them."""
    return max(vehicles, 1) * most_stops(rules)


def checked_action(action: Any, rules: StreetRules, slots: int, vehicles: int, travel: Travel) -> dict[str, Any]:
    """The parts of an action, as the arguments of `StreetSimulator.advance`."""
    is_mapping = isinstance(action, Mapping)
    if not is_mapping or action.keys() - {"assign", *OPTIONAL_PARTS} or not ("assign" in action or "routes" in action):
        given = f"the parts {list(action)}" if is_mapping else f"a {type(action).__name__}"
        raise RideHailError(
            f"On streets the action is {{'assign': (request slot, vehicle) pairs}}, not {given}. "
            "Build it with ridehail_env.streets.Dispatch; scores for each request are the zone world's action."
        )
    for name, (rule, mend) in OPTIONAL_PARTS.items():
        if name in action and not getattr(rules, rule):
            raise RideHailError(f"The action has a part {name!r}. {mend}")
    parts: dict[str, Any] = {"pairs": _pairs(action.get("assign", ()), slots, vehicles), "targets": None}
    if "move" in action:
        parts["targets"] = _for_each_vehicle("move", "a target", action["move"], vehicles, -1, len(travel.targets))
    if "surge" in action:
        parts["surge"] = _multipliers(action["surge"], travel.city.zones)
    if "charge" in action:
        count = rules.charger_count
        parts["charge"] = _for_each_vehicle("charge", "a charger", action["charge"], vehicles, LEAVE_CHARGER, count)
    if "routes" in action:
        parts["routes"] = checked_route_rows(action["routes"], vehicles, travel)
    return parts


def checked_route_rows(given: Any, vehicles: int, travel: Travel) -> IntArray:
    """The rows of the part `routes`, without their padding."""
    wanted = "rows of (vehicle, kind, request, east, north, node, earliest)"
    rows = _whole_numbers("routes", given, (None, ROW_COLUMNS), wanted)
    rows = rows.compress(rows[:, ROW_VEHICLE] != -1, axis=0)
    if not len(rows):
        return rows
    low, high = _route_bounds(vehicles, travel)
    is_wrong = ((rows < low) | (rows > high)).any(axis=1)
    if is_wrong.any():
        raise RideHailError(
            f"The action's 'routes' has the row {rows[is_wrong.argmax()].tolist()}, out of range. "
            f"Give {wanted}, from {low.tolist()} up to {high.tolist()}. Dispatch.set_routes builds them."
        )
    # A waypoint's node decides on roads, and means nothing without them.
    is_waypoint = rows[:, ROW_KIND] == WAYPOINT
    places = rows[is_waypoint, ROW_PLACE]
    if travel.roads:
        places = travel.targets[places[:, NODE]]
    else:
        places[:, NODE] = -1
    rows[is_waypoint, ROW_PLACE] = places
    return np.asarray(rows)


def _route_bounds(vehicles: int, travel: Travel) -> tuple[IntArray, IntArray]:
    metres = travel.farthest_metres
    nodes = (0, len(travel.targets) - 1) if travel.roads else (-1, 0)
    low = [-1, DROPOFF, -1, -metres, -metres, nodes[0], 0]
    high = [vehicles - 1, WAYPOINT, MAX_REQUEST_ID, metres, metres, nodes[1], FAR_AHEAD]
    return np.array(low, np.int32), np.array(high, np.int32)


def _pairs(given: Any, slots: int, vehicles: int) -> IntArray:
    wanted = "(request slot, vehicle) pairs"
    pairs = _whole_numbers("assign", given, (None, 2), wanted)
    wrong = _first_out_of_range(pairs, -1, slots, vehicles)
    if wrong >= 0:
        raise RideHailError(
            f"The action's 'assign' has {np.asarray(given)[wrong].tolist()}, out of range. "
            f"Give {wanted}, from -1 up to {slots - 1:,} and {vehicles - 1:,}."
        )
    return pairs


def _for_each_vehicle(name: str, what: str, given: Any, vehicles: int, least: int, count: int) -> IntArray:
    wanted = f"{what} for each of the {vehicles:,} vehicles"
    numbers = _whole_numbers(name, given, (vehicles,), wanted)
    wrong = _first_out_of_range(numbers.reshape(-1, 1), least, count, count)
    if wrong >= 0:
        raise RideHailError(
            f"The action's {name!r} has {np.asarray(given)[wrong].tolist()}, out of range. "
            f"Give {wanted}, from {least} up to {count - 1:,}."
        )
    return numbers


def _multipliers(given: Any, zones: int) -> FloatArray:
    array = _as_array(given)
    if array.dtype.kind not in "iuf" or array.shape != (zones,):
        raise RideHailError(
            f"The action's 'surge' must be a fare multiplier for each of the {zones:,} zones, "
            f"not {array.dtype} of shape {array.shape}. For one price everywhere, write dispatch.surge[:] = 1.5."
        )
    is_valid = (array >= 1) & (array <= MAX_MULTIPLIER)
    if not is_valid.all():
        raise RideHailError(
            f"The action's 'surge' has {array[~is_valid][0]}. Give fare multipliers from 1 to {MAX_MULTIPLIER:g}."
        )
    return array.astype(np.float32)


def _whole_numbers(name: str, given: Any, shape: tuple[int | None, ...], wanted: str) -> IntArray:
    """A copy of a part of the action. Where the shape has None, any number of rows will do."""
    array = _as_array(given)
    if not array.size and not shape[0]:
        return np.empty([size or 0 for size in shape], np.int32)
    has_shape = array.ndim == len(shape) and array.shape[1:] == shape[1:] and shape[0] in (None, len(array))
    if array.dtype.kind not in "iu" or not has_shape:
        raise RideHailError(
            f"The action's {name!r} must be {wanted}, as whole numbers with -1 for none, "
            f"not {array.dtype} of shape {array.shape}."
        )
    if array.dtype != np.int32:  # Clipping keeps a number that is out of range from wrapping round into it.
        array = array.astype(np.float64).clip(-(2**31), 2**31 - 1)
    return np.array(array, np.int32, order="C")


def _as_array(given: Any) -> NDArray[Any]:
    try:
        return np.asarray(given)
    except ValueError:  # Its rows have different lengths.
        return np.array(None)


@kernel
def _first_out_of_range(numbers: IntArray, least: int, first_count: int, last_count: int) -> int:
    """The first row whose first or last number is out of its range, or -1."""
    for row in range(len(numbers)):
        if not (least <= numbers[row, 0] < first_count and least <= numbers[row, -1] < last_count):
            return row
    return -1
