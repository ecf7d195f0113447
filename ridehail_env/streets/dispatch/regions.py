"""The city in regions of about equal demand, and what history says of each."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from ridehail_env.plumbing.arrays import FloatArray, IntArray, kernel
from ridehail_env.rules import StreetRules
from ridehail_env.scenario import Scenario, is_weekend, weekday
from ridehail_env.streets.legs import as_place, drive
from ridehail_env.streets.schedule import released
from ridehail_env.streets.travel import Travel

REGIONS = 160  # at most
SAMPLE = 20_000  # trips, on whose ends the regions are drawn
CATCHMENT_SAMPLE = 4_000
WIDE_SECONDS = 500
PERIOD = 900  # seconds, by which demand is counted
PERIODS = 96
MOST_DAYS = 28
STORED = ("of_target", "catchment", "hubs", "offsets", "mean_seconds", "ride_length")  # The rest follows from these.


class Regions:
    """Arrays by region, and each target's region. History must have a request.

    Attributes:
        count: how many regions there are.
        of_target: (targets,) the region of each of the travel's targets.
        catchment: (targets,) the log of how many pickups can be reached from there in time, against the usual.
        hubs: (regions, 3) the place of each with the largest catchment.
        seconds: (regions, regions) between hubs.
        near, wide: (regions, regions) from 0 to 1, by the time between them.
        spread: (2, regions, regions) those two transposed, as kernels read them fastest.
        offsets: (regions, 2) from the middle of demand, in its standard deviations.
        mean_seconds: of a ride.
        ride_length: (regions,) the mean direct seconds of a request from there, over the city's mean.
        counts: by date, (periods, regions) requests.
    """

    def __init__(self, history: Scenario, travel: Travel, rules: StreetRules) -> None:
        self._travel = travel
        rng = np.random.default_rng(0)
        dates = [date for date in history.dates if len(history.days[date])][-MOST_DAYS:]
        days = [history.days[date] for date in dates]
        each = -(-SAMPLE // len(days))
        drawn = [day[np.sort(rng.integers(len(day), size=each))] for day in days]
        pickups = travel.places(np.concatenate([day.pickup for day in drawn]))
        dropoffs = travel.places(np.concatenate([day.dropoff for day in drawn]))

        centres = _clustered(np.concatenate([pickups, dropoffs])[:, :2].astype(np.float64), rng)
        self.count = len(centres)
        self.of_target: IntArray = KDTree(centres).query(travel.targets[:, :2])[1].astype(np.int32)
        spread = max(float(pickups[:, :2].std(axis=0).max()), 100)
        self.offsets = (centres - pickups[:, :2].mean(axis=0)) / spread

        wait = max(rules.max_wait, 30)
        sample = pickups[rng.integers(len(pickups), size=CATCHMENT_SAMPLE)]
        reached = np.log(_catchment(travel.targets, sample, travel.ways.seconds, wait) + 1)
        self.catchment: FloatArray = (reached - reached[travel.target_of(pickups)].mean()).astype(np.float32)

        self.hubs = self._hubs(centres, travel.target_of(pickups), reached)
        self._measure_distances(rules)

        direct = travel.seconds(pickups, dropoffs) + 30.0
        region = self.of(pickups)
        self.mean_seconds = float(direct.mean())
        # Ten mean rides are added to each region, so that one with few requests lies near the mean.
        lengths = np.bincount(region, direct / direct.mean(), self.count) + 10
        self.ride_length = lengths / (np.bincount(region, None, self.count) + 10)

        self.counts = {}
        for date, day in zip(dates, days, strict=True):
            cell = released(history, day) // PERIOD * self.count + self.of(travel.places(day.pickup))
            self.counts[date] = np.bincount(cell, minlength=PERIODS * self.count).reshape(PERIODS, self.count)

    @classmethod
    def read(cls, stored: Mapping[str, Any], travel: Travel, rules: StreetRules) -> "Regions":
        """The regions that `stored()` gave, in the same city."""
        regions = cls.__new__(cls)
        vars(regions).update({name: np.array(stored[name]) for name in STORED})
        regions._travel = travel
        regions.count = len(regions.hubs)
        regions.mean_seconds = float(regions.mean_seconds)
        regions.counts = {str(date): counts for date, counts in zip(stored["dates"], stored["counts"], strict=True)}
        regions._measure_distances(rules)
        return regions

    def stored(self) -> dict[str, Any]:
        """Arrays from which `read` makes these regions again, without the history."""
        counts = np.array(list(self.counts.values()), np.int32)
        dates = np.array(list(self.counts), str)
        return {name: getattr(self, name) for name in STORED} | {"dates": dates, "counts": counts}

    def of(self, places: IntArray) -> IntArray:
        """The region of each place."""
        return np.asarray(self.of_target[self._travel.target_of(places)])

    def expected(self, weekend: bool, without: str | None = None) -> FloatArray:
        """(periods, regions) requests a minute on days of this kind. A day being played is left out, if possible.

        Without `counts` there are no periods.
        """
        if not self.counts:
            return np.empty((0, self.count))
        others = [date for date in self.counts if date != without] or list(self.counts)
        alike = [date for date in others if is_weekend(weekday(date)) == weekend] or others
        return np.asarray(np.mean([self.counts[date] for date in alike], axis=0) * 60 / PERIOD)

    def _measure_distances(self, rules: StreetRules) -> None:
        self.seconds = self._travel.seconds(self.hubs[:, None], self.hubs)
        near_seconds = min(max(rules.max_wait, 150), 400) * 0.8
        self.near = np.exp(-((self.seconds / near_seconds) ** 2))
        self.wide = np.exp(-((self.seconds / WIDE_SECONDS) ** 2))
        self.spread = np.ascontiguousarray([self.near.T, self.wide.T])

    def _hubs(self, centres: FloatArray, pickup_targets: IntArray, reached: FloatArray) -> IntArray:
        """Each region's pickup from which most others are reached, or without any, the target nearest its centre."""
        places = self._travel.targets
        hubs = places[KDTree(places[:, :2]).query(centres)[1]]
        best_first = pickup_targets[np.argsort(-reached[pickup_targets], kind="stable")]
        regions, first = np.unique(self.of_target[best_first], return_index=True)
        hubs[regions] = places[best_first[first]]
        return np.asarray(hubs)


def _clustered(points: FloatArray, rng: np.random.Generator) -> FloatArray:
    """The centres of k-means."""
    centres = np.unique(points[rng.integers(len(points), size=REGIONS)], axis=0)
    for _ in range(12):
        nearest = KDTree(centres).query(points)[1]
        sizes = np.bincount(nearest)
        centres = np.column_stack([np.bincount(nearest, axis)[sizes > 0] / sizes[sizes > 0] for axis in points.T])
    return centres


@kernel
def _catchment(targets: IntArray, pickups: IntArray, seconds: IntArray, wait: int) -> FloatArray:
    """(targets,) the pickups within `wait`, each counting more the nearer it is."""
    reached = np.zeros(len(targets))
    for pickup in range(len(pickups)):
        end = as_place(pickups[pickup])
        for target in range(len(targets)):
            reached[target] += max(1.2 - drive(seconds, as_place(targets[target]), end) / wait, 0.0)
    return reached
