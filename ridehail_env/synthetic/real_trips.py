"""The real trips that a city is fitted to. Unlike a scenario, they include trips within a zone and very thin dates."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ridehail_env.geometry import Box, cells_in
from ridehail_env.plumbing.arrays import BoolArray, FloatArray, IntArray
from ridehail_env.plumbing.errors import RideHailError
from ridehail_env.plumbing.files import PathLike
from ridehail_env.scenario import Scenario
from ridehail_env.synthetic.places import RESOLUTION
from ridehail_env.synthetic.variation import HourlyCounts
from ridehail_env.trips.options import Options
from ridehail_env.trips.placing.days import HOUR, from_zero
from ridehail_env.trips.placing.placed_trips import choose_box
from ridehail_env.trips.placing.zoning import Zoning
from ridehail_env.trips.reader import Reader
from ridehail_env.trips.reading.tables import open_tables
from ridehail_env.trips.summary import Tally
from ridehail_env.trips.timing.times import DAY, EARLIEST, LATEST

FULL_DAY = 1_000  # From this many trips on, a date's own hours and zones can be measured.
STRAY_DATE = 0.1  # A date with less than this share of a usual date's trips is a mistake in the file.
STRAY_HOUR = 0.01  # So is a date's first or last hour with less than this share of its busiest.
WORRYING = 0.1  # Dropping more than this share of the rows for one reason gets a warning.
THURSDAY = 3  # 1970-01-01


@dataclass(frozen=True, eq=False)
class Sample:
    """Trips with both ends in a city's zones."""

    date: IntArray  # (trips,) days since 1970-01-01
    hour: IntArray  # (trips,)
    ends: FloatArray  # (trips, 2, 2) latitude and longitude of the pickup and the drop-off
    zones: IntArray  # (trips, 2)

    @classmethod
    def read(cls, files: Sequence[PathLike], options: Options | None = None) -> tuple["Sample", Box]:
        """The trips of any files that `prepare` reads, without stray dates and hours, and the box that it would use."""
        options = options or Options()
        tally = Tally()
        reader = Reader(open_tables(files, options, tally), options, tally)
        box, batches = choose_box(iter(reader), options)
        zoning = Zoning(cells_in(box, RESOLUTION))
        parts = []
        for rows in batches:
            zones = zoning(rows.ends.reshape(-1, 2)).reshape(-1, 2)
            kept = np.ones(len(rows.time), bool)
            tally.drop("outside_area", kept, zones.min(axis=1) < 0)
            if not from_zero(np.unique(rows.time // DAY)):
                tally.drop("stray_date", kept, (rows.time < EARLIEST) | (rows.time >= LATEST))
            date, hour = np.divmod(rows.time[kept] // HOUR, 24)
            parts.append((date.astype("i4"), hour.astype("i1"), rows.ends[kept].astype("f4"), zones[kept]))
        tally.examples["outside_area"] = "Choose another box with --bbox W,S,E,N."
        reasons = [tally.explain(reason) for reason, count in tally.dropped.items() if count > WORRYING * tally.rows]
        if not sum(len(part[0]) for part in parts):
            raise RideHailError(f"There is no trip to fit. {' '.join(reasons) or 'The files have no rows.'}")
        for warning in [*tally.warnings.values(), *reasons]:
            warnings.warn(warning, stacklevel=2)
        sample = cls(*map(np.concatenate, zip(*parts, strict=True)))
        dates, watched = sample.watched
        return sample[watched[dates.searchsorted(sample.date), sample.hour]], box

    @classmethod
    def of(cls, scenario: Scenario) -> "Sample":
        """A scenario's requests."""
        days = []
        for date, day in scenario.days.items():
            number = np.full(len(day), np.datetime64(date, "D").astype(int), np.int32)
            hour = ((day.epoch + scenario.first_epoch) * scenario.city.epoch_seconds // 3600).astype(np.int8)
            ends = np.stack([day.pickup, day.dropoff], 1)
            zones = np.stack([day.origin, day.destination], 1)
            days.append((number, hour, ends, zones.astype(np.int16)))
        return cls(*map(np.concatenate, zip(*days, strict=True)))

    def __len__(self) -> int:
        return len(self.date)

    def __getitem__(self, which: IntArray | BoolArray) -> "Sample":
        return Sample(self.date[which], self.hour[which], self.ends[which], self.zones[which])

    @property
    def is_request(self) -> BoolArray:
        """(trips,) whether the trip changes zone."""
        changes: BoolArray = self.zones[:, 0] != self.zones[:, 1]
        return changes

    @property
    def hour_of_week(self) -> IntArray:
        """(trips,) from 0 on Monday at midnight."""
        return (self.date + THURSDAY) % 7 * 24 + self.hour

    @cached_property
    def watched(self) -> tuple[IntArray, BoolArray]:
        """The dates in order, and the (dates, 24) hours that the files cover on each."""
        dates = np.unique(self.date)
        counts = np.bincount(dates.searchsorted(self.date) * 24 + self.hour, minlength=24 * len(dates)).reshape(-1, 24)
        sizes = counts.sum(axis=1)
        usual = np.quantile(sizes, 0.5, weights=sizes, method="inverted_cdf")
        judged = np.where(sizes[:, None] >= FULL_DAY, counts, counts.sum(axis=0))  # Thin dates are judged together.
        busy = judged >= STRAY_HOUR * judged.max(axis=1, keepdims=True)
        from_first_busy = busy.cumsum(axis=1) > 0
        until_last_busy = busy[:, ::-1].cumsum(axis=1)[:, ::-1] > 0
        return dates, from_first_busy & until_last_busy & (sizes >= STRAY_DATE * usual)[:, None]

    def weekly(self) -> tuple[IntArray, IntArray]:
        """(7, 24) trips in each hour of the week, and on how many dates that hour is covered."""
        dates, watched = self.watched
        covered = np.array([watched[(dates + THURSDAY) % 7 == weekday].sum(axis=0) for weekday in range(7)])
        return np.bincount(self.hour_of_week, minlength=168).reshape(7, 24), covered

    def thinned(self, most: int) -> "Sample":
        """At most this many of the trips, always the same ones."""
        return self if len(self) <= most else self[np.random.default_rng(0).choice(len(self), most, replace=False)]

    def full_days(self) -> Iterator[HourlyCounts]:
        """The requests of each date that has enough of them, counted by hour and zone."""
        zones = int(self.zones.max(initial=0)) + 1
        order = np.argsort(self.date, kind="stable")
        dates, watched = self.watched
        parts = np.split(order, self.date[order].searchsorted(dates[1:]))
        for date, hours, rows in zip(dates, watched, parts, strict=True):
            if len(rows) >= FULL_DAY and hours.any():
                day = self[rows]
                # Each end of a trip gets its index in the flattened table of (hour, pickup or drop-off, zone).
                keys = ((day.hour.astype(np.intp)[:, None] * 2 + [0, 1]) * zones + day.zones)[day.is_request]
                counts = np.bincount(keys.ravel(), minlength=48 * zones).reshape(24, 2, zones)
                yield HourlyCounts(int(date + THURSDAY) % 7, int(hours.argmax()), counts[hours])
