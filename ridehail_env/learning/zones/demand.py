"""What the history days say of the day ahead."""

import math

import numpy as np

from ridehail_env.city import DAY_SECONDS
from ridehail_env.learning.zones.feature_tools import HOUR, LATER, SOON, ahead, balance, kind_of
from ridehail_env.learning.zones.features import FADE
from ridehail_env.plumbing.arrays import FloatArray, IntArray
from ridehail_env.requests import Requests
from ridehail_env.scenario import Scenario, weekday


def active_zones(history: Scenario) -> IntArray:
    """Where a trip of the history starts or ends; every zone if it has no trips."""
    used = history.pickups > 0
    for day in history.days.values():
        used[day.destination] = True
    return np.flatnonzero(used | ~used.any()).astype(np.int32)


class ExpectedDemand:
    """Mean demand by kind of day, epoch and active zone, from which any one day can be left out."""

    def __init__(self, history: Scenario, zones: IntArray) -> None:
        self._history = history
        self._zones = zones
        city = history.city
        self._counts = np.zeros((2, 2, history.epochs, len(zones)))  # by kind of day, then pickups and drop-offs
        self._days = np.zeros(2)  # by kind of day
        driven = np.zeros(city.zones)
        income = 0.0
        for date, day in history.days.items():
            self._counts[kind_of(weekday(date))] += self._count(day)
            self._days[kind_of(weekday(date))] += 1
            driven += np.bincount(day.origin, city.travel[day.origin, day.destination], city.zones)
            income += float(city.fares.income(day.km).sum(dtype=np.float64))
        self._trip_epochs = (driven / np.maximum(history.pickups, 1))[zones]
        self.trip_income = income / int(history.pickups.sum()) if income > 0 else 1.0  # of the mean trip

    def times(self, kind: int) -> FloatArray:
        """(epochs + 1, 5) the city's features that tell the time."""
        history = self._history
        epoch = np.arange(history.epochs + 1)
        clock = 2 * math.pi * (history.first_epoch + epoch) * history.city.epoch_seconds / DAY_SECONDS
        ending = np.maximum(1 - (history.epochs - epoch) / HOUR, 0)
        columns = [2 * epoch / history.epochs - 1, np.sin(clock), np.cos(clock), np.full(len(epoch), kind), ending]
        return np.stack(columns, axis=1, dtype=np.float32)

    def known(self, kind: int, without: str | None) -> FloatArray:
        """(epochs + 1, active zones, 8) the columns that `features` names, from the days other than `without`.

        The other kind of day stands in for one that is missing. A history's only day is never left out.
        """
        counts = self._counts.copy()
        days = self._days.copy()
        if without is not None and days.sum() > 1:
            counts[kind] -= self._count(self._history.days[without])
            days[kind] -= 1
        kind = kind if days[kind] else 1 - kind
        mean = counts[kind] / max(days[kind], 1)
        soon = ahead(mean[:1], SOON)[0]
        later = ahead(mean[:1], LATER)[0]
        hour, inflow = ahead(mean, HOUR)
        of_late = np.pad(mean[0], [(0, 1), (0, 0)])
        for epoch in range(1, len(of_late)):
            of_late[epoch] += FADE * of_late[epoch - 1]
        length = np.broadcast_to(self._trip_epochs / (self._trip_epochs + HOUR), hour.shape)
        columns = [soon, hour, later, of_late, np.log1p(soon / SOON), np.log1p(later / SOON), balance(inflow, hour)]
        return np.stack([*columns, length], axis=2, dtype=np.float32)

    def _count(self, day: Requests) -> IntArray:
        """(2, epochs, active zones) the requests of each epoch that start there, and that end there."""
        epochs = self._history.epochs
        zones = self._history.city.zones
        ends = [np.bincount(day.epoch * zones + end, minlength=epochs * zones) for end in (day.origin, day.destination)]
        return np.reshape(ends, (2, epochs, zones))[..., self._zones]
