"""A column of pickup times as local wall-clock microseconds since 1970."""

import re
from collections.abc import Callable
from contextlib import suppress

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ridehail_env.city import DAY_SECONDS
from ridehail_env.plumbing.arrays import BoolArray, FloatArray, IntArray
from ridehail_env.plumbing.errors import RideHailError
from ridehail_env.trips.options import MONTH_FIRST, ORDERS, SPREADSHEET, YEAR_FIRST, Options
from ridehail_env.trips.reading.columns import columns_flag
from ridehail_env.trips.reading.numeric import numbers, plain
from ridehail_env.trips.summary import Tally, shown
from ridehail_env.trips.timing import strptime
from ridehail_env.trips.timing.date_order import order_of
from ridehail_env.trips.timing.text_times import is_written, offset_of, split_times

SECOND = 1_000_000
DAY = DAY_SECONDS * SECOND
NO_TIME = np.iinfo(np.int64).min  # NumPy's NaT
EARLIEST, LATEST = (int(np.datetime64(year, "us").astype(np.int64)) for year in ("1980", "2100"))
DATE_LENGTH = len("2016-02-01")
SPREADSHEET_1970 = 25_569  # Spreadsheets count days from 1899-12-30.
DIGIT_DATE = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])(\d\d|\d{4}|\d{6}|\d{9}|)")


def no_time_of_day(table: str, options: Options) -> RideHailError:
    """The error for times that are only dates."""
    return RideHailError(
        f"{table} has dates but no time of day: every trip is at midnight. If another column holds the time, name "
        f"both: {columns_flag(options.columns, 'date', 'time')}. If midnight is right, prepare with --no-spread."
    )


