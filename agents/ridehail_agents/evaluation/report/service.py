"""Service and waits in groups of requests: by hour, by square of the map, or by named area."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ridehail_agents.evaluation.metrics import Columns
from ridehail_env.plumbing.arrays import FloatArray, IntArray


@dataclass(frozen=True)
class Outcomes:
    """What became of the requests of one agent and fleet, in all of its runs together."""

    runs: int
    days: int
    released: FloatArray  # (requests,) seconds since midnight
    pickup: FloatArray  # (requests, 2) latitude and longitude
    wait: FloatArray  # (requests,) minutes, or NaN if it was not served

    @classmethod
    def of(cls, tables: list[Columns], days: int) -> "Outcomes":
        """From each run's table of requests."""

        def joined(column: str) -> FloatArray:
            return np.concatenate([table[column] for table in tables])

        released = joined("released")
        wait = np.where(joined("status") == "served", (joined("picked_up") - released) / 60, np.nan)
        pickup = np.column_stack([joined("pickup_latitude"), joined("pickup_longitude")])
        return cls(len(tables), days, released, pickup, wait)

    def by(self, groups: IntArray) -> pd.DataFrame:
        """A row for each group that has a request, given each request's group.

        `requests` and `unserved` are those of a mean day. `distinct` counts a request once, whatever the seeds.
        """
        waits = pd.Series(self.wait).groupby(groups)
        requests = waits.size()
        served = waits.count()
        return pd.DataFrame(
            {
                "requests": requests / self.runs,
                "unserved": (requests - served) / self.runs,
                "distinct": requests / self.runs * self.days,
                "rsr": served / requests,
                "mean_wait_minutes": waits.mean(),
                "p90_wait_minutes": waits.quantile(0.9),
            }
        )
