"""The compiled parts of a step. They work on counts of vehicles and never loop over them."""

import numpy as np

from ridehail_env.plumbing.arrays import BoolArray, FloatArray, IntArray, kernel

# The rows of a day's `table` of requests. An observation has the same rows, but its last one holds the epochs waited.
ORIGIN, DESTINATION, DURATION, RELEASE = range(4)
WAITED = RELEASE
index = np.uint32  # Numba checks whether a signed index is negative. An unsigned one is quicker.


@kernel
def largest(values: FloatArray, rank: int, spare: FloatArray) -> tuple[float, int]:
    """The `rank`-th largest of `values`, counted from 0, and how many are larger. Overwrites both arrays.

    A quickselect that copies without branching, because random scores defeat branch prediction.
    """
    count = len(values)  # The candidates are `values[:count]`.
    larger = 0  # So many values are known to be larger than every candidate.
    while True:
        first, middle, last = values[0], values[count // 2], values[count - 1]
        pivot = max(min(first, middle), min(max(first, middle), last))  # the median of the three

        # Gather those above the pivot in `values`, and those below it in `spare`.
        above = below = 0
        for place in range(count):
            value = values[place]
            values[index(above)] = spare[index(below)] = value
            above += value > pivot
            below += value < pivot

        if rank < larger + above:
            count = above
        elif rank < larger + count - below:
            return pivot, larger + above
        else:
            values, spare = spare, values
            larger += count - below
            count = below


@kernel
def accepted(scores: FloatArray, origin: IntArray, idle: IntArray) -> BoolArray:
    """Which requests are served: in each zone the highest positive scores, ties in order, one for each vehicle."""
    zones = len(idle)
    count = len(origin)

    # Sort the positive scores by zone, with a counting sort.
    wanted = np.zeros(zones, np.int32)  # how many each zone has
    end = np.empty(zones, np.int32)  # where each zone's scores end in `by_zone`
    for slot in range(count):
        wanted[index(origin[slot])] += scores[slot] > 0
    total = 0
    for zone in range(zones):
        end[zone] = total
        total += wanted[zone] + 1  # Scores that are not positive are written to the extra place, and ignored.
    by_zone = np.empty(total, scores.dtype)
    for slot in range(count):
        own = index(origin[slot])
        by_zone[index(end[own])] = scores[slot]
        end[own] += scores[slot] > 0

    # A zone serves every score above its threshold, and the first `ties` scores that equal it.
    threshold = np.zeros(zones, scores.dtype)
    ties = np.zeros(zones, np.int32)
    spare = np.empty(count, scores.dtype)
    for zone in range(zones):
        if wanted[zone] > idle[zone]:
            threshold[zone], larger = largest(by_zone[end[zone] - wanted[zone] : end[zone]], idle[zone], spare)
            ties[zone] = idle[zone] - larger
    served = np.empty(count, np.bool_)
    for slot in range(count):
        own = index(origin[slot])
        tied = (scores[slot] == threshold[own]) & (ties[own] > 0)
        served[slot] = (scores[slot] > threshold[own]) | tied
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

    # This loop multiplies by `taken` because a branch on random scores would be slow.
    served = 0
    earned = 0.0
    for slot in range(len(queue)):
        request = index(queue[slot])
        taken = chosen[slot]
        supply[index(epoch), index(origin[slot])] -= taken
        supply[index(epoch + table[DURATION, request]), index(table[DESTINATION, request])] += taken
        served_at[request] = taken * (epoch + 1) - 1  # the epoch, or -1
        served += taken
        earned += taken * income[request]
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
        idle = supply[epoch, zone]
        total = 0.0
        for side in range(neighbours.shape[1]):
            if neighbours[zone, side] >= 0:
                total += min(max(shares[zone, side], 0.0), 1.0)
        running = 0.0
        gone = 0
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
    first = starts[max(epoch - patience, 0)]  # the oldest request that may still be open
    new = starts[epoch]
    last = starts[epoch + 1]
    queue = np.empty(last - first, np.int32)
    columns = np.zeros((len(table), slots), np.int32)
    earnings = np.zeros(slots, np.float32)

    count = 0
    for request in range(first, new):
        if served_at[request] < 0:
            queue[count] = request
            earnings[count] = income[request]
            for row in range(ORIGIN, DURATION + 1):
                columns[row, count] = table[row, request]
            columns[WAITED, count] = epoch - table[RELEASE, request]
            count += 1

    # All of this epoch's requests are open, so they are copied in plain loops, which the compiler vectorises.
    for offset in range(last - new):
        queue[index(count + offset)] = new + offset
        earnings[index(count + offset)] = income[index(new + offset)]
    for row in range(ORIGIN, DURATION + 1):
        source, target = table[row, new:last], columns[row, count:]
        for offset in range(len(source)):
            target[offset] = source[offset]
    return queue[: count + last - new], columns, earnings
