"""Supply and demand around each region, as a day unfolds."""

import math

import numpy as np

from ridehail_agents.streets.adp.plan_features import Scene, supply_of
from ridehail_agents.streets.adp.regions import SLOT, SLOTS, Regions
from ridehail_env.plumbing.arrays import FloatArray, IntArray
from ridehail_env.scenario import is_weekend
from ridehail_env.streets import Dispatch

MEMORY_SECONDS = 600  # of the running means of requests and losses
AHEAD = (450, 2250)  # seconds: when expected demand is read


class Market:
    """One day's running view of the city. It knows history's demand, and today's requests so far."""

    def __init__(self, regions: Regions, clock: FloatArray, vehicles: int, without: str | None = None) -> None:
        """`clock` has the second of the day at each decision; `without` is a history day that is being played."""
        self._regions, self._clock, self._without = regions, clock, without
        self._minutes = float(clock[1] - clock[0]) / 60
        self._fading = math.exp(-self._minutes * 60 / MEMORY_SECONDS)
        self._unit = vehicles * 60 / regions.mean_seconds  # the requests a minute that one seat each could carry
        self._expected: FloatArray = np.empty(0)  # (slots, regions) once the weekday is known
        self._asked: FloatArray = np.zeros(regions.count)  # requests a minute, lately
        self._lost: FloatArray = np.zeros(regions.count)
        self._origin: IntArray = np.empty(0, np.int32)

    def scene(self, dispatch: Dispatch) -> Scene:
        """Take in this epoch's requests, and describe the city before they are assigned."""
        obs, rules, regions = dispatch.obs, dispatch.rules, self._regions
        second, count = float(self._clock[obs["epoch"]]), obs["count"]
        if not self._expected.size:
            self._expected = regions.expected(is_weekend(obs["weekday"]), self._without)
            self._asked = self._usual(second + AHEAD[0])
        self._origin = regions.of(obs["pickup"][:count])
        self._asked = self._faded(self._asked, self._origin[obs["waited"][:count] == 0])
        soon, later = (self._usual(second + ahead) for ahead in AHEAD)
        left = dispatch.ends()[0] - obs["now"]
        home, weight = supply_of(dispatch.plans, obs["target"], dispatch.travel.ways, regions.of_target, obs["now"])
        supply = np.bincount(home, weight, regions.count).astype(np.float64)

        def around(kernel: FloatArray, values: FloatArray) -> FloatArray:
            return np.asarray(np.einsum("ab,b->a", kernel, values))

        def logged(rate: FloatArray) -> FloatArray:
            return np.log(rate * regions.mean_seconds / 60 + 0.3) / 2  # in vehicles that it would keep busy

        near, wide, asked = regions.near, regions.wide, around(regions.near, self._asked)
        wide_demand = logged(around(wide, soon))
        table = [  # in the order of `plan_features`
            around(near, supply),
            around(wide, supply),
            logged(around(near, soon)),
            wide_demand,
            logged(asked),
            logged(around(wide, later)) - wide_demand,
            2 * around(near, self._lost) / (asked + 0.1),
            2 * around(wide, self._lost) / (around(wide, self._asked) + 0.1),
            2 * np.log(regions.worth),
            *regions.offsets.T.clip(-4, 4) / 2,
        ]
        angle, total = second / 86_400 * math.tau, self._asked.sum()
        city = [
            *(wave(turns * angle) for turns in (1, 2) for wave in (math.sin, math.cos)),
            math.log(total / self._unit + 0.1),
            2 * math.log((later.sum() + 0.1 * self._unit) / (soon.sum() + 0.1 * self._unit)),
            2 * self._lost.sum() / (total + 0.1),
            float(left.sum()) / max(len(left), 1) / regions.mean_seconds - 1,
            2 * float((dispatch.stops == 0).sum()) / max(len(left), 1),
            2 * max(0, 1 - (self._clock[-1] - second) / (3 * regions.mean_seconds)),
        ]
        terms = obs["now"], rules.seats, rules.boarding, regions.mean_seconds, float(np.clip(rules.max_delay, 60, 900))
        by_region = np.ascontiguousarray(np.array(table, np.float32).T)
        return Scene(
            by_region,
            np.array(city, np.float32),
            regions.of_target,
            regions.catchment,
            near,
            wide,
            home,
            weight,
            *terms,
        )

    def settle(self, dispatch: Dispatch) -> None:
        """Take in which requests have had their last chance."""
        last_chance = dispatch.obs["waited"][: len(self._origin)] == dispatch.rules.patience
        self._lost = self._faded(self._lost, self._origin[last_chance & (dispatch.vehicle_of < 0)])

    def _faded(self, rate: FloatArray, regions: IntArray) -> FloatArray:
        now = np.bincount(regions, minlength=len(rate)) / self._minutes
        return np.asarray(self._fading * rate + (1 - self._fading) * now)

    def _usual(self, second: float) -> FloatArray:
        """(regions,) history's requests a minute, in the half hour around a second of the played hours."""
        first, last = self._clock[0] // SLOT, min((self._clock[-1] - 1) // SLOT - 1, SLOTS - 1)
        slots = np.clip(np.arange(-1, 2) + second // SLOT, first, max(last, first)).astype(int)
        part = second % SLOT / SLOT
        return np.asarray(np.einsum("s,sr->r", [(1 - part) / 2, 0.5, part / 2], self._expected[slots]))
