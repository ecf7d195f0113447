"""The heaviest matching of requests and vehicles."""

import heapq

import numpy as np
from numpy.typing import ArrayLike

from ridehail_env.plumbing.arrays import FloatArray, IntArray, kernel
from ridehail_env.plumbing.errors import RideHailError
from ridehail_env.plumbing.limits import MAX_FLEET


def best_matching(request: ArrayLike, vehicle: ArrayLike, weight: ArrayLike) -> IntArray:
    """The offers, by index and in order of request, of most total weight that share no request and no vehicle.

    An offer of weight 0 or less is never taken.
    """
    numbers = np.asarray(vehicle)
    if numbers.dtype.kind in "iu" and numbers.min(initial=0) == 0 and numbers.max(initial=0) > MAX_FLEET:
        numbers = np.unique(numbers, return_inverse=True)[1]  # The search keeps a price for every number.
    return matching_and_prices(request, numbers, weight)[0]


def matching_and_prices(request: ArrayLike, vehicle: ArrayLike, weight: ArrayLike) -> tuple[IntArray, FloatArray]:
    """`best_matching`, and for each number in `vehicle` what the total would gain from a second one like it."""
    request = np.asarray(request)
    vehicle = np.asarray(vehicle)
    if request.ndim != 1 or request.shape != vehicle.shape:
        raise RideHailError(
            f"There must be one weight for each offer, and one request and vehicle, not {request.shape} requests "
            f"and {vehicle.shape} vehicles."
        )
    weights = checked_weights(weight, len(request))
    if not weights.size:
        return np.empty(0, np.int64), np.empty(0)
    if {request.dtype.kind, vehicle.dtype.kind} - {"i", "u"} or min(request.min(), vehicle.min()) < 0:
        raise RideHailError("Requests and vehicles must be numbered from 0, as they are in offers.")
    order = np.argsort(request, kind="stable")
    rows = request[order].astype(np.int64)
    columns = vehicle[order].astype(np.int64)
    chosen, prices = heaviest_matching(rows, columns, weights[order], int(vehicle.max()) + 1)
    return order[chosen], prices


def checked_weights(weight: ArrayLike, offers: int) -> FloatArray:
    """One finite number for each offer. Minus infinity declines, as 0 does."""
    try:
        weights = np.array(weight, np.float64, order="C")
    except (TypeError, ValueError):
        raise RideHailError(f"There must be one weight for each of the {offers:,} offers, as numbers.") from None
    if weights.shape != (offers,):
        raise RideHailError(f"There must be one weight for each of the {offers:,} offers, not {weights.shape}.")
    if offers and not weights.max() < np.inf:
        raise RideHailError("An offer's weight is NaN or infinite. Use 0 to decline it.")
    return weights


@kernel
def heaviest_matching(
    row_of: IntArray, column_of: IntArray, weight: FloatArray, columns: int
) -> tuple[IntArray, FloatArray]:
    """The edges of the heaviest matching, and each column's price. The edges must be in order of row.

    This is the method of shortest augmenting paths, which adds one row at a time.
    Each matched row holds an edge whose weight less its column's price is the most that it can get, and at least 0.
    A path ends at a free column, or at a row that lets its column go.
    """
    first = np.empty(len(row_of) + 1, np.int64)  # The edges of the r-th row are first[r] to first[r + 1].
    rows = 0
    for edge in range(len(row_of)):
        if edge == 0 or row_of[edge] != row_of[edge - 1]:
            first[rows] = edge
            rows += 1
    first[rows] = len(row_of)

    held = np.full(rows, -1)  # each row's edge
    holder = np.full(columns, -1)  # each column's row
    price = np.zeros(columns)
    loss = np.zeros(columns)  # of the best path to each column, from the row being added
    by_edge = np.full(columns, -1)  # the last edge of that path
    by_row = np.full(columns, -1)  # and its row
    seen = np.full(columns, -1)  # the last row from which each column was reached
    settled = np.full(columns, -1)  # the last row from which its best path was found
    settled_columns = np.full(columns, -1)
    heap = [(0.0, 0)]
    for root in range(rows):
        heap.clear()
        row = root
        loss_without_edge = 0.0  # if the path ends with `row` holding nothing
        count = 0
        least_loss = 0.0  # of the best whole path so far, which ends at `last_column`, or else at `last_row`
        last_row = root
        last_column = -1
        while True:
            for edge in range(first[row], first[row + 1]):
                if weight[edge] <= 0:
                    continue
                column = column_of[edge]
                lost = loss_without_edge - weight[edge] + price[column]
                if lost < least_loss and settled[column] != root and (seen[column] != root or lost < loss[column]):
                    seen[column] = root
                    loss[column] = lost
                    by_edge[column] = edge
                    by_row[column] = row
                    if holder[column] < 0:
                        least_loss = lost
                        last_column = column
                    else:
                        heapq.heappush(heap, (lost, column))
            while heap and settled[heap[0][1]] == root:
                heapq.heappop(heap)
            if not heap or heap[0][0] >= least_loss:
                break
            lost, column = heapq.heappop(heap)
            settled[column] = root
            settled_columns[count] = column
            count += 1
            row = holder[column]
            loss_without_edge = lost + weight[held[row]] - price[column]
            if loss_without_edge < least_loss:
                least_loss = loss_without_edge
                last_row = row
                last_column = -1

        for column in settled_columns[:count]:
            price[column] += least_loss - loss[column]

        # Walk the path backwards. Each row on it takes the next column, and frees the one that it held.
        if last_column < 0 and last_row != root:
            last_column = column_of[held[last_row]]
            held[last_row] = -1
        while last_column >= 0:
            row = by_row[last_column]
            freed = column_of[held[row]] if row != root else -1
            held[row] = by_edge[last_column]
            holder[last_column] = row
            last_column = freed

    matched = 0
    for row in range(rows):
        if held[row] >= 0:
            held[matched] = held[row]
            matched += 1
    return held[:matched], price
