"""Every kind of input as a table that yields its needed columns in batches."""

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, Protocol, TypeAlias

import pandas as pd
import pyarrow as pa

from ridehail_env.plumbing.errors import RideHailError
from ridehail_env.plumbing.files import PathLike
from ridehail_env.plumbing.inputs import NotTripsError, Source, find, is_workbook, refuse_mistakes, unpack
from ridehail_env.trips.options import OBSERVED, RIDE_TIMES, Options
from ridehail_env.trips.reading.arrow import frame_column, frame_names, is_parquet, opened_parquet
from ridehail_env.trips.reading.columns import Layout, checked, match
from ridehail_env.trips.reading.delimited import TextTable
from ridehail_env.trips.reading.workbook import sheets
from ridehail_env.trips.summary import Tally

Trips: TypeAlias = PathLike | pd.DataFrame | Iterable[PathLike | pd.DataFrame]
Batch: TypeAlias = dict[str, pa.Array]  # by role
Batches = Iterator[tuple[Batch, float]]
MOST_NAMED = 10  # Of the files that are passed over, this many are named with their reason.
BATCH_ROWS = 1 << 16


class Table(Protocol):
    """Rows of trips."""

    name: str
    layout: Layout

    def batches(self, tally: Tally) -> Batches:
        """Each role's column, and the share read so far. Rows that are not passed on are counted in `tally`."""


class ParquetTable:
    """A Parquet file."""

    def __init__(self, source: Source, given: Mapping[str, str | int]) -> None:
        self._source = source
        self.name = str(source)
        with opened_parquet(self._source) as file:
            self._names = file.schema_arrow.names
        self.layout = checked(self.name, match(self._names, given), given)

    def batches(self, tally: Tally) -> Batches:
        """Each role's column, and the share read so far."""
        columns = {role: self._names[place] for role, place in self.layout.positions.items()}
        with opened_parquet(self._source) as file:
            done = 0
            for batch in file.iter_batches(BATCH_ROWS, columns=sorted(set(columns.values())), use_threads=False):
                done += len(batch)
                yield {role: batch[name] for role, name in columns.items()}, done / max(1, file.metadata.num_rows)


class FrameTable:
    """A pandas DataFrame. A named index counts as a column."""

    def __init__(self, frame: pd.DataFrame, given: Mapping[str, str | int]) -> None:
        self._frame = frame
        self.name = "the DataFrame"
        self.layout = checked(self.name, match(frame_names(frame), given), given)

    def batches(self, tally: Tally) -> Batches:
        """Each role's column, and the share read so far."""
        for first in range(0, len(self._frame), BATCH_ROWS):
            rows = self._frame.iloc[first : first + BATCH_ROWS]
            batch = {role: frame_column(rows, place) for role, place in self.layout.positions.items()}
            yield batch, (first + len(rows)) / len(self._frame)


def open_tables(trips: Trips, options: Options, tally: Tally) -> list[Table]:
    """The tables in `trips`, with every header checked before any row is read. A file named twice is read once."""
    single = isinstance(trips, str | os.PathLike | pd.DataFrame) or not isinstance(trips, Iterable)
    items: Any = [trips] if single else trips
    tables: list[Table] = []
    passed_over: list[NotTripsError] = []
    seen = set()
    for item in items:
        if isinstance(item, pd.DataFrame):
            tables.append(FrameTable(item, options.columns))
        elif isinstance(item, str | os.PathLike):
            for source in find(item):
                if source.path.resolve() not in seen:
                    seen.add(source.path.resolve())
                    tables += _tables_in(source, options, passed_over)
        else:
            raise RideHailError(f"Trips must be paths or pandas DataFrames, not {type(item).__name__}.")
    if not tables:
        raise passed_over[0] if passed_over else RideHailError("No trips are given. Name at least one file.")
    for error in passed_over[:MOST_NAMED]:
        tally.warnings[str(error)] = f"Passed over: {error}"
    if len(passed_over) > MOST_NAMED:
        tally.warnings["passed over"] = f"Passed over: {len(passed_over) - MOST_NAMED:,} more files that hold no trips."
    if options.speed != OBSERVED:
        for table in tables:
            table.layout = table.layout.without(*RIDE_TIMES)
    elif not any(table.layout.has(role) for table in tables for role in RIDE_TIMES):
        raise RideHailError(
            f"--speed observed needs the time that rides took, and no column of {tables[0].name} is known to hold it. "
            "Name one (--columns dropoff_time=NAME, or duration=NAME), or give metres a second: --speed 8.5"
        )
    return tables


def _tables_in(file: Source, options: Options, passed_over: list[NotTripsError]) -> list[Table]:
    tables: list[Table] = []
    others: list[NotTripsError] = []
    sources: list[Source] = []
    with _passing_over(file, others):
        sources = unpack(file)
    for source in sources:
        parts: list[Source] = []
        with _passing_over(source, others):
            refuse_mistakes(source, source.head())
            parts = sheets(source) if is_workbook(source) else [source]
        for part in parts:
            with _passing_over(source, others):
                tables.append(ParquetTable(part, options.columns) if is_parquet(part) else TextTable(part, options))
    if file.named and not tables:
        raise others[0]
    passed_over += others
    return tables


@contextmanager
def _passing_over(source: Source, others: list[NotTripsError]) -> Iterator[None]:
    """Collect in `others` the error of a file that holds no trips, so that the run goes on.

    A damaged file stops the run, unless it was merely found in a folder and is not named like a table.
    """
    try:
        yield
    except RideHailError as error:
        if source.claims_data and not isinstance(error, NotTripsError):
            raise
        others.append(NotTripsError(str(error)))
