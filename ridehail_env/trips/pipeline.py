"""The stages of `prepare`, in order: read, place, mend the times, route, and cut into days."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ridehail_env.geometry import Box, cells_in
from ridehail_env.pace import SPEED, Pace
from ridehail_env.plumbing.arrays import IntArray
from ridehail_env.plumbing.errors import RideHailError
from ridehail_env.requests import Requests
from ridehail_env.roads.distances import REACH_KM
from ridehail_env.roads.travel_source import travel_source
from ridehail_env.scenario import Scenario
from ridehail_env.trips.options import BY_ROADS, OBSERVED, Options
from ridehail_env.trips.placing import days
from ridehail_env.trips.placing.area import box_around
from ridehail_env.trips.placing.observed_speed import observed_pace
from ridehail_env.trips.placing.placed_trips import Placed, build_city, choose_box, place
from ridehail_env.trips.placing.road_use import RoadUse
from ridehail_env.trips.placing.times import mend_times, played_hours
from ridehail_env.trips.reader import Reader
from ridehail_env.trips.reading.tables import Table, Trips, open_tables
from ridehail_env.trips.summary import OCCASIONAL, Summary, Tally
from ridehail_env.trips.timing.times import DAY, NO_TIME, SECOND

# If a reason drops more than this share of the rows, it gets a warning.
WORRYING_SHARE = {
    "malformed": 0,
    "no_time": 0,
    "no_location": 0.1,
    "negative_fare": 0.1,
    "off_road": 0.1,
    "same_node": 0.1,
    "outside_area": 0.1,
}
CITY_SPEEDS = (1.0, 25.0)  # metres a second: the averages that a city's cars can have
FIRST_BOOKING = -366 * 86_400  # seconds since midnight; an earlier booking is stored as this


def run(trips: Trips, options: Options) -> tuple[Scenario, Summary]:
    """Turn trips into a scenario, and account for every row."""
    tally = Tally()
    tables = open_tables(trips, options, tally)
    road_use = None if options.roads is None else RoadUse(options.roads, options, tally)
    roads = road_use.roads if road_use else None
    streets = road_use.streets if road_use else None
    if road_use:
        options = replace(options, speed=road_use.speed)
    if streets and not options.bbox:
        options = replace(options, bbox=box_around(streets.points, options.resolution, REACH_KM))

    reader = Reader(tables, options, tally)
    box, batches = choose_box(iter(reader), options)
    placed = place(batches, len(tables), cells_in(box, options.resolution), roads if streets else None, options, tally)
    if road_use:
        road_use.check_coverage(len(placed.time))
    tally.examples["outside_area"] = f"The box is {','.join(map(str, box))}; choose another with --bbox W,S,E,N."
    tally.examples["same_zone"] = "Choose a higher --resolution, or pass --keep-same-zone."

    kept = mend_times(placed, tables, options, tally)
    if not len(kept):
        raise _nothing_kept(tables, tally)
    hours = played_hours(placed.time[kept], options, tally)
    if roads:
        placed.km[kept] = roads.of_trips(placed.ends[kept], placed.km[kept])

    observed, fit = _observed_pace(placed, kept, options)
    speed = _steady_speed(options, road_use)
    # Without a pace, single vehicles take the speed from the city's travel table, which shows only the usual one well.
    keeps_speed = options.streets or roads or speed != SPEED
    empty = Scenario(
        build_city(box, options, roads, observed, speed),
        {},
        hours,
        options.name,
        roads=streets,
        pace=observed or (Pace.steady(speed) if keeps_speed else None),
        same_zone_share=tally.dropped["same_zone"] / (tally.dropped["same_zone"] + len(placed.time)),
        outline=reader.outline,
    )
    scenario = _cut_into_days(placed, kept, empty, options.streets)
    if fit:
        last_fitted = fit["fitted_on"][-1]
        scenario = replace(scenario, speed_fitted_on=tuple(date for date in scenario.dates if date <= last_fitted))
    if road_use:
        scenario = road_use.noted(scenario)
    _check_options(options, tally)
    summary = _summary(scenario, box, road_use, tally)
    return scenario, replace(summary, pace=fit, travel_times=_travel_times(scenario, options, road_use))


def _observed_pace(placed: Placed, kept: IntArray, options: Options) -> tuple[Pace | None, dict[str, Any]]:
    """The pace of the recorded rides and the account of its fit, if that is asked for."""
    if options.speed != OBSERVED:
        return None, {}
    date, clock = np.divmod(placed.time[kept], DAY)
    return observed_pace(placed.km[kept], clock / SECOND, placed.seconds[kept], date, by_hour=options.streets)


def _steady_speed(options: Options, road_use: RoadUse | None) -> float:
    """The metres a second of a drive that neither the roads' own times nor an observed pace cover."""
    if options.speed == BY_ROADS and road_use:
        return road_use.mean_speed
    return SPEED if options.speed == OBSERVED else float(options.speed)


def _travel_times(scenario: Scenario, options: Options, road_use: RoadUse | None) -> str:
    """A sentence on where travel times come from, in the world that the scenario is made for."""
    if options.streets or not road_use:
        return travel_source(scenario.roads, scenario.pace or Pace.steady())
    network = road_use.roads.network
    if options.speed != BY_ROADS:
        network = replace(network, seconds=np.full(len(network.km), np.nan))
    return travel_source(network, scenario.pace or Pace.steady())


