"""The heaviest matching of requests and vehicles."""

import heapq

import numpy as np
from numpy.typing import ArrayLike

from ridehail_env.plumbing.arrays import FloatArray, IntArray, kernel
from ridehail_env.plumbing.errors import RideHailError


def best_matching(request: ArrayLike, vehicle: ArrayLike, weight: ArrayLike) -> IntArray:
    """The offers, by index and in order of request, of most total weight that share no request and no vehicle.

    An offer of weight 0 or less is never taken.
    """
    return matching_and_prices(request, vehicle, weight)[0]


def matching_and_prices(request: ArrayLike, vehicle: ArrayLike, weight: ArrayLike) -> tuple[IntArray, FloatArray]:
    """`best_matching`, and for each number in `vehicle` what the total would gain from a second one like it."""
    request, vehicle, weight = np.asarray(request), np.asarray(vehicle), np.asarray(weight, np.float64)
    if weight.ndim != 1 or not request.shape == vehicle.shape == weight.shape:
        raise RideHailError(f"There must be one weight for each of the {request.size:,} offers, not {weight.shape}.")
    if not weight.size:
        return np.empty(0, np.int64), np.empty(0)
    if not weight.max() < np.inf:
        raise RideHailError("An offer's weight is NaN or infinite. Use 0 to decline it.")
    if {request.dtype.kind, vehicle.dtype.kind} - {"i", "u"} or min(request.min(), vehicle.min()) < 0:
        raise RideHailError("Requests and vehicles must be numbered from 0, as they are in offers.")
    good = np.flatnonzero(weight > 0)
    rows = request[good]
    if (rows[1:] < rows[:-1]).any():
        good = good[np.argsort(rows, kind="stable")]
    first = np.flatnonzero(np.diff(request[good], prepend=-1, append=-1))
    held, price = _augment(first, vehicle[good].astype(np.int64), weight[good], int(vehicle.max()) + 1)
    return good[held], price


@kernel
def _augment(first: IntArray, column: IntArray, weight: FloatArray, columns: int) -> tuple[IntArray, FloatArray]:
    """Shortest augmenting paths, a row at a time. Row r's edges are first[r] to first[r + 1].

    Each matched row holds an edge whose weight less its column's price is the most that it can get, and at least 0.
    A path ends at a free column, or at a row that lets its column go.
    """
    rows = max(len(first) - 1, 0)
    held, holder, price = np.full(rows, -1), np.full(columns, -1), np.zeros(columns)
    loss, by_edge, by_row = np.empty(columns), np.empty(columns, np.int64), np.empty(columns, np.int64)
    seen, settled, path = np.full(columns, -1), np.full(columns, -1), np.empty(columns, np.int64)
    heap = [(0.0, 0)]
    for root in range(rows):
        heap.clear()
        row, base, length = root, 0.0, 0  # `base` is the loss if `row` ends with nothing.
        least, last_row, last_column = 0.0, root, -1
        while True:
            for edge in range(first[row], first[row + 1]):
                at = column[edge]
                lost = base - weight[edge] + price[at]
                if lost < least and settled[at] != root and (seen[at] != root or lost < loss[at]):
                    seen[at], loss[at], by_edge[at], by_row[at] = root, lost, edge, row
                    if holder[at] < 0:
                        least, last_column = lost, at
                    else:
                        heapq.heappush(heap, (lost, at))
            while heap and settled[heap[0][1]] == root:
                heapq.heappop(heap)
            if not heap or heap[0][0] >= least:
                break
            lost, at = heapq.heappop(heap)
            settled[at], path[length], row = root, at, holder[at]
            base, length = lost + weight[held[row]] - price[at], length + 1
            if base < least:
                least, last_row, last_column = base, row, -1
        for at in path[:length]:
            price[at] += least - loss[at]
        if last_column < 0 and last_row != root:
            last_column, held[last_row] = column[held[last_row]], -1
        while last_column >= 0:
            row = by_row[last_column]
            freed = column[held[row]] if row != root else -1
            held[row], holder[last_column] = by_edge[last_column], row
            last_column = freed
    return held[held >= 0], price
