"""What the pickup times say: which dates are real days, how times were rounded, and which hours are covered."""

import numpy as np

from ridehail_env.arrays import BoolArray, IntArray
from ridehail_env.trips.times import DAY, SECOND

THIN_DAY = 1_000  # Requests. Below this, about three an epoch, the data is a sample and not a city's day.
STRAY_SIZE = 0.02  # Of a typical day.
MOST_STRAY = 0.05  # Of all trips. Any more are no accident, but a sample.
LONE_TRIPS = 3
LEAST_ROUNDED = 8  # Distinct times. Fewer may all be round by chance.
SHARP_EDGE = 30  # Trips in the hour next to an empty one, which then is not empty by chance.
HOUR = 3600 * SECOND


def stray(dates: IntArray, counts: IntArray) -> BoolArray:
    """Which of the sorted `dates` (days since 1970), with `counts` trips each, are not real days.

    A date is stray if it is tiny beside the typical day, or has a lone few trips far from all the others. In a
    thin sample, a date in a month that has real days is real too.
    """
    months = dates.astype("datetime64[D]").astype("datetime64[M]")
    by_size = np.sort(counts)
    tiny = counts < STRAY_SIZE * _trip_quantile(by_size, by_size, 0.5)
    early, late = _trip_quantile(dates, counts, 0.25), _trip_quantile(dates, counts, 0.75)
    reach = max(7, 10 * (late - early))
    lone = (counts <= LONE_TRIPS) & ((dates < early - reach) | (dates > late + reach))
    odd: BoolArray = tiny | lone
    if counts[~odd].mean() < THIN_DAY:
        odd &= ~np.isin(months, months[~odd])
    return odd if counts[odd].sum() <= max(LONE_TRIPS, MOST_STRAY * counts.sum()) else np.zeros_like(odd)


def rounding(time: IntArray, known: int | None = None) -> int:
    """The step, in microseconds, that all times are multiples of; 0 if there is none or they are too few to tell.

    `known` is the step that the publisher states, which needs no evidence.
    """
    if (time[:1000] % SECOND).any() or np.gcd.reduce(time[:1000], initial=DAY) <= SECOND:
        return 0
    step = int(np.gcd.reduce(time, initial=known or DAY))
    enough = len(time if step == DAY else np.unique(time)) >= LEAST_ROUNDED
    return step if known or enough else 0


def covered_hours(time: IntArray) -> tuple[int, int]:
    """The whole hours that hold all trips. An end of the day is cut off only where the trips stop sharply."""
    clock = time % DAY
    first, last = int(clock.min()), int(clock.max())
    start = first // HOUR if np.count_nonzero(clock < first + HOUR) >= SHARP_EDGE else 0
    end = last // HOUR + 1 if np.count_nonzero(clock > last - HOUR) >= SHARP_EDGE else 24
    return start, end


def _trip_quantile(values: IntArray, counts: IntArray, share: float) -> int:
    """The one of the sorted `values` that the trip at this `share` of all trips has."""
    return int(values[np.searchsorted(np.cumsum(counts), share * counts.sum())])
