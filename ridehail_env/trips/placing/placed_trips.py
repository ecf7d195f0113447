"""Choosing the city, and keeping the trips that run between its zones."""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import Any

import h3
import numpy as np
from numpy.typing import NDArray

from ridehail_env.city import City
from ridehail_env.geometry import NEW_YORK, Box, cells_in, driving_km
from ridehail_env.pace import Pace
from ridehail_env.plumbing.arrays import BoolArray, FloatArray, IntArray
from ridehail_env.plumbing.limits import MAX_TRAVEL_EPOCHS
from ridehail_env.roads.distances import Roads
from ridehail_env.roads.graph import OFF_ROAD
from ridehail_env.trips.options import BY_ROADS, Options
from ridehail_env.trips.placing.area import fitted_box, is_new_york, refuse_swapped
from ridehail_env.trips.placing.zoning import OUTSIDE, Zoning
from ridehail_env.trips.reader import Rows
from ridehail_env.trips.summary import Tally
from ridehail_env.trips.timing.times import NO_TIME

SAMPLE = 200_000  # trips to which a box is fitted
ZONE_BLOCK = 128  # rows of the travel table that are worked out at once


@dataclass(frozen=True)
class Placed:
    """Trips between the city's zones, in the order of their tables."""

    time: IntArray  # (trips,) wall-clock microseconds since 1970
    zones: IntArray  # (trips, 2) origin, destination
    ends: FloatArray  # (trips, 2, 2) float32
    km: FloatArray  # (trips,) by the straight-line rule
    seconds: FloatArray  # (trips,) that the ride took, or NaN; empty unless the speed is observed
    tables: list[slice]  # each table's trips
    party: IntArray | None = None  # (trips,) people, if any table says
    booked: IntArray | None = None  # (trips,) as `time`, or `NO_TIME`, if any trip is booked ahead


def choose_box(batches: Iterator[Rows], options: Options) -> tuple[Box, Iterator[Rows]]:
    """The city's box, and the batches again. Only a box that has to be fitted needs all of them held."""
    if options.bbox:
        return options.bbox, batches
    held: deque[Rows] = deque()
    count = 0
    while count < SAMPLE and (rows := next(batches, None)):
        held.append(rows)
        count += len(rows.time)
    box = NEW_YORK

    def suits_papers_box(points: FloatArray) -> bool:
        refuse_swapped(points, options)
        return is_new_york(points) and not options.streets  # The paper's box would cut off the north of Manhattan.

    first = np.concatenate([rows.ends for rows in held])[:SAMPLE].reshape(-1, 2) if count else None
    if first is not None and not suits_papers_box(first):
        cells_in(fitted_box(first, options.resolution), options.resolution)  # Refuse too many zones before reading on.
        held.extend(batches)
        starts = np.cumsum([0, *(len(rows.time) for rows in held)])
        step = starts[-1] // SAMPLE + 1
        sample = [rows.ends[-start % step :: step] for rows, start in zip(held, starts, strict=False)]
        points = np.concatenate(sample).reshape(-1, 2)
        box = NEW_YORK if suits_papers_box(points) else fitted_box(points, options.resolution)

    def again() -> Iterator[Rows]:
        while held:
            yield held.popleft()
        yield from batches

    return box, again()


def build_city(box: Box, options: Options, roads: Roads | None, observed: Pace | None, speed: float) -> City:
    """The grid over `box`, with travel by road if there are roads. `speed` holds where nothing else gives a time."""
    zone_km = h3.average_hexagon_edge_length(options.resolution)
    city = City.grid(
        box,
        options.resolution,
        epoch_minutes=options.epoch_minutes,
        speed=speed,
        pace=observed,
        fares=options.fares,
        distance=partial(roads.between_zones, zone_km=zone_km) if roads else None,
    )
    if not roads or options.speed != BY_ROADS:
        return city
    travel = np.empty_like(city.travel)
    for first in range(0, city.zones, ZONE_BLOCK):
        rows = slice(first, first + ZONE_BLOCK)
        seconds = roads.seconds_between_zones(city.centres[rows], city.centres, zone_km, speed)
        travel[rows] = np.clip(np.ceil(seconds / city.epoch_seconds), 1, MAX_TRAVEL_EPOCHS + 1)
    return replace(city, travel=travel)


def place(
    batches: Iterator[Rows], tables: int, cells: Sequence[str], streets: Roads | None, options: Options, tally: Tally
) -> Placed:
    """Zone each batch as it comes, so that only the trips kept take memory. With `streets`, trips must be on them."""
    zoning = Zoning(cells)
    sizes = np.zeros(tables + 1, int)
    time = _Column("i8")
    pairs = _Column("i2", 2)
    ends = _Column("f4", 2, 2)
    km = _Column("f4")
    seconds = _Column("f4")
    party = _OptionalColumn("i2", default=1)
    booked = _OptionalColumn("i8", default=NO_TIME)
    for rows in batches:
        zones = zoning(rows.ends.reshape(-1, 2)).reshape(-1, 2)
        origin, destination = zones.T
        alive = np.ones(len(zones), bool)
        if streets:
            start, end = streets.nodes(rows.ends.astype(np.float32)).T
            tally.drop("off_road", alive, (start == OFF_ROAD) | (end == OFF_ROAD))
            tally.drop("same_node", alive, start == end)
        tally.drop("outside_area", alive, (origin == OUTSIDE) | (destination == OUTSIDE))
        if not (options.keep_same_zone or options.streets):
            tally.drop("same_zone", alive, origin == destination)
        kept = rows.ends.compress(alive, axis=0)
        time.extend(rows.time[alive])
        pairs.extend(zones.compress(alive, axis=0))
        ends.extend(kept)
        km.extend(driving_km(kept[:, 0], kept[:, 1]))
        if rows.seconds is not None:
            seconds.extend(rows.seconds[alive])
        party.extend(rows.party, alive)
        booked.extend(rows.booked, alive)
        sizes[rows.table + 1] += len(kept)
    slices = [slice(*bounds) for bounds in pairwise(np.cumsum(sizes).tolist())]
    return Placed(
        time.array(), pairs.array(), ends.array(), km.array(), seconds.array(), slices, party.array(), booked.array()
    )


class _Column:
    """An array that grows in place, where joining its pieces at the end would need twice the memory."""

    def __init__(self, dtype: str, *shape: int) -> None:
        self._dtype = dtype
        self._shape = shape
        self._bytes = bytearray()

    def extend(self, values: NDArray[Any]) -> None:
        self._bytes += np.ascontiguousarray(values, self._dtype).ravel().data

    def array(self) -> NDArray[Any]:
        return np.frombuffer(self._bytes, self._dtype).reshape(-1, *self._shape)


class _OptionalColumn:
    """A column that only some batches have. The rows of the others get a default, and take no memory until then."""

    def __init__(self, dtype: str, default: int) -> None:
        self._column = _Column(dtype)
        self._default = default
        self._rows_owed = 0
        self._used = False

    def extend(self, values: IntArray | None, alive: BoolArray) -> None:
        if values is None:
            self._rows_owed += int(np.count_nonzero(alive))
            return
        self._used = True
        self._fill()
        self._column.extend(values[alive])

    def array(self) -> IntArray | None:
        if not self._used:
            return None
        self._fill()
        return self._column.array()

    def _fill(self) -> None:
        self._column.extend(np.full(self._rows_owed, self._default))
        self._rows_owed = 0
