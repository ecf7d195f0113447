"""The city in regions of about equal demand, and what history says of each."""

import numpy as np
from scipy.spatial import KDTree

from ridehail_env import Scenario, StreetRules
from ridehail_env.plumbing.arrays import FloatArray, IntArray, kernel
from ridehail_env.scenario import is_weekend, weekday
from ridehail_env.streets import Travel
from ridehail_env.streets.legs import drive, place_in
from ridehail_env.streets.schedule import released

REGIONS = 160  # at most
SAMPLE = 20_000  # ends of trips, on which the regions are drawn
CATCHMENT_SAMPLE = 4_000
WIDE_SECONDS = 500
SLOT = 900  # seconds, by which demand is counted
SLOTS = 96
MOST_DAYS = 28


class Regions:
    """Arrays by region, and each target's region.

    Attributes:
        of_target: (targets,) the region of each of the travel's targets.
        catchment: (targets,) the log of how many pickups can be reached from there in time, against the usual.
        hubs: (regions, 3) the place of each with the largest catchment.
        seconds: (regions, regions) between hubs.
        offsets: (regions, 2) from the middle of demand, in its standard deviations.
        mean_seconds: of a ride.
        near, wide: (regions, regions) from 0 to 1, by the time between them.
        counts: by date, (slots, regions) requests.
        worth: (regions,) the mean direct seconds of a request from there, over the city's mean.
    """

    def __init__(self, history: Scenario, travel: Travel, rules: StreetRules) -> None:
        dates = [date for date in history.dates if len(history.days[date])][-MOST_DAYS:]
        days, rng = [history.days[date] for date in dates], np.random.default_rng(0)
        each = -(-SAMPLE // len(days))
        drawn = [day[np.sort(rng.integers(len(day), size=each))] for day in days]
        pickups = travel.places(np.concatenate([day.pickup for day in drawn]))
        dropoffs = travel.places(np.concatenate([day.dropoff for day in drawn]))
        centres = _clustered(np.concatenate([pickups, dropoffs])[:, :2].astype(np.float64), rng)
        self.count = count = len(centres)
        self.of_target: IntArray = KDTree(centres).query(travel.targets[:, :2])[1].astype(np.int32)
        self._travel = travel

        wait = max(rules.max_wait, 30)
        sample = pickups[rng.integers(len(pickups), size=CATCHMENT_SAMPLE)]
        reached = np.log(_catchment(travel.targets, sample, travel.ways.seconds, wait) + 1)
        self.catchment: FloatArray = (reached - reached[travel.target_of(pickups)].mean()).astype(np.float32)
        self.hubs = travel.targets[KDTree(travel.targets[:, :2]).query(centres)[1]]
        targets = travel.target_of(pickups)
        best_first = targets[np.argsort(-reached[targets], kind="stable")]
        used, first = np.unique(self.of_target[best_first], return_index=True)
        self.hubs[used] = travel.targets[best_first[first]]
        self.seconds = travel.seconds(self.hubs[:, None], self.hubs)
        self.near, self.wide = (
            np.exp(-((self.seconds / span) ** 2)) for span in (min(max(wait, 150), 400) * 0.8, WIDE_SECONDS)
        )
        self.offsets = (centres - pickups[:, :2].mean(axis=0)) / max(float(pickups[:, :2].std(axis=0).max()), 100)

        direct, region = travel.seconds(pickups, dropoffs) + 30.0, self.of(pickups)
        self.mean_seconds = float(direct.mean())
        self.worth = (np.bincount(region, direct / direct.mean(), count) + 10) / (np.bincount(region, None, count) + 10)
        self.counts = {}
        for date, day in zip(dates, days, strict=True):
            cell = released(history, day) // SLOT * count + self.of(travel.places(day.pickup))
            self.counts[date] = np.bincount(cell, minlength=SLOTS * count).reshape(SLOTS, count)

    def of(self, places: IntArray) -> IntArray:
        """The region of each place."""
        return np.asarray(self.of_target[self._travel.target_of(places)])

    def expected(self, weekend: bool, without: str | None = None) -> FloatArray:
        """(slots, regions) requests a minute on days of this kind. A day being played is left out, if possible."""
        others = [date for date in self.counts if date != without] or list(self.counts)
        alike = [date for date in others if is_weekend(weekday(date)) == weekend] or others
        return np.asarray(np.mean([self.counts[date] for date in alike], axis=0) * 60 / SLOT)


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
        end = place_in(pickups, pickup, 0)
        for target in range(len(targets)):
            reached[target] += max(1.2 - drive(seconds, place_in(targets, target, 0), end) / wait, 0.0)
    return reached
