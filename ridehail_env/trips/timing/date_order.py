"""Whether the day or the month comes first in a table's dates."""

from collections.abc import Callable, Sequence
from functools import cache

import numpy as np
import pyarrow as pa

from ridehail_env.plumbing.errors import RideHailError
from ridehail_env.trips.options import DAY_FIRST, MONTH_FIRST, YEAR_FIRST
from ridehail_env.trips.reading.numeric import first_written, plain
from ridehail_env.trips.reading.tables import Table
from ridehail_env.trips.reading.vocabulary import plain_name
from ridehail_env.trips.summary import Tally, shown
from ridehail_env.trips.timing.text_times import TimeParts, is_written, split_times

# New York's and Chicago's portals write these columns month first, with AM and PM.
PORTAL_COLUMNS = ("tpeppickupdatetime", "lpeppickupdatetime", "tripstarttimestamp")


class DateOrders:
    """Finds the order of day and month, by reading on until a date such as 25/02/2016 allows only one."""

    def __init__(self, tables: Sequence[Table]) -> None:
        self._tables = tables
        self._own = cache(self._scan)

    def of(self, number: int, role: str) -> str | None:
        """The order of a column, by its table's own dates, or else by all the tables with its columns."""
        roles = ("date",) if role == "date" else ("time", "second_time", "earliest", "dropoff_time")
        if order := self._own(number, roles):
            return order
        kind = self._tables[number].layout.kind
        alike = [other for other, table in enumerate(self._tables) if table.layout.kind == kind]
        orders = {self._own(other, roles) for other in alike} - {None}
        return orders.pop() if len(orders) == 1 else None

    def _scan(self, number: int, roles: tuple[str, ...]) -> str | None:
        for batch, _ in self._tables[number].batches(Tally()):
            for column in (plain(batch[role]) for role in roles if role in batch):
                if len(column) and is_written(column):
                    parts = split_times(column.cast(pa.string()))
                    votes = {order: np.count_nonzero(parts.only(order)) for order in (MONTH_FIRST, DAY_FIRST)}
                    if any(votes.values()):
                        return max(votes, key=votes.__getitem__)
        return None


def order_of(
    table: str, column: str, text: pa.Array, parts: TimeParts, settle: Callable[[], str | None], tally: Tally
) -> str | None:
    """Whether the day or the month comes first, if that matters. It is never guessed in silence."""
    if not (parts.ambiguous | parts.only(DAY_FIRST) | parts.only(MONTH_FIRST)).any():
        return None
    order = settle()
    mend = f"--date-format {DAY_FIRST} or --date-format {MONTH_FIRST}"
    if order is None:
        example = shown(first_written(text, parts.ambiguous))
        if not (parts.twelve_hour and plain_name(column) in PORTAL_COLUMNS):
            raise RideHailError(
                f"The dates of {table} are ambiguous: in {example} either the day or the month may come "
                f"first, and no other date settles it. Say which: {mend}"
                + (f" or --date-format {YEAR_FIRST}" if parts.short_year else "")
            )
        tally.warnings.setdefault(
            "portal",
            f"Ambiguous dates such as {example} in {table} are read month first, as the city's data portal "
            f"writes them. If the day comes first, pass --date-format {DAY_FIRST}.",
        )
        return MONTH_FIRST
    contrary = parts.only(DAY_FIRST if order == MONTH_FIRST else MONTH_FIRST)
    if contrary.any():
        raise RideHailError(
            f"{table} mixes day-first and month-first dates: {shown(first_written(text, contrary))} is not "
            f"{order}, as others are. Export it again, or read one kind and drop the other: {mend}"
        )
    return order
