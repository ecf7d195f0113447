"""Searching for the least size at which the share served reaches a target, in few plays."""

import math
from collections.abc import Callable

Shares = dict[int, float]  # the share served, by the size of the fleet

PRECISION = 0.01  # The search ends when a size that is too small lies within this share of one that is enough.
MOST_GROWTH = 3  # From one play to the next, the size changes by at most this factor.
OVERSHOOT = 1.05  # A step toward a target that has not been passed goes this much farther, so as to pass it.
USUAL_SLOPE = 1.5  # of the log of `_score` against the log of the size, until two plays tell better
AMPLE = 4  # A fleet of this many times the first guess has time for every request.
LEAST_PROGRESS = 0.25  # The search gives up if a much larger ample fleet closes less of the gap to the target.


def least_fleet(share_served: Callable[[int], float], target: float, first_guess: int, most: int) -> int | None:
    """The least size tried whose share reaches the target, or None if the share levels off below it or `most` fails.

    The share need not rise with every vehicle. Each size tried lies between the largest that was too small and the
    smallest that was enough, so the answer has a size just below it that falls short.
    """
    served: Shares = {}
    too_small = 0
    enough = None
    size = min(max(first_guess, 1), most)
    while True:
        served[size] = share_served(size)
        if served[size] >= target:
            enough = size
        else:
            too_small = size
        if enough is None:
            if size == most or _has_levelled_off(served, target, AMPLE * first_guess):
                return None
            size = min(_beyond(served, target, size), most)
        elif enough - too_small <= _step(enough):
            return enough
        elif too_small == 0:
            size = _beyond(served, target, size)
        else:
            size = _between(served, target, too_small, enough)


def _step(size: int) -> int:
    return max(math.floor(PRECISION * size), 1)


def _score(share: float) -> float:
    """A share on a scale on which it is about linear in the log of the size, both near 0 and near 1."""
    return math.log(-math.log(1 - min(max(share, 1e-4), 1 - 1e-6)))


def _beyond(served: Shares, target: float, size: int) -> int:
    """The next size while all that were tried, of which `size` is the last, lie on one side of the target."""
    slope = USUAL_SLOPE
    if len(served) > 1:
        before = list(served)[-2]
        slope = max((_score(served[size]) - _score(served[before])) / math.log(size / before), 0.01)
    distance = abs(_score(target) - _score(served[size])) / slope
    # The overshoot grows with each play, so that a curve that bends away from the target is not crept along.
    factor = min(math.exp(min(distance, MOST_GROWTH)) * OVERSHOOT ** len(served) ** 2, MOST_GROWTH)
    return math.ceil(size * factor) if served[size] < target else max(math.floor(size / factor), 1)


def _between(served: Shares, target: float, too_small: int, enough: int) -> int:
    """The next size, between one that is too small and one that is enough."""
    low = _score(served[too_small])
    high = _score(served[enough])
    last_three = {share >= target for share in list(served.values())[-3:]}
    # Halve where the shares say nothing of the way: the larger size serves all, or the estimates keep to one side.
    must_halve = served[enough] == 1 or high <= low or len(last_three) == 1
    along = 0.5 if must_halve else (_score(target) - low) / (high - low)
    estimate = round(too_small * (enough / too_small) ** along)
    step = _step(too_small)
    return min(max(estimate, too_small + step), enough - step)


def _has_levelled_off(served: Shares, target: float, ample: int) -> bool:
    """Whether the largest fleet is ample, and comes hardly nearer to the target than one of at most half its size."""
    largest = max(served)
    smaller = max((size for size in served if 2 * size <= largest), default=None)
    if largest < ample or smaller is None:
        return False
    return served[largest] - served[smaller] < LEAST_PROGRESS * (target - served[smaller])
