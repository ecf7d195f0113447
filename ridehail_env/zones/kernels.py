"""The compiled parts of a step. They work on counts of vehicles and never loop over them."""

import numpy as np

from ridehail_env.plumbing.arrays import BoolArray, FloatArray, IntArray, kernel

# The rows of a day's `table` of requests. An observation's columns have the same, with epochs waited as the last.
ORIGIN, DESTINATION, DURATION, RELEASE = range(4)
WAITED = RELEASE
index = np.uint32  # An unsigned index spares the check for counting from the end.


@kernel
def largest(values: FloatArray, rank: int, spare: FloatArray) -> tuple[float, int]:
    """The `rank`-th largest of `values`, counted from 0, and how many are larger. Overwrites both arrays.

    A quickselect that copies without branching, because random scores defeat branch prediction.
    """
    count, larger = len(values), 0
    while True:
        first, middle, last = values[0], values[count // 2], values[count - 1]
        pivot, above, below = max(min(first, middle), min(max(first, middle), last)), 0, 0
        for place in range(count):
            value = values[place]
            values[index(above)] = spare[index(below)] = value
            above, below = above + (value > pivot), below + (value < pivot)
        if rank < larger + above:
            count = above
        elif rank < larger + count - below:
            return pivot, larger + above
        else:
            values, spare, larger, count = spare, values, larger + count - below, below


@kernel
def accepted(scores: FloatArray, origin: IntArray, idle: IntArray) -> BoolArray:
    """Which requests are served: in each zone the highest positive scores, ties in order, one for each vehicle."""
    zones, count = len(idle), len(origin)
    wanted, end = np.zeros(zones, np.int32), np.empty(zones, np.int32)
    for slot in range(count):
        wanted[index(origin[slot])] += scores[slot] > 0
    total = 0
    for zone in range(zones):
        end[zone], total = total, total + wanted[zone] + 1  # The extra place takes the scores that are not kept.
    by_zone, spare = np.empty(total, scores.dtype), np.empty(count, scores.dtype)
    for slot in range(count):
        own = index(origin[slot])
        by_zone[index(end[own])] = scores[slot]
        end[own] += scores[slot] > 0
    # A zone serves every score above its bar, and the first `ties` scores that equal it.
    bar, ties = np.zeros(zones, scores.dtype), np.zeros(zones, np.int32)
    for zone in range(zones):
        if wanted[zone] > idle[zone]:
            bar[zone], larger = largest(by_zone[end[zone] - wanted[zone] : end[zone]], idle[zone], spare)
            ties[zone] = idle[zone] - larger
    served = np.empty(count, np.bool_)
    for slot in range(count):
        own = index(origin[slot])
        tied = (scores[slot] == bar[own]) & (ties[own] > 0)
        served[slot] = (scores[slot] > bar[own]) | tied
        ties[own] -= tied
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

    `supply[epoch]` is left holding the vehicles that stay idle. A NaN score changes nothing and gives a count of -1.
    """
    nan = False
    for slot in range(len(scores)):
        nan |= np.isnan(scores[slot])
    if nan:
        return -1, 0.0
    origin = np.empty(len(queue), np.int32)
    for slot in range(len(queue)):
        origin[slot] = table[ORIGIN, index(queue[slot])]
    chosen = accepted(scores, origin, supply[epoch])
    served, earned = 0, 0.0
    for slot in range(len(queue)):
        request, taken = index(queue[slot]), chosen[slot]
        supply[index(epoch), index(origin[slot])] -= taken
        supply[index(epoch + table[DURATION, request]), index(table[DESTINATION, request])] += taken
        served_at[request] = taken * (epoch + 1) - 1
        served, earned = served + taken, earned + taken * income[request]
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
    """The unserved requests of the last `patience + 1` epochs, and their padded columns and incomes."""
    first, new, last = starts[max(epoch - patience, 0)], starts[epoch], starts[epoch + 1]
    queue, count = np.empty(last - first, np.int32), 0
    columns, earnings = np.zeros((len(table), slots), np.int32), np.zeros(slots, np.float32)
    for request in range(first, new):
        if served_at[request] < 0:
            queue[count], earnings[count] = request, income[request]
            for row in range(ORIGIN, DURATION + 1):
                columns[row, count] = table[row, request]
            columns[WAITED, count] = epoch - table[RELEASE, request]
            count += 1
    for offset in range(last - new):  # Plain copies, which the compiler vectorises.
        queue[index(count + offset)], earnings[index(count + offset)] = new + offset, income[index(new + offset)]
    for row in range(ORIGIN, DURATION + 1):
        source, target = table[row, new:last], columns[row, count:]
        for offset in range(len(source)):
            target[offset] = source[offset]
    return queue[: count + last - new], columns, earnings
