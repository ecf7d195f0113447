"""People's tables of vehicles and of chargers, as columns of numbers. pandas is loaded only when one is read."""

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ridehail_env.city import DAY_SECONDS
from ridehail_env.plumbing.arrays import FloatArray
from ridehail_env.plumbing.errors import RideHailError
from ridehail_env.plumbing.limits import MAX_SEATS
from ridehail_env.streets.start_table import read_places
from ridehail_env.trips.reading.vocabulary import plain_name

if TYPE_CHECKING:
    from ridehail_env.trips.reading.small_table import SmallTable

Read = tuple[dict[str, Any], list[str]]  # the columns by name, and notes on what was assumed or left out

KWH_PER_KM = 0.14
DEFAULT_KW = 50
DEFAULT_KM_PER_HOUR = DEFAULT_KW / KWH_PER_KM
DEFAULT_PLUGS = 2
MOST_PLUGS = 10_000
LEAST_KM = 0.001
MOST_KM = 100_000
KM_IN_A_MILE = 1.609344

# For each role, patterns of its column's `plain_name`, the best first.
_SHIFT = "(shift|work|duty|service)"
_CLOCK = "(time|hour|hours|hr|h|at)?"
_COUNT = "(n|num|number|numberof|noof|max|total)?{}(count|cnt|num|number)?"
_RANGE = "(full|max|battery|electric)?range(in)?"
_PERCENT = "(pct|percent|percentage)?"
VEHICLE_ROLES = {
    "seats": ["seats", _COUNT.format("seats?"), "(seat|seating|passenger|vehicle)?capacity|max(passengers|pax)"],
    "shift_start": [
        "shiftstart",
        f"{_SHIFT}(starts?|begins?|from){_CLOCK}|(start|begin)(of)?shift",
        f"(start|begin){_CLOCK}",
    ],
    "shift_end": ["shiftend", f"{_SHIFT}(ends?|finish|stop|to|until){_CLOCK}|end(of)?shift", f"(end|finish){_CLOCK}"],
    "shift": ["shift(time|times|hours)?|workinghours"],
    "range_km": [f"{_RANGE}(km|kilometres|kilometers)", _RANGE],
    "range_miles": [f"{_RANGE}(mi|miles)"],
    "battery_kwh": ["(battery(capacity|size)?|capacity)?(in)?kwh"],
    "charge": [
        "charge",
        f"(initial|start|starting)?(charge|soc|stateofcharge|(charge|battery)level){_PERCENT}",
        "battery" + _PERCENT,
    ],
}
CHARGER_ROLES = {
    "plugs": [
        "plugs",
        _COUNT.format("plugs?"),
        _COUNT.format("(ports|connectors|outlets|sockets|stalls|chargers|(charge|charging)?points)") + "|chargercount",
    ],
    "km_per_hour": ["(range)?km(per|an)?(hour|hr|h)|kph"],
    "kw": ["(max|charging|charger|rated)?(power)?(in)?kw", "(max|charging|charger|rated)?power"],
}


def read_vehicles(source: Any) -> Read:
    """The columns of a `VehicleTable`. An empty cell is NaN, which stands for the default."""
    table, points = read_places(source, "vehicles", VEHICLE_ROLES, frame_name="vehicles")
    notes = list(table.notes)
    columns: dict[str, Any] = {"points": points}
    used = []
    if table.has("seats"):
        columns["seats"] = table.optional_numbers("seats", 1, MAX_SEATS, whole=True)
        used.append("seats")
    if shift_roles := _shift_roles(table):
        columns["shift_start"], columns["shift_end"] = _shifts(table, shift_roles, notes)
        used += shift_roles
    if range_role := _first_present(table, ["range_km", "range_miles", "battery_kwh"]):
        columns["range_km"] = _in_km(table, range_role, notes)
        used.append(range_role)
    if table.has("charge"):
        columns["charge"] = _charges(table, notes)
        used.append("charge")
    return columns, notes + _note_unused(table, used, "seats, shift_start, shift_end, range_km and charge")


def read_chargers(source: Any) -> Read:
    """The columns of a `ChargerTable`. An empty cell is NaN, which stands for the default."""
    table, points = read_places(source, "chargers", CHARGER_ROLES, frame_name="chargers")
    notes = list(table.notes)
    columns = {"points": points, "plugs": np.full(len(table), np.nan), "km_per_hour": np.full(len(table), np.nan)}
    used = []
    if table.has("plugs"):
        columns["plugs"] = table.optional_numbers("plugs", 1, MOST_PLUGS, whole=True)
        used.append("plugs")
    if power_role := _first_present(table, ["km_per_hour", "kw"]):
        columns["km_per_hour"] = _in_km(table, power_role, notes)
        used.append(power_role)
    defaults = {
        "plugs": f"{DEFAULT_PLUGS} plugs",
        "km_per_hour": f"{DEFAULT_KM_PER_HOUR:.0f} km an hour, which is {DEFAULT_KW} kW at {KWH_PER_KM} kWh a km",
    }
    for name, default in defaults.items():
        if missing := int(np.isnan(columns[name]).sum()):
            notes.append(f"{table.name} gives no {name} for {missing:,} of its chargers, so they have {default}.")
    return columns, notes + _note_unused(table, used, "plugs, and km_per_hour or kw")


