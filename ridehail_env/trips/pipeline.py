"""The stages of `prepare`, in order."""

import numpy as np

from ridehail_env.city import DAY_SECONDS, City
from ridehail_env.errors import RideHailError
from ridehail_env.geometry import driving_km
from ridehail_env.requests import Requests
from ridehail_env.scenario import Scenario
from ridehail_env.trips.options import Options
from ridehail_env.trips.reader import Trips, read
from ridehail_env.trips.summary import Summary
from ridehail_env.trips.zoning import Zoning


def run(trips: Trips, options: Options) -> tuple[Scenario, Summary]:
    """Read, zone and sort the trips."""
    city = City.grid(options.bbox, options.resolution)
    time, ends = (np.concatenate(parts) for parts in zip(*read(trips), strict=True))
    placed = np.flatnonzero((np.isfinite(ends) & (ends != 0)).all(axis=(1, 2)))
    zones = np.full((len(time), 2), -1)
    zones[placed] = Zoning(city.cells)(ends[placed].reshape(-1, 2)).reshape(-1, 2)
    inside = (zones >= 0).all(axis=1)
    kept = np.flatnonzero(inside & (zones[:, 0] != zones[:, 1]))
    if not len(kept):
        raise RideHailError("No trip runs between two zones of the area.")
    kept = kept[np.argsort(time[kept], kind="stable")]
    day, second = np.divmod(time[kept] // 10**6, DAY_SECONDS)
    days = {}
    for number in np.unique(day):
        rows, epoch = kept[day == number], second[day == number] // city.epoch_seconds
        start, end = ends[rows, 0], ends[rows, 1]
        requests = Requests(epoch, zones[rows, 0], zones[rows, 1], driving_km(start, end), start, end)
        days[str(np.datetime64(int(number), "D"))] = requests
    scenario = Scenario(city, days, name=options.name)
    if len(kept) > 1000:
        scenario = scenario.between(int(second.min()) // 3600, int(second.max()) // 3600 + 1)
    dropped = {
        "no_location": len(time) - len(placed),
        "outside_area": len(placed) - int(inside.sum()),
        "same_zone": int(inside.sum()) - len(kept),
    }
    return scenario, Summary(len(time), len(kept), dropped, {date: len(day) for date, day in days.items()})
