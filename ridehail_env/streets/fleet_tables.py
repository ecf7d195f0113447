"""The tables of a fleet's vehicles and of its chargers.

Both are values of rules, so they are read-only, equal by content, and can be stored as JSON.
"""

import hashlib
import os
import warnings
from collections.abc import Mapping
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ridehail_env.city import DAY_SECONDS
from ridehail_env.plumbing.arrays import FloatArray, IntArray, frozen
from ridehail_env.plumbing.errors import RideHailError
from ridehail_env.plumbing.limits import MAX_SEATS
from ridehail_env.streets import fleet_files
from ridehail_env.streets.fleet_files import DEFAULT_KM_PER_HOUR, DEFAULT_PLUGS, LEAST_KM, MOST_KM, MOST_PLUGS

Table = TypeVar("Table", bound="_PlacesTable")


class _Column(NamedTuple):
    """The type of a column, the value of a row that gives none, and the values that are allowed."""

    dtype: type[np.generic]
    default: float
    least: float
    most: float


class _PlacesTable:
    """Places, each with the numbers that `COLUMNS` names."""

    ROW: ClassVar[str]  # what one row is
    COLUMNS: ClassVar[Mapping[str, _Column]]

    points: FloatArray  # (rows, 2) latitude, longitude
    name: str  # what messages call the table; it is no part of the content

    def __init__(self, points: ArrayLike, *, name: str | None = None, **columns: ArrayLike) -> None:
        if unknown := sorted(set(columns) - set(self.COLUMNS)):
            raise RideHailError(f"A table of {self.ROW}s has no column {unknown[0]!r}. It has {list(self.COLUMNS)}.")
        vars(self)["name"] = name or f"{self.ROW}s"
        vars(self)["points"] = self._checked_points(points)
        for key, column in self.COLUMNS.items():
            vars(self)[key] = self._checked_column(key, columns.get(key, column.default))

    @classmethod
    def of(cls: type[Table], source: Any) -> Table:
        """The table in a file, a data frame, a dict of columns, or what `stored` gave. It warns of what it assumes."""
        if isinstance(source, cls):
            return source
        if isinstance(source, Mapping) and "points" in source:
            return cls(**source)
        columns, notes = cls._read(source)
        table = cls(**columns, name=str(source) if isinstance(source, str | os.PathLike) else None)
        for note in notes:
            warnings.warn(note, stacklevel=1)
        return table

    @staticmethod
    def _read(source: Any) -> fleet_files.Read:
        raise NotImplementedError

    def stored(self) -> dict[str, Any]:
        """The table as JSON, without the columns in which every row has the default."""
        stored = {"points": self.points.tolist()}
        for key, column in self.COLUMNS.items():
            values = getattr(self, key)
            if not np.array_equal(values, np.full(len(self), column.default), equal_nan=True):
                stored[key] = [None if np.isnan(value) else value for value in values.tolist()]
        return stored

    @cached_property
    def fingerprint(self) -> str:
        """A hash of the content."""
        digest = hashlib.sha256(self.ROW.encode())
        for key in ("points", *self.COLUMNS):
            digest.update((np.nan_to_num(getattr(self, key), nan=-1) + 0.0).tobytes())  # Adding 0 turns -0 into 0.
        return digest.hexdigest()[:16]

    def _checked_points(self, given: ArrayLike) -> FloatArray:
        points = self._numbers("points", given)
        if points.ndim != 2 or points.shape[1] != 2 or not len(points) or not (np.abs(points) <= (90, 180)).all():
            raise RideHailError(f"The points of {self.name} must be rows of latitude and longitude, not {given!r:.60}.")
        return frozen(points, np.float64)

    def _checked_column(self, key: str, given: ArrayLike) -> NDArray[Any]:
        column = self.COLUMNS[key]
        values = self._numbers(key, given)
        if values.shape not in ((), (len(self),)):
            raise RideHailError(f"{key} must be one number, or one for each of the {len(self):,} {self.ROW}s.")
        values = np.broadcast_to(np.where(np.isnan(values), column.default, values), len(self))
        wrong = (values < column.least) | (values > column.most)
        whole = np.issubdtype(column.dtype, np.integer)
        if whole:
            wrong |= values != np.rint(values)
        if wrong.any():
            row = int(wrong.argmax())
            raise RideHailError(
                f"Row {row + 1} of {self.name} has {key} {values[row]:g}. "
                f"Give a {'whole ' if whole else ''}number from {column.least:g} to {column.most:g}."
            )
        return frozen(values.copy(), column.dtype)

    def _numbers(self, key: str, given: ArrayLike) -> FloatArray:
        try:
            return np.array(given, np.float64)
        except (TypeError, ValueError):
            raise RideHailError(f"The {key} of {self.name} must be numbers, not {given!r:.60}.") from None

    def __len__(self) -> int:
        return len(self.points)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _PlacesTable) and self.fingerprint == other.fingerprint

    def __hash__(self) -> int:
        return int(self.fingerprint, 16)

    def __setattr__(self, key: str, value: object) -> None:
        raise AttributeError(f"A {type(self).__name__} is read-only. Make a new one.")

    def __str__(self) -> str:
        return f"{len(self):,} {self.ROW}{'' if len(self) == 1 else 's'} ({self.fingerprint[:6]})"

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self})"

    def __reduce__(self) -> tuple[Any, ...]:
        columns = {key: getattr(self, key) for key in ("points", "name", *self.COLUMNS)}
        return self.of, (columns,)


class VehicleTable(_PlacesTable):
    """A row for each vehicle: where it starts, and what sets it apart from the others.

    `VehicleTable.of` reads a user's table, in which shifts are clock times or hours. The constructor takes `points`
    and the attributes below as keywords, each as one number or as one for each vehicle.
    """

    ROW = "vehicle"
    COLUMNS: ClassVar[Mapping[str, _Column]] = {
        "seats": _Column(np.int32, 0, 0, MAX_SEATS),
        "shift_start": _Column(np.int32, 0, 0, DAY_SECONDS),
        "shift_end": _Column(np.int32, 0, 0, DAY_SECONDS),
        "range_km": _Column(np.float64, np.nan, LEAST_KM, MOST_KM),
        "charge": _Column(np.float64, 1, 0, 1),
    }

    seats: IntArray  # (vehicles,) 0 stands for the rules' seats
    shift_start: IntArray  # (vehicles,) seconds since midnight; equal to `shift_end` if it is always on duty
    shift_end: IntArray  # (vehicles,) seconds since midnight; before `shift_start` if the shift passes midnight
    range_km: FloatArray  # (vehicles,) on a full battery; NaN stands for the rules' range
    charge: FloatArray  # (vehicles,) how full the battery is as the day begins, from 0 to 1

    _read = staticmethod(fleet_files.read_vehicles)


class ChargerTable(_PlacesTable):
    """A row for each place at which vehicles charge."""

    ROW = "charger"
    COLUMNS: ClassVar[Mapping[str, _Column]] = {
        "plugs": _Column(np.int32, DEFAULT_PLUGS, 1, MOST_PLUGS),
        "km_per_hour": _Column(np.float64, DEFAULT_KM_PER_HOUR, LEAST_KM, MOST_KM),
    }

    plugs: IntArray  # (chargers,) how many vehicles can charge at once
    km_per_hour: FloatArray  # (chargers,) the range that an hour at one plug adds

    _read = staticmethod(fleet_files.read_chargers)

    @classmethod
    def at(cls, points: ArrayLike) -> "ChargerTable":
        """Chargers of the default plugs and power at these latitudes and longitudes."""
        return cls(points)
