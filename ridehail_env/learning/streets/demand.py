"""What a learner's env on streets takes from history: its scales, a grid, and a few regions."""

from dataclasses import dataclass

import numpy as np

from ridehail_env.plumbing.arrays import FloatArray, IntArray
from ridehail_env.scenario import Scenario
from ridehail_env.streets.travel import Travel

REGIONS = 8  # a power of two
SAMPLE = 8_000  # about how many trips are surveyed
LEAST_CELL = 250  # metres
MOST_CELLS = 48  # along a side
USUAL_RIDE = 600.0  # seconds, where there is no history
USUAL_SPEED = 5.0  # metres a second as the crow flies, where there is no history


@dataclass(frozen=True, eq=False)
class Survey:
    """A grid over nearly all trips. A place outside it counts as in the nearest cell."""

    middle: FloatArray  # (2,) the mean latitude and longitude of the city's zones, by which the city is recognised
    corner: FloatArray  # (2,) metres east and north
    cell: float  # metres
    regions: IntArray  # (columns, rows) each cell's region. Regions have about equal shares of the pickups.
    ride: float  # the seconds of a mean direct ride
    speed: float  # metres a second, as the crow flies
    income: float  # of a mean request

    @classmethod
    def of(cls, history: Scenario, travel: Travel) -> "Survey":
        """Survey an evenly spaced sample of the trips. Without trips, the zones' centres stand in for them."""
        city = history.city
        stride = max(int(history.pickups.sum()) // SAMPLE, 1)
        pickups = ends = travel.places(city.centres)
        ride = USUAL_RIDE
        speed = USUAL_SPEED
        income = 1.0
        if days := [day[::stride] for day in history.days.values() if len(day)]:
            pickups = travel.places(np.concatenate([day.pickup for day in days]))
            dropoffs = travel.places(np.concatenate([day.dropoff for day in days]))
            ends = np.vstack([pickups, dropoffs])
            ride = max(float(travel.seconds(pickups, dropoffs).mean()), 1.0)
            speed = float(np.hypot(*(dropoffs - pickups)[:, :2].T).mean()) / ride
            income = float(np.abs(city.fares.income(np.concatenate([day.km for day in days]))).mean()) or 1.0
        low, high = np.quantile(ends[:, :2], [0.002, 0.998], axis=0)
        cell = max(float((high - low).max()) / (MOST_CELLS - 1), LEAST_CELL)
        shape = ((high - low) // cell + 1).astype(int)
        centres = low + cell * (np.indices(tuple(shape)).reshape(2, -1).T + 0.5)
        regions = _halved(pickups[:, :2], centres, REGIONS).reshape(shape)
        return cls(city.centres.mean(axis=0), low, cell, regions, ride, speed, income)

    def cell_of(self, places: IntArray) -> IntArray:
        """The flat number of the cell of each of (places, 3)."""
        columns, rows = self.regions.shape
        at = ((places[:, :2] - self.corner) // self.cell).clip(0, (columns - 1, rows - 1)).astype(np.int32)
        return np.asarray(at[:, 0] * rows + at[:, 1])


def _halved(points: IntArray, cells: FloatArray, parts: int) -> IntArray:
    """The part of each of `cells`, when `points` are halved across their longer side again and again."""
    part = np.zeros(len(cells), np.int32)
    if parts > 1 and len(points):
        axis = points.std(axis=0).argmax()
        cut = np.median(points[:, axis])
        for side in (0, 1):
            inside = (cells[:, axis] > cut) == side
            own = points[(points[:, axis] > cut) == side]
            part[inside] = side * parts // 2 + _halved(own, cells[inside], parts // 2)
    return part
