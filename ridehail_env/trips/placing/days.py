"""What the pickup times say: which dates are real days, how times were rounded, and which hours are covered."""

import math
from collections.abc import Mapping

import numpy as np

from ridehail_env.plumbing.arrays import BoolArray, IntArray
from ridehail_env.trips.timing.times import DAY, SECOND

THIN_DAY = 1_000  # Requests. Below this, about three an epoch, the data is a sample and not a city's day.
STRAY_SIZE = 0.02  # Of a typical day.
MOST_STRAY = 0.05  # Of all trips. If more seem stray, the file is a sample of many dates, and all are kept.
LONE_TRIPS = 3  # A date with at most so many is stray if it is far from the others.
LEAST_ROUNDED = 8  # Distinct times. Fewer may all be round by chance.
MANY_ROUNDED = 24  # Trips. So many on just a few times are rounded too, if those are on a usual step.
USUAL_STEPS = (3600, 1800, 1200, 900, 600, 300)  # seconds
ROUNDED_SHARE = 0.99
SHARP_EDGE = 30  # If an hour has so many trips, an empty hour next to it is not empty by chance.
PARTIAL_SHARE = 0.1  # A day is partial if this share of the others' requests falls before or after all of its own.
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


def rounding(time: IntArray, stated: int | None = None) -> int:
    """The longest step, in microseconds, that nearly all times are multiples of; 0 if there are too few to tell.

    The step divides a day, or the one that the publisher has `stated`, which needs no evidence.
    """
    clocks, counts = np.unique(time[:: len(time) // 20_000 + 1] % DAY, return_counts=True)
    seconds = np.arange((stated or DAY) // SECOND, 0, -1)
    for step in (seconds[seconds[0] % seconds == 0] * SECOND).tolist():
        is_round = clocks % step == 0
        if counts[is_round].sum() >= ROUNDED_SHARE * counts.sum():
            evidence = counts.sum() * is_round.all() if step == DAY else is_round.sum()
            if step == stated or evidence >= LEAST_ROUNDED:
                return int(step)
            if is_round.sum() < 2 or counts.sum() < MANY_ROUNDED:
                return 0
            return next((usual * SECOND for usual in USUAL_STEPS if step % (usual * SECOND) == 0), 0)
    return 0


def from_zero(dates: IntArray) -> bool:
    """Whether the sorted `dates` all count from the start of 1970, as a simulator's do."""
    return bool(len(dates) and dates[0] == 0 and dates[-1] < 366)


def twelve_hour(time: IntArray) -> bool:
    """Whether the times seem to have lost AM and PM: they span the hours 1 to 12, and hardly any other."""
    counts = _hourly(time[:: len(time) // 20_000 + 1])
    on_face = counts[1:13].sum() >= max(LEAST_ROUNDED, ROUNDED_SHARE * counts.sum())
    return bool(on_face and counts[1:3].any() and counts[11:13].any())


def empty_hours(time: IntArray, hours: tuple[float, float]) -> list[tuple[int, int]]:
    """The start and end of each run of played hours that has no trips, where the others' rate would give it many."""
    first = int(hours[0])
    counts = _hourly(time[:: len(time) // 200_000 + 1])
    edges = np.flatnonzero(np.diff(np.r_[0, counts[first : math.ceil(hours[1])] == 0, 0])) + first
    least = max(2, SHARP_EDGE / counts[counts > 0].mean())
    return [
        (start, end) for start, end in edges.reshape(-1, 2).tolist() if end - start >= least and len(time) >= SHARP_EDGE
    ]


def _hourly(time: IntArray) -> IntArray:
    return np.bincount(time % DAY // HOUR, minlength=24)


def covered_hours(time: IntArray) -> tuple[int, int]:
    """The whole hours that hold all trips. An end of the day is cut off only where the trips stop sharply."""
    clock = time - time // DAY * DAY  # NumPy's remainder is several times slower than its division.
    first, last = int(clock.min()), int(clock.max())
    start = first // HOUR if np.count_nonzero(clock < first + HOUR) >= SHARP_EDGE else 0
    end = last // HOUR + 1 if np.count_nonzero(clock > last - HOUR) >= SHARP_EDGE else 24
    return start, end


def partial(epochs: Mapping[str, IntArray]) -> list[str]:
    """The dates whose requests, in these sorted `epochs`, begin or end where the other days still have many to come."""
    length = 1 + max(int(day[-1]) for day in epochs.values())
    counts = np.array([np.bincount(day, minlength=length) for day in epochs.values()])
    cut = []
    for (date, day), others in zip(epochs.items(), counts.sum(axis=0) - counts, strict=True):
        within = others[day[0] : day[-1] + 1].sum()
        beyond = others.sum() - within
        missing = len(day) * beyond / max(within, 1)
        if beyond > PARTIAL_SHARE * others.sum() and min(len(day), beyond, missing) >= SHARP_EDGE:
            cut.append(date)
    return cut


def _trip_quantile(values: IntArray, counts: IntArray, share: float) -> int:
    """The one of the sorted `values` that the trip at this `share` of all trips has."""
    return int(values[np.searchsorted(np.cumsum(counts), share * counts.sum())])
