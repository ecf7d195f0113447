"""A small network from a plan's features to its value. Its loops add in a fixed order, so results repeat exactly."""

import math

import numpy as np

from ridehail_env.plumbing.arrays import FloatArray, IntArray, kernel
from ridehail_env.streets.dispatch.features import BUSY, FEATURES

WIDTH = 32  # This and the number of features are multiples of four.
# All weights are rows of one table: the first layer and its bias, the second and its bias, the output, a straight
# line in the first features, and a bias of the first layer for each region.
FIRST_BIAS = FEATURES
SECOND = FIRST_BIAS + 1
SECOND_BIAS = SECOND + WIDTH
OUTPUT = SECOND_BIAS + 1
LINE = OUTPUT + 1
REGION = LINE + 1
ZERO = np.float32(0)


def new_weights(regions: int, price: float, rng: np.random.Generator) -> FloatArray:
    """A network that values a plan at -`price` for each mean ride of its length, as `priced` does."""
    weights = np.zeros((REGION + regions, WIDTH), np.float32)
    weights[:FEATURES] = rng.normal(0, math.sqrt(1 / FEATURES), (FEATURES, WIDTH))
    weights[SECOND:SECOND_BIAS] = rng.normal(0, math.sqrt(2 / WIDTH), (WIDTH, WIDTH))
    weights[LINE, BUSY] = -price
    return weights


def new_moments(weights: FloatArray) -> FloatArray:
    """Adam's two running means. The second starts high, so that the first steps are small."""
    return np.stack([np.zeros_like(weights), np.full_like(weights, 20)])


@kernel
def values(weights: FloatArray, rows: FloatArray, regions: IntArray) -> FloatArray:
    """(rows,) the value of each."""
    return _forward(weights, rows, regions, np.empty((1, WIDTH), np.float32), np.empty((1, WIDTH), np.float32))


@kernel
def adam_steps(
    weights: FloatArray,
    moments: FloatArray,
    rows: FloatArray,
    regions: IntArray,
    targets: FloatArray,
    batches: IntArray,
    size: int,
    rate: float,
) -> None:
    """Adam's steps on the squared error. `batches[step]` has the first rows of groups of `size` rows.

    A group lies within one epoch, and its mean error is taken out: only differences between vehicles decide anything.
    """
    gradient = np.empty_like(weights)
    first = np.empty((size, WIDTH), np.float32)  # the outputs of the first layer
    second = np.empty((size, WIDTH), np.float32)
    inner = np.empty(WIDTH, np.float32)  # the error at the first layer
    outer = np.empty(WIDTH, np.float32)  # and at the second
    for step in range(len(batches)):
        gradient[:] = 0
        backwards = weights[SECOND:SECOND_BIAS].T.copy()
        for begin in batches[step]:
            errors = _forward(weights, rows[begin : begin + size], regions[begin : begin + size], first, second)
            errors -= targets[begin : begin + size]
            errors -= errors.mean()
            for at in range(size):
                error = np.float32(errors[at])
                row = begin + at
                for unit in range(WIDTH):
                    outer[unit] = error * weights[OUTPUT, unit] * (second[at, unit] > 0)
                    gradient[OUTPUT, unit] += error * second[at, unit]
                    gradient[LINE, unit] += error * rows[row, unit]
                    gradient[SECOND_BIAS, unit] += outer[unit]
                    inner[unit] = 0
                for source in range(WIDTH):
                    back = outer[source]
                    active = first[at, source]
                    for unit in range(WIDTH):
                        inner[unit] += back * backwards[source, unit]
                    for unit in range(WIDTH):
                        gradient[SECOND + source, unit] += active * outer[unit]
                own = REGION + regions[row]
                for unit in range(WIDTH):
                    inner[unit] *= first[at, unit] > 0
                    gradient[FIRST_BIAS, unit] += inner[unit]
                    gradient[own, unit] += inner[unit]
                for source in range(FEATURES):
                    feature = rows[row, source]
                    for unit in range(WIDTH):
                        gradient[source, unit] += feature * inner[unit]
        for source in range(len(weights)):
            for unit in range(WIDTH):
                slope = gradient[source, unit]
                moments[0, source, unit] += np.float32(0.1) * (slope - moments[0, source, unit])
                moments[1, source, unit] += np.float32(0.002) * (slope * slope - moments[1, source, unit])
                weights[source, unit] -= (
                    np.float32(rate) * moments[0, source, unit] / (np.sqrt(moments[1, source, unit]) + np.float32(0.1))
                )


@kernel
def _forward(
    weights: FloatArray, rows: FloatArray, regions: IntArray, first: FloatArray, second: FloatArray
) -> FloatArray:
    """The values. The layers' outputs are left in `first` and `second`, if these have a row for each."""
    found = np.empty(len(rows))
    sums = np.empty(WIDTH, np.float32)
    for row in range(len(rows)):
        at = min(row, len(first) - 1)
        own = REGION + regions[row]  # the row of `weights` with this region's bias
        for unit in range(WIDTH):
            sums[unit] = weights[FIRST_BIAS, unit] + weights[own, unit]
        for source in range(0, FEATURES, 4):
            a, b, c, d = rows[row, source], rows[row, source + 1], rows[row, source + 2], rows[row, source + 3]
            for unit in range(WIDTH):
                sums[unit] += (a * weights[source, unit] + b * weights[source + 1, unit]) + (
                    c * weights[source + 2, unit] + d * weights[source + 3, unit]
                )
        for unit in range(WIDTH):
            first[at, unit] = max(sums[unit], ZERO)
            sums[unit] = weights[SECOND_BIAS, unit]
        for source in range(0, WIDTH, 4):
            a, b, c, d = first[at, source], first[at, source + 1], first[at, source + 2], first[at, source + 3]
            line = SECOND + source
            for unit in range(WIDTH):
                sums[unit] += (a * weights[line, unit] + b * weights[line + 1, unit]) + (
                    c * weights[line + 2, unit] + d * weights[line + 3, unit]
                )
        for unit in range(WIDTH):
            second[at, unit] = max(sums[unit], ZERO)
            sums[unit] = second[at, unit] * weights[OUTPUT, unit] + rows[row, unit] * weights[LINE, unit]
        total = ZERO
        for unit in range(WIDTH):
            total += sums[unit]
        found[row] = total
    return found
