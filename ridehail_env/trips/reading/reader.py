"""From tables to trips that have a time and two places."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache, partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ridehail_env.plumbing.arrays import BoolArray, FloatArray, IntArray
from ridehail_env.plumbing.errors import RideHailError
from ridehail_env.plumbing.progress import report
from ridehail_env.trips.options import COORDINATES, DAY_FIRST, MONTH_FIRST, OBSERVED, ZONE_IDS, Options
from ridehail_env.trips.reading.durations import Durations
from ridehail_env.trips.reading.numeric import first_written, numbers, plain
from ridehail_env.trips.reading.shapes import ZoneShapes, written_ids
from ridehail_env.trips.reading.spelling import spell_out
from ridehail_env.trips.reading.tables import Table
from ridehail_env.trips.reading.times import DAY, FORMAT_MEND, NO_TIME, SECOND, Clock, is_written, no_time_of_day
from ridehail_env.trips.summary import Tally, shown
from ridehail_env.trips.tlc import TLC_URL, ZONES_PATH

QUIET_ROWS = 100_000  # So few are read too quickly to report on.
COPY_ROWS = 10  # Fewer times may be alike in two files by chance.
Batch = dict[str, pa.Array]


@dataclass(frozen=True)
class Rows:
    """Trips of one table, in its order."""

    table: int  # its position among the tables
    time: IntArray  # (rows,) wall-clock microseconds since 1970
    ends: FloatArray  # (rows, 2, 2) pickup and drop-off, each as latitude and longitude
    seconds: FloatArray | None  # (rows,) that the ride took, or NaN; only for an observed speed


class Reader:
    """Reads tables a batch at a time, and counts the rows that it does not pass on."""

    def __init__(self, tables: Sequence[Table], options: Options, tally: Tally) -> None:
        self._tables, self._options, self._tally = tables, options, tally
        self._shapes = None
        if options.zones is not None and any(table.layout.has(*ZONE_IDS) for table in tables):
            self._shapes = ZoneShapes(options.zones, options.zone_field, options.seed)
        elif options.zones is not None:
            tally.notes["zones"] = f"The trips have coordinates, so {options.zones} is not used."
        self._own_order = cache(self._scan_for_order)

    def __iter__(self) -> Iterator[Rows]:
        seen: dict[tuple[int, int], str] = {}
        for number, table in enumerate(self._tables):
            order = cache(partial(self._order, number))
            clock = Clock(table.name, table.layout.name("time"), self._options, self._tally, order)
            layout = table.layout
            durations = Durations(table.name, layout.name("duration"), self._tally) if layout.has("duration") else None
            timed = checksum = 0
            for batch, done in table.batches(self._tally):
                if len(batch["time"]):
                    rows = self._rows(number, batch, clock, durations)
                    timed, checksum = timed + len(rows.time), (checksum + int(rows.time.view(np.uint64).sum())) % 2**64
                    yield rows
                if self._tally.rows > QUIET_ROWS:
                    report("Reading trips", number + done, len(self._tables))
            if timed and clock.only_dates and self._options.spread:
                raise no_time_of_day(table.name)
            if timed >= COPY_ROWS and (timed, checksum) in seen:
                self._tally.warnings[f"copy {number}"] = (
                    f"{table.name} has the same pickup times as {seen[timed, checksum]}. "
                    "If it is a copy, every trip now counts twice: leave one of them out."
                )
            seen[timed, checksum] = table.name

    def _rows(self, number: int, batch: Batch, clock: Clock, durations: Durations | None) -> Rows:
        table, tally = self._tables[number], self._tally
        alive = np.ones(len(batch["time"]), bool)
        tally.rows += len(alive)
        ends, placed = self._ends(table, batch)
        tally.drop("no_location", alive, ~placed)
        time = self._times(table, batch, clock, alive) if alive.any() else np.full(len(alive), NO_TIME)
        tally.drop("no_time", alive, time == NO_TIME)
        if "fare" in batch:
            tally.drop("negative_fare", alive, numbers(batch["fare"]) < 0)
        if self._options.dates:
            first, last = np.array(self._options.dates, "datetime64[D]").astype(np.int64)
            tally.drop("outside_dates", alive, (time // DAY < first) | (time // DAY > last))
        seconds = None
        if self._options.speed == OBSERVED:
            seconds = durations(batch["duration"], ends) if durations else np.full(len(time), np.nan)
            if "dropoff_time" in batch and np.isnan(seconds[alive]).any():
                start = clock(batch["second_time"]) if "second_time" in batch else time
                end = clock(batch["dropoff_time"])
                known = np.isnan(seconds) & (start != NO_TIME) & (end != NO_TIME)
                seconds = np.where(known, (end - start) / SECOND, seconds)
            seconds = seconds[alive]
        return Rows(number, time, ends, seconds) if alive.all() else Rows(number, time[alive], ends[alive], seconds)

    def _ends(self, table: Table, batch: Batch) -> tuple[FloatArray, BoolArray]:
        """Both ends of each row, and whether both are known."""
        ends, placed = np.full((len(batch["time"]), 4), np.nan), np.zeros(len(batch["time"]), bool)
        if table.layout.has(*COORDINATES):
            for column, role in enumerate(COORDINATES):
                ends[:, column] = values = numbers(batch[role])
                self._note_bad_coordinate(table, role, batch[role], values)
            placed = _on_the_map(ends)
        if table.layout.has(*ZONE_IDS) and not placed.all():
            ids = [plain(batch[role]) for role in ZONE_IDS]
            if self._shapes:
                self._place_by_zone(table, ids, self._shapes, ends, placed)
            elif (written_ids(ids[0]) & written_ids(ids[1]) & ~placed).any():
                self._ask_for_shapes(table)
        return ends.reshape(-1, 2, 2), placed

    def _place_by_zone(
        self, table: Table, ids: list[pa.Array], shapes: ZoneShapes, ends: FloatArray, placed: BoolArray
    ) -> None:
        found = np.column_stack([shapes.find(column) for column in ids])
        wanted = (found >= 0).all(axis=1) & ~placed
        ends[wanted] = shapes.points_in(found[wanted].ravel()).reshape(-1, 4)
        placed |= wanted
        if wanted.any():
            self._tally.notes["zones"] = (
                f"Zone ids are placed at random points inside their shapes (seed {self._options.seed})."
            )
        for column, shape in zip(ids, found.T, strict=True):
            if (value := first_written(column, shape < 0)) is not None:
                example = f"In {table.name}, zone {shown(value)} has no shape in {self._options.zones}."
                if not wanted.any():
                    example += " If the ids are in another field of the shapes, name it: --zone-field NAME."
                self._tally.examples.setdefault("no_location", example)

    def _ask_for_shapes(self, table: Table) -> None:
        mend = (
            f"Pass the zones' shapes with --zones FILE. For New York's taxi zones that is {TLC_URL}/{ZONES_PATH}; "
            "--tlc YYYY-MM downloads a month together with them."
        )
        if not table.layout.has(*COORDINATES):
            raise RideHailError(f"{table.name} has zone ids and no coordinates. {mend}")
        self._tally.examples["no_location"] = f"Rows of {table.name} have zone ids and no coordinates. {mend}"

    def _note_bad_coordinate(self, table: Table, role: str, array: pa.Array, values: FloatArray) -> None:
        """A coordinate out of range is usual GPS noise. One that is not a number at all may be a misread."""
        kind, most = ("latitude", 90) if role.endswith("lat") else ("longitude", 180)
        where = f"in the column {shown(table.layout.name(role))} of {table.name}"
        if (value := first_written(array, np.isnan(values))) is not None:
            warning = f"{shown(value)} {where} is not a number. Rows like that are dropped as no_location."
            self._tally.warnings.setdefault("not a number", warning)
        if (value := first_written(array, ~(np.abs(values) <= most))) is not None:
            self._tally.examples.setdefault("no_location", f"{shown(value)} {where} is not a {kind} in degrees.")

    def _times(self, table: Table, batch: Batch, clock: Clock, wanted: BoolArray) -> IntArray:
        written = _time_column(batch)
        time = clock(written)
        if "second_time" in batch:
            pickup = clock(batch["second_time"])
            unlikely = (time == NO_TIME) | (np.abs(time // DAY - pickup // DAY) > 1)
            time = np.where(unlikely & (pickup != NO_TIME), pickup, time)
            self._tally.notes["request"] = f"Requests are released at {table.layout.name('time')}, not at the pickup."
        unread = wanted & (time == NO_TIME)
        if (value := first_written(written, unread)) is not None:
            example = f"In {table.name}, the time {shown(value)} cannot be read. {FORMAT_MEND}"
            if (time == NO_TIME).all() and len(time) >= 100:
                raise RideHailError(example)
            self._tally.examples.setdefault("no_time", example)
        return time

    def _order(self, number: int) -> str | None:
        """Whether day or month comes first, by a table's own dates, or else by all the tables with its columns."""
        if order := self._own_order(number):
            return order
        kind = self._tables[number].layout.kind
        alike = [other for other, table in enumerate(self._tables) if table.layout.kind == kind]
        orders = {self._own_order(other) for other in alike} - {None}
        return orders.pop() if len(orders) == 1 else None

    def _scan_for_order(self, number: int) -> str | None:
        """Look through a table until a date, such as 25/02/2016, can be read in one order only."""
        for batch, _ in self._tables[number].batches(Tally()):
            for column in [_time_column(batch), *([plain(batch["second_time"])] if "second_time" in batch else [])]:
                if len(column) and is_written(column):
                    parts = spell_out(column.cast(pa.string()))
                    votes = {order: np.count_nonzero(parts.only(order)) for order in (MONTH_FIRST, DAY_FIRST)}
                    if any(votes.values()):
                        return max(votes, key=votes.__getitem__)
        return None


