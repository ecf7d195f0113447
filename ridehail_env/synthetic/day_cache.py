"""Drawn days in the cache, as trips between addresses: a quarter of the size of their requests."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import h3
import numpy as np

from ridehail_env.plumbing.disk_cache import Arrays, remembered
from ridehail_env.requests import Requests
from ridehail_env.synthetic.demand import Demand, Draw

SOURCES = ("synthetic/*.py", "synthetic/*.json", "tasks/*.py", "geometry.py")  # all that decides a trip
PARTS = ("second", "count", "start", "end", "km")  # Each second is stored once, with the count of its trips.


def kept_days(name: str, key: Any, draw: Callable[[], tuple[Demand, list[Draw]]], streets: bool) -> list[Requests]:
    """The whole days that `draw` gives, drawn once for each JSON `key` and version of the code."""
    files = sorted(file for pattern in SOURCES for file in Path(__file__).parents[1].glob(pattern))
    source_hash = hashlib.sha256(b"".join(map(Path.read_bytes, files))).hexdigest()
    code = [source_hash, np.__version__, h3.__version__]
    arrays = remembered("cities", name, [key, streets, code], lambda: _packed(*draw()))
    days = []
    for day in range(arrays["days"]):
        second, count, start, end, km = (arrays.pop(f"{day}/{part}") for part in PARTS)
        trips = Draw(second.repeat(count), start, end, km)
        days.append(trips.requests(arrays["points"], arrays["zone"], 0, streets))
    return days


def _packed(demand: Demand, draws: list[Draw]) -> Arrays:
    arrays = {"days": np.array(len(draws)), "points": demand.points, "zone": demand.zone}
    address = np.min_scalar_type(len(demand.points))
    for day, draw in enumerate(draws):
        second, count = np.unique(draw.second, return_counts=True)
        columns = (second, count.astype(np.int32), draw.start.astype(address), draw.end.astype(address), draw.km)
        for part, column in zip(PARTS, columns, strict=True):
            arrays[f"{day}/{part}"] = column
    return arrays
