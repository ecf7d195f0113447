"""A column of pickup times as local wall-clock microseconds since 1970."""

import re
from collections.abc import Callable
from contextlib import suppress

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ridehail_env.city import DAY_SECONDS
from ridehail_env.plumbing.arrays import FloatArray, IntArray
from ridehail_env.plumbing.errors import RideHailError
from ridehail_env.trips.options import DAY_FIRST, MONTH_FIRST, Options
from ridehail_env.trips.reading.columns import plain_name
from ridehail_env.trips.reading.numeric import first_written, numbers, plain
from ridehail_env.trips.reading.spelling import COMPACT, Spelled, spell_out
from ridehail_env.trips.summary import Tally, shown

SECOND = 1_000_000
DAY = DAY_SECONDS * SECOND
NO_TIME = np.iinfo(np.int64).min  # NumPy's NaT
EARLIEST, LATEST = (int(np.datetime64(year, "us").astype(np.int64)) for year in ("1980", "2100"))
DATE_LENGTH = len("2016-02-01")
SPREADSHEET_1970 = 25_569  # Spreadsheets count days from 1899-12-30.
# New York's and Chicago's portals write these columns month first, with AM and PM.
PORTAL_COLUMNS = ("tpeppickupdatetime", "lpeppickupdatetime", "tripstarttimestamp")
FORMAT_MEND = "Give its format, like --date-format '%d/%m/%Y %H:%M', or another column: --columns time=NAME"


def is_written(array: pa.Array) -> bool:
    """Whether a column's times are spelled out, and not timestamps or counts of seconds or days."""
    if pa.types.is_timestamp(array.type):
        return False
    sample = array.drop_null()[:50].cast(pa.string())
    compact = pc.match_substring_regex(sample, COMPACT).to_numpy(zero_copy_only=False)
    return bool(np.count_nonzero(~np.isnan(numbers(sample)) & ~compact) <= len(sample) / 2)


def no_time_of_day(table: str) -> RideHailError:
    """The error for times that are only dates."""
    return RideHailError(
        f"{table} has dates but no time of day: every trip is at midnight. If another column holds the time, "
        "name both: --columns date=NAME,time=NAME. If midnight is right, pass --no-spread."
    )


