"""The choices of `prepare`."""

import datetime
import math
import numbers
import zoneinfo
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from ridehail_env.city import Fares, epoch_seconds
from ridehail_env.geometry import Box
from ridehail_env.plumbing.errors import RideHailError, one_of, whole_number
from ridehail_env.plumbing.files import PathLike
from ridehail_env.scenario import checked_hours

COORDINATES = ("pickup_lat", "pickup_lon", "dropoff_lat", "dropoff_lon")
ZONE_IDS = ("pickup_zone", "dropoff_zone")
POINTS = ("pickup", "dropoff")
ROUTE = ("route",)
PLACES = (COORDINATES, ZONE_IDS, POINTS, ROUTE)  # The ways to give both ends.
RIDE_TIMES = ("dropoff_time", "duration")
ROLES = ("time", "date", "earliest", *COORDINATES, *ZONE_IDS, *POINTS, *ROUTE, "count", "party", *RIDE_TIMES)
OBSERVED = "observed"  # the speed that is fitted to recorded rides
BY_ROADS = "roads"  # each road's own time or speed
STREET_EPOCH_MINUTES = 1
DAY_FIRST, MONTH_FIRST, YEAR_FIRST = ORDERS = "day-first", "month-first", "year-first"
COUNTED = {"seconds": 1, "minutes": 60}  # since midnight
SPREADSHEET = "spreadsheet"
FORMATS = (*ORDERS, *COUNTED, SPREADSHEET)


@dataclass(frozen=True, kw_only=True)
class Options:
    """The keyword arguments of `prepare`, which match the command's flags. The defaults are the paper's."""

    # Reading
    columns: Mapping[str, str | int] = field(default_factory=dict)  # from a role to a column's name, or number from 1
    date_format: str | None = None  # one of `FORMATS`, or a strptime pattern
    day: str | None = None  # the date of times that have none
    encoding: str | None = None  # of text files that do not mark their own
    swap_axes: bool = False  # exchange the latitudes and longitudes that are read
    timezone: str | None = None  # the city's, given only if the times are true UTC or Unix times
    zones: PathLike | None = None  # shapes or points, for trips that have zone ids
    zone_field: str | None = None  # the shapes' field that holds the ids
    # The city
    bbox: Box | None = None  # west, south, east, north; by default the paper's for New York, or fitted to the trips
    resolution: int = 7  # of H3
    epoch_minutes: float = 5  # with `streets`, `prepare` makes the default 1
    speed: float | str = 8.5  # metres a second; "observed" for a fit to recorded rides; "roads" for the roads' own
    fares: Fares = field(default_factory=Fares)
    roads: PathLike | None = None  # a road network; of tables, that of the edges
    nodes: PathLike | None = None  # the table of the roads' nodes, if it is not found beside that of the edges
    crs: str | None = None  # the coordinate system of roads that name none, like "EPSG:32632"
    streets: bool = False  # keep what single vehicles need: same-zone trips, seconds, parties, bookings, the roads
    # The requests
    dates: tuple[str, str] | None = None  # the first and last day to keep; none between them counts as stray
    hours: tuple[float, float] | None = None  # by default the hours that have trips
    keep_same_zone: bool = False
    spread: bool = True  # spread times that are rounded coarser than an epoch over their interval
    seed: int = 0  # of that spread, and of the points drawn inside zone shapes
    name: str = "trips"

    def __post_init__(self) -> None:
        whole_number("resolution", self.resolution, 0, 15)
        whole_number("seed", self.seed, 0, 2**64 - 1)
        if not _is_positive(self.epoch_minutes):
            raise RideHailError(f"epoch_minutes must be a number above 0, not {self.epoch_minutes!r}.")
        epoch_seconds(self.epoch_minutes)
        if not _is_positive(self.speed) and self.speed not in (OBSERVED, BY_ROADS):
            raise RideHailError(
                f"speed must be metres a second above 0, or {OBSERVED!r} or {BY_ROADS!r}, not {self.speed!r}."
            )
        if self.speed == BY_ROADS and self.roads is None:
            raise RideHailError("--speed roads takes the speeds of a road network. Give one with --roads FILE.")
        for name in ("nodes", "crs"):
            if getattr(self, name) is not None and self.roads is None:
                raise RideHailError(f"--{name} belongs to a road network. Give one with --roads FILE.")
        if not isinstance(self.fares, Fares):
            raise RideHailError(f"fares must be like ridehail_env.Fares(2.5, 1.26, 0.1), not {self.fares!r}.")
        if not isinstance(self.columns, Mapping):
            raise RideHailError(f'columns must be like {{"time": "started"}}, not {self.columns!r}.')
        for role in self.columns:
            one_of("column role", role, ROLES)
        if self.date_format not in (None, *FORMATS) and "%" not in str(self.date_format):
            raise RideHailError(
                f"The date format must be {', '.join(FORMATS)} or a pattern like '%d/%m/%Y %H:%M', "
                f"not {self.date_format!r}."
            )
        if self.day is not None:
            object.__setattr__(self, "day", _day(self.day))
        if self.encoding is not None:
            _check_encoding(self.encoding)
        object.__setattr__(self, "swap_axes", bool(self.swap_axes))
        if self.timezone is not None:
            _check_timezone(self.timezone)
        if self.bbox is not None:
            object.__setattr__(self, "bbox", _numbers("bbox", self.bbox, 4, "west, south, east, north"))
            if self.bbox[0] > 90 and self.bbox[2] < -90:
                raise RideHailError(f"The box {self.bbox} crosses the 180th meridian. End it at 180, or begin at -180.")
        if self.hours is not None:
            object.__setattr__(self, "hours", checked_hours(_numbers("hours", self.hours, 2, "a start and an end")))
        if self.dates is not None:
            object.__setattr__(self, "dates", _span(self.dates))


def _is_positive(value: object) -> bool:
    return isinstance(value, numbers.Real) and 0 < float(value) < math.inf


def _numbers(name: str, values: Any, count: int, meaning: str) -> tuple[float, ...]:
    with suppress(TypeError, ValueError):
        if not isinstance(values, str) and len(values) == count:
            return tuple(map(float, values))
    raise RideHailError(f"{name} must be {count} numbers ({meaning}), not {values!r}.")


def _span(dates: Any) -> tuple[str, str]:
    with suppress(TypeError, ValueError):
        first, last = (datetime.date.fromisoformat(str(date)[:10]) for date in dates)
        if first <= last:
            return str(first), str(last)
    raise RideHailError(f"The dates must be a first and a last day, like 2016-02-01,2016-02-28, not {dates!r}.")


def _day(day: object) -> str:
    with suppress(ValueError):
        date = datetime.date.fromisoformat(str(day).split()[0] if str(day).strip() else "")
        if 1980 <= date.year < 2100 or str(date) == "1970-01-01":
            return str(date)
    raise RideHailError(f"The day must be a date from 1980 to 2099, like 2023-03-06, not {day!r}.")


def _check_encoding(name: str) -> None:
    try:
        b"a".decode(name, "replace")
    except (LookupError, TypeError, ValueError):
        raise RideHailError(f"Unknown encoding {name!r}. Give one of Python's, like gbk, cp949 or cp1251.") from None


def _check_timezone(name: str) -> None:
    try:
        zoneinfo.ZoneInfo(name)
    except (KeyError, OSError, TypeError, ValueError):
        raise RideHailError(f"Unknown time zone {name!r}. Give the city's, like America/New_York.") from None
