"""Drawing days of requests from a city fit."""

import datetime
import functools
import math
import numbers
import os

import h3
import numpy as np

from ridehail_env.city import City
from ridehail_env.geometry import driving_km
from ridehail_env.plumbing.arrays import FloatArray, IntArray
from ridehail_env.plumbing.errors import RideHailError, whole_number
from ridehail_env.plumbing.files import PathLike
from ridehail_env.plumbing.limits import MAX_DAYS
from ridehail_env.plumbing.progress import report
from ridehail_env.requests import Requests
from ridehail_env.scenario import SATURDAY, Scenario
from ridehail_env.synthetic.city_fit import BUILT_IN, CityFit
from ridehail_env.synthetic.flows import Gravity, knot_weights
from ridehail_env.synthetic.places import ADDRESSES, RESOLUTION, addresses, typical_km, zones_of

FIRST_DAY = datetime.date(2016, 2, 1)  # a Monday
DAYS = 28
MAX_TRIPS = 120_000_000  # Room for 28 days of the built-in city at scale 10.
MAX_TRIPS_A_DAY = 20_000_000
REQUEST_BYTES = 32


def synthetic_city(
    *,
    days: int = DAYS,
    scale: float = 1.0,
    seed: int = 0,
    resolution: int = RESOLUTION,
    fit: PathLike | None = None,
    streets: bool = False,
) -> Scenario:
    """Synthetic days from Monday 2016-02-01: by default New York, with 370 zones and about 300,000 requests a day.

    `scale` multiplies demand. `resolution` cuts the same trips into other H3 zones. `fit` is a file that
    `ridehail-env fit-city` wrote. A day's requests do not depend on how many days are asked for.
    With `streets`, epochs last a minute, each request has its second, and trips within a zone are kept.
    """
    days, seed = whole_number("days", days, 1, MAX_DAYS), whole_number("seed", seed, 0, 2**64 - 1)
    resolution = whole_number("resolution", resolution, 0, 15)
    if isinstance(scale, bool) or not isinstance(scale, numbers.Real) or not 0 < scale < math.inf:
        raise RideHailError(f"scale must be a number above 0, like 0.1 for a tenth of the demand, not {scale!r}.")
    if not isinstance(fit, str | os.PathLike | None):
        raise RideHailError(f"fit must be the name of a file that ridehail-env fit-city wrote, not {fit!r}.")
    if (days, scale, seed, resolution, fit) == (DAYS, 1, 0, RESOLUTION, None):
        return _default_city(bool(streets))
    return generate(CityFit.load(BUILT_IN if fit is None else fit), days, scale, seed, resolution, streets)


@functools.cache
def _default_city(streets: bool) -> Scenario:
    return generate(CityFit.load(BUILT_IN), streets=streets)


def generate(
    fit: CityFit, days: int = DAYS, scale: float = 1, seed: int = 0, resolution: int = RESOLUTION, streets: bool = False
) -> Scenario:
    """The scenario of a fit."""
    most = min(MAX_TRIPS / days, MAX_TRIPS_A_DAY) / max(fit.trips_per_day, 1)
    if scale > most:
        raise RideHailError(
            f"scale={scale} is too large for days={days}: the limits are {MAX_TRIPS_A_DAY:,} trips a day and "
            f"{MAX_TRIPS:,} in all, which take up to {MAX_TRIPS * REQUEST_BYTES / 1e9:.1f} GB. "
            f"Choose fewer days, or a scale below {most:.3g}."
        )
    city = City.grid(fit.bbox, resolution)
    demand, drawn = _Demand(fit, city, float(scale)), {}
    for day in range(days):
        date = FIRST_DAY + datetime.timedelta(day)
        drawn[date.isoformat()] = demand.draw(date.weekday(), np.random.default_rng([day, seed]), streets)
        report("Generating the synthetic city", day + 1, days)
    city = City.grid(fit.bbox, resolution, epoch_minutes=1) if streets else city
    return Scenario(city, drawn, fit.hours, fit.name, synthetic=True)


