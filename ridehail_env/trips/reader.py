"""From tables to trips that have a time and two places."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ridehail_env.plumbing.arrays import BoolArray, FloatArray, IntArray
from ridehail_env.plumbing.progress import report
from ridehail_env.trips.locating.ends import Ends, with_one_kind_of_place
from ridehail_env.trips.locating.shapes import ZoneShapes
from ridehail_env.trips.options import OBSERVED, ZONE_IDS, Options
from ridehail_env.trips.reading.columns import guesses, unused_columns
from ridehail_env.trips.reading.counts import single_trips
from ridehail_env.trips.reading.delimited import TextTable
from ridehail_env.trips.reading.duplicates import Duplicates
from ridehail_env.trips.reading.numeric import numbers
from ridehail_env.trips.reading.parties import party_sizes
from ridehail_env.trips.reading.tables import Batch, Table
from ridehail_env.trips.summary import Reading, Tally, shown
from ridehail_env.trips.timing.date_order import DateOrders
from ridehail_env.trips.timing.durations import Durations
from ridehail_env.trips.timing.releases import LONGEST_WAIT_HOURS, Releases
from ridehail_env.trips.timing.time_of_day import with_time_of_day
from ridehail_env.trips.timing.times import DAY, NO_TIME, no_time_of_day

QUIET_ROWS = 100_000  # Progress is reported only after this many rows.


@dataclass(frozen=True)
class Rows:
    """Trips of one table, in its order."""

    table: int  # its position among the tables
    time: IntArray  # (rows,) wall-clock microseconds since 1970
    ends: FloatArray  # (rows, 2, 2) pickup and drop-off, each as latitude and longitude
    seconds: FloatArray | None  # (rows,) that the ride took, or NaN; only for an observed speed
    party: IntArray | None = None  # (rows,) people; only for streets
    booked: IntArray | None = None  # (rows,) as `time`, or `NO_TIME` if it is not booked ahead; only for streets


class Reader:
    """Reads tables a batch at a time, counts the rows that it does not pass on, and records how it read them."""

    def __init__(self, tables: Sequence[Table], options: Options, tally: Tally) -> None:
        self._tables = tables
        self._options = options
        self._tally = tally
        for table in tables:
            table.layout = with_one_kind_of_place(table, options.columns)
            table.layout = with_time_of_day(table, options.columns)
            for number, guess in enumerate(guesses(table.name, table.layout, options.columns)):
                tally.warnings.setdefault(f"guess {number} {sorted(table.layout.kind)}", guess)
            tally.notes.update({note: note for note in unused_columns(table.layout)})
            self._settle_parties(table)
        self._shapes = None
        if options.zones is not None and any(table.layout.has(*ZONE_IDS) for table in tables):
            self._shapes = ZoneShapes(options.zones, options, tally)
        elif options.zones is not None:
            tally.notes["zones"] = f"The trips have coordinates, so {options.zones} is not used."
        self.outline = self._shapes.outline if self._shapes else None  # of the zone shapes, if they are used
        self._orders = DateOrders(tables)
        self._duplicates = Duplicates(tables)
        self._requested = 0  # rows of the tables that have both a request time and a pickup time
        # The sums over all tables of what `Releases` counts.
        self._fallbacks = 0
        self._booked = 0
        self._long_waits = 0
        self._has_booking_times = False
        self._format_used = False

    def _settle_parties(self, table: Table) -> None:
        """Say what becomes of a table's column of parties. Only a scenario for streets keeps it."""
        if not table.layout.has("party"):
            return
        name = shown(table.layout.name("party"))
        if self._options.streets:
            note = f"The parties in {name} are kept. Play with --parties to use them; without it, each takes one seat."
        else:
            note = f"The column {name} is not used: each request takes one seat. --streets keeps it for --parties."
            table.layout = table.layout.without("party")
        self._tally.notes[note] = note

    def __iter__(self) -> Iterator[Rows]:
        for number in range(len(self._tables)):
            yield from self._read(number)
        self._duplicates.warn(self._tally)
        self._warn_of_unused_flags()
        del self._duplicates  # Free its 8 bytes a trip before the next stage.

    def _read(self, number: int) -> Iterator[Rows]:
        table = self._tables[number]
        options = self._options
        tally = self._tally
        places = Ends(table, self._shapes, options, tally)
        releases = Releases(table, options, tally, partial(self._orders.of, number))
        durations = Durations(table, tally)
        timed = 0  # rows that have both places and a time
        for batch in self._batches(number):
            tally.rows += len(batch["time"])
            ends, alive, as_written = places(batch)
            tally.dropped["no_location"] += int(np.count_nonzero(~alive))
            if not alive.any():
                continue
            time, pickup, booked = releases(batch, alive)
            tally.drop("no_time", alive, time == NO_TIME)
            timed += int(np.count_nonzero(alive))
            self._drop_unwanted(batch, time, alive)
            seconds = None
            if options.speed == OBSERVED:
                seconds = durations(batch, ends.reshape(-1, 2, 2))
                if "dropoff_time" in batch and np.isnan(seconds[alive]).any():
                    seconds = np.where(np.isnan(seconds), releases.ride_seconds(batch, pickup), seconds)
                seconds = seconds[alive]
            time = _kept(time, alive)
            kept_ends = _kept(ends, alive)
            if "count" not in batch:
                self._duplicates.add(number, time, kept_ends if as_written is ends else _kept(as_written, alive))
            party = party_sizes(table, batch, alive, tally) if "party" in batch else None
            self._has_booking_times |= booked is not None
            booked = booked[alive] if booked is not None and options.streets else None
            yield Rows(number, time, kept_ends.reshape(-1, 2, 2), seconds, party, booked)
        if timed and releases.only_dates and options.spread:
            raise no_time_of_day(table.name, options)
        self._format_used |= releases.uses_format
        self._record(table, releases, timed)

    def _batches(self, number: int) -> Iterator[Batch]:
        """A table's batches, with a row for each trip. It reports the progress."""
        table = self._tables[number]
        for batch, done in table.batches(self._tally):
            if len(batch["time"]):
                yield from single_trips(table, batch, self._options.columns, self._tally)
            if self._tally.rows > QUIET_ROWS:
                report("Reading trips", number + done, len(self._tables))

    def _warn_of_unused_flags(self) -> None:
        options = self._options
        if options.date_format and not self._format_used:
            self._tally.warnings["date format"] = (
                f"--date-format {options.date_format} is not used: the times are stored as dates and times."
            )
        encodings = {table.encoding for table in self._tables if isinstance(table, TextTable)}
        if options.encoding and options.encoding not in encodings and options.zones is None:
            self._tally.warnings["encoding"] = (
                f"--encoding {options.encoding} is not used: the trips are not text, or mark their own encoding."
            )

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
        use = ""
        if self._has_booking_times and self._options.streets:
            use = " Play with --book-ahead SECONDS to offer them sooner."
        elif self._has_booking_times:
            use = " --streets keeps the times of booking for --book-ahead."
        if releases.booked:
            self._booked += releases.booked
            self._tally.notes["booked"] = (
                f"Rides that are booked ahead ({self._booked:,}) are released at {shown(columns['earliest'])}, and "
                f"belong to that day. Their waits count from then.{use}"
            )
        if releases.long_waits:
            self._long_waits += releases.long_waits
            self._tally.notes["long waits"] = (
                f"Rides that are picked up over {LONGEST_WAIT_HOURS} hours after their request ({self._long_waits:,}) "
                f"are taken as booked ahead, and released at {shown(columns['pickup_time'])}.{use}"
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


def _kept(values: NDArray[Any], alive: BoolArray) -> NDArray[Any]:
    return values if alive.all() else values.compress(alive, axis=0)
