"""When each row's request is made, from whichever of a table's columns hold its date and its time."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ridehail_env.plumbing.arrays import BoolArray, FloatArray, IntArray
from ridehail_env.plumbing.errors import RideHailError
from ridehail_env.trips.options import COUNTED, Options
from ridehail_env.trips.reading.columns import columns_flag
from ridehail_env.trips.reading.numeric import amounts, first_written, numbers, plain
from ridehail_env.trips.reading.tables import Batch, Table
from ridehail_env.trips.summary import Tally, shown
from ridehail_env.trips.timing import strptime
from ridehail_env.trips.timing.text_times import is_written
from ridehail_env.trips.timing.time_of_day import LARGEST_DIGITS, Digits, clock_seconds, digits_of
from ridehail_env.trips.timing.times import DAY, EARLIEST, NO_TIME, SECOND, Clock, whole

# What spreadsheets and strptime put before a time that has no date, in days since 1970.
NO_DATES = np.array(["1899-12-30", "1899-12-31", "1900-01-01"], "datetime64[D]").astype(np.int64).tolist()
NO_BOOKING = r"^\s*(0|-1|0\.0|-1\.0|-|asap|now|none|nat|(0000|0001|1899|1900)-\d\d-\d\d([ T]00:00[:.0]*)?)\s*$"
HOUR = 3600 * SECOND
LONGEST_WAIT_HOURS = 2  # A ride that is picked up later than this after its request was booked ahead.
SAMPLE = 50
DAY_MEND = "Give the date, like --day 2023-03-06"


class Times(NamedTuple):
    """The times of a batch's rows, with `NO_TIME` where one is unknown."""

    release: IntArray  # from when the rider is ready
    pickup: IntArray
    booked: IntArray | None  # when a ride that is booked ahead was requested; None if no row is such a ride


