"""Dates and times of day as people write them."""

import datetime
import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ridehail_env.plumbing.arrays import BoolArray, FloatArray
from ridehail_env.trips.options import DAY_FIRST, MONTH_FIRST, ORDERS
from ridehail_env.trips.reading.numeric import numbers

COMPACT = r"^((?:19|20)\d\d)(\d\d)(\d\d)[T _]?(\d\d):?(\d\d):?(\d\d)?(Z|)$"
OFFSET = r"[-+]\d\d?(?::?\d\d)?"
YEAR_LAST = r"^(\D+ \d\d?) (\d\d?:\d\d.*) (\d{4})$"  # Thu Feb 25 21:24:20 -0500 2016
CLOCK_FIRST = r"(?i)^(\d\d?:\d\d(?::\d\d)?(?: ?[AP]M)?),? (.{6,})$"
# AM and PM in Chinese, Japanese, Korean, Greek, Arabic, Vietnamese and Turkish.
HALVES = {"AM": r"上午|午前|오전|π\.?μ\.?|ص|\bSA\b|ÖÖ", "PM": r"下午|午後|오후|μ\.?μ\.?|م|\bCH\b|ÖS"}
DATE_AND_CLOCK = (
    r"(?i)^(?P<date>.+?)(?:(?:[T ,_]+| at )(?P<hour>\d\d?)[:.](?P<minute>\d\d)(?:[:.](?P<second>\d\d(?:[.,]\d+)?|))?"
    r" ?(?:(?P<half>[AP])\.? ?M\.?)? ?(?P<zone>Z|UTC|GMT|[A-Z]{1,3}T|)(?: ?(?P<offset>[-+]\d\d?(?::?\d\d)?))?)?$"
)
MONTHS = "january february march april may june july august september october november december".split()  # noqa: SIM905
FILLERS = re.compile(r"\b(mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(st|nd|rd|th)\b|\bde\b|[年月日년월일]")
OTHER_MONTHS = {"ene": 1, "fev": 2, "abr": 4, "mai": 5, "ago": 8, "set": 9, "out": 10, "dic": 12, "dez": 12}  # Iberian
DAY_ZERO = datetime.date(1970, 1, 1).toordinal()


@dataclass(frozen=True)
class TimeParts:
    """The parts of written times. Each array has an entry a row, and NaN where the part is missing or unreadable."""

    days: dict[str, FloatArray]  # since 1970, as read in each order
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


def is_written(array: pa.Array) -> bool:
    """Whether a column's times are spelled out, and not timestamps or counts of seconds or days."""
    if not pa.types.is_string(array.type):
        return False
    sample = array.drop_null()[:50]
    compact = pc.match_substring_regex(sample, COMPACT).to_numpy(zero_copy_only=False)
    return bool(np.count_nonzero(~np.isnan(numbers(sample)) & ~compact) <= len(sample) / 2)


def split_times(text: pa.Array) -> TimeParts:
    """Take times apart. Each distinct value is matched once, and each distinct date is parsed once."""
    distinct = text.fill_null("").dictionary_encode()
    values = distinct.dictionary
    rows = distinct.indices.to_numpy()
    if not pc.all(pc.string_is_ascii(values)).as_py() or _seen(values, "SA|CH"):
        values = half_days(values)
    values = pc.replace_substring(pc.utf8_trim(values, " \t\"'"), "  ", " ")
    for pattern, respelled in [(YEAR_LAST, r"\1 \3 \2"), (CLOCK_FIRST, r"\2 \1")]:
        if _seen(values, pattern):
            values = pc.replace_substring_regex(values, pattern, respelled)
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
    days = np.array([_days(date) for date in written]).reshape(-1, 4)
    short_year = next((date for date, (*_, short) in zip(written, days, strict=True) if short), None)
    days = days[dates.indices.to_numpy()[rows]]

    offset, local = offsets(pc.binary_join_element_wise(part["zone"], part["offset"], ""))
    by_order = dict(zip(ORDERS, days.T, strict=False))
    return TimeParts(by_order, seconds[rows], offset[rows], local[rows], bool((morning | afternoon).any()), short_year)


