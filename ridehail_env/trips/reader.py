"""Trip files and DataFrames as batches of rows."""

import os
from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from ridehail_env.arrays import FloatArray, IntArray
from ridehail_env.errors import RideHailError
from ridehail_env.files import PathLike

Trips = PathLike | pd.DataFrame | Iterable[PathLike | pd.DataFrame]
PLACES = ["pickup_latitude", "pickup_longitude", "dropoff_latitude", "dropoff_longitude"]


def read(trips: Trips) -> Iterator[tuple[IntArray, FloatArray]]:
    """Pickup times in microseconds, and the (rows, 2, 2) end points."""
    for source in [trips] if isinstance(trips, str | os.PathLike | pd.DataFrame) else trips:
        if not isinstance(source, pd.DataFrame):
            source = pd.read_parquet(source) if str(source).endswith(".parquet") else pd.read_csv(source)
        times = [name for name in source.columns if name.endswith("pickup_datetime")]
        if not times or not set(PLACES) <= set(source.columns):
            raise RideHailError(f"Trips need the columns pickup_datetime, {', '.join(PLACES)}.")
        time = pd.to_datetime(source[times[0]]).to_numpy("datetime64[us]").view(np.int64)
        yield time, source[PLACES].to_numpy(np.float64).reshape(-1, 2, 2)