class Releases:
    """Reads one table's times. `order(role)` says whether that column's dates have the day or the month first."""

    def __init__(self, table: Table, options: Options, tally: Tally, order: Callable[[str], str | None]) -> None:
        self._table = table
        self._options = options
        self._tally = tally
        self._order = order
        self._clock = cache(self._new_clock)
        self._digits = cache(self._scan_digits)
        self._format = options.date_format
        self._named_date = "date" in options.columns
        self._clocks: dict[str, Clock] = {}  # by role, the last that was used
        self._how: dict[str, str] = {}  # by role
        self.example: dict[str, str] = {}  # a time as written and as read
        self.fallbacks = 0  # rows whose request time is replaced by the pickup's
        self.booked = 0  # rows that are released at their earliest pickup, which is after their request
        self.long_waits = 0  # rows that are released at their pickup, since that is hours after their request

    @property
    def only_dates(self) -> bool:
        """Whether every time so far is a bare date."""
        return bool(self.example) and "time" in self._clocks and self._clocks["time"].only_dates

    @property
    def uses_date(self) -> bool:
        """Whether the dates come from a column of their own."""
        return "date" in self._clocks

    @property
    def uses_format(self) -> bool:
        """Whether `--date-format` can have had an effect on any column."""
        unaffected = ("timestamps", "text") if self._format in COUNTED else ("timestamps",)
        return self.uses_date or not self._how or not all(how.startswith(unaffected) for how in self._how.values())

    @property
    def how(self) -> str:
        """How the times were understood."""
        zone = self._options.timezone
        clock = f"converted to {zone} from UTC or their offset" if zone else "as the local wall clock"
        return f"{self._how['time']}, {clock}" if "time" in self._how else "none was read"

    def __call__(self, batch: Batch, wanted: BoolArray) -> Times:
        """When each request is released, when it was picked up, and when it was booked."""
        pickup = self._times(batch, "second_time") if "second_time" in batch else None
        time = self._times(batch, "time", near=pickup)
        if not self.example:
            self._keep_example(batch, time)
        earliest = self._earliest(batch, time, wanted) if "earliest" in batch else None
        release = time
        if pickup is not None:
            time, release = self._with_pickups(time, pickup, earliest, wanted)
        if earliest is not None:
            self.booked += int(np.count_nonzero((earliest > time) & wanted))
            release = np.maximum(release, earliest)  # `NO_TIME` is less than any time.
        self._note_unread(batch, release, wanted)
        booked = None
        if release is not time and (is_booked := (time != NO_TIME) & (time < release)).any():
            booked = np.where(is_booked, time, NO_TIME)
        return Times(release, time if pickup is None else pickup, booked)

    def _keep_example(self, batch: Batch, time: IntArray) -> None:
        """Keep the first time as it is written and as it is read, for the summary."""
        known = np.flatnonzero(time != NO_TIME)
        if not known.size:
            return
        row = known[0]
        roles = ["date", "time"] if self.uses_date else ["time"]
        written = " ".join(_text(batch[role][row : row + 1]) for role in roles)
        self.example = {"written": written, "read": str(np.datetime64(int(time[row] // SECOND), "s"))}
        self._compare_dates(batch, time)

    def _with_pickups(
        self, time: IntArray, pickup: IntArray, earliest: IntArray | None, wanted: BoolArray
    ) -> tuple[IntArray, IntArray]:
        """The times of the requests and of their releases.

        The pickup's time stands for a request's that is missing or faulty. It is the release if it is hours later.
        """
        replaceable = pickup != NO_TIME
        if earliest is not None:
            replaceable &= earliest == NO_TIME
        faulty = replaceable & ((time == NO_TIME) | (np.abs(time // DAY - pickup // DAY) > 1))
        booked = replaceable & ~faulty & (pickup - time > LONGEST_WAIT_HOURS * HOUR)
        self.fallbacks += int(np.count_nonzero(faulty & wanted))
        self.long_waits += int(np.count_nonzero(booked & wanted))
        return np.where(faulty, pickup, time), np.where(faulty | booked, pickup, time)

    def _earliest(self, batch: Batch, request: IntArray, wanted: BoolArray) -> IntArray:
        """The time before which each rider must not be picked up, with `NO_TIME` for one who is ready at once."""
        column = plain(batch["earliest"])
        column = pc.if_else(_is_no_booking(column), None, column)
        name = f"{shown(self._table.layout.name('earliest'))} of {self._table.name}"
        try:
            # A time of day is taken to lie in the 24 hours that begin shortly before the request.
            middle = np.where(request == NO_TIME, NO_TIME, request + 11 * HOUR)
            earliest = self._times({**batch, "earliest": column}, "earliest", near=middle)
        except RideHailError:
            if "earliest" in self._options.columns:
                raise
            earliest = np.full(len(column), NO_TIME)
        if (value := first_written(column, wanted & (earliest == NO_TIME))) is not None:
            self._tally.warnings.setdefault(
                "earliest",
                f"{shown(value)} in the column {name} cannot be read as a time, so such rides are released when they "
                "are requested. Write it as the request's time is written.",
            )
        return earliest

    def ride_seconds(self, batch: Batch, pickup: IntArray) -> FloatArray:
        """From the `pickup` times to the drop-off, with NaN where either is unknown."""
        end = self._times(batch, "dropoff_time", near=pickup)
        return np.where((pickup != NO_TIME) & (end != NO_TIME), (end - pickup) / SECOND, np.nan)

    def _times(self, batch: Batch, role: str, near: IntArray | None = None) -> IntArray:
        """A column's times.

        A time of day gets its date from the date column, from `--day`, or from the times that it is `near`.
        """
        column = plain(batch[role])
        day = self._options.day
        times = self._time_of_day(column, role)
        dated = False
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
            start = self._dates(plain(batch["date"]))
            source = f"the date in {shown(self._table.layout.name('date'))}"
        elif day:
            start = np.full(len(times), np.datetime64(day, "us").astype(np.int64))
            source = f"the day {day}"
        elif near is not None:
            start = np.where(near == NO_TIME, NO_TIME, near // DAY * DAY)
            source = "the date of the pickup"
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
            apart = (times - near + DAY // 2) % DAY - DAY // 2  # from -12 to 12 hours
            times = np.where(both, near + apart, times)
        # A column of times of day may have some rows with a whole date and time.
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
            unit = COUNTED[self._format]
            self._how[role] = f"{self._format} since midnight"
            seconds = amounts(column, 2 * DAY / SECOND / unit) * unit
        elif can_date and usual <= LARGEST_DIGITS and (digits := self._digits(role)):
            seconds = digits.seconds(numbers(column))
            self._how[role] = f"times of day as {digits.name}"
        else:
            return None
        return whole(np.where(seconds >= 0, seconds * SECOND, np.nan))

    def _whole_times(self, column: pa.Array, role: str) -> tuple[IntArray, bool]:
        """A column's times, and whether their dates are real. If not, they count from midnight."""
        times = self._first_reading(column, role, self._format, *strptime.split(self._format or "")[1:])
        self._how[role] = self._clocks[role].how
        known = times[times != NO_TIME]
        if len(known) and (first := int(known.min() // DAY)) <= 0:
            can_date = self._options.day or self._table.layout.has("date")
            on_placeholder_date = first in NO_DATES and known.max() < (first + 2) * DAY
            from_1970 = 0 <= first <= known.max() < EARLIEST
            if on_placeholder_date or (can_date and from_1970):
                return np.where(times == NO_TIME, NO_TIME, times - first * DAY), False
        return times, True

    def _dates(self, column: pa.Array) -> IntArray:
        """The midnight that begins each date."""
        pattern = self._format if self._format and "%" in self._format else None
        formats = [strptime.split(pattern)[0] or None, pattern, None] if pattern else [self._format]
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
        options = replace(self._options, date_format=date_format)
        column = self._table.layout.name(role)
        return Clock(self._table.name, column, options, self._tally, lambda: self._order(role), dates=role == "date")

    def _scan_digits(self, role: str) -> Digits | None:
        """How a column of numbers spells times of day. A doubtful reading is taken only beside a date column."""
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
        layout = self._table.layout
        options = replace(self._options, date_format=None)
        with suppress(RideHailError):
            clock = Clock(self._table.name, "", options, Tally(), lambda: self._order("date"), dates=True)
            dates = clock(batch["date"][:1000])
            time = time[:1000]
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


def _is_no_booking(column: pa.Array) -> pa.Array:
    """Which values are what exports write in place of an empty time."""
    if pa.types.is_timestamp(column.type):
        column = column.view(pa.timestamp(column.type.unit))  # Without its zone, it can be written as text.
    return pc.match_substring_regex(column.cast(pa.string()), NO_BOOKING, ignore_case=True)


def _text(value: pa.Array) -> str:
    """An array's one value, as it is written."""
    if pa.types.is_timestamp(value.type) and value.type.tz:
        return f"{value.view(pa.timestamp(value.type.unit)).cast(pa.string())[0]} UTC"
    return str(plain(value).cast(pa.string())[0]).strip().removesuffix(".000000")
