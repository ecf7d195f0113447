"""People's tables of vehicles and of chargers, as columns of numbers. pandas is loaded only when one is read."""

from typing import Any

import numpy as np

from ridehail_env.streets.start_table import read_places

Read = tuple[dict[str, Any], list[str]]  # the columns by name, and notes on what was assumed or left out

KWH_PER_KM = 0.14
DEFAULT_KW = 50
DEFAULT_KM_PER_HOUR = DEFAULT_KW / KWH_PER_KM
DEFAULT_PLUGS = 2
MOST_PLUGS = 10_000
MOST_KM = 100_000


def read_vehicles(source: Any) -> Read:
    """The columns of a `VehicleTable`."""
    roles = {name: [name.replace("_", "")] for name in ("seats", "shift_start", "shift_end", "range_km", "charge")}
    table, points = read_places(source, "vehicles", roles, frame_name="vehicles")
    columns = {role: table.numbers(role) for role in roles if table.has(role)}
    for role in {"shift_start", "shift_end"} & set(columns):
        columns[role] = np.rint(columns[role] * 3600)
    return {"points": points, **columns}, list(table.notes)


def read_chargers(source: Any) -> Read:
    """The columns of a `ChargerTable`."""
    roles = {"plugs": ["plugs"], "km_per_hour": ["kmperhour"]}
    table, points = read_places(source, "chargers", roles, frame_name="chargers")
    return {"points": points, **{role: table.numbers(role) for role in roles if table.has(role)}}, list(table.notes)
