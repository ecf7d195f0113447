"""Which of a zone's idle vehicles is nearest to each pickup, found in a quadtree."""

import numpy as np

from ridehail_env.plumbing.arrays import BoolArray, FloatArray, IntArray, kernel

NORTH, EAST = range(2)  # of a point
LEVEL, ROW, COLUMN = range(3)  # of a square on the stack


def nearest_spots(
    centre: FloatArray, spots: FloatArray, free_from: IntArray, central: BoolArray, starts: FloatArray, epoch: IntArray
) -> IntArray:
    """For each start in turn, the nearest spot that is free by its epoch and not yet taken. There must be one.

    Points are (latitude, longitude), and the `central` spots are at the `centre`. Both lists are in order of time.
    """
    flat = np.array([1, np.cos(np.radians(centre[NORTH]))])  # It makes a degree east as long as a degree north.
    spots = (spots - centre) * flat
    starts = (starts - centre) * flat
    depth = int(np.log(len(spots) / 16 + 1) / np.log(4))  # A cell then has 16 spots or more, on average.
    reach = max(float(np.abs(spots).max()), 1e-6) * 1.001
    scale = 2**depth / (2 * reach)
    return _nearest((spots + reach) * scale, free_from, central, (starts + reach) * scale, epoch, depth)


@kernel
def _nearest(
    spots: FloatArray, free_from: IntArray, central: BoolArray, starts: FloatArray, epoch: IntArray, depth: int
) -> IntArray:
    """Points are in cells of a square grid of side `2 ** depth`.

    Each cell's free spots are a linked list, and a quadtree counts them. Its square (level, row, column) is numbered
    `(2 ** level + row) * 2 ** level + column`. The spots at the centre, all alike, have the last list to themselves.
    """
    side = 1 << depth
    centre = side * side
    first = np.full(centre + 1, -1, np.int32)  # the first spot in each cell's list
    after = np.empty(len(spots), np.int32)  # the next spot in the same list
    count = np.zeros(2 * centre, np.int32)  # the free spots in each square
    stack = np.empty((3 * depth + 1, 3), np.int32)  # the squares that are still to be searched
    taken = np.empty(len(starts), np.int32)
    freed = 0
    for drive in range(len(starts)):
        while freed < len(spots) and free_from[freed] <= epoch[drive]:
            cell = centre if central[freed] else int(spots[freed, NORTH]) * side + int(spots[freed, EAST])
            after[freed] = first[cell]
            first[cell] = freed
            _add(count, depth, cell, 1)
            freed += 1

        # A spot at the centre is the first candidate.
        north, east = starts[drive, NORTH], starts[drive, EAST]
        best = first[centre]
        best_cell = centre
        best_before = -1  # the spot before the best one in its list
        least = np.inf  # the best one's squared distance
        if best >= 0:
            least = (spots[best, NORTH] - north) ** 2 + (spots[best, EAST] - east) ** 2

        # Search the tree depth first, and skip every square that is farther away than the best spot.
        stack[0, LEVEL] = stack[0, ROW] = stack[0, COLUMN] = 0
        height = 1
        while height:
            height -= 1
            level, row, column = stack[height, LEVEL], stack[height, ROW], stack[height, COLUMN]
            half = (side >> level) / 2
            up = north - (2 * row + 1) * half  # from the square's middle to the start
            right = east - (2 * column + 1) * half
            if max(abs(up) - half, 0) ** 2 + max(abs(right) - half, 0) ** 2 >= least:
                continue
            if level == depth:
                before = -1
                spot = first[row * side + column]
                while spot >= 0 and least > 0:
                    distance = (spots[spot, NORTH] - north) ** 2 + (spots[spot, EAST] - east) ** 2
                    if distance < least:
                        best = spot
                        best_cell = row * side + column
                        best_before = before
                        least = distance
                    before = spot
                    spot = after[spot]
                continue
            for quarter in range(3, -1, -1):  # The start's own quarter goes on top.
                child_row = 2 * row + ((up > 0) ^ (quarter >> 1))
                child_column = 2 * column + ((right > 0) ^ (quarter & 1))
                stack[height, LEVEL], stack[height, ROW], stack[height, COLUMN] = level + 1, child_row, child_column
                square = (((2 << level) + child_row) << (level + 1)) + child_column
                height += count[square] > 0  # An empty square does not stay on the stack.

        # Take the best spot out of its list.
        if best_before < 0:
            first[best_cell] = after[best]
        else:
            after[best_before] = after[best]
        _add(count, depth, best_cell, -1)
        taken[drive] = best
    return taken


@kernel
def _add(count: IntArray, depth: int, cell: int, change: int) -> None:
    """Change the count of every square that holds this cell."""
    row, column = cell >> depth, cell & ((1 << depth) - 1)
    if row < 1 << depth:  # The centre's list is not in the tree.
        for level in range(depth, 0, -1):
            count[(((1 << level) + row) << level) + column] += change
            row, column = row >> 1, column >> 1
