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


def kept_days(name: str, key: Any, draw: Callable[[], tuple[Demand, list[Draw]]], streets: bool) -> list[Requests]:
    """The whole days that `draw` gives, drawn once for each JSON `key` and version of the code."""
    files = sorted(file for pattern in SOURCES for file in Path(__file__).parents[1].glob(pattern))
    code = [hashlib.sha256(b"".join(map(Path.read_bytes, files))).hexdigest(), np.__version__, h3.__version__]
    arrays = remembered("cities", name, [key, streets, code], lambda: _packed(*draw()))
    days = []
    for day in range(arrays["days"]):
        second, count, start, end, km = (arrays.pop(f"{day}/{part}") for part in ("second", "count", *Draw._fields[1:]))
        days.append(Draw(second.repeat(count), start, end, km).requests(arrays["points"], arrays["zone"], 0, streets))
    return days


def _packed(demand: Demand, draws: list[Draw]) -> Arrays:
    arrays = {"days": np.array(len(draws)), "points": demand.points, "zone": demand.zone}
    address = np.min_scalar_type(len(demand.points))
    for day, draw in enumerate(draws):
        second, count = np.unique(draw.second, return_counts=True)
        parts = draw._replace(second=second, start=draw.start.astype(address), end=draw.end.astype(address))._asdict()
        arrays |= {f"{day}/{part}": column for part, column in (parts | {"count": count.astype(np.int32)}).items()}
    return arrays