class Clock:
    """Reads one table's times. `order()` says whether its dates show the day or the month to be first, if they do."""

    def __init__(self, table: str, column: str, options: Options, tally: Tally, order: Callable[[], str | None]):
        self._table, self._column, self._order = table, column, order
        self._format, self._timezone, self._tally = options.date_format or "", options.timezone, tally
        self._longest = 0  # Of the written times so far.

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
            return self._from_timestamps(array)
        if "%" in self._format:
            return self._from_pattern(array.cast(pa.string()))
        if not is_written(array):
            return self._from_numbers(numbers(array))
        array = array.cast(pa.string())
        self._longest = max(self._longest, pc.max(pc.binary_length(array)).as_py())
        with suppress(pa.ArrowInvalid):
            return self._from_timestamps(array.cast(pa.timestamp("us")))
        return self._from_text(array)

    def _from_timestamps(self, array: pa.Array) -> IntArray:
        zone = array.type.tz
        stamps = array.cast(pa.timestamp("us", zone), safe=False).cast(pa.int64())
        times: IntArray = stamps.fill_null(NO_TIME).to_numpy()
        if self._timezone:
            return self._from_utc(times)
        if zone in ("UTC", "Etc/UTC", "+00:00"):
            self._warn_of_utc()
        return _wall_clock(times, zone) if zone else times

    def _from_pattern(self, text: pa.Array) -> IntArray:
        pattern, text = self._format, pc.utf8_trim_whitespace(text)
        if pattern.endswith("%z") and not self._timezone:  # Keep the wall clock as it is written.
            pattern, text = pattern[:-2].rstrip(), pc.replace_substring_regex(text, r"\s*(Z|[-+]\d\d:?\d\d)$", "")
        try:
            parsed = pd.to_datetime(text.to_pandas(), format=pattern, errors="coerce", utc=True)
        except (ValueError, re.error) as error:
            raise RideHailError(f"The date format {self._format!r} is no strptime pattern: {error}") from error
        return self._from_utc(parsed.dt.tz_localize(None).to_numpy("datetime64[us]").view(np.int64))

    def _from_numbers(self, values: FloatArray) -> IntArray:
        usual = float(np.sort(values)[np.count_nonzero(~np.isnan(values)) // 2])
        for unit in (SECOND, 1_000, 1, 0.001):
            if EARLIEST <= usual * unit < LATEST:
                if not self._timezone:
                    raise RideHailError(
                        f"{self._table} has Unix times, such as {usual:.0f}. Give the city's time zone, like "
                        "--timezone America/New_York, or --timezone UTC if they count wall-clock time."
                    )
                return self._from_utc(_whole(values * unit))
        if EARLIEST <= (usual - SPREADSHEET_1970) * DAY < LATEST and (values % 1 > 0).any():
            times = _whole(np.round((values - SPREADSHEET_1970) * DAY_SECONDS) * SECOND)
            date = np.datetime64(int(usual) - SPREADSHEET_1970, "D")
            self._tally.warnings.setdefault(
                "serial", f"The times of {self._table} are read as spreadsheet day numbers: {usual:.0f} is near {date}."
            )
            return self._from_utc(times)
        raise RideHailError(
            f"The column {shown(self._column)} of {self._table} holds numbers such as {usual:g}, which are neither "
            f"Unix times nor spreadsheet dates. {FORMAT_MEND}"
        )

    def _from_text(self, text: pa.Array) -> IntArray:
        parts = spell_out(text)
        days = parts.days[self._order_of(text, parts)]
        if parts.short_year and "short year" not in self._tally.warnings:
            self._tally.warnings["short year"] = (
                f"In dates such as {shown(parts.short_year)} of {self._table}, the last number is read as the year. "
                "If it is not, give a pattern, like --date-format '%y/%m/%d %H:%M'."
            )
        if not self._timezone:
            if (parts.offset == 0).all(where=~np.isnan(days)) and not np.isnan(days).all():
                self._warn_of_utc()
            return _whole(days * DAY + np.round(parts.seconds * SECOND))
        times = _whole(days * DAY + np.round((parts.seconds - np.nan_to_num(parts.offset)) * SECOND))
        return np.where(parts.local, times, self._from_utc(times))

    def _order_of(self, text: pa.Array, parts: Spelled) -> str:
        """Whether the day or the month comes first. It is never guessed in silence."""
        if self._format:
            return self._format
        if not (parts.ambiguous | parts.only(DAY_FIRST) | parts.only(MONTH_FIRST)).any():
            return MONTH_FIRST
        order, mend = self._order(), f"--date-format {DAY_FIRST} or --date-format {MONTH_FIRST}"
        if order is None:
            example = shown(first_written(text, parts.ambiguous))
            if not (parts.twelve_hour and plain_name(self._column) in PORTAL_COLUMNS):
                raise RideHailError(
                    f"The dates of {self._table} are ambiguous: in {example} either the day or the month may come "
                    f"first, and no other date settles it. Say which: {mend}"
                )
            self._tally.warnings.setdefault(
                "portal",
                f"Ambiguous dates such as {example} in {self._table} are read month first, as the city's data portal "
                f"writes them. If the day comes first, pass --date-format {DAY_FIRST}.",
            )
            return MONTH_FIRST
        contrary = parts.only(DAY_FIRST if order == MONTH_FIRST else MONTH_FIRST)
        if contrary.any():
            raise RideHailError(
                f"{self._table} mixes day-first and month-first dates: {shown(first_written(text, contrary))} is not "
                f"{order}, as others are. Export it again, or read one kind and drop the other: {mend}"
            )
        return order

    def _from_utc(self, times: IntArray) -> IntArray:
        if not self._timezone:
            return times
        self._tally.notes["timezone"] = f"Times are converted from UTC, or their stated offset, to {self._timezone}."
        return _wall_clock(times, self._timezone)

    def _warn_of_utc(self) -> None:
        self._tally.warnings.setdefault(
            "utc",
            f"The times of {self._table} say UTC and are read as the local wall clock, which is right for Kaggle's "
            "and BigQuery's taxi tables. If they are true UTC, give the city's zone, like --timezone America/New_York.",
        )


def _wall_clock(times: IntArray, zone: str) -> IntArray:
    """Times of impossible years stay as they are: they are dropped later."""
    possible = (times >= EARLIEST) & (times < LATEST)
    utc = pd.DatetimeIndex(np.where(possible, times, 0).astype("datetime64[us]"), tz="UTC")
    return np.where(possible, utc.tz_convert(zone).tz_localize(None).to_numpy("datetime64[us]").view(np.int64), times)


def _whole(microseconds: FloatArray) -> IntArray:
    known = np.abs(microseconds) < 2.0**62
    return np.where(known, np.where(known, microseconds, 0).round().astype(np.int64), NO_TIME)
