"""What a learner of RideHailValues-v1 sees. Every feature lies in -1..1, whatever the size of the city and the fleet.

Stored policies were trained on exactly these numbers: a change here needs a new env id and a new policy format.
"""

import math

import numpy as np

from ridehail_env.learning.zones.feature_tools import HOUR, SOON
from ridehail_env.plumbing.arrays import FloatArray, IntArray, kernel
from ridehail_env.plumbing.limits import MAX_FLEET

CITY_FEATURES = (
    *("progress", "clock_sin", "clock_cos", "weekend", "ending"),
    *("demand_hour", "idle", "open", "level", "fleet"),
)
ZONE_FEATURES = (
    *("idle", "open", "arriving_soon", "arriving_later", "arriving_in"),
    *("surplus_now", "surplus_soon", "surplus_hour", "wait", "level"),
    *("demand_soon", "demand_later", "inflow", "trip_length", "wanted"),
)
TIMES = 5  # city features that only tell the time
DEMAND_HOUR, CITY_IDLE, CITY_OPEN, CITY_LEVEL, FLEET = range(TIMES, len(CITY_FEATURES))
IDLE, OPEN, ARRIVING_SOON, ARRIVING_LATER, ARRIVING_IN, SURPLUS_NOW, SURPLUS_SOON = range(7)
SURPLUS_HOUR, WAIT, LEVEL, DEMAND_SOON, DEMAND_LATER, INFLOW, TRIP_LENGTH, WANTED, BASE_VALUE = range(7, 16)

# The columns of `known`, a zone's row of what history says of an epoch. `LOG_` columns hold log(1 + requests).
IN_SOON, IN_HOUR, IN_LATER, OF_LATE, LOG_SOON, LOG_LATER, KNOWN_INFLOW, KNOWN_LENGTH, KNOWN_BASE = range(9)
# The rows of `counts`, which has a column for each zone.
OPEN_NOW = 0  # open requests
NEW = 1  # requests released in this epoch
WAITED = 2  # the epochs that the open requests have waited, in total
BOUND = 3  # open requests that are bound for the zone, from a zone with an idle vehicle

FADE = math.exp(-1 / HOUR)  # the share of the recent requests that is still remembered after an epoch
PRIOR = 10.0  # A zone's level stays near 1 until about this many requests are expected of late.
LOG_MOST = math.log1p(MAX_FLEET)


def log_table(most: int) -> FloatArray:
    """log(1 + n) up to `most`, and at least up to 1."""
    return np.asarray(np.log1p(np.arange(max(most, 1) + 1.0)), np.float32)


@kernel
def _balance(more: float, less: float) -> float:
    return (more - less) / (more + less + 1)


@kernel
def fill(
    out: FloatArray,
    recent: FloatArray,
    times: FloatArray,
    known: FloatArray,
    supply: IntArray,
    counts: IntArray,
    logs: FloatArray,
    vehicles: int,
    patience: int,
) -> None:
    """Write the flat observation `out`, and add the new requests to each active zone's fading sum, `recent`.

    `supply[k, zone]` is idle in `k` epochs. In it and in `counts` the active zones come first.
    """
    zones = len(known)
    first = len(CITY_FEATURES)
    top = max(vehicles, 1)
    width = (len(out) - first) // zones
    scale = 1 / logs[top]
    coming = np.zeros((3, zones), np.int64)  # soon, later, and the epochs that they all have to go
    for step in range(1, len(supply)):
        row = 0 if step <= SOON else 1
        for zone in range(zones):
            coming[row, zone] += supply[step, zone]
        for zone in range(zones):
            coming[2, zone] += step * supply[step, zone]
    in_hour = of_late = seen = 0.0
    for zone in range(zones):
        idle = supply[0, zone]
        open_now = counts[OPEN_NOW, zone]
        soon = coming[0, zone]
        later = coming[1, zone]
        recent[zone] = FADE * recent[zone] + counts[NEW, zone]
        level = (recent[zone] + PRIOR) / (known[zone, OF_LATE] + PRIOR)
        stock = idle + soon + later
        at = first + zone * width
        out[at + IDLE] = logs[idle] * scale
        out[at + OPEN] = logs[min(open_now, top)] * scale
        out[at + ARRIVING_SOON] = logs[soon] * scale
        out[at + ARRIVING_LATER] = logs[later] * scale
        out[at + ARRIVING_IN] = coming[2, zone] / (coming[2, zone] + HOUR * max(soon + later, 1))
        out[at + SURPLUS_NOW] = _balance(idle, open_now)
        out[at + SURPLUS_SOON] = _balance(idle + soon, open_now + known[zone, IN_SOON])
        out[at + SURPLUS_HOUR] = _balance(stock, open_now + level * known[zone, IN_HOUR])
        out[at + WAIT] = (stock + 1) / (stock + 1 + open_now + level * known[zone, IN_LATER])
        out[at + LEVEL] = (level - 1) / (level + 1)
        out[at + DEMAND_SOON] = min(known[zone, LOG_SOON] * scale, 1)
        out[at + DEMAND_LATER] = min(known[zone, LOG_LATER] * scale, 1)
        out[at + INFLOW] = known[zone, KNOWN_INFLOW]
        out[at + TRIP_LENGTH] = known[zone, KNOWN_LENGTH]
        out[at + WANTED] = logs[min(counts[BOUND, zone], top)] * scale
        if known.shape[1] > KNOWN_BASE:
            out[at + BASE_VALUE] = known[zone, KNOWN_BASE]
        if patience:
            out[at + width - 1] = counts[WAITED, zone] / (max(open_now, 1) * patience)
        in_hour = in_hour + known[zone, IN_HOUR]
        of_late = of_late + known[zone, OF_LATE]
        seen = seen + recent[zone]
    all_idle = all_open = 0
    for zone in range(supply.shape[1]):
        all_idle = all_idle + supply[0, zone]
        all_open = all_open + counts[OPEN_NOW, zone]
    for column in range(TIMES):
        out[column] = times[column]
    out[DEMAND_HOUR] = _balance(in_hour, vehicles)
    out[CITY_LEVEL] = (seen - of_late) / (seen + of_late + 2 * PRIOR)
    out[CITY_IDLE] = all_idle / top
    out[CITY_OPEN] = _balance(all_open, all_idle)
    out[FLEET] = logs[top] / LOG_MOST
