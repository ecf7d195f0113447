"""The riders' side of a day: their fares, their hidden limits, and what a model is told of them."""

from typing import Any

import numpy as np

from ridehail_env.plumbing.arrays import FloatArray, IntArray, kernel
from ridehail_env.scenario import Scenario
from ridehail_env.streets.events import PICKED_UP
from ridehail_env.streets.schedule import ROUNDING, released
from ridehail_env.streets.state import ASSIGNED, NEVER, OPEN, PICKUP, Table
from ridehail_env.streets.travel import Travel


class RiderState:
    """What is known of the riders beyond the table of requests, and is hidden from agents.

    Attributes:
        leaves_at: (requests,) the last second of the driving clock at which each would still be picked up.
        waiting: the rows of the requests that are open or assigned. It is kept only if riders may give up.
    """

    def __init__(self, scenario: Scenario, date: str, table: Table) -> None:
        self._table = table
        self._fares = scenario.city.fares
        self._pace = Travel.of(scenario).pace
        self._released = released(scenario, scenario.day(date))
        self.leaves_at: IntArray = np.full(len(table), NEVER, np.int32)
        self.waiting: IntArray = np.empty(0, np.int32)

    def columns(self, rows: IntArray, second: float, vehicles: Table, routes: Table) -> dict[str, Any]:
        """The fields of `models.Riders` for these rows of the table, at a second of the day."""
        requests = self._table.take(rows)
        km = requests["km"].astype(np.float64)
        multiplier = requests["multiplier"].astype(np.float64)
        pickup_times = np.empty(len(rows))
        _planned_pickups(requests, vehicles, routes, pickup_times)
        return {
            "request": rows,
            "origin": requests["origin"],
            "destination": requests["destination"],
            "km": km,
            "party": requests["party"],
            "multiplier": multiplier,
            "fare": multiplier * (self._fares.base + self._fares.per_km * km),
            "waited": second - self._released[rows],
            "expected_wait": self._pace.wall_clock(pickup_times) - self._released[rows],
        }

    def with_pickups(self, columns: dict[str, Any], step_events: Table) -> dict[str, Any]:
        """The columns, with the true wait of each rider who was picked up in this step and so has no planned pickup."""
        pickups = step_events.take(np.flatnonzero(step_events["kind"] == PICKED_UP))
        waits = self._pace.wall_clock(pickups["time"]) - self._released[pickups["request"]]
        _, ours, theirs = np.intersect1d(columns["request"], pickups["request"], return_indices=True)
        columns["expected_wait"][ours] = waits[theirs]
        return columns

    def set_prices(self, rows: IntArray, by_zone: FloatArray) -> None:
        """Give new requests the fare multiplier of their zones."""
        table = self._table
        multiplier = by_zone[table["origin"][rows]]
        usual_fare = self._fares.base + self._fares.per_km * table["km"][rows].astype(np.float64)
        table["multiplier"][rows] = multiplier
        table["income"][rows] += (multiplier - 1) * usual_fare

    def update_waiting(self, new_rows: IntArray) -> None:
        """Take in new requests, and forget those that were picked up or have ended."""
        status = self._table["status"][self.waiting]
        self.waiting = np.concatenate([self.waiting[(status == OPEN) | (status == ASSIGNED)], new_rows])

    def set_limits(self, limits: FloatArray) -> None:
        """Note the wait after which each of the `waiting` leaves."""
        wall = self._released[self.waiting] + limits.clip(0, NEVER)
        driving = np.floor(self._pace.driving_clock(wall) + ROUNDING)
        self.leaves_at[self.waiting] = np.minimum(driving, NEVER)


@kernel
def _planned_pickups(requests: Table, vehicles: Table, routes: Table, times: FloatArray) -> None:
    """Write the time of each request's pickup, or NaN if none is planned."""
    for row in range(len(requests)):
        number = requests[row].vehicle
        times[row] = np.nan
        for position in range(vehicles[number].stops if number >= 0 else 0):
            stop = routes[number, position]
            if stop.kind == PICKUP and stop.request == requests[row].id:
                times[row] = stop.time
