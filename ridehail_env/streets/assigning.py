"""The compiled phases of a step that concern open requests: opening them, assigning them, and letting them expire."""

import numpy as np

from ridehail_env.plumbing.arrays import IntArray, kernel
from ridehail_env.streets.events import ASSIGNMENT, EXPIRY, REFUSAL, Log, new_event
from ridehail_env.streets.routes import insert_best
from ridehail_env.streets.state import ASSIGNED, LOST, OPEN, TO_COME, Table


@kernel
def release(requests: Table, oldest: int, end: int) -> IntArray:
    """Open the requests that have come, and return the ids of all open ones. They lie from `oldest` to before `end`."""
    ids = np.empty(end - oldest, np.int32)
    count = 0
    for request_id in range(oldest, end):
        request = requests[request_id]
        if request.status == TO_COME:
            request.status = OPEN
        if request.status == OPEN:
            ids[count] = request_id
            count += 1
    return ids[:count]


@kernel
def assign(
    pairs: IntArray,
    open_ids: IntArray,
    now: int,
    epoch: int,
    vehicles: Table,
    routes: Table,
    requests: Table,
    log: Log,
    seconds: IntArray,
) -> None:
    """Apply (slot, vehicle) pairs in order. Each is logged as an assignment or as a refusal."""
    for pair in range(len(pairs)):
        slot = pairs[pair, 0]
        number = pairs[pair, 1]
        if slot < 0 or number < 0:
            continue
        event = new_event(log, epoch)
        event.kind = REFUSAL
        event.time = now
        event.vehicle = number
        if slot >= len(open_ids):
            continue
        request = requests[open_ids[slot]]
        event.request = request.id
        if request.status == OPEN and insert_best(vehicles[number], routes[number], request, seconds):
            event.kind = ASSIGNMENT
            request.status = ASSIGNED
            request.vehicle = number


@kernel
def expire(open_ids: IntArray, offered_by: int, now: int, epoch: int, requests: Table, log: Log) -> None:
    """Lose the requests that are still open, and were first offered in the epoch `offered_by` or before it."""
    for slot in range(len(open_ids)):
        request = requests[open_ids[slot]]
        if request.status == OPEN and request.offered_at <= offered_by:
            request.status = LOST
            event = new_event(log, epoch)
            event.kind = EXPIRY
            event.time = now
            event.request = request.id


@kernel
def tally(events: Table, requests: Table) -> tuple[int, int, float]:
    """How many requests these events served, how many pairs they refused, and the income."""
    served = 0
    refused = 0
    income = 0.0
    for row in range(len(events)):
        if events[row].kind == ASSIGNMENT:
            served += 1
            income += requests[events[row].request].income
        elif events[row].kind == REFUSAL:
            refused += 1
    return served, refused, income