def _time_column(batch: Batch) -> pa.Array:
    """The time column, joined to the date column if it holds only the time of day."""
    time = plain(batch["time"])
    if "date" not in batch or time.type != pa.string():
        return time
    date = plain(batch["date"])
    if pa.types.is_timestamp(date.type):
        date = date.cast(pa.date32())
    joined = pc.binary_join_element_wise(date.cast(pa.string()), time, " ")
    return pc.if_else(pc.match_substring_regex(time, r"^\s*\d\d?:\d\d"), joined, time)


def _on_the_map(ends: FloatArray) -> BoolArray:
    """Whether (rows, 4) coordinates are all in range, and none is a 0 that stands for unknown.

    A 0 is real only near the equator or the prime meridian: where the trip's other end is within a degree of it.
    """
    size = np.abs(ends)
    placed: BoolArray = (size[:, 0] <= 90) & (size[:, 1] <= 180) & (size[:, 2] <= 90) & (size[:, 3] <= 180)
    doubtful = np.unique(np.flatnonzero(size.ravel() == 0) // 4)
    zero, other_end = size[doubtful] == 0, size[doubtful][:, [2, 3, 0, 1]]
    placed[doubtful] &= (zero.sum(axis=1) == 1) & (~zero | (other_end < 1)).all(axis=1)
    return placed
