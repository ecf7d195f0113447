"""Whether the day or the month comes first in a table's dates."""

from collections.abc import Sequence
from functools import cache

import numpy as np
import pyarrow as pa

from ridehail_env.trips.options import DAY_FIRST, MONTH_FIRST
from ridehail_env.trips.reading.numeric import plain
from ridehail_env.trips.reading.tables import Table
from ridehail_env.trips.summary import Tally
from ridehail_env.trips.timing.spelling import spell_out
from ridehail_env.trips.timing.times import is_written


class DateOrders:
    """Looks through tables, only when asked, until a date such as 25/02/2016 can be read in one order only."""

    def __init__(self, tables: Sequence[Table]) -> None:
        self._tables, self._own = tables, cache(self._scan)

    def of(self, number: int, role: str) -> str | None:
        """The order of a column, by its table's own dates, or else by all the tables with its columns."""
        roles = ("date",) if role == "date" else ("time", "second_time", "dropoff_time")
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
                    parts = spell_out(column.cast(pa.string()))
                    votes = {order: np.count_nonzero(parts.only(order)) for order in (MONTH_FIRST, DAY_FIRST)}
                    if any(votes.values()):
                        return max(votes, key=votes.__getitem__)
        return None
