"""What a learner of RideHailValues-v0 is told of the history days."""

from dataclasses import dataclass

import numpy as np

from ridehail_env.learning.zones.feature_tools import kind_of
from ridehail_env.plumbing.arrays import FloatArray, IntArray
from ridehail_env.scenario import Scenario, weekday


@dataclass(frozen=True, eq=False)
class MeanDemand:
    """The active zones and their mean demand. A kind of day that the history lacks is given the other kind's."""

    zones: IntArray  # (active zones,) where a trip of the history starts or ends; every zone if it has no trips
    pickups: FloatArray  # (2 kinds, epochs, active zones) mean requests that start there
    dropoffs: FloatArray  # (2 kinds, epochs, active zones) mean requests released then that end there
    trip_epochs: FloatArray  # (active zones,) mean duration of the trips that start there
    trip_income: float  # of the mean trip

    @classmethod
    def of(cls, history: Scenario) -> "MeanDemand":
        """Count the days of `history`."""
        city = history.city
        shape = (history.epochs, history.city.zones)
        counts = np.zeros((2, 2, *shape))
        days = np.zeros(2)
        driven = np.zeros(city.zones)
        income = 0.0
        for date, day in history.days.items():
            kind = kind_of(weekday(date))
            days[kind] += 1
            for table, zone in zip(counts, (day.origin, day.destination), strict=True):
                table[kind] += np.bincount(day.epoch * city.zones + zone, minlength=table[kind].size).reshape(shape)
            driven += np.bincount(day.origin, city.travel[day.origin, day.destination], city.zones)
            income += float(city.fares.income(day.km).sum(dtype=np.float64))
        zones = np.flatnonzero(counts.any(axis=(0, 1, 2))) if counts.any() else np.arange(city.zones)
        kinds = [kind if days[kind] else 1 - kind for kind in (0, 1)]
        pickups, dropoffs = (counts[..., zones] / np.maximum(days, 1)[:, None, None])[:, kinds].astype(np.float32)
        trip_epochs = (driven / np.maximum(history.pickups, 1))[zones].astype(np.float32)
        trip_income = income / int(history.pickups.sum()) if income > 0 else 1.0
        return cls(zones.astype(np.int32), pickups, dropoffs, trip_epochs, trip_income)
