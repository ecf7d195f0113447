"""The city: zones, travel times between them, the clock and the fares."""

import math
from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from typing import Any

import h3
import numpy as np
from numpy.typing import ArrayLike

from ridehail_env.geometry import KM_PER_DEGREE, NEW_YORK, Box, cells_in, driving_km
from ridehail_env.pace import Pace
from ridehail_env.plumbing.arrays import FloatArray, IntArray, frozen
from ridehail_env.plumbing.errors import RideHailError
from ridehail_env.plumbing.limits import MAX_TRAVEL_EPOCHS

DAY_SECONDS = 86_400
MAX_FARE = 1e20  # Incomes are float32, and a day's sum must fit too.
SIDES = 6  # neighbours of a hexagon


@dataclass(frozen=True)
class Fares:
    """A trip earns `base + per_km * km`, and every driven km costs `fuel_per_km`."""

    base: float = 2.5
    per_km: float = 1.26
    fuel_per_km: float = 0.1

    def __post_init__(self) -> None:
        for name, value in asdict(self).items():
            if not 0 <= value <= MAX_FARE:
                raise RideHailError(f"The fare part {name} must be at least 0 and at most {MAX_FARE:g}, not {value!r}.")
            object.__setattr__(self, name, float(value))

    def income(self, km: FloatArray) -> FloatArray:
        """What trips of these lengths earn before the cost of driving to the pickup."""
        return (self.base + (self.per_km - self.fuel_per_km) * km.astype(np.float64)).astype(np.float32)