def half_days(text: pa.Array) -> pa.Array:
    """The text with every way to mark the half of the day written as AM or PM, after the clock."""
    if not pc.all(pc.string_is_ascii(text)).as_py():
        # Python normalises the text, because Arrow's NFKC does not put Hangul syllables together again.
        text = pa.array([value and unicodedata.normalize("NFKC", value) for value in text.to_pylist()], pa.string())
    for half, marks in HALVES.items():
        text = pc.replace_substring_regex(text, rf"(?i){marks}|{half[0]}\. ?m\b\.?", half)
    return pc.replace_substring_regex(text, r"([AP]M) ?(\d\d?:\d\d(?::\d\d)?)", r" \2 \1")


def offsets(marks: pa.Array) -> tuple[FloatArray, BoolArray]:
    """The seconds ahead of UTC that each mark states, or NaN; and which are a local name, such as EST."""
    distinct = pc.utf8_upper(marks.fill_null("")).dictionary_encode()
    names = distinct.dictionary.to_pylist()
    rows = distinct.indices.to_numpy()
    offset = np.array([offset_of(name) for name in names], float)[rows]
    return offset, np.array([bool(name.strip()) for name in names], bool)[rows] & np.isnan(offset)


def offset_of(mark: str) -> float:
    """The seconds ahead of UTC that a mark such as Z, -05 or GMT+5:30 states, or NaN."""
    if found := re.fullmatch(r"[A-Z ]*([-+])(\d\d?):?(\d\d)?[A-Z ]*", mark):
        return int(found[1] + "1") * (int(found[2]) * 3600 + int(found[3] or 0) * 60)
    return 0 if mark.strip() in ("Z", "UTC", "GMT", "ETC/UTC") else np.nan


def _seen(values: pa.Array, pattern: str) -> bool:
    """Whether any of the first values has the pattern. Most files have none, and are then not searched in full."""
    return bool(pc.any(pc.match_substring_regex(values[:100], pattern)).as_py())


@lru_cache(maxsize=1 << 14)
def _days(date: str) -> tuple[float, float, float, bool]:
    """Days since 1970 as read in each of `ORDERS`, and whether a year of only two digits is taken to be last."""
    words = re.findall(r"[0-9]+|[^\W\d_]+", FILLERS.sub(" ", date.lower()))
    digits = [word for word in words if word.isascii() and word.isdigit() and len(word) <= 4]
    name = next((word for word in words if len(word) >= 3 and word not in digits), "?")
    months = [number + 1 for number, month in enumerate(MONTHS) if month[:3] == name[:3]]
    months = months or [number for start, number in OTHER_MONTHS.items() if start == name[:3]]
    if len(words) != 3 or len(digits) + len(months) != 3 or (":" in date and len(words[0]) != 4):
        return np.nan, np.nan, np.nan, False
    month, day = *months, *map(int, digits[1:])
    year_first = _day_number(int(digits[0]) + 2000 * (len(digits[0]) == 2), month, day)
    if words[0] == digits[0] and len(digits[0]) == 4:
        return year_first, year_first, year_first, False
    year = digits.pop(0 if len(digits[0]) == 4 else -1)
    short = len(year) == 2
    if len(year) not in (2, 4) or (short and not months and "-" in date):  # 16-02-01 may well begin with the year.
        return np.nan, np.nan, year_first, False
    number = int(year) + (2000 if short else 0)
    month, day = *months, *map(int, digits)
    month_first = _day_number(number, month, day)
    day_first = month_first if months else _day_number(number, day, month)  # A month's name leaves no doubt.
    return day_first, month_first, year_first if short else np.nan, short


def _day_number(year: int, month: int, day: int) -> float:
    try:
        return datetime.date(year, month, day).toordinal() - DAY_ZERO
    except ValueError:
        return np.nan
