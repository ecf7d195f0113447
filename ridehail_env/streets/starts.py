"""How many single vehicles there are, and where each begins the day."""

import csv
import io
import os
import re
from bisect import bisect_left
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ridehail_env.fleet import DEFAULT_FLEET, ROUND_SIZES, DefaultFleet, Fleet, sizing_days, starting_fleet
from ridehail_env.geometry import DETOUR, driving_km
from ridehail_env.plumbing.arrays import FloatArray, frozen
from ridehail_env.plumbing.errors import RideHailError
from ridehail_env.plumbing.files import PathLike
from ridehail_env.plumbing.inputs import existing_file
from ridehail_env.rules import StreetRules
from ridehail_env.scenario import Scenario
from ridehail_env.streets.schedule import released
from ridehail_env.streets.travel import Travel

Start = PathLike | ArrayLike  # a table of latitude and longitude, or its file
RECENT_DAYS = 3  # whose pickups vehicles start at
OFF_ROAD_KM = 1  # from every node: no start
OUTSIDE_KM = 25  # from every zone's centre: no start of a city without roads
AUTO_WORK = 0.7  # the share of the driving that an "auto" fleet has the time for
STRANDING = 1.5  # by which more are needed if idle vehicles may not move
POOLING = 0.25  # A vehicle does the work of about seats ** POOLING with one seat.
AXES = {"latitude": r"(.*[\W_])?lat(itude)?|y", "longitude": r"(.*[\W_])?(lon|lng|long|longitude)|x"}
HEADER = r"(?i)^(?!#)(?=.*lat(itude)?\b)(?=.*(lon|lng|long|longitude)\b).*[,;\t|]"
MOST_TITLES = 10  # lines above the header


def chosen_fleet(fleet: Fleet | None, start: Start | None) -> Fleet:
    """The fleet that is asked for. If none is, it has a vehicle for each row of `start`, or else the default size."""
    if fleet is not None and not isinstance(fleet, DefaultFleet):
        return fleet
    return int(DEFAULT_FLEET) if start is None else len(read_points(start))