def _first_present(table: "SmallTable", roles: Sequence[str]) -> str | None:
    return next((role for role in roles if table.has(role)), None)


def _in_km(table: "SmallTable", role: str, notes: list[str]) -> FloatArray:
    """A range, or the range that an hour's charging adds, from a column of km, miles, kWh or kW."""
    km_in_unit, unit = {
        "range_km": (1, "km"),
        "km_per_hour": (1, "km/h"),
        "range_miles": (KM_IN_A_MILE, "mi(les)?"),
        "battery_kwh": (1 / KWH_PER_KM, "kWh"),
        "kw": (1 / KWH_PER_KM, "kW"),
    }[role]
    name = table.column_name(role)
    if role in ("battery_kwh", "kw"):
        own = "range_km" if role == "battery_kwh" else "km_per_hour"
        notes.append(
            f"{name!r} in {table.name} is read as {unit}, and a km is assumed to take {KWH_PER_KM} kWh. "
            f"For another figure, give the column {own}."
        )
    elif plain_name(name).endswith("range"):
        notes.append(f"{name!r} in {table.name} is read as km. Name it range_km or range_miles to be sure.")
    return table.optional_numbers(role, LEAST_KM, MOST_KM // km_in_unit, unit=unit) * km_in_unit


def _charges(table: "SmallTable", notes: list[str]) -> FloatArray:
    """Shares from 0 to 1. A value is a percentage if it has the sign, or if its column's name or values show that."""
    name = table.column_name("charge")
    values = table.optional_numbers("charge", 0, 100, unit="%")
    has_sign = np.array(["%" in text for text in table.texts("charge")])
    if re.search(r"(?i)%|pct|percent", name):
        return values / 100
    bare = np.where(has_sign, np.nan, values)
    if not (bare > 1).any():
        return np.where(has_sign, values / 100, values)
    if (bare > 1).sum() <= ((bare > 0) & (bare <= 1)).sum() or np.nanmax(bare) < 2:
        mend = "Write each charge as a share, like 0.8, or each as a percentage, like 80%."
        raise table.wrong_value(int((bare > 1).argmax()), "charge", "from 0 to 1", mend)
    notes.append(f"{name!r} in {table.name} has values above 1, so it is read as percentages.")
    return values / 100


def _shift_roles(table: "SmallTable") -> list[str]:
    """The columns that hold the shifts: one for each end, or one of spans like 08:00-16:00, or none."""
    ends = [role for role in ("shift_start", "shift_end") if table.has(role)]
    if len(ends) == 1:
        lacking = "shift_end" if ends == ["shift_start"] else "shift_start"
        raise RideHailError(
            f"{table.name} has the column {table.column_name(ends[0])!r}, but no {lacking}. Give both ends of the "
            "shifts, or neither."
        )
    if not ends and table.has("shift") and any(re.search(r"\d\D+\d", text) for text in table.texts("shift")):
        return ["shift"]
    return ends


def _shifts(table: "SmallTable", roles: list[str], notes: list[str]) -> tuple[FloatArray, FloatArray]:
    """Seconds since midnight at which each shift starts and ends. Both are 0 for a vehicle that is always on duty."""
    from ridehail_env.trips.timing.shift_times import shift_seconds  # It loads pyarrow.

    start, end = shift_seconds(table, roles, notes)
    if (equal := start == end).any():
        notes.append(
            f"In {table.name}, {equal.sum():,} shifts end when they start, first in row {equal.argmax() + 1}. "
            "Such a vehicle is on duty all day."
        )
    start %= DAY_SECONDS
    end %= DAY_SECONDS
    always = (start == end) | np.isnan(start)
    end[end == 0] = DAY_SECONDS
    return np.where(always, 0, start), np.where(always, 0, end)


def _note_unused(table: "SmallTable", used: list[str], known: str) -> list[str]:
    spare = [table.column_name(role) for role in table.positions if role not in ("latitude", "longitude", *used)]
    names = [*table.unused, *spare]
    if not names:
        return []
    return [
        f"These columns of {table.name} are not used: {', '.join(map(repr, names)):.300}. "
        f"Beside the places, it may have {known}."
    ]
