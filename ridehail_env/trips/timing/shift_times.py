"""The times at which shifts start and end, as people and spreadsheets write them."""

import re
from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from ridehail_env.city import DAY_SECONDS
from ridehail_env.plumbing.arrays import BoolArray, FloatArray
from ridehail_env.trips.reading.numeric import numbers
from ridehail_env.trips.reading.small_table import SmallTable
from ridehail_env.trips.timing.time_of_day import clock_seconds

LAST_HOUR = 48  # Rosters count on past midnight.
WANTED = "a time of day"
MEND = "Write a clock time like 20:30 or 8:30 PM, or hours since midnight like 20.5."
SPAN = re.compile(r"(?i)\s*(?:[-\u2013\u2014]|\bto\b)\s*")
# A date before a time is dropped. Spreadsheets put one of about 1900 there, and pandas a number of days.
DATE = re.compile(r"^(\d{4}-\d\d-\d\d|\d\d?[/.]\d\d?[/.]\d{4}|\d+ days?,?)([ T]+|$)")
WORDS = {"midnight": "0:00", "noon": "12:00"}


def shift_seconds(table: SmallTable, roles: Sequence[str], notes: list[str]) -> tuple[FloatArray, FloatArray]:
    """The starts and the ends in seconds since midnight, which may pass a day; NaN for a row that has no shift.

    `roles` are the two columns of the starts and the ends, or one column of spans.
    """
    if len(roles) == 1:
        written = np.array([[*SPAN.split(text, maxsplit=1), ""][:2] for text in table.texts(roles[0])])
    else:
        written = np.column_stack([table.texts(role) for role in roles])
    texts = pa.array([_without_date(text) for text in written.ravel().tolist()], pa.string())
    seconds = clock_seconds(texts)[0].reshape(-1, 2)
    bare = numbers(texts).reshape(-1, 2)
    is_number = ~np.isnan(bare)
    if is_number.any():
        as_seconds, how = _numbers_as_seconds(bare[is_number], written[is_number].tolist())
        seconds[is_number] = as_seconds
        if how:
            notes.append(f"The shifts in {table.name} are read as {how}. Write them like 20:30 to be sure.")

    has_shift = (written != "").any(axis=1, keepdims=True)
    _refuse_first(has_shift & ~((seconds >= 0) & (seconds <= LAST_HOUR * 3600)), table, roles, WANTED)
    start, end = np.rint(seconds).T
    too_long = np.column_stack([np.zeros(len(end), bool), end - start > DAY_SECONDS])
    _refuse_first(too_long, table, roles, "within 24 hours of the shift's start")
    return start, end


def _without_date(text: str) -> str:
    time = DATE.sub("", text) or ("0:00" if text else "")
    time = re.sub(r"(?i)(?<=\d)\s*(h|hrs?|hours?|uhr)$", "", time)
    time = re.sub(r"(?i)^(\d\d?)\.(\d\d)(?=\s*[ap]\.?\s*m)", r"\1:\2", time)  # like 8.30 pm
    return WORDS.get(time.lower(), time)


def _numbers_as_seconds(values: FloatArray, written: Sequence[str]) -> tuple[FloatArray, str | None]:
    """Seconds of bare numbers, and the unit that was guessed if it is not plainly hours."""
    is_whole = values == np.rint(values)
    if values.max() < 2 and (values <= 1).mean() >= 0.5 and not is_whole.all():
        return values * DAY_SECONDS, "fractions of a day, as a spreadsheet keeps times"
    has_four_digits = np.array([bool(re.fullmatch(r"\d{3,4}", text)) for text in written])
    is_hhmm = (has_four_digits | (values == 0)) & (values % 100 < 60) & (values <= 2400)
    if is_hhmm.all() and values.max() > LAST_HOUR:
        return values // 100 * 3600 + values % 100 * 60, "hours and minutes, so that 830 is 8:30"
    if values.max() > 3600 and ((values > LAST_HOUR) | (values == 0)).all():
        return values, "seconds since midnight"
    minutes = [text[-2:] for text in written if re.fullmatch(r"\d+[.,]\d\d", text)]
    if {"15", "30", "45"} & set(minutes) and not {"25", "50", "75"} & set(minutes):
        return values * 3600, "hours, so that 8.30 is 8:18"
    return values * 3600, None


def _refuse_first(wrong: BoolArray, table: SmallTable, roles: Sequence[str], wanted: str) -> None:
    """Refuse the first of the (rows, 2) starts and ends that is `wrong`."""
    if wrong.any():
        row, side = np.argwhere(wrong)[0]
        if len(roles) == 1:
            raise table.wrong_value(int(row), roles[0], "a span of the day", "Write it like 08:00-16:30.")
        raise table.wrong_value(int(row), roles[side], wanted, MEND)