def _check_options(options: Options, tally: Tally) -> None:
    """Warn of options that had no effect, and of a speed that no car drives."""
    if options.keep_same_zone and options.streets:
        tally.warnings["keep_same_zone"] = "--keep-same-zone is not used, since --streets always keeps those trips."
    if options.zone_field is not None and options.zones is None:
        tally.warnings["zone_field"] = "--zone-field is not used, since it names a field of --zones, and there is none."
    has_spread = any(topic.startswith("spread") for topic in tally.notes)
    if options.seed and not has_spread and options.zones is None:
        tally.warnings["seed"] = "--seed is not used, since no time is spread and no point is drawn inside a zone."
    if not isinstance(options.speed, str) and not CITY_SPEEDS[0] <= options.speed <= CITY_SPEEDS[1]:
        warning = f"--speed is in metres a second, and {options.speed:g} is {options.speed * 3.6:.3g} km/h"
        warning += ", which no city's cars average."
        if options.speed > CITY_SPEEDS[1]:
            warning += f" For {options.speed:g} km/h, pass --speed {options.speed / 3.6:.3g}."
        tally.warnings["speed"] = warning


def _cut_into_days(placed: Placed, kept: IntArray, empty: Scenario, to_the_second: bool) -> Scenario:
    day_number = (placed.time[kept] // DAY).astype(np.uint16)  # Short integers sort in linear time.
    by_date = kept[np.argsort(day_number, kind="stable")]
    sizes = np.bincount(day_number)
    dates = np.flatnonzero(sizes)
    booked_at = placed.booked if placed.booked is not None and (placed.booked[kept] != NO_TIME).any() else None
    requests = {}
    for date, rows in zip(dates.tolist(), np.split(by_date, np.cumsum(sizes[dates])[:-1]), strict=True):
        # A time of day and a place in the files share one integer: a plain sort of those is stable, and much quicker.
        keys = (placed.time[rows] - date * DAY) * len(rows) + np.arange(len(rows))
        clock, order = np.divmod(np.sort(keys), len(rows))
        rows = rows[order]
        zones = placed.zones.take(rows, axis=0)
        ends = placed.ends.take(rows, axis=0)
        epoch = clock // (empty.city.epoch_seconds * SECOND) - empty.first_epoch
        second = clock // SECOND if to_the_second else None
        party = None if placed.party is None else placed.party[rows]
        booked = None if booked_at is None else _booking_seconds(booked_at[rows], date * DAY, clock)
        day = Requests(epoch, zones[:, 0], zones[:, 1], placed.km[rows], ends[:, 0], ends[:, 1], second, party, booked)
        requests[str(np.datetime64(date, "D"))] = day
    return replace(empty, days=requests)


def _booking_seconds(booked: IntArray, midnight: int, clock: IntArray) -> IntArray:
    """When each request was made, in seconds since `midnight`. One that is not booked is made at its `clock` time."""
    made = np.where(booked == NO_TIME, midnight + clock, booked) - midnight
    return np.asarray(np.clip(made // SECOND, FIRST_BOOKING, clock // SECOND))


def _nothing_kept(tables: Sequence[Table], tally: Tally) -> RideHailError:
    name = tables[0].name if len(tables) == 1 else f"the {len(tables)} tables"
    if not tally.rows:
        return RideHailError(f"There is a header but no row in {name}. Download or export the trips again.")
    reasons = [reason for reason, count in tally.dropped.items() if count]
    reasons.sort(key=lambda reason: -tally.dropped[reason])
    return RideHailError(f"There is no usable trip in {name}: {' '.join(map(tally.explain, reasons))}")


def _summary(scenario: Scenario, box: Box, road_use: RoadUse | None, tally: Tally) -> Summary:
    sizes = {date: len(day) for date, day in scenario.days.items()}
    kept = sum(sizes.values())
    roads = road_use.roads.counts | road_use.figures if road_use else {}
    warnings = list(tally.warnings.values())
    for reason, share in WORRYING_SHARE.items():
        if tally.dropped[reason] > share * tally.rows:
            warnings.append(tally.explain(reason))
    usual = np.median(list(sizes.values()))
    if usual < days.THIN_DAY * (scenario.hours[1] - scenario.hours[0]) / 24:
        warnings.append(
            f"This is a thin sample: requests number {usual:,.0f} on the median day. It plays, but most epochs are "
            "nearly empty, so results say little about the city."
        )
    if cut := days.partial({date: day.epoch for date, day in scenario.days.items()}):
        warnings.append(
            f"The trips cover only part of {', '.join(cut[:8])}{' and more' * (len(cut) > 8)}. Such a day misleads "
            "as history and as a test day: keep the whole ones with --dates FIRST,LAST."
        )
    if roads and roads["trips_straight"] > kept / 2:
        warnings.append(
            f"The road network covers and connects only {roads['trips_by_road']:,} of {kept:,} trips. "
            "Check that it is this city's."
        )
    return Summary(
        rows=tally.rows,
        kept=kept,
        dropped={reason: count for reason, count in tally.dropped.items() if count or reason not in OCCASIONAL},
        days=sizes,
        bbox=box,
        roads=roads,
        notes=tuple(tally.notes.values()),
        warnings=tuple(warnings),
        read=tuple(tally.read.values()),
        zone_field=tally.zone_field,
        zones_in_use=scenario.zones_in_use,
        same_zone_share=scenario.same_zone_share or 0.0,
    )
