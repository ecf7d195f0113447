"""From tables to trips that have a time and two places."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ridehail_env.plumbing.arrays import BoolArray, FloatArray, IntArray
from ridehail_env.plumbing.progress import report
from ridehail_env.trips.locating.ends import Ends, settled
from ridehail_env.trips.locating.shapes import ZoneShapes
from ridehail_env.trips.options import OBSERVED, ZONE_IDS, Options
from ridehail_env.trips.reading.columns import guesses, unused_columns
from ridehail_env.trips.reading.counts import single_trips
from ridehail_env.trips.reading.numeric import numbers
from ridehail_env.trips.reading.repeats import Repeats
from ridehail_env.trips.reading.tables import Batch, Table
from ridehail_env.trips.summary import Reading, Tally, shown
from ridehail_env.trips.timing.date_order import DateOrders
from ridehail_env.trips.timing.day_clock import with_clock
from ridehail_env.trips.timing.durations import Durations
from ridehail_env.trips.timing.releases import LONGEST_WAIT_HOURS, Releases
from ridehail_env.trips.timing.times import DAY, NO_TIME, no_time_of_day

QUIET_ROWS = 100_000  # So few are read too quickly to report on.


@dataclass(frozen=True)
class Rows:
    """Trips of one table, in its order."""

    table: int  # its position among the tables
    time: IntArray  # (rows,) wall-clock microseconds since 1970
    ends: FloatArray  # (rows, 2, 2) pickup and drop-off, each as latitude and longitude
    seconds: FloatArray | None  # (rows,) that the ride took, or NaN; only for an observed speed


class Reader:
    """Reads tables a batch at a time, counts the rows that it does not pass on, and records how it read them."""

    def __init__(self, tables: Sequence[Table], options: Options, tally: Tally) -> None:
        self._tables, self._options, self._tally = tables, options, tally
        for table in tables:
            table.layout = settled(table, options.columns)
            table.layout = with_clock(table, options.columns)
            for number, guess in enumerate(guesses(table.name, table.layout, options.columns)):
                tally.warnings.setdefault(f"guess {number} {sorted(table.layout.kind)}", guess)
            tally.notes.update({note: note for note in unused_columns(table.layout)})
        self._shapes = None
        if options.zones is not None and any(table.layout.has(*ZONE_IDS) for table in tables):
            self._shapes = ZoneShapes(options.zones, options, tally)
        elif options.zones is not None:
            tally.notes["zones"] = f"The trips have coordinates, so {options.zones} is not used."
        self.outline = self._shapes.outline if self._shapes else None  # of the zone shapes, if they are used
        self._orders = DateOrders(tables)
        self._repeats = Repeats(tables)
        self._requested = 0  # rows of the tables that have both a request time and a pickup time
        # The sums over all tables of what `Releases` counts.
        self._fallbacks = 0
        self._booked = 0
        self._long_waits = 0

    def __iter__(self) -> Iterator[Rows]:
        for number in range(len(self._tables)):
            yield from self._read(number)
        self._repeats.warn(self._tally)
        del self._repeats  # It holds 8 bytes a trip.

    def _read(self, number: int) -> Iterator[Rows]:
        table, options, tally = self._tables[number], self._options, self._tally
        places = Ends(table, self._shapes, options, tally)
        releases = Releases(table, options, tally, partial(self._orders.of, number))
        durations, timed = Durations(table, tally), 0
        for whole, done in table.batches(tally):
            for batch in single_trips(table, whole, options.columns, tally) if len(whole["time"]) else ():
                tally.rows += len(batch["time"])
                ends, alive, written = places(batch)
                tally.dropped["no_location"] += int(np.count_nonzero(~alive))
                if not alive.any():
                    continue
                time, pickup = releases(batch, alive)
                tally.drop("no_time", alive, time == NO_TIME)
                timed += int(np.count_nonzero(alive))
                self._drop_unwanted(batch, time, alive)
                seconds = None
                if options.speed == OBSERVED:
                    seconds = durations(batch, ends.reshape(-1, 2, 2))
                    if "dropoff_time" in batch and np.isnan(seconds[alive]).any():
                        seconds = np.where(np.isnan(seconds), releases.ride_seconds(batch, pickup), seconds)
                    seconds = seconds[alive]
                time, kept = _some(time, alive), _some(ends, alive)
                if "count" not in batch:
                    self._repeats.add(number, time, kept if written is ends else _some(written, alive))
                yield Rows(number, time, kept.reshape(-1, 2, 2), seconds)
            if tally.rows > QUIET_ROWS:
                report("Reading trips", number + done, len(self._tables))
        if timed and releases.only_dates and options.spread:
            raise no_time_of_day(table.name, options)
        self._record(table, releases, timed)

    def _drop_unwanted(self, batch: Batch, time: IntArray, alive: BoolArray) -> None:
        if "fare" in batch:
            self._tally.drop("negative_fare", alive, numbers(batch["fare"]) < 0)
        if self._options.dates:
            first, last = np.array(self._options.dates, "datetime64[D]").astype(np.int64)
            self._tally.drop("outside_dates", alive, (time // DAY < first) | (time // DAY > last))

    def _record(self, table: Table, releases: Releases, timed: int) -> None:
        """Put into the summary how a table was read. `timed` is the number of its rows that have a time."""
        layout = table.layout.without("maybe_count")
        if not releases.uses_date:
            layout = layout.without("date")
        columns = {role.replace("second_time", "pickup_time"): layout.name(role) for role in layout.positions}
        reading = Reading(files=[], columns=columns, times=releases.how, example=releases.example)
        self._tally.read.setdefault(f"{columns} {releases.how}", reading)["files"].append(table.name)
        self._note_bookings(columns, releases)
        if layout.has("second_time") and timed:
            self._requested += timed
            self._fallbacks += releases.fallbacks
            self._note_request_times(shown(columns["time"]), shown(columns["pickup_time"]))

    def _note_bookings(self, columns: dict[str, str], releases: Releases) -> None:
        if releases.booked:
            self._booked += releases.booked
            self._tally.notes["booked"] = (
                f"Rides that are booked ahead ({self._booked:,}) are released at {shown(columns['earliest'])}, and "
                "belong to that day. Their waits count from then."
            )
        if releases.long_waits:
            self._long_waits += releases.long_waits
            self._tally.notes["long waits"] = (
                f"Rides that are picked up over {LONGEST_WAIT_HOURS} hours after their request ({self._long_waits:,}) "
                f"are taken as booked ahead, and released at {shown(columns['pickup_time'])}."
            )

    def _note_request_times(self, request: str, pickup: str) -> None:
        """Say which of the two columns gave the times. It is a warning if most rows fell back on the pickup."""
        text = f"Requests are released at {request}, not at the pickup."
        if self._fallbacks:
            text = (
                f"{self._fallbacks:,} of {self._requested:,} requests are released at {pickup}, as their {request} is "
                "empty, unreadable or more than a date away."
            )
        self._tally.notes.pop("request", None)
        self._tally.warnings.pop("request", None)
        if self._fallbacks > self._requested / 2:
            self._tally.warnings["request"] = text
        else:
            self._tally.notes["request"] = text


def _some(values: NDArray[Any], alive: BoolArray) -> NDArray[Any]:
    return values if alive.all() else values.compress(alive, axis=0)
