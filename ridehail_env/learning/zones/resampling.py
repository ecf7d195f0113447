"""New days from old ones, by a local bootstrap: in each epoch, a zone gets its own requests of a nearby epoch."""

import numpy as np

from ridehail_env.plumbing.arrays import IntArray, kernel
from ridehail_env.requests import Requests

REACH = 2  # epochs, to either side
AS_IT_WAS = 0  # the draw that leaves a day as it is


@kernel
def source_epoch(draw: int, epoch: int, zone: int, epochs: int) -> int:
    """The epoch whose requests the zone gets: a hash of its arguments (SplitMix64), reflected at the day's ends."""
    if draw == AS_IT_WAS:
        return epoch
    mixed = np.uint64(draw) + np.uint64((epoch << 16) + zone) * np.uint64(0x9E3779B97F4A7C15)
    mixed = (mixed ^ (mixed >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    mixed = (mixed ^ (mixed >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    source = epoch - REACH + int(np.int64(((mixed >> np.uint64(32)) * np.uint64(2 * REACH + 1)) >> np.uint64(32)))
    return max(min(max(source, -1 - source), 2 * epochs - 1 - source, epochs - 1), 0)


@kernel
def by_cell(epoch: IntArray, zone: IntArray, epochs: int, zones: int) -> tuple[IntArray, IntArray]:
    """The requests sorted by epoch and zone, earliest first; and where each of those cells begins among them."""
    starts = np.zeros(epochs * zones + 1, np.int32)
    for request in range(len(epoch)):
        starts[epoch[request] * zones + zone[request] + 1] += 1
    for cell in range(epochs * zones):
        starts[cell + 1] += starts[cell]
    order = np.empty(len(epoch), np.int32)
    free = starts.copy()
    for request in range(len(epoch)):
        cell = epoch[request] * zones + zone[request]
        order[free[cell]] = request
        free[cell] += 1
    return order, starts


@kernel
def _drawn_cells(draw: int, epochs: int, zones: int, active: int) -> IntArray:
    cells = np.arange(epochs * zones)
    for epoch in range(epochs):
        for zone in range(active):
            cells[epoch * zones + zone] = source_epoch(draw, epoch, zone, epochs) * zones + zone
    return cells


def resampled(day: Requests, draw: int, epochs: int, rank: IntArray, active: int) -> Requests:
    """The day of this `draw`. Only the zones whose `rank` is below `active` are drawn afresh."""
    if draw == AS_IT_WAS:
        return day
    order, starts = by_cell(day.epoch, rank[day.origin], epochs, len(rank))
    cells = _drawn_cells(draw, epochs, len(rank), active)
    sizes = np.diff(starts)[cells]
    taken = order[np.repeat(starts[cells] - sizes.cumsum() + sizes, sizes) + np.arange(sizes.sum())]
    epoch = np.repeat(np.arange(epochs), sizes.reshape(epochs, -1).sum(axis=1))
    columns = day.origin, day.destination, day.km, day.pickup, day.dropoff
    return Requests(epoch, *(column.take(taken, axis=0) for column in columns))
