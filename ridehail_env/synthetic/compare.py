"""The figures by which synthetic days are held against real ones."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from ridehail_env.geometry import driving_km
from ridehail_env.plumbing.arrays import FloatArray
from ridehail_env.synthetic.city_fit import CityFit
from ridehail_env.synthetic.flows import SATURDAY
from ridehail_env.synthetic.places import ADDRESSES, addresses
from ridehail_env.synthetic.real_trips import Sample

MOST_TRIPS = 400_000


@dataclass(frozen=True, eq=False)
class Profile:
    """What a sample's requests look like."""

    hourly: FloatArray  # (2, 24) share of a weekday's and a weekend day's requests; NaN if there is no such day
    km: FloatArray  # (requests,)
    ends: FloatArray  # (requests, 2, 2)
    districts: FloatArray  # (2, districts) share of pickups, and of drop-offs
    centres: FloatArray  # (districts, 2) the mean of the ends in each

    @classmethod
    def of(cls, sample: Sample, fit: CityFit) -> "Profile":
        """An end counts for the district of the nearest address in `fit`."""
        requests = sample[sample.is_request]
        trips, covered = (np.add.reduceat(part, [0, SATURDAY]) for part in requests.weekly())
        rates = trips / np.maximum(covered, 1)
        total = rates.sum(axis=1, keepdims=True)
        ends = requests.thinned(MOST_TRIPS).ends
        flat = np.array([1, np.cos(np.radians(ends[0, 0, 0]))])
        nearest = KDTree(addresses(fit.places).reshape(-1, 2) * flat).query(ends * flat)[1]
        district = fit.district[nearest // ADDRESSES]
        count = fit.district.max() + 1
        counts = np.array([np.bincount(side, minlength=count) for side in district.T])
        sums = np.transpose([np.bincount(district.ravel(), axis, count) for axis in ends.reshape(-1, 2).T])
        centres = sums / np.maximum(counts.sum(axis=0), 1)[:, None]
        km = driving_km(ends[:, 0], ends[:, 1])
        return cls(rates / np.where(total, total, np.nan), km, ends, counts / len(ends), centres)
