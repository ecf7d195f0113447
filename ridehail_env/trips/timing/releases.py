"""When each row's request is made, from whichever of a table's columns hold its date and its time."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cache

import numpy as np
import pyarrow as pa

from ridehail_env.plumbing.arrays import BoolArray, FloatArray, IntArray
from ridehail_env.plumbing.errors import RideHailError
from ridehail_env.trips.options import COUNTED, Options
from ridehail_env.trips.reading.columns import columns_flag
from ridehail_env.trips.reading.numeric import amounts, first_written, numbers, plain
from ridehail_env.trips.reading.tables import Batch, Table
from ridehail_env.trips.summary import Tally, shown
from ridehail_env.trips.timing import patterns
from ridehail_env.trips.timing.day_clock import LARGEST_DIGITS, Digits, clock_seconds, digits_of
from ridehail_env.trips.timing.spelling import is_written
from ridehail_env.trips.timing.times import DAY, EARLIEST, NO_TIME, SECOND, Clock, whole

# What spreadsheets and strptime put before a time that has no date, in days since 1970.
NO_DATES = np.array(["1899-12-30", "1899-12-31", "1900-01-01"], "datetime64[D]").astype(np.int64).tolist()
SAMPLE = 50
DAY_MEND = "Give the date, like --day 2023-03-06"


class Releases:
    """Reads one table's times. `order(role)` says whether that column's dates have the day or the month first."""

    def __init__(self, table: Table, options: Options, tally: Tally, order: Callable[[str], str | None]) -> None:
        self._table, self._options, self._tally, self._order = table, options, tally, order
        self._clock, self._digits = cache(self._new_clock), cache(self._scan_digits)
        self._format, self._named_date = options.date_format, "date" in options.columns
        self._clocks: dict[str, Clock] = {}  # by role, the last that was used
        self._how: dict[str, str] = {}  # by role
        self.example: dict[str, str] = {}  # a time as written and as read
        self.fallbacks = 0  # rows whose request time is replaced by the pickup's

    @property
    def only_dates(self) -> bool:
        """Whether every time so far is a bare date."""
        return bool(self.example) and "time" in self._clocks and self._clocks["time"].only_dates

    @property
    def uses_date(self) -> bool:
        """Whether the dates come from a column of their own."""
        return "date" in self._clocks

    @property
    def how(self) -> str:
        """How the times were understood."""
        zone = self._options.timezone
        clock = f"converted to {zone} from UTC or their offset" if zone else "as the local wall clock"
        return f"{self._how['time']}, {clock}" if "time" in self._how else "none was read"

    def __call__(self, batch: Batch, wanted: BoolArray) -> tuple[IntArray, IntArray]:
        """The times of the request and of the pickup, with `NO_TIME` where there is none."""
        second = self._times(batch, "second_time") if "second_time" in batch else None
        time = self._times(batch, "time", near=second)
        if not self.example and (known := np.flatnonzero(time != NO_TIME)).size:
            roles = ["date", "time"] if self.uses_date else ["time"]
            written = " ".join(_text(batch[role][known[0] : known[0] + 1]) for role in roles)
            self.example = {"written": written, "read": str(np.datetime64(int(time[known[0]] // SECOND), "s"))}
            self._compare_dates(batch, time)
        if second is not None:
            unlikely = ((time == NO_TIME) | (np.abs(time // DAY - second // DAY) > 1)) & (second != NO_TIME)
            self.fallbacks += int(np.count_nonzero(unlikely & wanted))
            time = np.where(unlikely, second, time)
        self._note_unread(batch, time, wanted)
        return time, time if second is None else second

    def ride_seconds(self, batch: Batch, pickup: IntArray) -> FloatArray:
        """From the `pickup` times to the drop-off, with NaN where either is unknown."""
        end = self._times(batch, "dropoff_time", near=pickup)
        return np.where((pickup != NO_TIME) & (end != NO_TIME), (end - pickup) / SECOND, np.nan)

    def _times(self, batch: Batch, role: str, near: IntArray | None = None) -> IntArray:
        """A column's times. One with no date gets that of the date column, of `--day`, or of the times it is `near`."""
        column, day = plain(batch[role]), self._options.day
        times, dated = self._time_of_day(column, role), False
        if times is None:
            times, dated = self._whole_times(column, role)
        if not (known := times != NO_TIME).any():
            return times
        if dated and not self._named_date:
            if day and role == "time":
                unused = f"The times of {self._table.name} have dates, so --day is not used. --dates chooses days."
                self._tally.warnings.setdefault("day", unused)
            return times
        times = times % DAY if dated else times
        if "date" in batch and (self._named_date or not day):
            start, source = self._dates(plain(batch["date"])), f"the date in {shown(self._table.layout.name('date'))}"
        elif day:
            start, source = np.full(len(times), np.datetime64(day, "us").astype(np.int64)), f"the day {day}"
        elif near is not None:
            start, source = np.where(near == NO_TIME, NO_TIME, near // DAY * DAY), "the date of the pickup"
        else:
            raise RideHailError(
                f"{self._table.name} has times of day but no date, such as {shown(first_written(column, known))}. "
                f"{DAY_MEND}, or name its column: {columns_flag(self._options.columns, 'date')}"
            )
        self._how[role] += f", on {source}"
        times = np.where(known & (start != NO_TIME), start + times, NO_TIME)
        times = times if dated else self._clock(role, self._format).from_utc(times)
        if near is not None and self._format not in COUNTED:  # The two may lie on either side of midnight.
            both = (near != NO_TIME) & (times != NO_TIME)
            times = np.where(both, near + (times - near + DAY // 2) % DAY - DAY // 2, times)
        if not dated and not known.all() and is_written(rest := column.filter(~known)):
            times[~known] = self._clock(role, self._format)(rest)
        return times

    def _time_of_day(self, column: pa.Array, role: str) -> IntArray | None:
        """Microseconds since midnight, if that is what the column holds."""
        sample = column.drop_null()[:SAMPLE]
        if pa.types.is_timestamp(column.type) or not len(sample) or "%" in (self._format or ""):
            return None
        can_date = bool(self._options.day) or self._table.layout.has("date")
        if is_written(sample):
            clocks = ~np.isnan(clock_seconds(sample.cast(pa.string()))[0])
            if not (clocks.any() if can_date else clocks.mean() > 0.5):
                return None
            seconds, offset = clock_seconds(column.cast(pa.string()))
            self._how[role] = "times of day"
            return whole((seconds - (np.nan_to_num(offset) if self._options.timezone else 0)) * SECOND)
        usual = np.nanmedian(numbers(sample))
        if self._format in COUNTED and usual * COUNTED[self._format] * SECOND < EARLIEST:
            unit, self._how[role] = COUNTED[self._format], f"{self._format} since midnight"
            seconds = amounts(column, 2 * DAY / SECOND / unit) * unit
        elif can_date and usual <= LARGEST_DIGITS and (digits := self._digits(role)):
            seconds, self._how[role] = digits.seconds(numbers(column)), f"times of day as {digits.name}"
        else:
            return None
        return whole(np.where(seconds >= 0, seconds * SECOND, np.nan))

    def _whole_times(self, column: pa.Array, role: str) -> tuple[IntArray, bool]:
        """A column's times, and whether their dates are real. If not, they count from midnight."""
        times = self._first_reading(column, role, self._format, *patterns.split(self._format or "")[1:])
        self._how[role], known = self._clocks[role].how, times[times != NO_TIME]
        if len(known) and (first := int(known.min() // DAY)) <= 0:
            can_date = self._options.day or self._table.layout.has("date")
            if (first in NO_DATES and known.max() < (first + 2) * DAY) or (
                can_date and 0 <= first <= known.max() < EARLIEST
            ):
                return np.where(times == NO_TIME, NO_TIME, times - first * DAY), False
        return times, True

    def _dates(self, column: pa.Array) -> IntArray:
        """The midnight that begins each date."""
        pattern = self._format if self._format and "%" in self._format else None
        formats = [patterns.split(pattern)[0] or None, pattern, None] if pattern else [self._format]
        times = self._first_reading(column, "date", *formats)
        return np.where(times == NO_TIME, NO_TIME, times // DAY * DAY)

    def _first_reading(self, column: pa.Array, role: str, *formats: str | None) -> IntArray:
        """The times by the first of these formats that reads any."""
        for each in formats:
            if each != "":
                self._clocks[role] = self._clock(role, each)
                if ((times := self._clocks[role](column)) != NO_TIME).any():
                    break
        return times

    def _new_clock(self, role: str, date_format: str | None) -> Clock:
        options, column = replace(self._options, date_format=date_format), self._table.layout.name(role)
        return Clock(self._table.name, column, options, self._tally, lambda: self._order(role), dates=role == "date")

    def _scan_digits(self, role: str) -> Digits | None:
        name = self._table.layout.name(role)
        digits = digits_of(name, (plain(batch[role]) for batch, _ in self._table.batches(Tally())))
        if digits is None or digits.sure:
            return digits
        if not self._table.layout.has("date"):
            return None
        self._tally.warnings.setdefault(
            "digits",
            f"The numbers in {shown(name)} of {self._table.name} are read as {digits.name}, which is a guess. If they "
            "count from midnight, pass --date-format seconds or --date-format minutes.",
        )
        return digits

    def _compare_dates(self, batch: Batch, time: IntArray) -> None:
        """Warn if an unused date column contradicts the times."""
        if "date" not in batch or self.uses_date or self._options.timezone or self._options.day:
            return
        layout, options = self._table.layout, replace(self._options, date_format=None)
        with suppress(RideHailError):
            clock = Clock(self._table.name, "", options, Tally(), lambda: self._order("date"), dates=True)
            dates, time = clock(batch["date"][:1000]), time[:1000]
            both = (dates != NO_TIME) & (time != NO_TIME)
            if np.count_nonzero(dates[both] // DAY != time[both] // DAY) > both.sum() / 2:
                self._tally.warnings.setdefault(
                    "dates",
                    f"The dates in {shown(layout.name('time'))} of {self._table.name} are used, and differ from those "
                    f"in {shown(layout.name('date'))}. If those are right, pass "
                    f"{layout.flag(options.columns, date=layout.positions['date'])}",
                )

    def _note_unread(self, batch: Batch, time: IntArray, wanted: BoolArray) -> None:
        unread = wanted & (time == NO_TIME)
        if (value := first_written(plain(batch["time"]), unread)) is None:
            return
        if self.uses_date:
            value = f"{first_written(plain(batch['date']), unread) or ''} {value}".strip()
        example = (
            f"In {self._table.name}, the time {shown(value)} cannot be read. Give its format, like --date-format "
            f"'%d/%m/%Y %H:%M' or year-first, or another column: {columns_flag(self._options.columns, 'time')}"
        )
        if (time == NO_TIME).all() and len(time) >= 100:
            raise RideHailError(example)
        self._tally.examples.setdefault("no_time", example)


def _text(value: pa.Array) -> str:
    """An array's one value, as it is written."""
    if pa.types.is_timestamp(value.type) and value.type.tz:
        return f"{value.view(pa.timestamp(value.type.unit)).cast(pa.string())[0]} UTC"
    return str(plain(value).cast(pa.string())[0]).strip().removesuffix(".000000")