@dataclass(frozen=True, eq=False, repr=False)
class City:
    """Zones and the travel between them. Build one with `City.grid` or `City.from_travel`."""

    centres: FloatArray  # (zones, 2) latitude, longitude
    travel: IntArray  # (zones, zones) epochs, at least 1
    neighbours: IntArray  # (zones, 6) zones that an empty vehicle can move to, padded with -1
    neighbour_km: FloatArray  # (zones, 6) length of each such move
    cells: tuple[str, ...] = ()  # (zones,) H3 indexes; empty in a city made from a travel table
    epoch_seconds: int = 300
    fares: Fares = field(default_factory=Fares)

    def __post_init__(self) -> None:
        travel = np.asarray(self.travel)
        zones = len(self.centres)
        if travel.shape != (zones, zones) or travel.dtype.kind not in "iu" or not zones:
            raise RideHailError(f"travel must be a square table of whole epochs, not {travel.dtype} {travel.shape}.")
        if travel.min() < 1 or travel.max() > MAX_TRAVEL_EPOCHS:
            raise RideHailError(
                f"Travel takes {travel.min()} to {travel.max()} epochs; it must take 1 to {MAX_TRAVEL_EPOCHS:,}. "
                "Check the speed and the epoch length."
            )
        for name, dtype in [("centres", "f8"), ("travel", "i2"), ("neighbours", "i4"), ("neighbour_km", "f4")]:
            object.__setattr__(self, name, frozen(getattr(self, name), dtype))
        shapes = {self.neighbours.shape, self.neighbour_km.shape}
        if shapes != {(zones, SIDES)} or self.neighbours.min() < -1 or self.neighbours.max() >= zones:
            raise RideHailError(f"neighbours must list {SIDES} zones below {zones} for each zone, padded with -1.")
        _check_epoch(self.epoch_seconds)
        object.__setattr__(self, "epoch_seconds", round(self.epoch_seconds))

    @classmethod
    def grid(
        cls,
        bbox: Box = NEW_YORK,
        resolution: int = 7,
        *,
        epoch_minutes: float = 5,
        speed: float = 8.5,
        fares: Fares | None = None,
        distance: Callable[[FloatArray, FloatArray], FloatArray] | None = None,
        pace: Pace | None = None,
    ) -> "City":
        """The H3 cells whose centre is in `bbox` (west, south, east, north). The defaults are the paper's city.

        `speed` is in metres a second. `distance(starts, ends)` gives the (starts, ends) table of driven km
        between two lists of points; by default it is the great circle times 1.3. A `pace` takes the place of `speed`.
        """
        seconds = epoch_seconds(epoch_minutes)
        if not 0 < speed < math.inf:
            raise RideHailError(f"The speed must be above 0 metres a second, not {speed!r}.")
        cells = cells_in(bbox, resolution)
        centres = np.array([h3.cell_to_latlng(cell) for cell in cells])
        neighbours = _neighbours(cells)
        travel = np.empty((len(cells), len(cells)), np.int16)
        neighbour_km = np.zeros(neighbours.shape)
        for first in range(0, len(cells), 128):  # A table of floats for all pairs at once would be too large.
            rows = slice(first, first + 128)
            km = distance(centres[rows], centres) if distance else driving_km(centres[rows, None], centres)
            drive = pace.of(km) if pace else km * 1000 / speed
            travel[rows] = np.clip(np.ceil(drive / seconds), 1, MAX_TRAVEL_EPOCHS + 1)
            neighbour_km[rows] = np.take_along_axis(km, neighbours[rows], axis=1) * (neighbours[rows] >= 0)
        travel.flags.writeable = False
        return cls(centres, travel, neighbours, neighbour_km, tuple(cells), seconds, fares or Fares())

    @classmethod
    def from_travel(cls, travel: ArrayLike, *, epoch_minutes: float = 5, fares: Fares | None = None) -> "City":
        """A made-up city from its table of travel epochs. Each zone's neighbours are the six quickest to reach.

        The zones stand on a line, 1 km apart.
        """
        table = np.atleast_2d(travel)
        zones = len(table)
        centres = np.column_stack([np.zeros(zones), np.arange(zones) / KM_PER_DEGREE])
        neighbours = np.full((zones, SIDES), -1)
        for zone, row in enumerate(table):
            nearest = [other for other in np.argsort(row, kind="stable") if other != zone][:SIDES]
            neighbours[zone, : len(nearest)] = sorted(nearest)
        km = driving_km(centres[:, None], centres[neighbours.clip(max=zones - 1)]) * (neighbours >= 0)
        return cls(centres, table, neighbours, km, (), round(epoch_minutes * 60), fares or Fares())

    @property
    def zones(self) -> int:
        """The number of zones."""
        return len(self.centres)

    @property
    def neighbour_epochs(self) -> IntArray:
        """(zones, 6) travel time of each move, 0 where there is no neighbour."""
        epochs: IntArray = np.take_along_axis(self.travel, self.neighbours, axis=1) * (self.neighbours >= 0)
        return epochs.astype(np.int32)

    def __repr__(self) -> str:
        return f"City({self.zones} zones, epochs of {self.epoch_seconds} s)"

    def __reduce__(self) -> tuple[Any, ...]:
        parts = (self.centres, self.travel, self.neighbours, self.neighbour_km, self.cells)
        return City, (*parts, self.epoch_seconds, self.fares)


def epoch_seconds(minutes: float) -> int:
    """The whole seconds that `minutes` stands for. A decimal such as 0.167 may miss them by a quarter second."""
    seconds = minutes * 60
    if math.isfinite(seconds) and abs(seconds - round(seconds)) <= 0.25:
        seconds = round(seconds)
    _check_epoch(seconds)
    return round(seconds)


def _check_epoch(seconds: float) -> None:
    if not 10 <= seconds <= DAY_SECONDS or abs(seconds - round(seconds)) > 1e-6:
        raise RideHailError(
            f"An epoch must last whole seconds, from 10 seconds to a day, not {seconds / 60:g} minutes."
        )


def _neighbours(cells: list[str]) -> IntArray:
    zone_of = {cell: zone for zone, cell in enumerate(cells)}
    neighbours = np.full((len(cells), SIDES), -1)
    for zone, cell in enumerate(cells):
        ring = sorted(zone_of[other] for other in h3.grid_disk(cell, 1) if other in zone_of and other != cell)
        neighbours[zone, : len(ring)] = ring
    return neighbours
