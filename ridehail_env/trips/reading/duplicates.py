"""Trips that are in the files twice.

Two trips with the same time and places are called twins here. Where times and places are rounded, some twins are
separate trips, so a warning is given only if there are more twins than chance explains.
"""

import copy
import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from ridehail_env.plumbing.arrays import FloatArray, IntArray
from ridehail_env.trips.reading.columns import Layout
from ridehail_env.trips.reading.numeric import plain
from ridehail_env.trips.reading.tables import Table
from ridehail_env.trips.reading.vocabulary import TRIP_IDS
from ridehail_env.trips.summary import Tally

Keys = NDArray[np.uint64]
TIME_FACTOR, *PLACE_FACTORS = np.random.default_rng(0).integers(2**63, size=5, dtype=np.uint64) * 2 + 1
SECOND = 1_000_000
COPY_ROWS = 10  # A file with fewer rows is never called a copy, since its times may be alike by chance.
LEAST_ROUNDED = 20  # Where times are whole minutes, fewer twins than this are put down to chance.
# Files with more than `FEW_ROWS` are read a second time only if at least `TELLING_SHARE` of their rows are twins.
FEW_ROWS = 200_000
TELLING_SHARE = 0.001


class Duplicates:
    """Keeps a hash of each trip's time and places.

    The hash is linear in the time, so the hash of the same trip one step of the clock later is a simple addition.
    """

    def __init__(self, tables: Sequence[Table]) -> None:
        self._tables = tables
        self._keys = bytearray()
        self._sizes = [0] * len(tables)
        self._sums = [0] * len(tables)
        self._step = 0  # the clock's step: all times so far are multiples of this many microseconds

    def add(self, table: int, time: IntArray, places: FloatArray) -> None:
        """Note trips of a table, with (trips, 4) numbers that stand for their ends. Tables come in order."""
        keys = time.view(np.uint64) * TIME_FACTOR
        self._sums[table] = (self._sums[table] + int(keys.sum())) % 2**64
        self._sizes[table] += len(keys)
        self._step = math.gcd(self._step, int(np.gcd.reduce(time[:: len(time) // 200 + 1])))
        self._keys += (keys + places.view(np.uint64) @ PLACE_FACTORS).data

    def warn(self, tally: Tally) -> None:
        """Warn of copied files, or else of repeated rows."""
        seen: dict[tuple[int, int], Table] = {}
        copied = False
        for table, times in zip(self._tables, zip(self._sizes, self._sums, strict=True), strict=True):
            if times[0] >= COPY_ROWS and (first := seen.setdefault(times, table)) is not table:
                copied = True
                tally.warnings[f"copy {table.name}"] = (
                    f"{table.name} has the same pickup times as {first.name}. "
                    "If it is a copy, every trip now counts twice: leave one of them out."
                )
        if not copied and (count := self._count()):
            tally.warnings["repeats"] = (
                f"{count:,} of {tally.rows:,} rows repeat another row, and all are kept. If they are not trips of "
                "their own, as where exports overlap, remove them first: pandas has drop_duplicates()."
            )

    def _count(self) -> int:
        keys = np.frombuffer(self._keys, np.uint64)
        if len(keys) > FEW_ROWS and _twins(sample := keys[keys < 2**60]) < TELLING_SHARE * len(sample):
            return 0  # A sixteenth of the keys holds a sixteenth of the twins, and is much quicker to sort.
        within = sum(_twins(part) for part in np.split(keys, np.cumsum(self._sizes)[:-1]))
        twins = _twins(keys) if len(self._tables) > 1 else within
        if not twins:
            return 0
        if self._beyond_chance(keys, twins):
            # Twins within a file count only if their whole rows agree. That cannot be asked of twins in two files,
            # which may be written differently or number their rows anew.
            across = twins - within
            if not within:
                return across
            return across + min(within, sum(_twins(_whole_rows(table)) for table in self._tables))
        if len(keys) <= FEW_ROWS and all(table.layout.kind & set(TRIP_IDS) for table in self._tables):
            return min(twins, _twins(np.concatenate([_whole_rows(table) for table in self._tables])))
        return 0

    def _beyond_chance(self, keys: Keys, twins: int) -> bool:
        """Whether there are far more twins than chance would give.

        By chance, there are half as many pairs with the same places and time as pairs that are one step apart.
        """
        step = max(self._step, SECOND)
        if step % (60 * SECOND) == 0 and twins < LEAST_ROUNDED:
            return False
        distinct, sizes = np.unique(keys, return_counts=True)
        later = distinct + np.uint64(step * int(TIME_FACTOR) % 2**64)
        found = np.searchsorted(distinct, later).clip(max=len(distinct) - 1)
        apart = (sizes * sizes[found])[distinct[found] == later].sum()
        return bool((sizes * (sizes - 1) // 2).sum() > 2 * apart)


def _twins(keys: Keys) -> int:
    """How many keys equal an earlier one. It sorts them in place."""
    keys.sort()
    return int(np.count_nonzero(keys[1:] == keys[:-1]))


def _whole_rows(table: Table) -> Keys:
    """A hash of every named field of each row."""
    names = table.layout.names
    whole = copy.copy(table)
    named = {f"field {place}": place for place, name in enumerate(names) if name and names.count(name) == 1}
    whole.layout = Layout(names, {**table.layout.positions, **named})
    hashes = [np.empty(0, np.uint64)]
    for batch, _ in whole.batches(Tally()):
        columns = {whole.layout.positions[role]: _text(column) for role, column in batch.items()}
        hashes.append(pd.util.hash_pandas_object(pd.DataFrame(columns), index=False).to_numpy())
    return np.concatenate(hashes)


def _text(column: pa.Array) -> "pd.Series[str]":
    column = plain(column)
    text: pd.Series[str] = (column.cast(pa.int64()) if pa.types.is_timestamp(column.type) else column).to_pandas()
    return text
