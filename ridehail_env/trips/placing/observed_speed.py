"""The pace that recorded rides show."""

from dataclasses import asdict
from typing import Any

import numpy as np

from ridehail_env.pace import HOUR, SPEED, Pace
from ridehail_env.plumbing.arrays import BoolArray, FloatArray, IntArray
from ridehail_env.plumbing.errors import RideHailError

KNOTS_KM = np.array([0.5, 1, 2, 4, 8, 16, 32])
BANDS_PER_DOUBLING = 4
SHORTEST_KM = 0.3  # Ends nearer than this are mostly round trips, whose time says nothing about their length.
FASTEST, SLOWEST = 50.0, 0.2  # metres a second; a ride beyond these is a faulty record
# A fit needs so many rides, and so does each side of a knot. The factor of an hour with so few is drawn halfway to 1.
LEAST_RIDES = 20
LEAST_SLOPE = 10.0  # seconds a km: nearly flat, as where the longer rides take the motorway
MOST_RIDES = 500_000
ROUNDS = 3


def observed_pace(
    km: FloatArray, start: FloatArray, seconds: FloatArray, date: IntArray, *, by_hour: bool
) -> tuple[Pace, dict[str, Any]]:
    """The pace of the history days' rides, and its account. `start` counts seconds from midnight.

    History is what `Scenario.split` makes it, or the only day. The errors are those of the later days, if they have
    rides, and leave the hour's factor out unless `by_hour`.
    """
    dates = np.unique(date)
    history = dates[: max(1, len(dates) - max(1, len(dates) // 4))]
    sound = (km >= SHORTEST_KM) & (seconds * FASTEST >= km * 1000) & (seconds * SLOWEST <= km * 1000)
    earlier = _sample(sound & (date <= history[-1]))
    later = _sample(sound & (date > history[-1]))
    if len(earlier) < LEAST_RIDES:
        raise RideHailError(
            f"--speed observed needs {LEAST_RIDES} rides with a likely length and time on the history days, and there "
            f"are {len(earlier)}. Check the column (--columns dropoff_time=NAME, or duration=NAME), or give a speed "
            f"in metres a second: --speed {SPEED}"
        )
    pace = fit_pace(km[earlier], start[earlier], seconds[earlier])
    rides = later if len(later) else earlier
    modelled = ride_seconds(pace, km[rides], start[rides]) if by_hour else pace.of(km[rides])
    return pace, {
        **asdict(pace),
        "fitted_on": [str(np.datetime64(int(day), "D")) for day in history[[0, -1]]],
        "rides": len(earlier),
        "held_out": bool(len(later)),
        "median_error": float(np.median(np.abs(modelled / seconds[rides] - 1))),
        "one_speed_median_error": float(np.median(np.abs(Pace.steady().of(km[rides]) / seconds[rides] - 1))),
    }


def fit_pace(km: FloatArray, start: FloatArray, seconds: FloatArray) -> Pace:
    """Fit the curve and the hours' factors in turn, each to medians, so that faulty records do not count."""
    hour = ((start + seconds / 2) // HOUR % 24).astype(int)
    hourly = np.ones(24)
    band = np.unique(np.floor(BANDS_PER_DOUBLING * np.log2(km)), return_inverse=True)[1]
    in_hour = np.bincount(hour, minlength=24)
    for _ in range(ROUNDS):
        slower = np.log(seconds / _curve(km, seconds / hourly[hour], band).of(km))
        factors = _medians(slower, hour, 24) * in_hour / (in_hour + LEAST_RIDES)
        hourly = np.exp(factors - np.average(factors, weights=in_hour)).clip(0.25, 4).round(3)
    curve = _curve(km, seconds / hourly[hour], band)
    return Pace(curve.km, curve.seconds, tuple(hourly))


def ride_seconds(pace: Pace, km: FloatArray, start: FloatArray) -> FloatArray:
    """How long rides take by the wall clock."""
    return pace.wall_clock(pace.driving_clock(start) + pace.of(km)) - start


def _curve(km: FloatArray, seconds: FloatArray, band: IntArray) -> Pace:
    """The concave curve nearest to each band's median. Any such curve is a sum of ramps that level off at a knot."""
    from scipy.optimize import nnls  # It is slow to load, and few runs need it.

    sizes = np.bincount(band)
    length, time = _medians(km, band, len(sizes)), _medians(seconds, band, len(sizes))
    inner = [knot for knot in KNOTS_KM if min((km > knot).sum(), (km < knot).sum()) >= LEAST_RIDES]
    ramps = np.array([*inner, np.inf])
    weight = np.sqrt(sizes) / time
    heights = np.minimum(length[:, None], ramps)
    slopes = nnls(heights * weight[:, None], (time - LEAST_SLOPE * length) * weight)[0].round(2)
    last = inner[-1] if inner else 1
    # There are at least three knots, since a pace with two is taken for a steady speed that the user gave.
    knots = np.array([0, *(inner or [last]), 2 * last])
    return Pace(tuple(knots), tuple((LEAST_SLOPE * knots + np.minimum(knots[:, None], ramps) @ slopes).round(3)))


def _medians(values: FloatArray, group: IntArray, groups: int) -> FloatArray:
    parts = (values[group == each] for each in range(groups))
    return np.array([np.median(part) if len(part) else 0.0 for part in parts])


def _sample(which: BoolArray) -> IntArray:
    """The numbers of the chosen rides, thinned evenly to at most `MOST_RIDES`."""
    rows = np.flatnonzero(which)
    return rows[:: len(rows) // MOST_RIDES + 1]
