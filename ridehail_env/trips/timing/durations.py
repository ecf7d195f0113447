"""A column of ride times, in seconds."""

import re

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ridehail_env.geometry import driving_km
from ridehail_env.pace import SPEED
from ridehail_env.plumbing.arrays import FloatArray
from ridehail_env.trips.reading.numeric import numbers, plain
from ridehail_env.trips.reading.tables import Batch, Table
from ridehail_env.trips.summary import Tally, shown

UNITS = {"milliseconds": 0.001, "seconds": 1.0, "minutes": 60.0, "hours": 3600.0}
NAMED_UNITS = {"milliseconds": r"millis|[\W_]ms\W*$", "seconds": r"sec|[\W_]s\W*$", "minutes": "min"}


class Durations:
    """Reads one table's durations. The unit is in the column's name, or else the one that gives a car's speed."""

    def __init__(self, table: Table, tally: Tally) -> None:
        column = table.layout.name("duration") if table.layout.has("duration") else ""
        self._where = f"{shown(column)} of {table.name}"
        self._tally = tally
        self._unit = next((unit for unit, sign in NAMED_UNITS.items() if re.search(sign, column.lower())), None)

    def __call__(self, batch: Batch, ends: FloatArray) -> FloatArray:
        """The seconds of rides between these (rows, 2, 2) ends, with NaN where there are none."""
        if "duration" not in batch:
            return np.full(len(ends), np.nan)
        array = plain(batch["duration"])
        if array.type == pa.string() and pc.any(pc.match_substring(array, ":")).as_py():
            spans = pd.to_timedelta(array.to_pandas(), errors="coerce")
            return np.asarray(spans.dt.total_seconds(), np.float64)
        values = numbers(array)
        if self._unit is None:
            metres = 1000 * driving_km(ends[:, 0], ends[:, 1])
            if not (known := (values > 0) & np.isfinite(values) & (metres > 0)).any():
                return np.full(len(values), np.nan)
            likely_seconds = np.median(metres[known] / values[known]) / SPEED  # in one unit of the column
            self._unit = min(UNITS, key=lambda name: abs(np.log(UNITS[name] / likely_seconds)))
            note = f"The durations in {self._where} are read as {self._unit}, the unit that gives a car's speed."
            self._tally.notes.setdefault(f"duration {self._unit}", note)
        return values * UNITS[self._unit]
