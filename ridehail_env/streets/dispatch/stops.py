"""A stop, as a dispatcher writes it into a route."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ridehail_env.plumbing.arrays import IntArray
from ridehail_env.plumbing.errors import RideHailError
from ridehail_env.streets.rerouting import NO_STOP
from ridehail_env.streets.state import DROPOFF, PICKUP, WAYPOINT, Table


class Stop(NamedTuple):
    """One stop of a route. Make it with `Stop.pickup`, `Stop.dropoff` or `Stop.wait`."""

    kind: int  # as in the observation's `stop_kind`
    request: int = -1  # its lasting id
    place: tuple[int, int, int] = (0, 0, 0)  # only of a stop that is no rider's
    until: int = 0

    @classmethod
    def pickup(cls, request: int) -> "Stop":
        """Pick up the rider with this id."""
        return cls(PICKUP, request)

    @classmethod
    def dropoff(cls, request: int) -> "Stop":
        """Drop off the rider with this id."""
        return cls(DROPOFF, request)

    @classmethod
    def wait(cls, place: ArrayLike, until: int = 0) -> "Stop":
        """Drive to a place, and wait there until a time of the driving clock."""
        numbers = np.ravel(place).tolist()
        if len(numbers) != 3:
            raise RideHailError(f"A place is three whole numbers, as Travel.places gives them, not {place!r:.60}.")
        return cls(WAYPOINT, -1, (numbers[0], numbers[1], numbers[2]), until)


def stops_of(route: Table) -> list[Stop]:
    """The rows of a route as stops."""
    columns = (route[name].tolist() for name in ("kind", "request", "place", "earliest"))
    return [
        Stop(kind, request) if kind in (PICKUP, DROPOFF) else Stop(kind, -1, tuple(place), until)
        for kind, request, place, until in zip(*columns, strict=True)
    ]


def rows_of(routes: Mapping[int, Iterable[Stop]]) -> IntArray:
    """Routes by vehicle as the rows of the action part `routes`. They are still to be checked."""
    rows = []
    for vehicle, route in routes.items():
        for stop in list(route) or [Stop(NO_STOP)]:
            if not isinstance(stop, Stop):
                raise RideHailError(f"A route is a list of Stop.pickup, Stop.dropoff and Stop.wait, not {stop!r:.60}.")
            rows.append((vehicle, stop.kind, stop.request, *stop.place, stop.until))
    return np.array(rows)
