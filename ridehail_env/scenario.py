"""A city with its days of requests."""

import contextlib
import datetime
import hashlib
import json
import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ridehail_env import storage
from ridehail_env.city import DAY_SECONDS, City, Fares
from ridehail_env.pace import Pace
from ridehail_env.plumbing.arrays import FloatArray, IntArray, frozen
from ridehail_env.plumbing.errors import RideHailError
from ridehail_env.plumbing.files import PathLike
from ridehail_env.plumbing.limits import MAX_DAYS
from ridehail_env.requests import Requests, check_range
from ridehail_env.roads.graph import ROAD_ARRAYS, StreetMap
from ridehail_env.roads.travel_source import implied_pace, travel_source

CITY_ARRAYS = ("centres", "travel", "neighbours", "neighbour_km")
SATURDAY = 5


@dataclass(frozen=True, eq=False, repr=False)
class Scenario:
    """A city and its days. An agent's history is a scenario too, holding only the days that it may see.

    The env and its agents share a scenario, so it is read-only, with its days and its arrays.
    """

    city: City
    days: Mapping[str, Requests]  # by date, written 2016-02-22, in order
    hours: tuple[float, float] = (0, 24)  # the part of each day that is played, by local wall clock
    name: str = "scenario"
    synthetic: bool = False
    roads: StreetMap | None = None  # what single vehicles drive on; without it they drive in straight lines
    pace: Pace | None = None  # how fast they drive; without it, at the speed that the city's travel table implies
    same_zone_share: float | None = None  # of the trips, how many `prepare` dropped for staying in one zone
    outline: FloatArray | None = None  # (points, 2) latitude, longitude of lines for maps to show, parted by NaN
    road_notes: tuple[str, ...] = ()  # sentences on what `prepare` dropped or moved to fit the trips to `roads`
    roads_left_out: bool = False  # whether `prepare` measured distances on roads that it did not keep
    speed_fitted_on: tuple[str, ...] = ()  # the dates to whose rides an observed `pace` was fitted

    def __post_init__(self) -> None:
        if len(self.days) > MAX_DAYS:
            raise RideHailError(f"A scenario holds at most {MAX_DAYS:,} days, not {len(self.days):,}. Use fewer.")
        if self.same_zone_share is not None and not 0 <= self.same_zone_share <= 1:
            raise RideHailError(f"same_zone_share must be from 0 to 1, not {self.same_zone_share!r}.")
        if self.outline is not None:
            outline = frozen(self.outline, np.float32)
            object.__setattr__(self, "outline", outline)
            if outline.shape[1:] != (2,) or np.isinf(outline).any():
                raise RideHailError(f"An outline must be rows of latitude and longitude, not {outline!r:.60}.")
        object.__setattr__(self, "hours", checked_hours(self.hours))
        days = {_iso(date): requests for date, requests in self.days.items()}
        object.__setattr__(self, "days", MappingProxyType(dict(sorted(days.items()))))
        for requests in self.days.values():
            check_range("epoch", requests.epoch, self.epochs)
            check_range("zone", requests.origin, self.city.zones)
            check_range("zone", requests.destination, self.city.zones)
            second = requests.second
            if second is not None and (second // self.city.epoch_seconds - self.first_epoch != requests.epoch).any():
                raise RideHailError("A request's second is not within its epoch. Count seconds from midnight.")

    @property
    def dates(self) -> list[str]:
        """The days' dates, in order."""
        return list(self.days)

    @property
    def first_epoch(self) -> int:
        """How many epochs after midnight the played hours begin."""
        return round(self.hours[0] * 3600) // self.city.epoch_seconds

    @property
    def epochs(self) -> int:
        """The number of epochs in a day."""
        return math.ceil(round(self.hours[1] * 3600) / self.city.epoch_seconds) - self.first_epoch

    @property
    def label(self) -> str:
        """The name to show, which says so if the requests are synthetic."""
        return f"{self.name} (synthetic)" if self.synthetic else self.name

    @property
    def travel_source(self) -> str:
        """A sentence on where the travel times of single vehicles come from."""
        return travel_source(self.roads, self.pace or implied_pace(self.city))

    @cached_property
    def pickups(self) -> IntArray:
        """(zones,) requests that start in each zone, over all days."""
        counts = (np.bincount(day.origin, minlength=self.city.zones) for day in self.days.values())
        return frozen(sum(counts, np.zeros(self.city.zones, np.int64)), np.int64)

    @cached_property
    def has_seconds(self) -> bool:
        """Whether requests have their second, and not only their epoch."""
        return any(day.second is not None for day in self.days.values())

    @property
    def has_parties(self) -> bool:
        """Whether requests say how many people travel."""
        return any(day.party is not None for day in self.days.values())

    @property
    def has_bookings(self) -> bool:
        """Whether requests say when they were booked."""
        return any(day.booked is not None for day in self.days.values())

    @cached_property
    def longest_km(self) -> float:
        """The length of the longest trip."""
        return max((float(day.km.max(initial=0)) for day in self.days.values()), default=0.0)

    @cached_property
    def zones_in_use(self) -> int:
        """The number of zones in which a request starts or ends."""
        used = self.pickups > 0
        for day in self.days.values():
            used[day.destination] = True
        return int(used.sum())

    @cached_property
    def fingerprint(self) -> str:
        """A hash of everything that can change a result. The name, outline and notes are no part of it.

        The last digits of a cell's centre vary with H3's version, so cells stand for their centres, and lengths count
        to the metre.
        """
        arrays = ((name, array) for name, array in self._arrays() if name != "centres" or not self.city.cells)
        return self._hash(np.rint(array * 1000) if name.endswith("km") else array for name, array in arrays)

    @cached_property
    def first_fingerprint(self) -> str:
        """The fingerprint as ridehail-env 0.1 stored it, which counts every bit."""
        return self._hash(array for _, array in self._arrays())

    def day(self, date: str) -> Requests:
        """The requests of one date."""
        if date not in self.days:
            dates = self.dates
            known = ", ".join(dates) if len(dates) <= 10 else f"{len(dates)} days from {dates[0]} to {dates[-1]}"
            raise RideHailError(f"{self.label} has no day {date!r}. It has {known or 'no days'}.")
        return self.days[date]

    def select(self, dates: Iterable[str]) -> "Scenario":
        """The same city with only these days."""
        return replace(self, days={date: self.day(date) for date in map(date_text, dates)})

    def split(self, test_days: str | Iterable[str] | None = None) -> tuple["Scenario", "Scenario"]:
        """(history, test). Test days are by default the last quarter; history is every day before the first."""
        if test_days is None:
            test_days = self.dates[-max(1, len(self.days) // 4) :]
        elif isinstance(test_days, str) or not isinstance(test_days, Iterable):
            test_days = [test_days]
        test = self.select(test_days)
        if not test.days:
            raise RideHailError(f"There is no test day in {self.label}. Name at least one day.")
        first = test.dates[0]
        return self.select(date for date in self.days if date < first), test

    def between(self, start_hour: float, end_hour: float) -> "Scenario":
        """The same days, played only from `start_hour` until `end_hour`."""
        window = replace(self, days={}, hours=(start_hour, end_hour))
        if start_hour < self.hours[0] or end_hour > self.hours[1]:
            raise RideHailError(
                f"{self.label} covers the hours {self.hours[0]:g} to {self.hours[1]:g}, "
                f"not {start_hour:g} to {end_hour:g}. Choose hours within them."
            )
        skipped = window.first_epoch - self.first_epoch
        days = {}
        for date, day in self.days.items():
            kept = day[slice(*np.searchsorted(day.epoch, [skipped, skipped + window.epochs]))]
            days[date] = replace(kept, epoch=kept.epoch - skipped)
        return replace(window, days=days)

    def clock(self, epoch: int) -> str:
        """The wall-clock time at which `epoch` begins, as HH:MM."""
        minutes = min((self.first_epoch + epoch) * self.city.epoch_seconds, DAY_SECONDS) // 60
        return f"{minutes // 60:02d}:{minutes % 60:02d}"

    def save(self, folder: PathLike) -> None:
        """Write the scenario whole or not at all. Only a new or empty folder, or a scenario, is written to."""
        manifest: dict[str, Any] = {
            "fingerprint": self.fingerprint,
            "name": self.name,
            "synthetic": self.synthetic,
            "hours": self.hours,
            "epoch_seconds": self.city.epoch_seconds,
            "fares": asdict(self.city.fares),
            "days": {date: len(day) for date, day in self.days.items()},
            "cells": self.city.cells,
        }
        if self.pace:
            manifest["pace"] = asdict(self.pace)
        if self.same_zone_share is not None:
            manifest["same_zone_share"] = float(self.same_zone_share)
        if self.road_notes:
            manifest["road_notes"] = self.road_notes
        if self.roads_left_out:
            manifest["roads_left_out"] = True
        if self.speed_fitted_on:
            manifest["speed_fitted_on"] = self.speed_fitted_on
        arrays = dict(self._arrays())
        if self.outline is not None:
            arrays["outline"] = self.outline
        storage.save(folder, manifest, arrays)

    @staticmethod
    def load(folder: PathLike) -> "Scenario":
        """Open a folder that `save` or `ridehail-env prepare` wrote."""
        with storage.opened(folder) as (manifest, arrays):
            tables = {name: arrays[name] for name in CITY_ARRAYS}
            cells = tuple(manifest["cells"])
            fares = Fares(**manifest["fares"])
            city = City(**tables, cells=cells, epoch_seconds=manifest["epoch_seconds"], fares=fares)
            days = {date: Requests.from_columns(arrays, prefix=f"{date}/") for date in manifest["days"]}
            roads = None
            if "roads/ids" in arrays:
                parts = {name: arrays[f"roads/{name}"] for name in ROAD_ARRAYS}
                roads = StreetMap(**parts, boarding=arrays.get("roads/boarding"))
            scenario = Scenario(
                city,
                days,
                hours=manifest["hours"],
                name=str(manifest["name"]),
                synthetic=bool(manifest["synthetic"]),
                roads=roads,
                pace=Pace(**manifest["pace"]) if "pace" in manifest else None,
                same_zone_share=manifest.get("same_zone_share"),
                outline=arrays.get("outline"),
                road_notes=tuple(map(str, manifest.get("road_notes", ()))),
                roads_left_out=bool(manifest.get("roads_left_out")),
                speed_fitted_on=tuple(map(str, manifest.get("speed_fitted_on", ()))),
            )
            found = scenario.fingerprint if manifest["format_version"] > 1 else scenario.first_fingerprint
        if found != manifest["fingerprint"]:
            raise storage.FORMAT.damaged(folder, "its contents do not match its fingerprint")
        return scenario

    def _arrays(self) -> Iterator[tuple[str, NDArray[Any]]]:
        """Every array, with its name in the stored archive."""
        yield from ((name, getattr(self.city, name)) for name in CITY_ARRAYS)
        for date, day in self.days.items():
            yield from ((f"{date}/{name}", column) for name, column in day.columns.items())
        if self.roads:
            yield from ((f"roads/{name}", array) for name, array in self.roads.arrays.items())

    def _hash(self, arrays: Iterable[NDArray[Any]]) -> str:
        sizes = {date: len(day) for date, day in self.days.items()}
        header = [self.city.cells, self.city.epoch_seconds, asdict(self.city.fares), self.hours, sizes]
        digest = hashlib.sha256(json.dumps([*header, asdict(self.pace)] if self.pace else header).encode())
        # The columns of format 3 are named, since a day's parties and its bookings could hold the same numbers.
        for date, day in self.days.items():
            digest.update("".join(date + name for name in ("party", "booked") if name in day.columns).encode())
        for array in arrays:
            digest.update(array.ravel().view(np.uint8).data)
        return digest.hexdigest()[:16]

    def __repr__(self) -> str:
        requests = sum(map(len, self.days.values()))
        return f"Scenario({self.label}: {self.city.zones} zones, {len(self.days)} days, {requests:,} requests)"

    def __getstate__(self) -> dict[str, Any]:
        state = vars(self) | {"days": dict(self.days)}  # A read-only mapping cannot be pickled.
        state.pop("pickups", None)  # It would come back writeable.
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, days=MappingProxyType(state["days"]))
        if self.outline is not None:
            self.outline.flags.writeable = False

    def __deepcopy__(self, memo: dict[int, Any]) -> "Scenario":
        return self


def date_text(date: object) -> str:
    """A date, a timestamp or their text, as the key of a day."""
    return date.strftime("%Y-%m-%d") if isinstance(date, datetime.date) else str(date)


def weekday(date: str) -> int:
    """0 for Monday to 6 for Sunday."""
    return datetime.date.fromisoformat(date).weekday()


def is_weekend(day_of_week: int) -> bool:
    """Whether a `weekday` is Saturday or Sunday."""
    return day_of_week >= SATURDAY


def _iso(date: object) -> str:
    try:
        return datetime.date.fromisoformat(date_text(date)).isoformat()
    except ValueError:
        raise RideHailError(f"The day {date!r} is not a date. Write it like 2016-02-22.") from None


def checked_hours(hours: tuple[float, ...]) -> tuple[float, float]:
    """`hours` as a start and a later end within the day."""
    with contextlib.suppress(TypeError, ValueError):
        start, end = hours
        if 0 <= start < end <= 24:
            return float(start), float(end)
    raise RideHailError(f"The hours must be a start and a later end from 0 to 24, like (8, 12), not {hours!r}.")
