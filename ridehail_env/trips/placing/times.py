"""Mending the trips' times: stray dates go, rounded times are spread, and the hours to play are chosen."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from ridehail_env.city import epoch_seconds
from ridehail_env.plumbing.arrays import BoolArray, IntArray
from ridehail_env.plumbing.errors import RideHailError
from ridehail_env.plumbing.limits import MAX_DAYS
from ridehail_env.trips.options import Options
from ridehail_env.trips.placing import days
from ridehail_env.trips.placing.placed_trips import Placed
from ridehail_env.trips.reading.tables import Table
from ridehail_env.trips.reading.vocabulary import plain_name
from ridehail_env.trips.summary import Tally
from ridehail_env.trips.timing.times import DAY, EARLIEST, LATEST, SECOND, no_time_of_day

# Publishers that say they round to the nearest step, by their time column: Chicago and Washington.
NEAREST = {"tripstarttimestamp": 900 * SECOND, "origindatetimetr": 3600 * SECOND}
Kind = list[tuple[Table, slice]]  # Tables with the same columns are parts of one data set, and are judged together.


def mend_times(placed: Placed, tables: Sequence[Table], options: Options, tally: Tally) -> IntArray:
    """The trips to keep. Their times are changed in place."""
    kinds: dict[frozenset[str], Kind] = defaultdict(list)
    for table, rows in zip(tables, placed.tables, strict=True):
        kinds[table.layout.kind].append((table, rows))
    alive = np.ones(len(placed.time), bool)
    rng = np.random.default_rng([options.seed, 1])
    real = _drop_strays(placed.time, list(kinds.values()), alive, options, tally)
    for kind in kinds.values():
        times = np.concatenate([placed.time[rows][alive[rows]] for _, rows in kind])
        if days.twelve_hour(times):
            tally.warnings["twelve"] = (
                f"Only the hours 1 to 12 occur in {kind[0][0].name}: it seems to have lost AM and PM, so that "
                "afternoons are read as mornings. Export it again with a 24-hour clock; in a --date-format, write %I "
                "and %p."
            )
        if options.spread and len(times):
            _spread(placed.time, kind, times, real, rng, options, tally)
    if options.hours:
        clock = placed.time % DAY
        start, end = (round(hour * 3600) * SECOND for hour in options.hours)
        tally.drop("outside_hours", alive, (clock < start) | (clock >= end))
    return np.flatnonzero(alive)


def played_hours(time: IntArray, options: Options, tally: Tally) -> tuple[float, float]:
    """The hours that are asked for, or else those that have trips."""
    hours = options.hours or days.covered_hours(time)
    if hours != (0, 24) and not options.hours:
        tally.notes["hours"] = f"Only the hours {hours[0]} to {hours[1]} have trips; --hours 0-24 plays whole days."
    if gaps := days.empty_hours(time, hours):
        tally.notes["empty"] = (
            f"The hours {' and '.join(f'{start} to {end}' for start, end in gaps)} are empty: "
            f"{sum(end - start for start, end in gaps)} hours are played with no trips. "
            "--hours START-END keeps one stretch."
        )
    return hours


def _drop_strays(time: IntArray, kinds: list[Kind], alive: BoolArray, options: Options, tally: Tally) -> IntArray:
    """The real dates, in days since 1970. A date is real if it is so in any kind of table."""
    span = LATEST // DAY
    slot = (time // DAY).clip(-1, span).astype(np.int32) + 1  # The two end slots are impossible years.
    real = np.zeros(span + 2, bool)
    for kind in kinds:
        counts = sum((np.bincount(slot[rows], minlength=span + 2) for _, rows in kind), np.zeros(span + 2, int))
        dates = np.flatnonzero(counts) - 1
        if days.from_zero(dates):
            tally.notes["1970"] = "The trips are dated from 1970-01-01, as a simulation's are; --day gives a real date."
        else:
            dates = dates[(dates >= EARLIEST // DAY) & (dates < span)]
        if len(dates):
            if not options.dates:
                dates = dates[~days.stray(dates, counts[dates + 1])]
            real[dates + 1] = True
    if real.sum() > MAX_DAYS:
        raise RideHailError(
            f"The trips fall on {real.sum():,} days; the limit is {MAX_DAYS:,}. Choose some: --dates FIRST,LAST"
        )
    tally.drop("stray_date", alive, ~real[slot])
    if not alive.all():
        dates = np.unique(time[~alive] // DAY).astype("datetime64[D]").astype(str)
        listing = ", ".join(dates[:8]) + (f" and {len(dates) - 8:,} more" if len(dates) > 8 else "")
        tally.examples["stray_date"] = f"Dates must be from 1980 to 2099, not {listing}."
        tally.notes["stray"] = (
            f"Stray dates are left out: {listing}. --dates FIRST,LAST keeps every date of a span from 1980 to 2099."
        )
    return np.flatnonzero(real) - 1


def _spread(
    time: IntArray,
    kind: Kind,
    judged: IntArray,
    real: IntArray,
    rng: np.random.Generator,
    options: Options,
    tally: Tally,
) -> None:
    """Spread times that are rounded coarser than an epoch over the interval that they stand for."""
    table = kind[0][0]
    stated = NEAREST.get(plain_name(table.layout.name("time")))
    step = days.rounding(judged, stated)
    if step == DAY:
        raise no_time_of_day(table.name, options)
    finest = 60 if options.streets else epoch_seconds(options.epoch_minutes)  # Results on streets use whole minutes.
    if step <= finest * SECOND:
        return
    for _, rows in kind:
        rounded = time[rows] % step == 0
        shift = (rng.random(rows.stop - rows.start) * step).astype(np.int64) * rounded
        if step == stated:
            shift -= step // 2 * rounded
            # A time just after midnight must not move back into a day that has no trips.
            on_a_real_day = np.isin((time[rows] + shift) // DAY, real)
            shift = np.where(on_a_real_day, shift, np.abs(shift))
        time[rows] += shift
    tally.notes[f"spread {step}"] = (
        f"Times in {table.name} are rounded to {step / 60 / SECOND:g} minutes, so each is spread at random over the "
        f"interval {'around it' if step == stated else 'that it begins'} (seed {options.seed}); "
        "--no-spread leaves them."
    )
