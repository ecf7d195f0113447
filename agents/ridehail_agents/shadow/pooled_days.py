"""The history days' requests on one set of arcs, so that any weighting of the days is a sum."""

import numpy as np

from ridehail_agents.common.cache import Arrays, cached_if_large
from ridehail_agents.flow.trips import COUNT, Gains, Timetable, Trips, day_trips, grouped
from ridehail_env import Scenario
from ridehail_env.plumbing.arrays import FloatArray


class PooledDays:
    """Every trip group that occurs on one of `dates`, with its count on each."""

    def __init__(self, history: Scenario, dates: list[str], gains: Gains) -> None:
        settings = {"dates": dates, **vars(gains)}
        pooled = cached_if_large("pool", history, settings, lambda: _pooled(history, dates, gains))
        self._timetable = Timetable(Trips(pooled["trips"]), history.epochs)
        self._counts = pooled["counts"]  # (groups, days)

    def between(self, first: int, end: int, weights: FloatArray) -> Trips:
        """The trips from epoch `first` until before `end`, each day counted `weights[day]` times."""
        rows = self._timetable.rows(first, end)
        counts = np.rint(np.einsum("gd,d->g", self._counts[rows], weights.astype(np.float32)))
        table = self._timetable.trips.table[rows][counts > 0]
        table[:, COUNT] = counts[counts > 0]
        return Trips(table)


def _pooled(history: Scenario, dates: list[str], gains: Gains) -> Arrays:
    days = [day_trips(history.city, history.days[date], gains)[0].table.astype(np.int32) for date in dates]
    every = Trips(np.concatenate(days))
    trips, group = grouped(history.city, every.epoch, every.origin, every.destination, every.gain, by_gain=False)
    counts = np.zeros((len(trips), len(dates)), np.float32)
    day_of_row = np.repeat(np.arange(len(days)), [len(day) for day in days])
    counts[group, day_of_row] = every.count
    return {"trips": trips.table, "counts": counts}
