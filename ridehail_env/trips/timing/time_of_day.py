"""Columns that hold only a time of day."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ridehail_env.city import DAY_SECONDS
from ridehail_env.plumbing.arrays import FloatArray
from ridehail_env.trips.reading.columns import Given, Layout
from ridehail_env.trips.reading.numeric import numbers, plain
from ridehail_env.trips.reading.tables import Table
from ridehail_env.trips.reading.vocabulary import HOURS, plain_name
from ridehail_env.trips.summary import Tally
from ridehail_env.trips.timing.text_times import OFFSET, half_days, offsets

CLOCK = (
    r"(?i)^\s*(?:0 days )?T?(?P<hour>\d\d?)(?:[:h](?P<minute>\d\d)(?::(?P<second>\d\d?(?:[.,]\d+)?))?)?"
    rf" ?(?:(?P<half>[AP])M)? ?(?P<zone>(?:Z|UTC|GMT|[A-Z]{{1,3}}T)? ?(?:{OFFSET})?)\s*$"
)
# Signs that a date has a time of day: minutes or seconds, a Unix time, or a fraction of a spreadsheet's day.
SOME_TIME = r":(0[1-9]|[1-5]\d)|^\d{9,}$|^\d{5}\.\d*[1-9]"
LAST_HOUR = 47  # Timetables count on past midnight.
LARGEST_DIGITS = 240_000  # 24:00:00 as HHMMSS


def with_time_of_day(table: Table, given: Given) -> Layout:
    """The table's layout. If its time column holds only dates, a column of the time or the hour is added to it."""
    layout = table.layout
    names = [plain_name(name) for name in table.layout.names]
    place = layout.positions["time"]
    clocks = [name for name in ("time", *HOURS) if name in names]
    if "time" in given or not names[place].endswith("date") or not clocks:
        return layout
    for batch, _ in table.batches(Tally()):
        dates = plain(batch["time"]).drop_null()
        dates = dates.view(pa.timestamp(dates.type.unit)) if pa.types.is_timestamp(dates.type) else dates
        if pc.any(pc.match_substring_regex(dates.cast(pa.string()), SOME_TIME)).as_py():
            return layout
        if len(dates):
            break
    date = layout.positions["date"] if "date" in given else place
    return Layout(layout.names, {**layout.positions, "time": names.index(clocks[0]), "date": date})


def clock_seconds(text: pa.Array) -> tuple[FloatArray, FloatArray]:
    """Seconds since midnight of times like 8:15 or 5 PM, with NaN for all else; and seconds ahead of UTC, or NaN."""
    distinct = text.fill_null("").dictionary_encode()
    found = pc.extract_regex(half_days(distinct.dictionary), CLOCK)
    part = {field.name: column.fill_null("") for field, column in zip(found.type, found.flatten(), strict=True)}
    hour, minute, second = (numbers(part[name]) for name in ("hour", "minute", "second"))
    half = pc.utf8_upper(part["half"]).to_numpy(zero_copy_only=False)
    valid_hour = np.where(half == "", (hour <= LAST_HOUR) & ~np.isnan(minute), hour <= 12)
    valid = valid_hour & ~(minute > 59) & ~(second >= 61)  # A missing minute or second is NaN, and passes.
    hour = np.where(half == "", hour, hour % 12 + 12 * (half == "P"))
    seconds = np.where(valid, hour * 3600 + np.nan_to_num(minute) * 60 + np.nan_to_num(second), np.nan)
    rows = distinct.indices.to_numpy()
    return seconds[rows], offsets(part["zone"])[0][rows]


@dataclass(frozen=True)
class Digits:
    """A way to write a time of day as a number."""

    name: str
    unit: int  # the seconds that the number 1 stands for
    sure: bool  # whether the numbers cannot well be a count of seconds or minutes

    def seconds(self, values: FloatArray) -> FloatArray:
        """Seconds since midnight, with NaN where the digits spell no time."""
        if not self.name.startswith("HH"):
            return values * self.unit
        with np.errstate(invalid="ignore"):
            hour, rest = np.divmod(values * (100 if self.unit == 60 else 1), 10_000)
            minute, second = np.divmod(rest, 100)
        return np.where((hour <= 24) & (minute < 60) & (second < 60), hour * 3600 + minute * 60 + second, np.nan)


def digits_of(name: str, batches: Iterable[pa.Array]) -> Digits | None:
    """How the whole of a column of numbers spells times of day, if it does."""
    text = pa.concat_arrays([batch.drop_null().unique().cast(pa.string()) for batch in batches]).unique()
    values = numbers(text)
    if not len(values := values[values >= 0]):
        return None
    top = values.max()
    # The lengths of the values that have leading zeros, which a count of seconds or minutes would not have.
    padded = pc.utf8_length(text.filter(pc.match_substring_regex(text, r"^0\d+$"))).to_numpy()
    if (values != values.round()).any():
        return Digits("fractions of a day", DAY_SECONDS, sure=True) if top <= 1 else None
    if top <= 24 and not (padded > 2).any():
        return Digits("hours", 3600, sure=bool(len(padded) or re.search("(?i)hour|hr|hora", name)))
    short = top <= 2400 and not (padded > 4).any()
    sure = bool(len(padded) or top > DAY_SECONDS / (60 if short else 1))
    digits = Digits("HHMM", 60, sure) if short else Digits("HHMMSS", 1, sure)
    return digits if np.isnan(digits.seconds(values)).mean() <= 0.01 else None
