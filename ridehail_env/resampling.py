"""Days with more or fewer requests than were recorded, and new days that are like recorded ones."""

import datetime
import numbers
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ridehail_env.plumbing.arrays import IntArray
from ridehail_env.plumbing.errors import RideHailError
from ridehail_env.plumbing.limits import check_memory
from ridehail_env.requests import Requests
from ridehail_env.scenario import Scenario

MAX_DEMAND = 20
HOUR = 3600  # seconds
BLUR = 300  # A copy's time lies within this many seconds of a recorded request's.
BYTES_PER_REQUEST = 48

Columns = dict[str, np.ndarray]


def checked_demand(factor: object) -> float:
    """A factor on the number of requests."""
    if isinstance(factor, numbers.Real) and not isinstance(factor, bool) and 0 < float(factor) <= MAX_DEMAND:
        return float(factor)
    raise RideHailError(
        f"demand is a factor above 0 and at most {MAX_DEMAND}, like 1.3 for 30% more requests, not {factor!r:.60}."
    )


def with_demand(scenario: Scenario, factor: float, seed: int = 0) -> Scenario:
    """The scenario with `factor` times as many requests on each day.

    Below 1, requests are left out at random. Above 1, all are kept, and copies of some are added at other times of
    their hour. With one seed, the requests of a lower factor are among those of a higher one.
    """
    if factor == 1:
        return scenario
    requests = factor * sum(map(len, scenario.days.values()))
    check_memory(requests * BYTES_PER_REQUEST, f"A demand of {factor:g}", "Lower it, or play fewer --hours.")
    days = {}
    for date, day in scenario.days.items():
        rng = np.random.default_rng([seed, datetime.date.fromisoformat(date).toordinal()])
        days[date] = _scaled(scenario, day, round(factor * len(day)), rng)
    return replace(scenario, days=days)


def resampled_day(scenario: Scenario, dates: Sequence[str], size: int, rng: np.random.Generator) -> Requests:
    """A new day of about `size` requests, each a copy of one on these `dates`, at another time of its hour."""
    days = [scenario.days[date] for date in dates]
    recorded = sum(map(len, days))
    parts = []
    for day in days:
        count = rng.poisson(size * len(day) / max(recorded, 1))
        parts.append(_copies(scenario, day, rng.integers(max(len(day), 1), size=count), rng))
    return _in_order(parts, rng)


def _scaled(scenario: Scenario, day: Requests, size: int, rng: np.random.Generator) -> Requests:
    """Each round copies the whole day in a random order. So no draw depends on `size`, which only ends the rounds."""
    kept = np.sort(rng.permutation(len(day))[:size])
    if size <= len(day):
        return day[kept]
    parts = [day.columns]
    missing = size - len(day)
    while missing > 0:
        copies = _copies(scenario, day, rng.permutation(len(day)), rng)
        parts.append({name: column[:missing] for name, column in copies.items()})
        missing -= len(day)
    return _in_order(parts, rng)


def _copies(scenario: Scenario, day: Requests, rows: IntArray, rng: np.random.Generator) -> Columns:
    """Copies of these rows, each near the time of a random request of the same clock hour.

    A copy at its original's time would pool with it perfectly, and so make pooling look better than it is.
    """
    epoch_seconds = scenario.city.epoch_seconds
    first_second = scenario.first_epoch * epoch_seconds
    seconds = first_second + day.epoch * epoch_seconds if day.second is None else day.second
    hour_start = seconds[rows] // HOUR * HOUR
    partners = rng.integers(np.searchsorted(seconds, hour_start), np.searchsorted(seconds, hour_start + HOUR))
    new_seconds = seconds[partners].astype(np.int64)
    columns = {name: column[rows] for name, column in day.columns.items()}
    if day.second is not None:
        earliest = np.maximum(hour_start, first_second)
        end = np.minimum(hour_start + HOUR, first_second + scenario.epochs * epoch_seconds)
        blurred = new_seconds + rng.integers(-BLUR, BLUR + 1, len(rows))
        new_seconds = np.where((earliest <= blurred) & (blurred < end), blurred, new_seconds)
        columns["second"] = new_seconds
    if day.booked is not None:
        columns["booked"] = columns["booked"] + new_seconds - seconds[rows]
    columns["epoch"] = new_seconds // epoch_seconds - scenario.first_epoch
    return columns


def _in_order(parts: list[Columns], rng: np.random.Generator) -> Requests:
    """The requests of all parts, earliest first, and those of one time in random order."""
    names = [name for name in parts[0] if all(name in part for part in parts)]
    columns = {name: np.concatenate([part[name] for part in parts]) for name in names}
    times = columns.get("second", columns["epoch"])
    order = np.lexsort((rng.random(len(times)), times))
    return Requests.from_columns({name: column[order] for name, column in columns.items()})
