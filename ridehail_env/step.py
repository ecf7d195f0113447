"""The compiled parts of a step. They work on counts of vehicles and never loop over them."""

import numpy as np

from ridehail_env.arrays import BoolArray, FloatArray, IntArray, kernel


@kernel
def _largest(values: FloatArray, rank: int) -> float:
    """The `rank`-th largest of `values`, counted from 0, by quickselect. Reorders `values`."""
    low, high = 0, len(values) - 1
    while low < high:
        pivot, left, right = values[(low + high) // 2], low, high
        while left <= right:
            while values[left] > pivot:
                left += 1
            while values[right] < pivot:
                right -= 1
            if left <= right:
                values[left], values[right] = values[right], values[left]
                left, right = left + 1, right - 1
        if rank <= right:
            high = right
        elif rank >= left:
            low = left
        else:
            break
    return float(values[rank])


@kernel
def accepted(scores: FloatArray, origin: IntArray, idle: IntArray) -> BoolArray:
    """Which requests are served: in each zone the highest positive scores, ties in order, one for each vehicle."""
    zones, count = len(idle), len(origin)
    end = np.zeros(zones, np.int32)
    for slot in range(count):
        end[origin[slot]] += scores[slot] > 0
    total = 0
    for zone in range(zones):
        end[zone], total = total, total + end[zone]
    by_zone = np.empty(total + 1, np.float64)
    for slot in range(count):
        if scores[slot] > 0:
            by_zone[end[origin[slot]]] = scores[slot]
            end[origin[slot]] += 1
    # A zone serves every score above its bar, and the first `ties` scores that equal it.
    bar, ties, first = np.zeros(zones, np.float64), np.zeros(zones, np.int32), 0
    for zone in range(zones):
        if end[zone] - first > idle[zone]:
            bar[zone] = _largest(by_zone[first : end[zone]], idle[zone])
            ties[zone] = idle[zone]
            for place in range(first, first + idle[zone]):
                ties[zone] -= by_zone[place] > bar[zone]
        first = end[zone]
    served = np.empty(count, np.bool_)
    for slot in range(count):
        zone = origin[slot]
        served[slot] = scores[slot] > bar[zone]
        if scores[slot] == bar[zone] and ties[zone] > 0:
            served[slot] = True
            ties[zone] -= 1
    return served


@kernel
def serve(
    scores: FloatArray,
    epoch: int,
    supply: IntArray,
    queue: IntArray,
    table: IntArray,
    income: FloatArray,
    served_at: IntArray,
) -> tuple[int, float]:
    """Dispatch vehicles to the open requests in `queue`; return how many were served, and their income.

    `table` has the rows origin, destination, duration and release epoch. `supply[epoch]` is left holding
    the vehicles that stay idle. A NaN score changes nothing and gives a count of -1.
    """
    nan = False
    for slot in range(len(scores)):
        nan |= np.isnan(scores[slot])
    if nan:
        return -1, 0.0
    origin = np.empty(len(queue), np.int32)
    for slot in range(len(queue)):
        origin[slot] = table[0, queue[slot]]
    chosen = accepted(scores, origin, supply[epoch])
    served, earned = 0, 0.0
    for slot in range(len(queue)):
        if chosen[slot]:
            request = queue[slot]
            supply[epoch, origin[slot]] -= 1
            supply[epoch + table[2, request], table[1, request]] += 1
            served_at[request] = epoch
            served, earned = served + 1, earned + income[request]
    return served, earned


@kernel
def move(
    shares: FloatArray, epoch: int, supply: IntArray, neighbours: IntArray, travel: IntArray, sent: IntArray
) -> None:
    """Send each zone's `shares` of its idle vehicles to its neighbours, and count them in `sent`.

    Shares are cut to 0..1 and scaled down if they add up to more than 1. Rounding their running total
    keeps the sum within the vehicles that are there.
    """
    for zone in range(len(neighbours)):
        idle, total, running, gone = supply[epoch, zone], 0.0, 0.0, 0
        for side in range(neighbours.shape[1]):
            if neighbours[zone, side] >= 0:
                total += min(max(shares[zone, side], 0.0), 1.0)
        for side in range(neighbours.shape[1]):
            other = neighbours[zone, side]
            if other >= 0:
                running += min(max(shares[zone, side], 0.0), 1.0)
                sent[zone, side] = int(idle * running / max(total, 1.0) + 0.5) - gone
                gone += sent[zone, side]
                supply[epoch + travel[zone, other], other] += sent[zone, side]
        supply[epoch, zone] -= gone


@kernel
def open_requests(
    epoch: int,
    patience: int,
    starts: IntArray,
    table: IntArray,
    income: FloatArray,
    served_at: IntArray,
    slots: int,
) -> tuple[IntArray, IntArray, FloatArray]:
    """The unserved requests of the last `patience + 1` epochs, and their padded columns.

    The rows of the columns are origin, destination, duration and epochs waited.
    """
    first, last = starts[max(epoch - patience, 0)], starts[epoch + 1]
    queue, count = np.empty(last - first, np.int32), 0
    columns, earnings = np.zeros((4, slots), np.int32), np.zeros(slots, np.float32)
    for request in range(first, last):
        if served_at[request] < 0:
            queue[count], earnings[count] = request, income[request]
            for row in range(3):
                columns[row, count] = table[row, request]
            columns[3, count] = epoch - table[3, request]
            count += 1
    return queue[:count], columns, earnings
