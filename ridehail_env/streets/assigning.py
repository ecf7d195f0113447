"""The compiled phases of a step that concern requests: opening them, assigning them, and ending them unserved."""

import numpy as np

from ridehail_env.plumbing.arrays import IntArray, inner, kernel
from ridehail_env.streets import events
from ridehail_env.streets.batteries import insert_in_range
from ridehail_env.streets.events import ASSIGNMENT, REASSIGNMENT, REFUSAL, Log, new_event
from ridehail_env.streets.legs import Ways
from ridehail_env.streets.state import ASSIGNED, GAVE_UP, LOST, OPEN, PRICED_OUT, TO_COME, TOO_LARGE, Table


@kernel
def release(requests: Table, open_before: IntArray, new: IntArray) -> IntArray:
    """Open the `new` rows, unless they have ended already. Returns the rows of all open requests, oldest first."""
    rows = np.empty(len(open_before) + len(new), np.int32)
    count = 0
    for row in open_before:
        if requests[row].status == OPEN:
            rows[count] = row
            count += 1
    for row in new:
        if requests[row].status == TO_COME:
            requests[row].status = OPEN
            rows[count] = row
            count += 1
    return rows[:count]


@kernel
def assign(
    pairs: IntArray,
    open_rows: IntArray,
    now: int,
    epoch: int,
    vehicles: Table,
    routes: Table,
    requests: Table,
    log: Log,
    ways: Ways,
) -> None:
    """Apply (slot, vehicle) pairs in order. Each is logged as an assignment or as a refusal."""
    for pair in range(len(pairs)):
        slot = pairs[pair, 0]
        number = pairs[pair, 1]
        if slot < 0 or number < 0:
            continue
        event = new_event(log, REFUSAL, epoch, now)
        event.vehicle = number
        if slot >= len(open_rows):
            continue
        event.request = open_rows[slot]
        request = requests[open_rows[slot]]
        if request.status == OPEN and insert_in_range(vehicles[number], routes[number], request, ways):
            event.kind = ASSIGNMENT
            request.status = ASSIGNED
            request.vehicle = number


@kernel
def note_vehicles(rows: IntArray, numbers: IntArray, now: int, epoch: int, requests: Table, log: Log) -> None:
    """Log that new routes have given these requests these vehicles."""
    for turn in range(len(rows)):
        request = requests[rows[turn]]
        event = new_event(log, ASSIGNMENT if request.status == OPEN else REASSIGNMENT, epoch, now)
        event.request = rows[turn]
        event.vehicle = numbers[turn]
        request.status = ASSIGNED
        request.vehicle = numbers[turn]


@kernel
def expire(open_rows: IntArray, now: int, epoch: int, requests: Table, log: Log) -> None:
    """Lose the requests that are still open in their last epoch."""
    for row in open_rows:
        if requests[row].status == OPEN and requests[row].last_epoch <= epoch:
            end_request(row, LOST, now, epoch, requests, log)


@kernel
def end_requests(rows: IntArray, status: int, times: IntArray, epoch: int, requests: Table, log: Log) -> None:
    """`end_request` for several."""
    for turn in range(len(rows)):
        end_request(rows[turn], status, times[turn], epoch, requests, log)


@inner
def end_request(row: int, status: int, time: int, epoch: int, requests: Table, log: Log) -> None:
    """Give a request that will not be served its last status, and log that. No route may have its stops."""
    kind = events.EXPIRY
    if status == TOO_LARGE:
        kind = events.TURNED_AWAY
    elif status == PRICED_OUT:
        kind = events.NOT_BOOKED
    elif status == GAVE_UP:
        kind = events.GIVING_UP
    event = new_event(log, kind, epoch, time)
    event.request = row
    event.vehicle = requests[row].vehicle
    requests[row].status = status
    requests[row].vehicle = -1


@kernel
def tally(step_events: Table, requests: Table, paid_at: int, counts: IntArray) -> float:
    """Count the events of each kind. Returns the income of the requests whose event is of the kind `paid_at`."""
    income = 0.0
    for row in range(len(step_events)):
        event = step_events[row]
        counts[event.kind] += 1
        if event.kind == paid_at:
            income += requests[event.request].income
    return income
