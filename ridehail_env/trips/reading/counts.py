"""Rows that each stand for several trips."""

from collections.abc import Iterator

import numpy as np

from ridehail_env.plumbing.errors import RideHailError
from ridehail_env.trips.reading.columns import Given
from ridehail_env.trips.reading.numeric import amounts, first_written, numbers
from ridehail_env.trips.reading.tables import BATCH_ROWS, Batch, Table
from ridehail_env.trips.summary import Tally, shown

MOST_TRIPS = 200_000_000  # A year of New York's taxis at their busiest.


def single_trips(table: Table, batch: Batch, given: Given, tally: Tally) -> Iterator[Batch]:
    """The batch with a row for each trip, in pieces of the usual size."""
    layout = table.layout
    if "maybe_count" in batch and (numbers(batch["maybe_count"]) > 1).any():
        tally.warnings.setdefault(
            "count",
            f"Each row of {table.name} is read as one trip, though it has a column {shown(layout.name('maybe_count'))}"
            f". If a row stands for that many trips, pass {layout.flag(given, count=layout.positions['maybe_count'])}",
        )
    if "count" not in batch:
        yield batch
        return
    counts = amounts(batch["count"], MOST_TRIPS)
    where = f"the column {shown(layout.name('count'))} of {table.name}"
    if (value := first_written(batch["count"], ~((counts >= 0) & (counts == counts.round())))) is not None:
        raise RideHailError(
            f"{shown(value)} in {where} is not a whole number of trips. Mend it, or name another column."
        )
    counts = np.nan_to_num(counts, posinf=MOST_TRIPS + 1)
    if tally.rows + counts.sum() > MOST_TRIPS:
        raise RideHailError(f"The counts in {where} pass the limit of {MOST_TRIPS:,} trips. Give fewer rows.")
    tally.notes.setdefault("count", f"A row counts here as the number of trips in {where}.")
    empty = int(np.count_nonzero(counts == 0))
    tally.rows += empty
    tally.dropped["no_count"] += empty
    last = np.cumsum(counts.astype(np.int64))
    for first in range(0, last[-1], BATCH_ROWS):
        rows = np.searchsorted(last, np.arange(first, min(first + BATCH_ROWS, last[-1])), side="right")
        yield {role: column.take(rows) for role, column in batch.items()}