def request_share(fit: CityFit) -> float:
    """The share of a week's trips that are requests: those between two zones of the city at the usual resolution."""
    city = City.grid(fit.bbox, RESOLUTION)
    demand = _Demand(fit, city, 1)
    zone = demand.zone.reshape(-1, ADDRESSES)
    spread = np.array([np.bincount(row[row >= 0], minlength=city.zones) for row in zone]) / ADDRESSES
    changes = np.outer(spread.sum(axis=1), spread.sum(axis=1)) - np.einsum("iz,jz->ij", spread, spread)
    tables = (demand.gravity.weights(knots)[0] for knots in demand.knots.reshape(168, -1))
    return float(np.average([np.average(changes, weights=table) for table in tables], weights=fit.hourly.ravel()))


class _Demand:
    """A fit laid over a city's zones. Trips run between fixed addresses, whose zones are looked up once."""

    def __init__(self, fit: CityFit, city: City, scale: float) -> None:
        points = addresses(fit.places)
        self.fit, self.knots = fit, knot_weights()
        self.gravity = Gravity(fit.flows, fit.district, typical_km(points))
        self.points = points.reshape(-1, 2)
        self.zone = zones_of(self.points, city.cells)
        parents = [h3.cell_to_parent(place.cell, RESOLUTION) for place in fit.places]
        self.parent = np.unique(parents, return_inverse=True)[1]  # Places of one zone vary together.
        self.per_hour = 3600 // city.epoch_seconds
        self.hourly = fit.hourly / fit.hourly.sum() * 7 * fit.trips_per_day * scale

    def draw(self, weekday: int, rng: np.random.Generator, streets: bool = False) -> Requests:
        """One day's requests."""
        variation = self.fit.variation[weekday >= SATURDAY]
        level, pulls = variation.level(rng), variation.place(rng, self.parent.max() + 1)
        counts = rng.poisson(self._by_epoch(self.hourly[weekday] * level))
        hours = []
        for since, hour in enumerate(range(*self.fit.hours)):
            weights, _ = self.gravity.weights(self.knots[weekday, hour], *pulls[hour][:, self.parent])
            start, end = _draw_trips(weights, counts[hour].sum(), rng)
            epoch = np.repeat(np.arange(self.per_hour, dtype=np.int32) + since * self.per_hour, counts[hour])
            origin, destination = self.zone.take(start), self.zone.take(end)
            kept = np.flatnonzero(
                (start != end if streets else origin != destination) & (origin >= 0) & (destination >= 0)
            )
            pickup, dropoff = self.points.take(start[kept], axis=0), self.points.take(end[kept], axis=0)
            km = driving_km(pickup, dropoff).astype(np.float32)
            hours.append((epoch[kept], origin[kept], destination[kept], km, pickup, dropoff))
        columns = [np.concatenate(column) for column in zip(*hours, strict=True)]
        if streets:
            length, first = 3600 // self.per_hour, self.fit.hours[0] * 3600
            second = np.sort(columns[0] * length + rng.integers(length, size=len(columns[0]), dtype=np.int32))
            columns = [second // 60, *columns[1:], second + first]
        for column in columns:
            column.flags.writeable = False  # So that Requests need not copy it.
        return Requests(*columns)

    def _by_epoch(self, hourly: FloatArray) -> FloatArray:
        """(24, epochs an hour) expected trips. Each hour keeps its total, and slopes towards its neighbours."""
        times = (np.arange(24 * self.per_hour) + 0.5) / self.per_hour
        start, end = self.fit.hours
        slope = np.interp(times, np.arange(start, end) + 0.5, hourly[start:end]).reshape(24, -1) + 1e-12
        rates: FloatArray = slope / slope.sum(axis=1, keepdims=True) * hourly[:, None]
        return rates


def _draw_trips(weights: FloatArray, count: int, rng: np.random.Generator) -> tuple[IntArray, IntArray]:
    """The start and end addresses of `count` trips between places, in random order."""
    running = weights.cumsum()
    pairs = running[:-1].searchsorted(np.sort(rng.random(count)) * running[-1])  # Sorted keys are found faster.
    rng.shuffle(pairs)
    origin = pairs // len(weights)
    within = rng.integers(ADDRESSES, size=(2, count), dtype=np.uint8)
    return origin * ADDRESSES + within[0], (pairs - origin * len(weights)) * ADDRESSES + within[1]
