"""A task's demand: a part of the built-in city's fit, drawn so that it is the same on every machine."""

from dataclasses import dataclass, replace

import h3
import numpy as np

from ridehail_env.city import City
from ridehail_env.geometry import Box, driving_km
from ridehail_env.pace import SPEED, Pace
from ridehail_env.plumbing.arrays import FloatArray
from ridehail_env.scenario import is_weekend
from ridehail_env.synthetic.city_fit import BUILT_IN, CityFit
from ridehail_env.synthetic.demand import SPAN, Demand, Draw
from ridehail_env.synthetic.places import ADDRESSES, addresses
from ridehail_env.synthetic.portable_random import Stream, coarse

SURGE_HOURS = (2, 3, 4)
SURGE_KM = 2.5  # driven from its centre, where a surge's pull has fallen to 1/e
SURGE_FACTOR = 5  # on the pickups at its centre; a slump divides by it


@dataclass(frozen=True)
class Town:
    """The part of synthetic New York that a task plays in."""

    bbox: Box
    resolution: int  # of the H3 zones
    trips: int | None = None  # a day, before those that are no requests are dropped; by default all of New York's
    speed: float = SPEED  # metres a second
    surges: int = 0  # a day, slumps included
    streets: bool = False

    @property
    def city(self) -> City:
        """Its zones."""
        return City.grid(self.bbox, self.resolution, epoch_minutes=1 if self.streets else 5, speed=self.speed)

    @property
    def pace(self) -> Pace | None:
        """How fast its single vehicles drive."""
        return Pace.steady(self.speed) if self.streets else None


class TownDemand(Demand):
    """The model of the built-in city, with surges.

    Every draw comes from a `Stream`, and every number is rounded before it decides a trip.
    That keeps the days the same on all machines.
    """

    def __init__(self, town: Town) -> None:
        fit = _within(CityFit.load(BUILT_IN), town)
        points = addresses(fit.places, Stream([0]), np.float64).round(5).astype(np.float32)
        super().__init__(fit, town.city, points, streets=town.streets)
        self.surges = town.surges
        self.centres = points.mean(axis=1, dtype=np.float64)

    def day(self, weekday: int, rng: Stream) -> Draw:
        """One day."""
        variation = self.fit.variation[is_weekend(weekday)]
        places = len(self.centres)
        level = variation.level(rng)
        pulls = variation.place(rng, self.parent.max() + 1)
        rates = self.by_span(self.hourly[weekday] * level)
        surges = self._surges(rng)
        hours = []
        for hour in range(24):
            weights, _ = self.gravity.weights(self.knots[weekday, hour], *pulls[hour][:, self.parent])
            running = coarse(weights * (surges[hour] / weights.sum())[:, None]).cumsum()
            counts = rng.poisson(rates[hour] * running[-1])
            pairs = running[:-1].searchsorted(rng.random(counts.sum()) * running[-1])
            origin, destination = np.divmod(pairs, places)
            start, end = (place * ADDRESSES + rng.integers(ADDRESSES, len(place)) for place in (origin, destination))
            hours.append(self.hour_of_trips(hour, counts, start, end))
        second, start, end, km = map(np.concatenate, zip(*hours, strict=True))
        if self.streets:
            second = np.sort(second + rng.integers(SPAN, len(second)))
        return Draw(second, start, end, km.round(3).astype(np.float32))

    def _surges(self, rng: Stream) -> FloatArray:
        """(24, places) factors on pickups. A surge or slump is as likely at any hour, and likelier at a busy place."""
        pull = np.zeros((24, len(self.centres)))
        appeal = coarse(np.exp(self.fit.flows.pickup / 2)).cumsum()
        for where, when, length, sign in rng.random((self.surges, 4)):
            centre = self.centres[appeal[:-1].searchsorted(where * appeal[-1])]
            hours = (int(when * 24) + np.arange(SURGE_HOURS[int(length * len(SURGE_HOURS))])) % 24
            pull[hours] += (1 if sign < 0.5 else -1) * np.exp(-((driving_km(centre, self.centres) / SURGE_KM) ** 2))
        return np.asarray(np.exp(pull.clip(-1, 1) * np.log(SURGE_FACTOR)))


def _within(fit: CityFit, town: Town) -> CityFit:
    """The fit of the places whose centre is in the town's box."""
    west, south, east, north = town.bbox
    lat, lon = np.transpose([h3.cell_to_latlng(place.cell) for place in fit.places])
    kept = np.flatnonzero((west < lon) & (lon < east) & (south < lat) & (lat < north))
    return replace(
        fit,
        trips_per_day=town.trips or fit.trips_per_day,
        places=tuple(fit.places[place] for place in kept),
        district=fit.district[kept],
        flows=replace(fit.flows, pickup=fit.flows.pickup[kept], dropoff=fit.flows.dropoff[kept]),
    )
