"""The log of what happened to each request and vehicle, in order. Rewards, figures and exports are read from it."""

from typing import NamedTuple

import numpy as np

from ridehail_env.plumbing.arrays import IntArray, inner
from ridehail_env.streets.state import Row, Table

# The kinds of event.
ASSIGNMENT = 0
REFUSAL = 1  # of a pair, of the routes, or of a drive to a charger
PICKED_UP = 2
DROPPED_OFF = 3
EXPIRY = 4  # A request's last epoch has passed without an assignment.
TURNED_AWAY = 5  # Its party is too large.
NOT_BOOKED = 6
GIVING_UP = 7
REASSIGNMENT = 8
DECLINE = 9  # by a driver
PLUGGED = 10
UNPLUGGED = 11
KINDS = 12

EVENT = np.dtype(
    [
        ("kind", np.int32),
        ("epoch", np.int32),  # the step in which it happened
        ("time", np.int32),  # on the driving clock
        ("request", np.int32),  # its row in the day's table, or -1
        ("vehicle", np.int32),  # or -1
        ("load", np.int32),  # at a stop, the vehicle's load on leaving
        ("charger", np.int32),  # or -1
        ("km", np.float64),  # at a stop, the vehicle's odometer
    ],
    align=True,
)


class Log(NamedTuple):
    """Events that kernels can append to. Make room with `with_room` before calling one."""

    rows: Table
    size: IntArray  # (1,) how many rows are filled


def empty_log(room: int) -> Log:
    """A log with room for so many events."""
    return Log(np.empty(room, EVENT), np.zeros(1, np.int64))


def events_of(log: Log) -> Table:
    """The events so far."""
    return log.rows[: log.size[0]]


def with_room(log: Log, more: int) -> Log:
    """The log, or a longer copy of it if it has no room for `more` events."""
    if log.size[0] + more <= len(log.rows):
        return log
    return copy_of(log, more + len(log.rows) // 2)


def copy_of(log: Log, more: int) -> Log:
    """A copy with room for `more` events."""
    events = events_of(log)
    rows = np.empty(len(events) + more, EVENT)
    rows[: len(events)] = events
    return Log(rows, log.size.copy())


@inner
def new_event(log: Log, kind: int, epoch: int, time: int) -> Row:
    """In a kernel, append an event with no request and no vehicle, for the caller to fill in."""
    event = log.rows[log.size[0]]
    log.size[0] += 1
    event.kind = kind
    event.epoch = epoch
    event.time = time
    event.request = -1
    event.vehicle = -1
    event.load = 0
    event.charger = -1
    event.km = 0.0
    return event


def append(
    log: Log, kind: int, epoch: int, time: int, request: int = -1, vehicle: int = -1, charger: int = -1, km: float = 0
) -> None:
    """Outside kernels, append an event."""
    log.rows[log.size[0]] = (kind, epoch, time, request, vehicle, 0, charger, km)
    log.size[0] += 1


def append_charging(log: Log, kind: int, epoch: int, time: int, vehicles: Table, number: int) -> None:
    """Append that a vehicle is plugged in or unplugged at its charger."""
    vehicle = vehicles[number]
    km = vehicle["loaded_km"] + vehicle["fetching_km"] + vehicle["moving_km"]
    append(log, kind, epoch, time, vehicle=number, charger=vehicle["charger"], km=km)
