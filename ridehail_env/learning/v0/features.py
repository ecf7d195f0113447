"""What a learner sees. Every feature lies in -1..1, whatever the size of the city and the fleet.

Stored policies were trained on exactly these numbers: a change here needs a new policy format.
"""

import numpy as np

from ridehail_env.plumbing.arrays import FloatArray, IntArray, kernel

SOON, HOUR, LATER = 3, 12, 36  # epochs looked ahead; the names suit epochs of five minutes

CITY_FEATURES = ("progress", "clock_sin", "clock_cos", "weekend", "ending", "demand_hour", "idle", "open")
ZONE_FEATURES = (
    *("idle", "open", "arriving_soon", "arriving_later", "surplus_now", "surplus_soon", "surplus_hour"),
    *("demand_soon", "demand_later", "inflow", "trip_length"),
)
CITY_IDLE, CITY_OPEN = CITY_FEATURES.index("idle"), CITY_FEATURES.index("open")
IDLE, OPEN, ARRIVING_SOON, ARRIVING_LATER, SURPLUS_NOW, SURPLUS_SOON, SURPLUS_HOUR = range(7)  # of `ZONE_FEATURES`
EXPECTED_SOON, EXPECTED_HOUR = range(2)  # the rows of `expected`


def ahead(counts: FloatArray, span: int) -> FloatArray:
    """From (kinds, epochs, zones) counts, (kinds, epochs + 1, zones) totals of the `span` epochs after each."""
    epochs = counts.shape[1]
    total = np.pad(counts.astype(np.float64).cumsum(axis=1), [(0, 0), (1, 0), (0, 0)])
    first = np.arange(1, epochs + 2)
    totals: FloatArray = total[:, np.minimum(first + span, epochs)] - total[:, np.minimum(first, epochs)]
    return totals


def balance(more: FloatArray, less: FloatArray | float) -> FloatArray:
    """Towards 1 where the first count is the larger, towards -1 where the second is."""
    ratio: FloatArray = (more - less) / (more + less + 1)
    return ratio


def size(count: FloatArray, vehicles: int) -> FloatArray:
    """A count on a log scale that reaches 1 at the size of the fleet."""
    scaled: FloatArray = np.minimum(np.log1p(count) / np.log1p(max(vehicles, 1)), 1)
    return scaled


def neighbour_weights(neighbours: IntArray) -> FloatArray:
    """(zones, 6) each neighbour's part in its zone's mean, and 0 where `neighbours` is padded with -1."""
    present = neighbours >= 0
    weights: FloatArray = (present / np.maximum(present.sum(axis=1, keepdims=True), 1)).astype(np.float32)
    return weights


def neighbour_means(rows: FloatArray, neighbours: IntArray) -> FloatArray:
    """For each zone, the mean of its neighbours' `rows`."""
    means: FloatArray = np.einsum("zs,zsf->zf", neighbour_weights(neighbours), rows[neighbours])
    return means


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
    requests, soon, later = np.zeros(len(idle), np.int32), np.zeros_like(idle), np.zeros_like(idle)
    for slot in range(len(origin)):
        requests[origin[slot]] += 1
    for step in range(len(arriving)):
        total, coming = soon if step < SOON else later, arriving[step]
        for zone in range(len(idle)):
            total[zone] += coming[zone]
    vehicles = len(sizes) - 1
    city[CITY_IDLE] = idle.sum() / max(vehicles, 1)
    city[CITY_OPEN] = (len(origin) - idle.sum()) / (len(origin) + idle.sum() + 1)
    for place in range(len(zones)):
        zone, row = zones[place], rows[place]
        row[IDLE], row[OPEN] = sizes[min(idle[zone], vehicles)], sizes[min(requests[zone], vehicles)]
        row[ARRIVING_SOON], row[ARRIVING_LATER] = sizes[min(soon[zone], vehicles)], sizes[min(later[zone], vehicles)]
        supply, demand = float(idle[zone]), float(requests[zone])
        row[SURPLUS_NOW] = (supply - demand) / (supply + demand + 1)
        supply, demand = supply + soon[zone], requests[zone] + expected[EXPECTED_SOON, place]
        row[SURPLUS_SOON] = (supply - demand) / (supply + demand + 1)
        supply, demand = supply + later[zone], requests[zone] + expected[EXPECTED_HOUR, place]
        row[SURPLUS_HOUR] = (supply - demand) / (supply + demand + 1)
