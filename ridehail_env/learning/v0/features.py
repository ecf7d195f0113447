"""What a learner of RideHailValues-v0 sees. Every feature lies in -1..1, whatever the size of the city and the fleet.

Stored policies were trained on exactly these numbers: a change here needs a new policy format.
"""

import numpy as np

from ridehail_env.learning.zones.feature_tools import SOON
from ridehail_env.plumbing.arrays import FloatArray, IntArray, kernel

CITY_FEATURES = ("progress", "clock_sin", "clock_cos", "weekend", "ending", "demand_hour", "idle", "open")
ZONE_FEATURES = (
    *("idle", "open", "arriving_soon", "arriving_later", "surplus_now", "surplus_soon", "surplus_hour"),
    *("demand_soon", "demand_later", "inflow", "trip_length"),
)
CITY_IDLE = CITY_FEATURES.index("idle")
CITY_OPEN = CITY_FEATURES.index("open")
IDLE, OPEN, ARRIVING_SOON, ARRIVING_LATER, SURPLUS_NOW, SURPLUS_SOON, SURPLUS_HOUR = range(7)  # of `ZONE_FEATURES`
EXPECTED_SOON, EXPECTED_HOUR = range(2)  # the rows of `expected`


def size(count: FloatArray, vehicles: int) -> FloatArray:
    """A count on a log scale that reaches 1 at the size of the fleet."""
    scaled: FloatArray = np.minimum(np.log1p(count) / np.log1p(max(vehicles, 1)), 1)
    return scaled


@kernel
def fill_live(
    city: FloatArray,
    rows: FloatArray,
    zones: IntArray,
    idle: IntArray,
    arriving: IntArray,
    origin: IntArray,
    expected: FloatArray,
    sizes: FloatArray,
) -> None:
    """Write what depends on today: the last two `city` features, and the first seven of each active zone's row.

    `expected` has the history's mean requests soon and within the hour; `sizes[n]` is `size(n)` up to the fleet.
    """
    requests = np.zeros(len(idle), np.int32)
    soon = np.zeros_like(idle)
    later = np.zeros_like(idle)
    for slot in range(len(origin)):
        requests[origin[slot]] += 1
    for step in range(len(arriving)):
        total = soon if step < SOON else later
        coming = arriving[step]
        for zone in range(len(idle)):
            total[zone] += coming[zone]
    vehicles = len(sizes) - 1
    city[CITY_IDLE] = idle.sum() / max(vehicles, 1)
    city[CITY_OPEN] = (len(origin) - idle.sum()) / (len(origin) + idle.sum() + 1)
    for place in range(len(zones)):
        zone = zones[place]
        row = rows[place]
        row[IDLE] = sizes[min(idle[zone], vehicles)]
        row[OPEN] = sizes[min(requests[zone], vehicles)]
        row[ARRIVING_SOON] = sizes[min(soon[zone], vehicles)]
        row[ARRIVING_LATER] = sizes[min(later[zone], vehicles)]
        supply = float(idle[zone])
        demand = float(requests[zone])
        row[SURPLUS_NOW] = (supply - demand) / (supply + demand + 1)
        supply = supply + soon[zone]
        demand = requests[zone] + expected[EXPECTED_SOON, place]
        row[SURPLUS_SOON] = (supply - demand) / (supply + demand + 1)
        supply = supply + later[zone]
        demand = requests[zone] + expected[EXPECTED_HOUR, place]
        row[SURPLUS_HOUR] = (supply - demand) / (supply + demand + 1)
