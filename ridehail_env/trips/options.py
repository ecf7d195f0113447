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
RIDE_TIMES = ("dropoff_time", "duration")
ROLES = ("time", "date", *COORDINATES, *ZONE_IDS, *RIDE_TIMES)
OBSERVED = "observed"
STREET_EPOCH_MINUTES = 1
DAY_FIRST, MONTH_FIRST = "day-first", "month-first"


@dataclass(frozen=True, kw_only=True)
class Options:
    """The keyword arguments of `prepare`, which match the command's flags. The defaults are the paper's."""

    # Reading
    columns: Mapping[str, str | int] = field(default_factory=dict)  # from a role to a column's name, or number from 1
    date_format: str | None = None  # "day-first", "month-first" or a strptime pattern
    timezone: str | None = None  # the city's, given only if the times are true UTC or Unix times
    zones: PathLike | None = None  # shapes, for trips that have zone ids
    zone_field: str | None = None  # the shapes' field that holds the ids
    # The city
    bbox: Box | None = None  # west, south, east, north; by default the paper's for New York, or fitted to the trips
    resolution: int = 7  # of H3
    epoch_minutes: float = 5  # with `streets`, `prepare` makes the default 1
    speed: float | str = 8.5  # metres a second, or "observed" for a fit to the recorded rides
    fares: Fares = field(default_factory=Fares)
    roads: PathLike | None = None  # OSMnx GraphML, .osm or .osm.pbf
    streets: bool = False  # keep what single vehicles need: same-zone trips, each request's second, the roads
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
        if not _is_positive(self.speed) and self.speed != OBSERVED:
            raise RideHailError(f"speed must be metres a second above 0, or {OBSERVED!r}, not {self.speed!r}.")
        if not isinstance(self.fares, Fares):
            raise RideHailError(f"fares must be like ridehail_env.Fares(2.5, 1.26, 0.1), not {self.fares!r}.")
        if not isinstance(self.columns, Mapping):
            raise RideHailError(f'columns must be like {{"time": "started"}}, not {self.columns!r}.')
        for role in self.columns:
            one_of("column role", role, ROLES)
        if self.date_format not in (None, DAY_FIRST, MONTH_FIRST) and "%" not in str(self.date_format):
            raise RideHailError(
                f"The date format must be {DAY_FIRST}, {MONTH_FIRST} or a pattern like '%d/%m/%Y %H:%M', "
                f"not {self.date_format!r}."
            )
        if self.timezone is not None:
            _check_timezone(self.timezone)
        if self.bbox is not None:
            object.__setattr__(self, "bbox", _numbers("bbox", self.bbox, 4, "west, south, east, north"))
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


def _check_timezone(name: str) -> None:
    try:
        zoneinfo.ZoneInfo(name)
    except (KeyError, OSError, TypeError, ValueError):
        raise RideHailError(f"Unknown time zone {name!r}. Give the city's, like America/New_York.") from None
