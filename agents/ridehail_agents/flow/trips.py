"""Trips that vehicles may make, in groups: the arcs of a dispatch graph."""

import math
from dataclasses import dataclass

import numpy as np

from ridehail_env import City, Fares, Observation, Requests
from ridehail_env.plumbing.arrays import FloatArray, IntArray

EPOCH, ORIGIN, DESTINATION, ARRIVAL, COUNT, GAIN = range(6)
UNLIMITED = 2**40  # the count of waiting and moving, which any number of vehicles may do


@dataclass(frozen=True)
class _Column:
    """An attribute of `Trips` that is a view of one column of its table."""

    index: int

    def __get__(self, trips: "Trips | None", owner: type) -> IntArray:
        return self if trips is None else trips.table[:, self.index]  # type: ignore[return-value]


@dataclass(frozen=True)
class Trips:
    """Groups of like trips. Up to `count` vehicles can make a group's trip, and each earns `gain`."""

    table: IntArray  # (groups, 6) int64

    epoch = _Column(EPOCH)
    origin = _Column(ORIGIN)
    destination = _Column(DESTINATION)
    arrival = _Column(ARRIVAL)
    count = _Column(COUNT)
    gain = _Column(GAIN)

    @classmethod
    def of(cls, *columns: IntArray | FloatArray | int) -> "Trips":
        """From epoch, origin, destination, arrival, count and gain, rounded; each an array or one number for all."""
        return cls(np.rint(np.column_stack(np.broadcast_arrays(*columns))).astype(np.int64))

    def __len__(self) -> int:
        return len(self.table)

    def __add__(self, other: "Trips") -> "Trips":
        return Trips(np.concatenate([self.table, other.table])) if len(other) else self


class Timetable:
    """Trips in order of epoch, from which windows are cut."""

    def __init__(self, trips: Trips, epochs: int) -> None:
        self.trips = trips
        self._starts: list[int] = np.searchsorted(trips.epoch, np.arange(epochs + 1)).tolist()

    def rows(self, first: int, end: int) -> slice:
        """The rows of the trips that start from epoch `first` until before `end`."""
        last = len(self._starts) - 1
        return slice(self._starts[min(first, last)], self._starts[min(end, last)])

    def between(self, first: int, end: int) -> Trips:
        """The trips that start from epoch `first` until before `end`."""
        return Trips(self.trips.table[self.rows(first, end)])


@dataclass(frozen=True)
class Gains:
    """How the reward becomes whole numbers: `per_unit` for each request served, or for each unit of income."""

    objective: str = "served"
    per_unit: float = 1

    @classmethod
    def in_parts(cls, city: City, objective: str, *, money: int, request: int = 1) -> "Gains":
        """Gains in which a `money_unit` of income is worth `money`, or a request served is worth `request`."""
        return cls(objective, money / money_unit(city.fares) if objective == "income" else request)

    def of(self, income: FloatArray) -> FloatArray:
        """The unrounded gain of serving requests with these incomes."""
        return self.per_unit * (income.astype(np.float64) if self.objective == "income" else np.ones(len(income)))


def money_unit(fares: Fares) -> float:
    """The power of 100 in which a ride of 5 km is worth 1 to 100, so that gains are of one size in any currency."""
    ride = fares.base + 5 * max(fares.per_km, fares.fuel_per_km)
    return 100.0 ** (math.log10(ride) // 2) if ride else 1.0


def grouped(
    city: City, epoch: IntArray | int, origin: IntArray, destination: IntArray, gain: np.ndarray, *, by_gain: bool
) -> tuple[Trips, IntArray]:
    """Group requests by epoch, origin and destination; return the groups in that order, and each request's group.

    A group earns the rounded mean gain of its requests. With `by_gain`, requests of unlike gain stay apart.
    """
    zones = city.zones
    keys = (np.asarray(epoch, np.int64) * zones + origin) * zones + destination
    keys, group, count = np.unique(keys, return_inverse=True, return_counts=True)
    spread = int(np.ptp(np.rint(gain))) + 1 if by_gain and len(gain) else 1  # how many whole gains there can be
    if spread > 1:
        level = (np.rint(gain) - np.rint(gain).min()).astype(np.int64)
        finer, group, count = np.unique(group * spread + level, return_inverse=True, return_counts=True)
        keys = keys[finer // spread]
    table = np.empty((len(keys), 6), np.int64)
    table[:, EPOCH], pair = np.divmod(keys, zones * zones)
    table[:, ORIGIN], table[:, DESTINATION] = np.divmod(pair, zones)
    table[:, ARRIVAL] = table[:, EPOCH] + city.travel.ravel()[pair]
    table[:, COUNT] = count
    table[:, GAIN] = np.rint(np.bincount(group, gain, len(keys)) / count)
    return Trips(table), group


def day_trips(city: City, day: Requests, gains: Gains, *, by_gain: bool = False) -> tuple[Trips, IntArray]:
    """A whole day's requests, `grouped`."""
    return grouped(city, day.epoch, day.origin, day.destination, gains.of(city.fares.income(day.km)), by_gain=by_gain)


def open_trips(city: City, obs: Observation, gains: Gains, *, by_gain: bool = False) -> tuple[Trips, IntArray]:
    """The requests that are open now, `grouped`."""
    count = obs["count"]
    gain = gains.of(obs["income"][:count])
    return grouped(city, obs["epoch"], obs["origin"][:count], obs["destination"][:count], gain, by_gain=by_gain)
