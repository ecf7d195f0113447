"""Dates and times of day as people write them."""

import datetime
import re
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ridehail_env.plumbing.arrays import BoolArray, FloatArray
from ridehail_env.trips.options import DAY_FIRST, MONTH_FIRST
from ridehail_env.trips.reading.numeric import numbers

COMPACT = r"^((?:19|20)\d\d)(\d\d)(\d\d)[T _]?(\d\d)(\d\d)(\d\d)?(Z|)$"
DATE_AND_CLOCK = (
    r"(?i)^(?P<date>.+?)(?:(?:[T ,_]+| at )(?P<hour>\d\d?)[:.](?P<minute>\d\d)(?:[:.](?P<second>\d\d(?:[.,]\d+)?|))?"
    r" ?(?:(?P<half>[AP])\.?M\.?)? ?(?P<zone>Z|UTC|GMT|[A-Z]{1,3}T|)(?: ?(?P<offset>[-+]\d\d(?::?\d\d)?))?)?$"
)
MONTHS = "january february march april may june july august september october november december".split()  # noqa: SIM905
FILLERS = re.compile(r"\b(mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(st|nd|rd|th)\b")
DAY_ZERO = datetime.date(1970, 1, 1).toordinal()


@dataclass(frozen=True)
class Spelled:
    """The parts of written times. Each array has an entry a row, and NaN where the part is missing or unreadable."""

    days: dict[str, FloatArray]  # since 1970, as read month first and as read day first
    seconds: FloatArray  # since midnight
    offset: FloatArray  # seconds ahead of UTC
    local: BoolArray  # marked with a local abbreviation, such as EST
    twelve_hour: bool  # whether any has AM or PM
    short_year: str | None  # a date with a year of two digits

    def only(self, order: str) -> BoolArray:
        """The dates that can be read in this order and not in the other."""
        other = DAY_FIRST if order == MONTH_FIRST else MONTH_FIRST
        only: BoolArray = ~np.isnan(self.days[order]) & np.isnan(self.days[other])
        return only

    @property
    def ambiguous(self) -> BoolArray:
        """The dates that are different days in the two orders."""
        differs: BoolArray = np.abs(self.days[MONTH_FIRST] - self.days[DAY_FIRST]) > 0
        return differs


def spell_out(text: pa.Array) -> Spelled:
    """Take times apart. Each distinct value is matched once, and each distinct date is parsed once."""
    distinct = text.fill_null("").dictionary_encode()
    values, rows = distinct.dictionary, distinct.indices.to_numpy()
    if not pc.all(pc.string_is_ascii(values)).as_py():
        values = pc.utf8_normalize(values, "NFKC")
    values = pc.replace_substring(pc.utf8_trim(values, " \t\"'"), "  ", " ")
    values = pc.replace_substring_regex(values, COMPACT, r"\1-\2-\3 \4:\5:\6\7")
    found = pc.extract_regex(values, DATE_AND_CLOCK)
    part = {field.name: column.fill_null("") for field, column in zip(found.type, found.flatten(), strict=True)}
    hour, minute, second = (numbers(pc.utf8_lpad(part[name], 1, "0")) for name in ("hour", "minute", "second"))
    half = pc.utf8_upper(part["half"])
    morning, afternoon = (pc.equal(half, letter).to_numpy(zero_copy_only=False) for letter in "AP")
    valid = (hour < np.where(morning | afternoon, 13, 24)) & (minute < 60) & (second < 61)
    hour = np.where(morning | afternoon, hour % 12 + 12 * afternoon, hour)
    seconds = np.where(valid, hour * 3600 + minute * 60 + np.minimum(second, 59.999999), np.nan)

    dates = part["date"].dictionary_encode()
    written = dates.dictionary.to_pylist()
    days = np.array([_days(date) for date in written]).reshape(-1, 3)
    short_year = next((date for date, (*_, short) in zip(written, days, strict=True) if short), None)
    days = days[dates.indices.to_numpy()[rows]]

    marks = pc.binary_join_element_wise(pc.utf8_upper(part["zone"]), part["offset"], "").dictionary_encode()
    mark_of_row, names = marks.indices.to_numpy()[rows], marks.dictionary.to_pylist()
    offset = np.array([_offset(name) for name in names])[mark_of_row]
    local = np.array([bool(name) for name in names], bool)[mark_of_row] & np.isnan(offset)
    by_order = {MONTH_FIRST: days[:, 0], DAY_FIRST: days[:, 1]}
    return Spelled(by_order, seconds[rows], offset, local, bool((morning | afternoon).any()), short_year)


def _offset(mark: str) -> float:
    if found := re.search(r"([-+])(\d\d):?(\d\d)?", mark):
        return int(found[1] + "1") * (int(found[2]) * 3600 + int(found[3] or 0) * 60)
    return 0 if mark in ("Z", "UTC", "GMT") else np.nan


@lru_cache(maxsize=1 << 14)
def _days(date: str) -> tuple[float, float, bool]:
    """Days since 1970 as read month first and day first, and whether the year has only two digits."""
    words = re.findall(r"[0-9]+|[^\W\d_]+", FILLERS.sub("", date.lower()))
    digits = [word for word in words if word.isascii() and word.isdigit() and len(word) <= 4]
    names = [word for word in words if len(word) >= 3 and word not in digits]
    months = [number + 1 for number, month in enumerate(MONTHS) if names and month.startswith(names[0])]
    if len(words) != 3 or len(digits) + len(months) != 3:
        return np.nan, np.nan, False
    year = digits.pop(0 if len(digits[0]) == 4 else -1)
    year_first, short = words[0] == year and len(year) == 4, len(year) == 2
    if len(year) not in (2, 4) or (short and not months and "-" in date):  # 16-02-01 may well begin with the year.
        return np.nan, np.nan, False
    number = int(year) + (2000 if short else 0)
    month, day = *months, *map(int, digits)
    month_first = _day_number(number, month, day)
    day_first = month_first if months or year_first else _day_number(number, day, month)
    return month_first, day_first, short


def _day_number(year: int, month: int, day: int) -> float:
    try:
        return datetime.date(year, month, day).toordinal() - DAY_ZERO
    except ValueError:
        return np.nan
