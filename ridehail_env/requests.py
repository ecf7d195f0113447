"""One day's requests."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ridehail_env.city import City
from ridehail_env.geometry import driving_km
from ridehail_env.plumbing.arrays import BoolArray, FloatArray, IntArray, frozen
from ridehail_env.plumbing.errors import RideHailError

# The required columns and their dtypes. An optional column is just a field of `Requests` that defaults to None, and
# holds whole numbers.
COLUMNS = {"epoch": "i4", "origin": "i4", "destination": "i4", "km": "f4", "pickup": "f4", "dropoff": "f4"}


@dataclass(frozen=True, eq=False, repr=False)
class Requests:
    """A day's demand as read-only columns, earliest pickup first."""

    epoch: IntArray  # (requests,) counted from the start of the scenario's hours
    origin: IntArray  # (requests,) zone
    destination: IntArray  # (requests,) zone
    km: FloatArray  # (requests,) driven from `pickup` to `dropoff`
    pickup: FloatArray  # (requests, 2) latitude, longitude
    dropoff: FloatArray  # (requests, 2) latitude, longitude
    second: IntArray | None = None  # (requests,) since midnight; without it a request is made as its epoch begins
    party: IntArray | None = None  # (requests,) how many people travel together, at least 1
    # (requests,) the second since midnight at which it was made, which is negative for the day before. It is at most
    # `second`, which stays the earliest pickup.
    booked: IntArray | None = None

    def __post_init__(self) -> None:
        count = len(self.epoch)
        for name, given in self.columns.items():
            column = frozen(given, COLUMNS.get(name, "i4"))
            shape = (count, 2) if name in ("pickup", "dropoff") else (count,)
            if column.shape != shape or not np.isfinite(column).all():
                raise RideHailError(f"The requests' {name} must be finite numbers of shape {shape}: {column!r}.")
            object.__setattr__(self, name, column)
        if any(time is not None and (time[1:] < time[:-1]).any() for time in (self.epoch, self.second)):
            raise RideHailError("Requests must be in order of epoch and second. Sort them by pickup time.")
        if self.party is not None and (self.party < 1).any():
            raise RideHailError(f"A party is at least 1 person, not {self.party.min()}.")
        if self.booked is not None and self.second is not None and (self.booked > self.second).any():
            raise RideHailError("A request is booked after its second, which is its earliest pickup. Book it sooner.")

    @property
    def columns(self) -> dict[str, NDArray[Any]]:
        """The columns that it has, by name."""
        columns = {field.name: getattr(self, field.name) for field in fields(self)}
        return {name: column for name, column in columns.items() if column is not None}

    @classmethod
    def from_columns(cls, columns: Mapping[str, Any], prefix: str = "") -> "Requests":
        """Requests from arrays that are named `prefix` and then a column's name. Optional ones may be missing."""
        names = [field.name for field in fields(cls) if field.name in COLUMNS or prefix + field.name in columns]
        return cls(**{name: columns[prefix + name] for name in names})

    @classmethod
    def from_rows(cls, city: City, rows: ArrayLike) -> "Requests":
        """Trips between zone centres, from rows of (epoch, origin, destination) in any order of epoch."""
        table = np.asarray(rows)
        if table.size and (table.ndim != 2 or table.shape[1] != 3 or table.dtype.kind not in "iu"):
            raise RideHailError(f"Each row must be three whole numbers (epoch, origin, destination), not {table[0]}.")
        table = table.reshape(-1, 3).astype(np.int32)
        epoch, origin, destination = table[np.argsort(table[:, 0], kind="stable")].T
        check_range("zone", table[:, 1:], city.zones)
        pickup = city.centres[origin]
        dropoff = city.centres[destination]
        return cls(epoch, origin, destination, driving_km(pickup, dropoff), pickup, dropoff)

    def __len__(self) -> int:
        return len(self.epoch)

    def __getitem__(self, which: slice | IntArray | BoolArray) -> "Requests":
        return self.from_columns({name: column[which] for name, column in self.columns.items()})

    def __repr__(self) -> str:
        return f"Requests({len(self):,})"

    def __reduce__(self) -> tuple[Any, ...]:
        return self.from_columns, (self.columns,)

    def __deepcopy__(self, memo: dict[int, Any]) -> "Requests":
        return self


def check_range(kind: str, values: IntArray, size: int) -> None:
    """Refuse a request whose zone or epoch does not exist."""
    if values.size and not 0 <= values.min() <= values.max() < size:
        wrong = values.min() if values.min() < 0 else values.max()
        raise RideHailError(f"A request has {kind} {wrong}, but the {kind}s run from 0 to {size - 1}.")


def most_open(offered: Iterable[IntArray], patience: int) -> int:
    """The most requests that can be open at once, and at least 1, from the epochs in which each day's are offered."""
    most = 1
    for epoch in filter(len, offered):
        epochs = np.arange(epoch[-1] + 1, dtype=epoch.dtype)
        offered_so_far = epoch.searchsorted(epochs, "right")
        run_out = epoch.searchsorted(epochs - patience)
        most = max(most, int((offered_so_far - run_out).max()))
    return most
