"""A city fit laid over a city's zones, and the days drawn from it."""

from typing import Any, NamedTuple

import h3
import numpy as np

from ridehail_env.city import City
from ridehail_env.geometry import driving_km
from ridehail_env.plumbing.arrays import BoolArray, FloatArray, IntArray
from ridehail_env.requests import Requests
from ridehail_env.scenario import is_weekend
from ridehail_env.synthetic.city_fit import CityFit
from ridehail_env.synthetic.gravity import Gravity, knot_weights
from ridehail_env.synthetic.places import ADDRESSES, RESOLUTION, typical_km, zones_of

PER_HOUR = 12  # spans of five minutes, within which demand is steady
SPAN = 3600 // PER_HOUR


class Draw(NamedTuple):
    """A day's trips between addresses, in order of time."""

    second: IntArray  # (trips,) since midnight
    start: IntArray  # (trips,) address
    end: IntArray  # (trips,) address
    km: FloatArray  # (trips,)

    def requests(self, points: FloatArray, zone: IntArray, first_hour: int, streets: bool) -> Requests:
        """The trips as requests, from each address's place and zone. On streets an epoch is a minute, else a span."""
        start, end = self.start.astype(np.intp), self.end.astype(np.intp)
        epoch = (self.second - first_hour * 3600) // (60 if streets else SPAN)
        columns: list[Any] = [epoch, zone.take(start), zone.take(end), self.km]
        columns += [points.take(start, 0), points.take(end, 0)]
        if streets:
            columns.append(self.second)
        for column in columns:
            column.flags.writeable = False  # Requests does not copy a read-only array.
        return Requests(*columns)


class Demand:
    """Trips run between the fixed (places, ADDRESSES, 2) `points`, whose zones are looked up once.

    With `streets`, trips within a zone are kept, and each has its second.
    """

    def __init__(self, fit: CityFit, city: City, points: FloatArray, scale: float = 1, streets: bool = False) -> None:
        self.fit = fit
        self.knots = knot_weights()
        self.streets = streets
        self.gravity = Gravity(fit.flows, fit.district, typical_km(points))
        self.points = points.reshape(-1, 2)
        self.zone = zones_of(self.points, city.cells)
        parents = [h3.cell_to_parent(place.cell, RESOLUTION) for place in fit.places]
        self.parent = np.unique(parents, return_inverse=True)[1]  # Places of one zone vary together.
        self.hourly = fit.hourly / fit.hourly.sum() * 7 * fit.trips_per_day * scale

    def draw(self, weekday: int, rng: np.random.Generator) -> Draw:
        """One day."""
        variation = self.fit.variation[is_weekend(weekday)]
        level = variation.level(rng)
        pulls = variation.place(rng, self.parent.max() + 1)
        counts = rng.poisson(self.by_span(self.hourly[weekday] * level))
        hours = []
        for hour in range(*self.fit.hours):
            weights, _ = self.gravity.weights(self.knots[weekday, hour], *pulls[hour][:, self.parent])
            start, end = _draw_trips(weights, counts[hour].sum(), rng)
            hours.append(self.hour_of_trips(hour, counts[hour], start, end))
        second, start, end, km = map(np.concatenate, zip(*hours, strict=True))
        if self.streets:
            second = np.sort(second + rng.integers(SPAN, size=len(second), dtype=np.int32))
        return Draw(second, start, end, km.astype(np.float32))

    def hour_of_trips(self, hour: int, counts: IntArray, start: IntArray, end: IntArray) -> Draw:
        """The requests among an hour's trips. `counts` has the trips of each span, which are made as it begins."""
        second = np.repeat(np.arange(hour * 3600, (hour + 1) * 3600, SPAN, dtype=np.int32), counts)
        kept = np.flatnonzero(self._are_requests(start, end))
        start, end = start[kept].astype(np.int32), end[kept].astype(np.int32)
        return Draw(second[kept], start, end, driving_km(self.points.take(start, 0), self.points.take(end, 0)))

    def by_span(self, hourly: FloatArray) -> FloatArray:
        """(24, PER_HOUR) expected trips. Each hour keeps its total, and slopes towards its neighbours."""
        times = (np.arange(24 * PER_HOUR) + 0.5) / PER_HOUR
        start, end = self.fit.hours
        slope = np.interp(times, np.arange(start, end) + 0.5, hourly[start:end]).reshape(24, -1) + 1e-12
        rates: FloatArray = slope / slope.sum(axis=1, keepdims=True) * hourly[:, None]
        return rates

    def _are_requests(self, start: IntArray, end: IntArray) -> BoolArray:
        origin, destination = self.zone.take(start), self.zone.take(end)
        kept: BoolArray = start != end if self.streets else origin != destination
        return kept & (origin >= 0) & (destination >= 0)


def _draw_trips(weights: FloatArray, count: int, rng: np.random.Generator) -> tuple[IntArray, IntArray]:
    """The start and end addresses of `count` trips between places, in random order."""
    running = weights.cumsum()
    pairs = running[:-1].searchsorted(np.sort(rng.random(count)) * running[-1])  # Sorted keys are found faster.
    rng.shuffle(pairs)
    origin = pairs // len(weights)
    destination = pairs - origin * len(weights)
    within = rng.integers(ADDRESSES, size=(2, count), dtype=np.uint8)
    return origin * ADDRESSES + within[0], destination * ADDRESSES + within[1]
