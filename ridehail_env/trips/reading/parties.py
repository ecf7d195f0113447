"""How many people travel on each request."""

import numpy as np

from ridehail_env.plumbing.arrays import BoolArray, IntArray
from ridehail_env.trips.reading.numeric import first_written, numbers, plain
from ridehail_env.trips.reading.tables import Batch, Table
from ridehail_env.trips.summary import Tally, shown

LARGEST_PARTY = 1000  # A larger one is stored as this. No vehicle holds either.
EMPTY = ("na", "n/a", "null", "none", "-", r"\n")


def party_sizes(table: Table, batch: Batch, wanted: BoolArray, tally: Tally) -> IntArray:
    """(wanted rows,) people. A row with 0, with nothing or with what is no count of people has one."""
    column = plain(batch["party"])
    people = numbers(column)
    is_count = (people >= 0) & (people == np.rint(people)) & np.isfinite(people)
    value = first_written(column, wanted & ~is_count)
    if value is not None and str(value).strip().lower() not in EMPTY:
        tally.warnings.setdefault(
            "party",
            f"{shown(value)} in the column {shown(table.layout.name('party'))} of {table.name} is not a number of "
            "people, so such a request is one person. Write whole numbers.",
        )
    return np.where(is_count, people, 1).clip(1, LARGEST_PARTY).astype(np.int16)[wanted]