def starting_points(
    history: Scenario, test: Scenario, fleet: Fleet | None, placement: str, start: Start | None, rules: StreetRules
) -> FloatArray:
    """(vehicles, 2) latitudes and longitudes: `start`'s first rows, else history's pickups, else zones' centres."""
    fleet = chosen_fleet(fleet, start)
    if isinstance(fleet, str) and fleet == "auto":
        fleet = _auto_size(sizing_days(history, test), rules)
    by_zone = starting_fleet(history, fleet, placement, test)
    size = int(by_zone.sum())
    if start is not None:
        if np.ndim(fleet):
            raise RideHailError("Starting places and a fleet for each zone exclude each other. Give a size as fleet.")
        return _checked(history, start, size)
    if np.ndim(fleet) or placement != "demand" or not history.pickups.any():
        return frozen(np.repeat(history.city.centres, by_zone, axis=0), np.float64)
    recent = [date for date in history.dates[::-1][: RECENT_DAYS * 7] if len(history.days[date])][:RECENT_DAYS]
    pickups = np.concatenate([history.days[date].pickup for date in recent or history.dates])
    return frozen(pickups[(2 * np.arange(size) + 1) * len(pickups) // max(2 * size, 1)], np.float64)


def read_points(start: Start) -> FloatArray:
    """(rows, 2) latitudes and longitudes of a CSV or Parquet file, a data frame or an array."""
    if isinstance(start, str | os.PathLike):
        name, rows = str(start), _rows(start)
    elif hasattr(start, "columns") and hasattr(start, "to_numpy"):
        name, rows = "start", [list(map(str, start.columns)), *start.to_numpy().tolist()]
    else:
        name, rows = "start", np.atleast_2d(np.asarray(start, object)).tolist()
    header = [str(field).strip().lower() for field in rows[0]] if rows else []
    found = [[at for at, field in enumerate(header) if re.fullmatch(pattern, field)] for pattern in AXES.values()]
    if header == ["0", "1"]:  # What pandas calls columns without a name.
        found = [[0], [1]]
    named = all(len(columns) == 1 for columns in found)
    advice = "Give a table with one column latitude and one column longitude, in degrees."
    if not named and (len(header) != 2 or any(re.match(r"[a-z_]", field) for field in header)):
        raise RideHailError(f"{name} has the columns {header!r:.100}. {advice}")
    points = np.empty((len(rows) - named, 2))
    for number, row in enumerate(rows[named:]):
        try:
            points[number] = [float(row[columns[0] if named else axis]) for axis, columns in enumerate(found)]
        except (ValueError, TypeError, IndexError):
            points[number] = np.nan
        if not (np.abs(points[number]) <= (90, 180)).all() or any(str(field).strip() for field in row[len(header) :]):
            raise RideHailError(f"Row {number + 1} of {name} is no place: {row!r:.80}. {advice}")
    return points


def _rows(file: PathLike) -> list[list[Any]]:
    try:
        content = existing_file(file, "a table of starting places").read_bytes()
        if content.startswith(b"PAR1"):
            from pyarrow import BufferReader, parquet

            columns = parquet.read_table(BufferReader(content)).to_pydict()
            return [list(columns), *map(list, zip(*columns.values(), strict=True))]
        text = content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig", "replace").strip()
        lines = text.replace("\N{MINUS SIGN}", "-").splitlines(keepends=True)
        titles = next((at for at, line in enumerate(lines[:MOST_TITLES]) if re.search(HEADER, line)), 0)
        text, first = "".join(lines[titles:]), "".join(lines[titles : titles + 1])
        delimiter = next((mark for mark in ";\t|" if mark in first), ",")
        rows = csv.reader(io.StringIO(text if delimiter == "," else text.replace(",", "."), None), delimiter=delimiter)
        return [list(row) for row in rows if "".join(row).strip()]
    except RideHailError:
        raise
    except (OSError, ValueError, csv.Error) as error:
        raise RideHailError(
            f"{file} cannot be read ({error}). Give a CSV or Parquet file of starting places."
        ) from error


def _checked(scenario: Scenario, start: Start, size: int) -> FloatArray:
    points, name = read_points(start), str(start) if isinstance(start, str | os.PathLike) else "start"
    if len(points) < size:
        raise RideHailError(
            f"{name} has {len(points):,} starting places, too few for {size:,} vehicles. "
            "Add rows, or choose a smaller fleet."
        )
    points, centres = points[:size], scenario.city.centres
    if scenario.roads:
        km, limit, what = scenario.roads.nearest(points)[1], OFF_ROAD_KM, "any road"
    else:
        km = np.array([driving_km(point, centres).min() / DETOUR for point in points])
        limit, what = OUTSIDE_KM, "any zone"
    if (km > limit).any():
        row = int((km > limit).argmax())
        raise RideHailError(
            f"Row {row + 1} of {name} ({points[row, 0]:g}, {points[row, 1]:g}) is {km[row]:,.1f} km from {what} of "
            f"{scenario.label}. Mend or remove the row, and check that latitude and longitude are not swapped."
        )
    return frozen(points, np.float64)


def vehicles_needed(days: Scenario, rules: StreetRules) -> FloatArray:
    """For each half hour of the days, about how many vehicles its rides and their approaches would keep busy."""
    pace, needed = Travel.of(replace(days, days={})).pace, []
    for day in days.days.values():
        second = released(days, day)
        work = (pace.of(day.km) + 2 * rules.boarding) * np.take(pace.hourly, second // 3600 % 24)
        needed.append(np.bincount(second // 1800, work + min(rules.max_wait, 300) / 2) / 1800)
    return np.asarray(np.concatenate(needed) / rules.seats**POOLING)


def _auto_size(days: Scenario, rules: StreetRules) -> int:
    """The fleet that has time for `AUTO_WORK` of the rides and their approaches, half hour by half hour."""
    busy = vehicles_needed(days, rules) * (1 if rules.reposition else STRANDING)

    def share(size: int) -> float:
        return float(np.minimum(busy, size).sum() / max(busy.sum(), 1e-9))

    return ROUND_SIZES[bisect_left(ROUND_SIZES, AUTO_WORK, hi=len(ROUND_SIZES) - 1, key=share)]
