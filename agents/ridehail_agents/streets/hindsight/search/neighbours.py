"""Which stops and requests are near each other in place and time."""

from typing import NamedTuple

import numpy as np

from ridehail_agents.streets.hindsight.problem import Problem
from ridehail_env.plumbing.arrays import FloatArray, IntArray
from ridehail_env.plumbing.cores import thread_count
from ridehail_env.streets.legs import NODE

STOPS = 24  # near each pickup
REQUESTS = 20  # near each stop
# Distances are in seconds of driving. These say how much a second of something else counts.
TIME_WEIGHT = 0.5  # between two stops, which can be made sooner or later
RIDE_WEIGHT = 0.12  # of a request's direct ride, since a long one seldom fits
SQUARE_SECONDS = 120
BLOCK = 50_000  # points that are looked up at once


class Neighbours(NamedTuple):
    """Only requests that can be served are anyone's neighbours. Each list has the nearest first."""

    stops: IntArray  # (requests, neighbours) the stops near each pickup
    requests: IntArray  # (2 * requests, neighbours) the requests that begin near each stop, with short ones preferred
    by_place: IntArray  # the requests, square by square of the map; work in this order finds its data in the cache


def neighbours_of(problem: Problem) -> Neighbours:
    """The neighbours in a problem that has at least one request that can be served."""
    points = _positions(problem)
    pickups = points[0::2]
    requests = np.flatnonzero(problem.reward > 0)
    stops = np.flatnonzero(problem.reward.repeat(2) > 0)
    lengths = RIDE_WEIGHT * problem.direct[requests] / problem.reward[requests]
    with_lengths = np.column_stack([pickups[requests], lengths])
    without_length = np.column_stack([points, np.zeros(len(points))])
    east, north = (pickups[requests, :2] // SQUARE_SECONDS).T
    return Neighbours(
        stops=_nearest(stops, points[stops], pickups, STOPS),
        requests=_nearest(requests, with_lengths, without_length, REQUESTS),
        by_place=requests[np.lexsort((east, north))],
    )


def _positions(problem: Problem) -> FloatArray:
    """(2 * requests, 3) where and when each rider's stop is."""
    stops = problem.stops[: 2 * len(problem.reward)]
    metres = stops["place"][:, :NODE].astype(np.float64)
    ride_metres = np.linalg.norm(metres[1::2] - metres[0::2], axis=1)
    speed = (ride_metres.sum() + 1) / (problem.direct.sum() + 1)
    # With one seat there is no detour, so a drop-off is no later than its pickup is.
    leeway = stops["latest"] - stops["earliest"]
    if problem.seats == 1:
        leeway = leeway[0::2].repeat(2)
    return np.column_stack([metres / speed, TIME_WEIGHT * (stops["earliest"] + leeway / 2)])


def _nearest(numbers: IntArray, points: FloatArray, centres: FloatArray, most: int) -> IntArray:
    """(centres, most) the `numbers` of the points nearest to each centre."""
    from scipy.spatial import KDTree

    tree = KDTree(points, balanced_tree=False)
    ranks = list(range(1, min(most, len(points)) + 1))
    nearest = np.empty((len(centres), len(ranks)), np.int32)
    for first in range(0, len(centres), BLOCK):
        block = slice(first, first + BLOCK)
        nearest[block] = numbers[tree.query(centres[block], ranks, workers=thread_count())[1]]
    return nearest