class Clock:
    """Reads one column of times.

    `order()` says whether the day or the month comes first, or None if the dates do not show it.
    With `dates`, the column holds only dates, which are read as they are written, whatever the time zone.
    """

    def __init__(
        self, table: str, column: str, options: Options, tally: Tally, order: Callable[[], str | None], *, dates: bool
    ) -> None:
        self._table = table
        self._column = column
        self._order = order
        self._options = options
        self._dates = dates
        self._format = options.date_format or ""
        self._tally = tally
        self._timezone = None if dates else options.timezone
        self._longest = 0  # The length of the longest written time so far.
        self._serial = self._format == SPREADSHEET
        self.how = "empty"  # What the times were taken for.

    @property
    def only_dates(self) -> bool:
        """Whether every time so far is written as a bare date."""
        return 0 < self._longest <= DATE_LENGTH

    def __call__(self, array: pa.Array) -> IntArray:
        """The times, with `NO_TIME` where there is none."""
        array = plain(array)
        if array.null_count == len(array):
            return np.full(len(array), NO_TIME)
        if pa.types.is_timestamp(array.type):
            self.how = f"timestamps in the zone {array.type.tz}" if array.type.tz else "timestamps"
            return self._from_timestamps(array)
        if "%" in self._format:
            self.how = f"text like {self._format}"
            if "%I" in self._format and "%p" not in self._format:
                self._tally.warnings["%I"] = (
                    "With %I and no %p, every time is read as AM. For a 24-hour clock, write %H."
                )
            return self._from_written(*strptime.parse(_as_text(array), self._format))
        if not is_written(array):
            return self._from_numbers(numbers(array))
        array = _as_text(array)
        self.how = "text"
        self._longest = max(self._longest, pc.max(pc.binary_length(array)).as_py())
        with suppress(pa.ArrowInvalid):
            return self._from_timestamps(array.cast(pa.timestamp("us")))
        return self._from_text(array)

    def from_utc(self, times: IntArray) -> IntArray:
        """The city's wall clock, if it has a zone."""
        if not self._timezone:
            return times
        self._tally.notes["timezone"] = f"Times are converted from UTC, or their stated offset, to {self._timezone}."
        return _wall_clock(times, self._timezone)

    def _from_timestamps(self, array: pa.Array) -> IntArray:
        zone = array.type.tz
        stamps = array.view(pa.timestamp(array.type.unit)).cast(pa.timestamp("us"), safe=False).cast(pa.int64())
        times: IntArray = stamps.fill_null(NO_TIME).to_numpy()
        if self._timezone or not zone:
            return self.from_utc(times)
        if (offset := offset_of(zone.upper())) == 0:
            self._warn_of_utc()
        if not np.isnan(offset):
            return np.where(times == NO_TIME, NO_TIME, times + int(offset) * SECOND)
        try:
            return _wall_clock(times, zone)
        except (KeyError, ValueError, OSError) as error:
            raise RideHailError(
                f"The times of {self._table} are in the zone {shown(zone)}, which is unknown. "
                "Give the city's, like --timezone America/New_York."
            ) from error

    def _from_numbers(self, values: FloatArray) -> IntArray:
        known = np.sort(values[np.isfinite(values)])
        usual = float(known[len(known) // 2]) if len(known) else 0.0
        if DIGIT_DATE.fullmatch(digits := f"{usual:.0f}"):
            self._longest = max(self._longest, len(digits) + 2)
            scale = 10.0 ** abs(14 - len(digits))
            fourteen_digits = np.floor(values / scale if len(digits) > 14 else values * scale)
            times = self._from_text(_as_text(pa.array(whole(fourteen_digits))))
            self.how = f"digits like {'YYYYMMDDHHMMSSfff'[: len(digits)]}"
            return times
        for name, unit in [("", SECOND), ("milli", 1_000), ("micro", 1), ("nano", 0.001)]:
            if EARLIEST <= usual * unit < LATEST:
                if not self._options.timezone:
                    raise RideHailError(
                        f"{self._table} has Unix times, such as {usual:.0f}. Give the city's time zone, like "
                        "--timezone America/New_York, or --timezone UTC if they count wall-clock time."
                    )
                self.how = f"Unix {name}seconds"
                times = whole(values * unit)
                return _wall_clock(times, self._options.timezone) if self._dates else self.from_utc(times)
        if self._serial or _is_serial(known, self._dates):
            if not self._serial and not self._dates:
                date = np.datetime64(int(usual) - SPREADSHEET_1970, "D")
                self._tally.warnings.setdefault(
                    "serial",
                    f"The times of {self._table} are read as spreadsheet day numbers: {usual:.0f} is near {date}. "
                    "If they count from midnight, pass --date-format seconds and a date, like --day 2023-03-06.",
                )
            self._serial = True
            self.how = "spreadsheet day numbers"
            return self.from_utc(whole(np.round((values - SPREADSHEET_1970) * DAY_SECONDS) * SECOND))
        what = f"The column {shown(self._column)} of {self._table} holds numbers such as {usual:.10g}"
        if self._dates:
            raise RideHailError(
                f"{what}, which are not dates. Give their format, like --date-format %y%m%d, or leave the column "
                "unnamed and give one date for all, like --day 2023-03-06."
            )
        raise RideHailError(
            f"{what}, which are neither Unix times nor spreadsheet dates. If they count from midnight, pass "
            "--date-format seconds or minutes, and a date if there is none, like --day 2023-03-06. Else give their "
            f"format, like --date-format %H%M%S or {SPREADSHEET}, or another column: "
            f"{columns_flag(self._options.columns, 'time')}"
        )

    def _from_text(self, text: pa.Array) -> IntArray:
        parts = split_times(text)
        order: str | None = self._format
        if order not in ORDERS:
            order = order_of(self._table, self._column, text, parts, self._order, self._tally)
        if order:
            self.how = f"text, {order}"
        if parts.short_year and order != YEAR_FIRST and "short year" not in self._tally.warnings:
            self._tally.warnings["short year"] = (
                f"In dates such as {shown(parts.short_year)} of {self._table}, the last number is read as the year. "
                f"If the first is, pass --date-format {YEAR_FIRST}."
            )
        days = parts.days[order or MONTH_FIRST]
        return self._from_written(whole(days * DAY + np.round(parts.seconds * SECOND)), parts.offset, parts.local)

    def _from_written(self, times: IntArray, offset: FloatArray, local: BoolArray) -> IntArray:
        """The city's times, from a wall clock that may be marked with an offset from UTC or as local."""
        known = times != NO_TIME
        if not self._timezone:
            if known.any() and (offset[known] == 0).all():
                self._warn_of_utc()
            return times
        utc = np.where(known, times - (np.nan_to_num(offset) * SECOND).astype(np.int64), NO_TIME)
        return np.where(local, times, self.from_utc(utc))

    def _warn_of_utc(self) -> None:
        if self._dates:
            return
        self._tally.warnings.setdefault(
            "utc",
            f"The times of {self._table} say UTC and are read as the local wall clock, which is right for Kaggle's "
            "and BigQuery's taxi tables. If they are true UTC, give the city's zone, like --timezone America/New_York.",
        )


def _wall_clock(times: IntArray, zone: str) -> IntArray:
    """UTC times on the wall clock of a zone. Those of impossible years stay as they are, and are dropped later."""
    possible = (times >= EARLIEST) & (times < LATEST)
    utc = pd.DatetimeIndex(np.where(possible, times, 0).astype("datetime64[us]"), tz="UTC")
    return np.where(possible, utc.tz_convert(zone).tz_localize(None).to_numpy("datetime64[us]").view(np.int64), times)


def _as_text(array: pa.Array) -> pa.Array:
    """The column as text. Whole floats become integers first, or Arrow would write long ones with an exponent."""
    if pa.types.is_floating(array.type):
        with suppress(pa.ArrowInvalid):
            array = array.cast(pa.int64())
    return array.cast(pa.string())


def _is_serial(values: FloatArray, dates: bool) -> bool:
    """Whether sorted numbers are a spreadsheet's days.

    Seconds since midnight have the same size, but read as days they would be spread over many years.
    """
    if not len(values) or not (dates or (values % 1 > 0).any()):
        return False
    low = values[len(values) // 20]
    high = values[-1 - len(values) // 20]
    if not EARLIEST <= (low - SPREADSHEET_1970) * DAY <= (high - SPREADSHEET_1970) * DAY < LATEST:
        return False
    seconds = values * DAY_SECONDS
    hundredths = values * 100
    to_the_second = np.mean(np.abs(seconds - seconds.round()) < 0.05) > 0.95
    many_decimals = (np.abs(hundredths - hundredths.round()) > 1e-6).any()
    return dates or high - low <= 366 or bool(to_the_second and many_decimals)


def whole(microseconds: FloatArray) -> IntArray:
    """Times as integers, with `NO_TIME` for NaN and for what does not fit."""
    known = np.abs(microseconds) < 2.0**62
    return np.where(known, np.where(known, microseconds, 0).round().astype(np.int64), NO_TIME)
