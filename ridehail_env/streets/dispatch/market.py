"""Supply and demand around each region, as a day unfolds."""

import math

import numpy as np
from numpy.typing import ArrayLike

from ridehail_env.city import DAY_SECONDS
from ridehail_env.plumbing.arrays import FloatArray, IntArray
from ridehail_env.plumbing.errors import RideHailError
from ridehail_env.scenario import is_weekend
from ridehail_env.streets.dispatch.decision import Dispatch, checked_numbers
from ridehail_env.streets.dispatch.features import Scene, describe, supply_of
from ridehail_env.streets.dispatch.regions import PERIOD, PERIODS, Regions

MEMORY_SECONDS = 600  # of the running means of requests and losses
SOON = 450  # seconds ahead at which expected demand is read
LATER = 2250  # and read again, for its trend


class Market:
    """One day's running view of the city. It knows history's demand, and today's requests so far.

    In each epoch, call `look` before assigning, `describe` as often as needed, and `settle` after assigning.

    Args:
        regions: what history says of the city.
        clock: the second of the day at each decision.
        vehicles: the size of the fleet.
        without: a history day that is being played, and whose demand must therefore not be known.
    """

    scene: Scene  # the city at the last `look`

    def __init__(self, regions: Regions, clock: FloatArray, vehicles: int, without: str | None = None) -> None:
        self._regions = regions
        self._clock = clock
        self._without = without
        self._minutes = float(clock[1] - clock[0]) / 60  # of an epoch
        self._fading = math.exp(-self._minutes * 60 / MEMORY_SECONDS)
        self._capacity = vehicles * 60 / regions.mean_seconds  # the requests a minute that one seat each could carry
        self._expected: FloatArray = np.empty(0)  # (periods, regions) once the weekday is known
        self._asked: FloatArray = np.zeros(regions.count)  # requests a minute, lately
        self._lost: FloatArray = np.zeros(regions.count)
        self._origin: IntArray = np.empty(0, np.int32)  # the region of each open request

    def look(self, dispatch: Dispatch) -> None:
        """Take in this epoch's requests, and note the city as it stands before they are assigned."""
        regions = self._regions
        vehicles, routes, requests = dispatch.tables
        second = float(self._clock[dispatch.epoch])
        if not self._expected.size:
            self._expected = regions.expected(is_weekend(dispatch.weekday), self._without)
            self._asked = self._usual(second + SOON)
        self._origin = regions.of(requests["pickup"])
        self._asked = self._faded(self._asked, self._origin[requests["offered_at"] == dispatch.epoch])
        soon = self._usual(second + SOON)
        later = self._usual(second + LATER)
        home, weight = supply_of(vehicles, routes, dispatch.travel.ways, regions.of_target, dispatch.now)
        supply = np.bincount(home, weight, regions.count).astype(np.float64)
        self.scene = Scene(
            regions=self._region_features(supply, soon, later),
            city=self._city_features(dispatch, second, soon, later),
            region_of=regions.of_target,
            catchment=regions.catchment,
            near=regions.near,
            wide=regions.wide,
            home=home,
            weight=weight,
            now=dispatch.now,
            ride=regions.mean_seconds,
            plenty=float(min(max(dispatch.rules.max_delay, 60), 900)),
        )

    def describe(
        self,
        dispatch: Dispatch,
        vehicles: ArrayLike,
        requests: ArrayLike | None = None,
        targets: ArrayLike | None = None,
    ) -> tuple[FloatArray, IntArray]:
        """The features of these vehicles' plans, and the region where each ends.

        The plans are as they stand, or with a slot of `requests` added to each. An idle vehicle heads for its entry of
        `targets`; by default, for the target that it has or has just been given.
        """
        tables = dispatch.tables
        numbers = checked_numbers("vehicle", vehicles, min(len(tables.vehicles), len(self.scene.home)))
        slots = np.full(len(numbers), -1)
        if requests is not None:
            slots = checked_numbers("request", requests, len(tables.requests), least=-1)
        if targets is None:
            targets = np.where(dispatch.move < 0, tables.vehicles["target"], dispatch.move)[numbers]
        heading = checked_numbers("target", targets, len(self.scene.region_of), least=-1)
        if not len(numbers) == len(slots) == len(heading):
            raise RideHailError(f"Give one request and one target for each of the {len(numbers):,} vehicles.")
        return describe(*tables, numbers, slots, heading, self.scene, dispatch.travel.ways)

    def settle(self, dispatch: Dispatch) -> None:
        """Take in which requests have had their last chance."""
        last_chance = dispatch.epoch - dispatch.tables.requests["offered_at"] == dispatch.rules.patience
        self._lost = self._faded(self._lost, self._origin[last_chance & (dispatch.vehicle_of < 0)])

    def _region_features(self, supply: FloatArray, soon: FloatArray, later: FloatArray) -> FloatArray:
        """(regions, REGION_FEATURES) in the order that `features` gives."""
        regions = self._regions

        def near(values: FloatArray) -> FloatArray:
            return np.asarray(np.einsum("ab,b->a", regions.near, values))

        def wide(values: FloatArray) -> FloatArray:
            return np.asarray(np.einsum("ab,b->a", regions.wide, values))

        def log_of_work(rate: FloatArray) -> FloatArray:
            """Of the vehicles that so many requests a minute would keep busy."""
            return np.log(rate * regions.mean_seconds / 60 + 0.3) / 2

        asked_near = near(self._asked)
        wide_demand = log_of_work(wide(soon))
        columns = [
            near(supply),
            wide(supply),
            log_of_work(near(soon)),
            wide_demand,
            log_of_work(asked_near),
            log_of_work(wide(later)) - wide_demand,
            2 * near(self._lost) / (asked_near + 0.1),
            2 * wide(self._lost) / (wide(self._asked) + 0.1),
            2 * np.log(regions.ride_length),
            *regions.offsets.T.clip(-4, 4) / 2,
        ]
        return np.ascontiguousarray(np.array(columns, np.float32).T)

    def _city_features(self, dispatch: Dispatch, second: float, soon: FloatArray, later: FloatArray) -> FloatArray:
        """(CITY_FEATURES,) the time of day, demand and its trend, losses, the fleet's work, and the day's end."""
        ride = self._regions.mean_seconds
        angle = second / DAY_SECONDS * math.tau
        asked = self._asked.sum()
        fleet = max(len(dispatch.move), 1)
        busy_seconds = float((dispatch.ends()[0] - dispatch.now).sum())
        features = [
            math.sin(angle),
            math.cos(angle),
            math.sin(2 * angle),
            math.cos(2 * angle),
            math.log(asked / self._capacity + 0.1),
            2 * math.log((later.sum() + 0.1 * self._capacity) / (soon.sum() + 0.1 * self._capacity)),
            2 * self._lost.sum() / (asked + 0.1),
            busy_seconds / fleet / ride - 1,
            2 * float((dispatch.stops == 0).sum()) / fleet,
            2 * max(0, 1 - (self._clock[-1] - second) / (3 * ride)),
        ]
        return np.array(features, np.float32)

    def _faded(self, rate: FloatArray, regions: IntArray) -> FloatArray:
        """A running mean of requests a minute, after an epoch with a request in each of `regions`."""
        now = np.bincount(regions, minlength=len(rate)) / self._minutes
        return np.asarray(self._fading * rate + (1 - self._fading) * now)

    def _usual(self, second: float) -> FloatArray:
        """(regions,) history's requests a minute, in the half hour around a second of the played hours."""
        first = int(self._clock[0] // PERIOD)
        last = max(min(int((self._clock[-1] - 1) // PERIOD) - 1, PERIODS - 1), first)
        periods = [min(max(int(second // PERIOD) + step, first), last) for step in (-1, 0, 1)]
        part = second % PERIOD / PERIOD
        return np.asarray(np.einsum("s,sr->r", [(1 - part) / 2, 0.5, part / 2], self._expected[periods]))
