"""The stages of `prepare`, in order: read, place, mend the times, route, and cut into days."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ridehail_env.geometry import Box, cells_in
from ridehail_env.pace import Pace
from ridehail_env.plumbing.arrays import IntArray
from ridehail_env.plumbing.errors import RideHailError
from ridehail_env.requests import Requests
from ridehail_env.roads.distances import REACH_KM, Roads
from ridehail_env.roads.network import read_network
from ridehail_env.roads.street_map import StreetMap
from ridehail_env.scenario import Scenario
from ridehail_env.trips.options import OBSERVED, Options
from ridehail_env.trips.placing import days
from ridehail_env.trips.placing.area import box_around
from ridehail_env.trips.placing.mending import mend_times, played_hours
from ridehail_env.trips.placing.placer import Placed, build_city, choose_box, place
from ridehail_env.trips.placing.speeds import observed_pace
from ridehail_env.trips.reader import Reader
from ridehail_env.trips.reading.tables import Table, Trips, open_tables
from ridehail_env.trips.summary import OCCASIONAL, Summary, Tally
from ridehail_env.trips.timing.times import DAY, SECOND

WORRYING_SHARE = {
    "malformed": 0,
    "no_time": 0,
    "no_location": 0.1,
    "negative_fare": 0.1,
    "off_road": 0.1,
    "same_node": 0.1,
    "outside_area": 0.1,
}
LEAST_ON_ROADS = 0.01  # Of the trips. Fewer are there by an error of GPS.


def run(trips: Trips, options: Options) -> tuple[Scenario, Summary]:
    """Turn trips into a scenario, and account for every row."""
    tally = Tally()
    tables = open_tables(trips, options, tally)
    network = None if options.roads is None else read_network(options.roads)
    streets = StreetMap.of(network) if network and options.streets else None
    roads = Roads(streets.network if streets else network) if network else None
    if streets and not options.bbox:
        options = replace(options, bbox=box_around(streets.points, options.resolution, REACH_KM))
    reader = Reader(tables, options, tally)
    box, batches = choose_box(iter(reader), options)
    placed = place(batches, len(tables), cells_in(box, options.resolution), roads if streets else None, options, tally)
    if streets:
        _check_roads(streets, len(placed.time), options, tally)
    tally.examples["outside_area"] = f"The box is {','.join(map(str, box))}; choose another with --bbox W,S,E,N."
    tally.examples["same_zone"] = "Choose a higher --resolution, or pass --keep-same-zone."

    kept = mend_times(placed, tables, options, tally)
    if not len(kept):
        raise _nothing_kept(tables, tally)
    hours = played_hours(placed.time[kept], options, tally)
    if roads:
        placed.km[kept] = roads.of_trips(placed.ends[kept], placed.km[kept])
    observed, fit = None, dict[str, Any]()
    if options.speed == OBSERVED:
        date, clock = np.divmod(placed.time[kept], DAY)
        observed, fit = observed_pace(
            placed.km[kept], clock / SECOND, placed.seconds[kept], date, by_hour=options.streets
        )
    pace = observed or (Pace.steady(float(options.speed)) if options.streets else None)
    share = tally.dropped["same_zone"] / (tally.dropped["same_zone"] + len(placed.time))
    city = build_city(box, options, roads, observed)
    empty = Scenario(
        city, {}, hours, options.name, roads=streets, pace=pace, same_zone_share=share, outline=reader.outline
    )
    scenario = _cut_into_days(placed, kept, empty, options.streets)
    return scenario, replace(_summary(scenario, box, roads, tally), pace=fit)


def _check_roads(streets: StreetMap, placed: int, options: Options, tally: Tally) -> None:
    lat, lon = np.median(streets.points, axis=0)
    where = f"The connected roads of {options.roads} are {len(streets.ids):,} nodes around {lat:.3f},{lon:.3f}"
    off, on = tally.dropped["off_road"], placed + tally.dropped["same_node"] + tally.dropped["outside_area"]
    tally.examples["off_road"] = f"{where}. Give a network that covers the trips, or leave out --roads."
    if on < LEAST_ON_ROADS * off:
        raise RideHailError(
            f"{where}, and {off:,} of {on + off:,} trips have an end far from them: they seem to be another city's. "
            "Give this city's network, or leave out --roads."
        )


def _cut_into_days(placed: Placed, kept: IntArray, empty: Scenario, to_the_second: bool) -> Scenario:
    slot = (placed.time[kept] // DAY).astype(np.uint16)  # Short integers sort in linear time.
    kept, sizes, requests = kept[np.argsort(slot, kind="stable")], np.bincount(slot), {}
    dates = np.flatnonzero(sizes)
    for date, rows in zip(dates.tolist(), np.split(kept, np.cumsum(sizes[dates])[:-1]), strict=True):
        # A time of day and a place in the files share one integer: a plain sort of those is stable, and much quicker.
        clock, order = np.divmod(
            np.sort((placed.time[rows] - date * DAY) * len(rows) + np.arange(len(rows))), len(rows)
        )
        rows = rows[order]
        zones, ends = placed.zones.take(rows, axis=0), placed.ends.take(rows, axis=0)
        epoch = clock // (empty.city.epoch_seconds * SECOND) - empty.first_epoch
        second = clock // SECOND if to_the_second else None
        day = Requests(epoch, zones[:, 0], zones[:, 1], placed.km[rows], ends[:, 0], ends[:, 1], second)
        requests[str(np.datetime64(date, "D"))] = day
    return replace(empty, days=requests)


def _nothing_kept(tables: Sequence[Table], tally: Tally) -> RideHailError:
    name = tables[0].name if len(tables) == 1 else f"the {len(tables)} tables"
    if not tally.rows:
        return RideHailError(f"There is a header but no row in {name}. Download or export the trips again.")
    reasons = sorted((reason for reason, count in tally.dropped.items() if count), key=lambda r: -tally.dropped[r])
    return RideHailError(f"There is no usable trip in {name}: {' '.join(map(tally.explain, reasons))}")


def _summary(scenario: Scenario, box: Box, roads: Roads | None, tally: Tally) -> Summary:
    sizes = {date: len(day) for date, day in scenario.days.items()}
    kept, warnings = sum(sizes.values()), list(tally.warnings.values())
    for reason, share in WORRYING_SHARE.items():
        if tally.dropped[reason] > share * tally.rows:
            warnings.append(tally.explain(reason))
    if (usual := np.median(list(sizes.values()))) < days.THIN_DAY * (scenario.hours[1] - scenario.hours[0]) / 24:
        warnings.append(
            f"This is a thin sample: requests number {usual:,.0f} on the median day. It plays, but most epochs are "
            "nearly empty, so results say little about the city."
        )
    if cut := days.partial({date: day.epoch for date, day in scenario.days.items()}):
        warnings.append(
            f"The trips cover only part of {', '.join(cut[:8])}{' and more' * (len(cut) > 8)}. Such a day misleads "
            "as history and as a test day: keep the whole ones with --dates FIRST,LAST."
        )
    if roads and roads.counts["trips_straight"] > kept / 2:
        warnings.append(
            f"The road network covers and connects only {roads.counts['trips_by_road']:,} of {kept:,} trips. "
            "Check that it is this city's."
        )
    used = scenario.pickups > 0
    for day in scenario.days.values():
        used[day.destination] = True
    return Summary(
        rows=tally.rows,
        kept=kept,
        dropped={reason: count for reason, count in tally.dropped.items() if count or reason not in OCCASIONAL},
        days=sizes,
        bbox=box,
        roads=roads.counts if roads else {},
        notes=tuple(tally.notes.values()),
        warnings=tuple(warnings),
        read=tuple(tally.read.values()),
        zone_field=tally.zone_field,
        zones_in_use=int(used.sum()),
        same_zone_share=scenario.same_zone_share or 0.0,
    )
