"""Which history days stand for the day ahead."""

import numpy as np

from ridehail_agents.common.cache import Arrays, cached_if_large
from ridehail_agents.flow.trips import Gains, Timetable, Trips, day_trips
from ridehail_env import Scenario
from ridehail_env.plumbing.arrays import IntArray
from ridehail_env.plumbing.errors import whole_number
from ridehail_env.scenario import is_weekend, weekday


def alike_dates(history: Scenario, weekend: bool, count: int | None = None) -> list[str]:
    """History's last `count` weekend days, or its last weekdays. The other kind stands in for one that is missing."""
    alike = [date for date in history.dates if is_weekend(weekday(date)) == weekend] or history.dates
    return alike[-count:] if count else alike


def pickups_by_epoch(history: Scenario, date: str) -> IntArray:
    """(epochs, zones) the requests that start there and then."""
    day = history.days[date]
    zones = history.city.zones
    return np.bincount(day.epoch * zones + day.origin, minlength=history.epochs * zones).reshape(-1, zones)


class Samples:
    """The `count` latest history days of each kind, as trips."""

    def __init__(self, history: Scenario, count: int, gains: Gains) -> None:
        self.count = whole_number("samples", count, 1)
        self._dates = [alike_dates(history, weekend, count) for weekend in (False, True)]
        dates = sorted({*self._dates[False], *self._dates[True]})

        def trip_tables() -> Arrays:
            return {date: day_trips(history.city, history.days[date], gains)[0].table for date in dates}

        tables = cached_if_large("samples", history, {"dates": dates, **vars(gains)}, trip_tables)
        self.days = {date: Timetable(Trips(tables[date]), history.epochs) for date in dates}

    def like(self, day_of_week: int) -> list[str]:
        """The dates that stand for this day of the week."""
        return self._dates[is_weekend(day_of_week)]
